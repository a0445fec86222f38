"""Periods of `rts_gmlc` up to a year, under the workflow."""

import json
import logging
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import header, isolated, row, target
from benchmarks.resources import took
from benchmarks.workflow import run_seconds

_YEAR, _JANUARY = 8784, 744
_START = "2020-01-01 00:00"
_SINGLE_HOURS = 48


@dataclass(frozen=True)
class _Run:
    seconds: float
    megabytes: float
    """The peak of the job that needs most."""
    daily_cost: np.ndarray
    status: str
    audit: str


def _run(hours: int, **settings: Any) -> _Run:
    """From an empty folder to the cube, on two cores."""
    study = {"cases": ["rts_gmlc"], "time": _START, "hours": hours, **settings}
    with tempfile.TemporaryDirectory() as folder:
        seconds = run_seconds({"studies": {"s": study}}, folder, "results/s.nc")
        megabytes = max(took(log).megabytes for log in Path(folder, "logs").rglob("*.log"))
        with xr.open_dataset(Path(folder, "results", "s.nc")) as cube:
            daily_cost = cube.interval_objective.values.reshape(-1, 24).sum(axis=1)
            return _Run(seconds, megabytes, daily_cost, cube.status.item(), cube.audit.item())


def _pypsa(hours: int) -> tuple[float, float]:
    """On the same offers: a thermal unit that need not run may run at any level, and its cost is a straight line."""
    import riskclear

    logging.disable(logging.WARNING)
    network = riskclear.load_case("rts_gmlc")
    units = network.generators
    for name, unit in units[units.committable].iterrows():
        points = json.loads(unit.cost_curve)["points"]
        (least, least_cost), (most, most_cost) = points[0] if unit.must_run else (0, 0), points[-1]
        slope = (most_cost - least_cost) / (most - least)
        units.loc[name, ["marginal_cost", "p_min_pu"]] = slope, least / most
    units["committable"], units["p_init"] = False, np.nan
    snapshots, started = network.snapshots[:hours], time.perf_counter()
    network.optimize.optimize_with_rolling_horizon(snapshots, horizon=24, threads=1, log_to_console=False)
    seconds = time.perf_counter() - started
    return seconds, float((network.generators_t.p.loc[snapshots] @ units.marginal_cost).sum())


def _ours(hours: int) -> tuple[float, float]:
    """As for PyPSA: from a network in memory to dispatch and prices. The cost is January's."""
    import riskclear

    network, started = riskclear.load_case("rts_gmlc"), time.perf_counter()
    cleared = riskclear.clear(network, "ed", time=_START, hours=hours, cost_model="linear")
    return time.perf_counter() - started, float(cleared.interval_objective[:_JANUARY].sum())


def year_of_dispatch() -> None:
    """`ed` with ramps in windows of a day, beside PyPSA's rolling horizon on January. Target: 20 times as fast."""
    (peer, peer_cost), (own, cost) = isolated(_pypsa, _JANUARY), isolated(_ours, _YEAR)
    run = _run(_YEAR, market="ed", cost_model="linear")
    header("Work", "Seconds", "PyPSA's month (s)", "Ratio per hour", "January's costs differ by", "Target")
    for work, seconds, january in (
        ("`clear`, one core", own, cost),
        (f"Workflow, two cores, audit {run.audit}", run.seconds, run.daily_cost[: _JANUARY // 24].sum()),
    ):
        ratio, difference = peer * _YEAR / _JANUARY / seconds, abs(january / peer_cost - 1)
        row(work, seconds, peer, ratio, f"{difference:.0e}", target(ratio >= 20 and difference < 1e-6))


def _seconds_of_a_single_hour() -> float:
    import riskclear

    network = riskclear.load_case("rts_gmlc")
    first, *times = pd.date_range(_START, periods=_SINGLE_HOURS + 1, freq=f"{_YEAR // (_SINGLE_HOURS + 1)}h")

    def clear_and_settle(when: pd.Timestamp) -> None:
        riskclear.settle(network, riskclear.clear(network, "rsced", alpha=0.9, time=str(when)))

    clear_and_settle(first)
    started = time.perf_counter()
    for when in times:
        clear_and_settle(when)
    return (time.perf_counter() - started) / len(times)


def year_under_risk() -> None:
    """`rsced` with every outage, audited. Target: a third of the time per hour of single calls, and 1 GB a job."""
    single = isolated(_seconds_of_a_single_hour)
    header("Hours", "Status", "Audit", "Run (s)", "Per hour (ms)", "Single calls (ms)", "Ratio", "Peak (MB)", "Target")
    for hours in (_JANUARY, _YEAR):
        run = _run(hours, market="rsced", alpha=0.9)
        ratio = single * hours / run.seconds
        verdict = target(ratio >= 3 and run.megabytes <= 1000) if hours == _YEAR else ""
        per_hour = 1000 * run.seconds / hours
        row(hours, run.status, run.audit, run.seconds, per_hour, 1000 * single, ratio, round(run.megabytes), verdict)


BENCHMARKS = {"year_of_dispatch": year_of_dispatch, "year_under_risk": year_under_risk}
