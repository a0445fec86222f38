"""The time that simulated days take, and what the cuts between chunks change."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import riskclear
from benchmarks.measure import header, isolated, row, target
from benchmarks.resources import took
from benchmarks.workflow import run_seconds
from riskclear.readers.packages import rts_gmlc_folder
from riskclear.stages.job_log import peak_megabytes

DATA = Path(os.environ.get("RISKCLEAR_TEST_DATA", "data"))

_THEIRS = """
import sys
from prescient.simulator import Prescient
Prescient().simulate(
    data_path="SourceData", input_format="rts-gmlc", output_directory="out", start_date="07-12-2020",
    num_days=int(sys.argv[1]), simulate_out_of_sample=True,
    ruc_mipgap=0.01, ruc_horizon=24, sced_horizon=1, sced_frequency_minutes=60,
    reserve_factor=0, compute_market_settlements=True, day_ahead_pricing="LMP", disable_stackgraphs=True,
    deterministic_ruc_solver="cbc", sced_solver="cbc",
)
"""
_OURS = """
import sys
import riskclear
day_ahead = {"market": "scuc", "mip_gap": 0.01, "lookahead_hours": 0, "initial_state": "case"}
designs = {"one": {"day_ahead": day_ahead, "real_time": {"market": "ed", "fast_start": 0}}}
study = {"cases": ["rts"], "time": "2020-07-12", "days": int(sys.argv[1]), "designs": designs}
cube = riskclear.run_study(study, {"rts": {"file": "SourceData"}})
assert cube.audit.item() == "passed"
"""


def simulated(case: dict[str, Any], day_ahead: dict[str, Any], real_time: dict[str, Any], **study: Any) -> xr.Dataset:
    designs = {"one": {"day_ahead": {"market": "scuc", **day_ahead}, "real_time": {"market": "ed", **real_time}}}
    cube = riskclear.run_study({"market": "simulation", "cases": ["case"], "designs": designs, **study}, {"case": case})
    return cube.squeeze(("case", "design"))


def chunks() -> None:
    """Two weeks of RTS-GMLC with its battery, reserves and forced outages, in one chunk and in several."""
    header("Days in a chunk", "Total cost ($)", "Against one chunk (%)", "Unserved (MWh)", "Audit")
    case, reserves = {"builtin": "rts_gmlc", "storage": True}, {"reserves": "case"}
    day_ahead = reserves | {"mip_gap": 0.005, "search_nodes": 100}
    study = {"time": "2020-07-05", "days": 14, "forced_outages": True, "fast_start": "3h"}
    cube = simulated(case, day_ahead, reserves, **study, sweep={"chunk_days": [14, 7]})
    for days in cube.chunk_days.values.tolist():
        own, cost = cube.sel(chunk_days=days), cube.total_cost.sel(chunk_days=days).item()
        row(
            days,
            f"{cost:,.0f}",
            100 * (cost / cube.total_cost.values[0] - 1),
            own.unserved_energy.item(),
            own.audit.item(),
        )


def simulated_day() -> None:
    """RTS-GMLC's 12 July 2020 to a gap of 1%, from the package's files to the cube. Times are CPU seconds."""
    header("Real time", "Step", "Reserves", "Seconds", "MB", "Audit")
    for market, step, reserves in (
        ("ed", "1h", None),
        ("ed", "5min", None),
        ("ed", "5min", "case"),
        ("rsced", "5min", None),
    ):
        row(market, step, reserves or "none", *isolated(_timed_day, market, step, reserves))


def beside_prescient() -> None:
    """That day with hourly dispatch and no reserves, from the same files and first state. CPU seconds.

    The first day is a whole process, with its start-up. A further day is the mean of what two more add to that.
    `RISKCLEAR_PRESCIENT` is the Python of an environment that has `gridx-prescient`, and `cbc` must be on the PATH.
    """
    if not (python := os.environ.get("RISKCLEAR_PRESCIENT")) or not (DATA / "plexos").is_dir():
        print("Skipped: set RISKCLEAR_PRESCIENT, and name a folder with plexos in RISKCLEAR_TEST_DATA.")
        return
    programs = (python, _THEIRS), (sys.executable, _OURS)
    with TemporaryDirectory() as scratch:
        shutil.copytree(rts_gmlc_folder() / "timeseries_data_files", Path(scratch, "timeseries_data_files"))
        source = shutil.copytree(rts_gmlc_folder() / "SourceData", Path(scratch, "SourceData"))
        pointers = pd.read_csv(source / "timeseries_pointers.csv")
        pointers[pointers.Category != "Reserve"].to_csv(source / "timeseries_pointers.csv", index=False)
        shutil.copyfile(DATA / "plexos" / "on_time_7.12.csv", source / "initial_status.csv")
        first, three = (
            np.array([_cpu_seconds([each, "-c", code, days], scratch) for each, code in programs]) for days in "13"
        )
    header("Day", "Prescient (s)", "riskclear (s)", "Ratio", "Target")
    for title, (theirs, ours) in {"The first": first, "A further one": (three - first) / 2}.items():
        row(title, theirs, ours, theirs / ours, target(theirs >= 10 * ours))


def simulated_year() -> None:
    """All of 2020 at those settings but with five-minute dispatch, by the workflow on two cores.

    Target: 30 times Prescient's one day, and 1 GB a job. `RISKCLEAR_BENCH_DAYS` shortens it.
    """
    days = int(os.environ.get("RISKCLEAR_BENCH_DAYS", 366))
    day_ahead = {"market": "scuc", "mip_gap": 0.01, "search_nodes": 30, "lookahead_hours": 0}
    designs = {"one": {"day_ahead": day_ahead, "real_time": {"market": "ed", "fast_start": 0}}}
    study = {"cases": ["rts_gmlc"], "time": "2020-01-01", "days": days, "step": "5min", "designs": designs}
    with TemporaryDirectory() as folder:
        seconds = run_seconds({"studies": {"s": study | {"chunk_days": 28}}}, folder, "results/s.nc")
        megabytes = max(took(log).megabytes for log in Path(folder, "logs").rglob("*.log"))
        with xr.open_dataset(Path(folder, "results", "s.nc")) as cube:
            header("Days", "Seconds", "Largest job (MB)", "Audit")
            row(days, f"{seconds:,.0f}", f"{megabytes:,.0f}", cube.audit.item())


def _cpu_seconds(command: list[str], folder: str) -> float:
    before = os.times()
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def _timed_day(market: str, step: str, reserves: str | None) -> tuple[float, str, str]:
    day_ahead = {"mip_gap": 0.01, "lookahead_hours": 0, "reserves": reserves}
    real_time = {"market": market} | ({"reserves": reserves} if reserves else {})
    riskclear.run_study  # noqa: B018  (loading the library is no part of a day)
    started = time.process_time()
    cube = simulated({"builtin": "rts_gmlc"}, day_ahead, real_time, time="2020-07-12", step=step)
    return time.process_time() - started, f"{peak_megabytes():,.0f}", cube.audit.item()


BENCHMARKS = {
    "chunks": chunks,
    "simulated_day": simulated_day,
    "beside_prescient": beside_prescient,
    "simulated_year": simulated_year,
}
