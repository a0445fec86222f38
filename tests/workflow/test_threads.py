"""The numbers do not depend on the cores, and a job runs no more threads than it was given."""

import re
import sys

import pytest
import xarray as xr

from tests.kit.workdir import PROBE, Workdir

CONFIG = {
    "studies": {
        "large": {"market": "rsced", "cases": ["case2383wp_k"], "alpha": 0.9, "cost_model": "linear"},
        "wind": {"market": "cvar_ed", "cases": ["five_bus_wind"], "samples": {"count": 100}},
    }
}


@pytest.fixture
def _threads_unlimited(monkeypatch):
    if sys.platform != "linux":
        pytest.skip("counts threads in /proc")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name)


@pytest.mark.usefixtures("_threads_unlimited")
def test_a_small_job_takes_one_thread_of_eight_and_gives_the_numbers_of_one_core(work):
    work.run(CONFIG, "results/wind.nc", cores=1)
    on_one_core, counts = work.cube("wind").drop_vars("solve_seconds"), work.path / "threads.txt"
    probe = {"PYTHONPATH": PROBE, "PROBE_THREADS": str(counts)}
    Workdir(work.path, is_cold=True).run(CONFIG, "results/wind.nc", "--forcerun", "sampling", cores=8, **probe)
    xr.testing.assert_identical(work.cube("wind").drop_vars("solve_seconds"), on_one_core)
    assert [line.split()[0] for line in counts.read_text().splitlines()] == ["1"] * 5


@pytest.mark.extended
@pytest.mark.usefixtures("_threads_unlimited")
def test_one_core_and_eight(tmp_path):
    work, counts, cubes = Workdir(tmp_path, is_cold=True), tmp_path / "threads.txt", {}
    targets = [f"results/{name}.nc" for name in CONFIG["studies"]]
    probe = {"PYTHONPATH": PROBE, "PROBE_THREADS": str(counts)}
    for cores in (1, 8):
        work.run(CONFIG, *targets, "--forcerun", "clearing", "sampling", cores=cores, **probe)
        cubes[cores] = [work.cube(name).drop_vars("solve_seconds") for name in CONFIG["studies"]]
    for one, eight in zip(cubes[1], cubes[8], strict=True):
        xr.testing.assert_identical(one, eight)
    # Only the clearing of a large grid is given more than one.
    threaded = {line.split()[1] for line in counts.read_text().splitlines() if not line.startswith("1 ")}
    assert threaded <= {"results/large/case2383wp_k/base/cleared.nc"}
    assert len(counts.read_text().splitlines()) > 15


def test_one_core_runs_one_job_at_a_time(work):
    """The network's job is the only one ready, and the next two are ready together."""
    studies = {market: {"market": market, "cases": ["three_bus"]} for market in ("ed", "psced")}
    output = work.run({"studies": studies}, "--until", "clearing", cores=1)
    assert re.findall(r"^(Job|Finished) (?:\d|jobid)", output, re.MULTILINE) == ["Job", "Finished"] * 4
