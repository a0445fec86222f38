"""The sentences that open the report: for each study, what its cube shows."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from riskclear.errors import listing
from riskclear.report.blocks import number
from riskclear.report.series import Series, names_where

MOST_SERIES = 3
_TROUBLES = {"relaxed": "relaxed", "infeasible": "infeasible", "time_limit": "stopped by a limit"}


def study_findings(cube: xr.Dataset, ranked: list[Series], of_series: Callable[[Series], list[str]]) -> list[str]:
    """`ranked` has the most telling series first."""
    count = cube.status.size // len(ranked[0].x)
    told = [(series, of_series(series)) for series in ranked[:MOST_SERIES]]
    findings = [" ".join([f"{series.name}:"] * (count > 1) + sentences) for series, sentences in told if sentences]
    if count > MOST_SERIES:
        findings.append(f"The study has {count - MOST_SERIES:,} more combinations of case and settings.")
    if "total_revenue" in cube and count > MOST_SERIES:
        findings += deficits(cube)
    for status, words in _TROUBLES.items():
        if names := names_where(cube.status == status):
            findings.append(
                f"{len(names):,} of {cube.status.size:,} points {'are' if len(names) > 1 else 'is'} {words}: "
                f"{_some(names)}."
            )
    if names := names_where(cube.audit.astype(str).str.startswith("failed")):
        findings.append(f"Do not rely on {_some(names)}: the audit failed.")
    return findings


def deficits(data: xr.Dataset) -> list[str]:
    """Only points that are optimal support a claim about money."""
    if not (is_sound := data.status == "optimal").any():
        return []
    revenue, sentences = data.total_revenue, []
    units = revenue.attrs["units"]
    if "time" in revenue.dims:
        revenue = revenue.mean("time")
    for scheme in data.scheme.values.tolist():
        own = revenue.sel(scheme=scheme, drop=True).where(is_sound)
        if names := names_where(own < -0.005):
            where = f", at {_some(names)}" if own.size > 1 else ""
            size = f"{'up to ' * (len(names) > 1)}{number(-float(np.nanmin(own)))} {units}"
            sentences.append(
                f"Under the {scheme} prices the operator runs a deficit of {size}{where}.".replace("LMP prices", "LMP")
            )
        else:
            sentences.append(f"Under the {scheme} prices the operator stays solvent.".replace("LMP prices", "LMP"))
    return sentences


def _some(names: list[str]) -> str:
    return (
        "; ".join(names[:4]) + f"; and {len(names) - 4:,} more" * (len(names) > 4)
        if "," in names[0]
        else listing(names)
    )
