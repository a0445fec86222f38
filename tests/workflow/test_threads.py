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


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_one_core_and_eight(tmp_path, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name)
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
