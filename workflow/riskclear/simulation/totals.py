"""A design's days put together, and how it differs from the first design."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskclear.audit.verdict import worst_verdict
from riskclear.clearing.records import worst_status
from riskclear.cubes.record import TIME_DIMENSIONS, Record
from riskclear.simulation import variables
from riskclear.simulation.estimates import block_days, cvar_difference_interval, daily_cvar, total_interval


def end_to_end(parts: Sequence[Record]) -> Record:
    """Consecutive days, or chunks."""
    first = parts[0]
    whole = replace(first.copy(), attrs={})
    for dim in first.labels.keys() & TIME_DIMENSIONS:
        whole.labels[dim] = np.concatenate([part.labels[dim] for part in parts])
    for name, variable in first.variables.items():
        if variable.dims[0] in TIME_DIMENSIONS:
            whole.values[name] = np.concatenate([part[name] for part in parts])
    notes = [note for part in parts for note in json.loads(part.attrs.get("notes", "[]"))]
    whole.attrs = first.attrs | {"notes": json.dumps(list(dict.fromkeys(notes)))}
    return whole


def whole_run(chunks: Sequence[Record], cvar_level: float) -> Record:
    run = end_to_end(chunks)
    totals = variables.MEASURES | variables.OTHER_TOTALS | (variables.STORAGE_TOTALS if "storage" in run.labels else {})
    run.declare(totals | variables.VERDICTS | variables.RISK)
    run.fill(**{name: run[f"{name}_by_day"].sum(axis=0) for name in totals})
    run.fill(
        status=worst_status(run["status_by_day"].tolist()),
        audit=worst_verdict(run["audit_by_day"].tolist()),
        gap=run["gap_by_day"].max(),
        daily_cost_cvar=daily_cvar(run["total_cost_by_day"], cvar_level),
    )
    return run


def add_differences(run: Record, first_design: Record, cvar_level: float, confidence: float) -> None:
    run.labels["bound"] = np.array(["lower", "upper"])
    run.declare(variables.DIFFERENCES)
    for name in variables.MEASURES:
        by_day = run[f"{name}_by_day"] - first_design[f"{name}_by_day"]
        run.fill(
            **{f"{name}_difference": by_day.sum(), f"{name}_difference_interval": total_interval(by_day, confidence)}
        )
    costs = run["total_cost_by_day"], first_design["total_cost_by_day"]
    run.fill(
        daily_cost_cvar_difference=run["daily_cost_cvar"] - first_design["daily_cost_cvar"],
        daily_cost_cvar_difference_interval=cvar_difference_interval(*costs, cvar_level, confidence),
        block_days=block_days(len(run.labels["day"])),
    )
