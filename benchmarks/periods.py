"""Periods of `rts_gmlc` up to a year, under the workflow."""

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


def _run(hours: int, case: Any = "rts_gmlc", **settings: Any) -> _Run:
    """From an empty folder to the cube, on two cores."""
    study = {"cases": ["grid"], "time": _START, "hours": hours, **settings}
    config = {"cases": {"grid": {"builtin": case} if isinstance(case, str) else case}, "studies": {"s": study}}
    with tempfile.TemporaryDirectory() as folder:
        seconds = run_seconds(config, folder, "results/s.nc")
        megabytes = max(took(log).megabytes for log in Path(folder, "logs").rglob("*.log"))
        with xr.open_dataset(Path(folder, "results", "s.nc")) as cube:
            daily_cost = cube.interval_objective.values.reshape(-1, 24).sum(axis=1)
            return _Run(seconds, megabytes, daily_cost, cube.status.item(), cube.audit.item())


def _write_what_pypsa_can_state(file: Path) -> None:
    """With linear costs, no commitment, and so no minimum output for the thermal units."""
    import riskclear

    network = riskclear.load_case("rts_gmlc")
    units = network.generators
    units.loc[units.committable, "p_min_pu"] = 0.0
    units["committable"] = False
    network.generators = units.drop(columns=["cost_curve", "start_up_tiers", "must_run"]).assign(
        p_init=np.nan, stand_by_cost=0.0
    )
    network.export_to_netcdf(file)


def _pypsa(file: Path, hours: int) -> tuple[float, float]:
    import pypsa

    logging.disable(logging.WARNING)
    network = pypsa.Network(file)
    snapshots, started = network.snapshots[:hours], time.perf_counter()
    network.optimize.optimize_with_rolling_horizon(snapshots, horizon=24, threads=1, log_to_console=False)
    seconds = time.perf_counter() - started
    return seconds, float((network.generators_t.p.loc[snapshots] @ network.generators.marginal_cost).sum())


def year_of_dispatch() -> None:
    """`ed` with ramps in windows of a day, audited, beside PyPSA's rolling horizon on January. Target: 20 times."""
    with tempfile.TemporaryDirectory() as folder:
        isolated(_write_what_pypsa_can_state, file := Path(folder, "rts.nc"))
        ours = _run(_YEAR, {"file": str(file)}, market="ed")
        seconds, cost = isolated(_pypsa, file, _JANUARY)
    ratio = seconds * _YEAR / _JANUARY / ours.seconds
    difference = abs(ours.daily_cost[: _JANUARY // 24].sum() / cost - 1)
    header("Our year (s)", "Audit", "PyPSA's month (s)", "Ratio per hour", "January's costs differ by", "Target")
    row(ours.seconds, ours.audit, seconds, ratio, f"{difference:.0e}", target(ratio >= 20 and difference < 1e-6))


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
