"""A long period is cleared in parts, and goes on after a kill."""

import xarray as xr
from pytest import approx

import riskclear
from tests.kit.cases import three_bus
from tests.kit.workdir import PROBE, job_counts

POINT = "results/s/slow/base"


def test_a_killed_period_resumes_to_the_same_cube(work):
    case = three_bus()
    case.gen = [[*unit, *[0] * 11] for unit in case.gen]
    case.gen[1][17] = 1  # the cheap unit moves 1 MW in ten minutes
    cases = {"slow": {"file": str(case.write(work.path / "slow.m"))}}
    # The load jumps where the second and third parts begin. The time limit is the estimate that splits the batch.
    study = {"market": "ed", "cases": ["slow"], "load_profile": [0.1] * 168 + [0.3] * 168 + [1] * 4, "time_limit": 12}
    config = {"cases": cases, "studies": {"s": study}}
    killed = work.snakemake(config, "results/s.nc", cores=1, PYTHONPATH=PROBE, PROBE_KILL="run part-003/cleared.nc")
    assert (killed.returncode, job_counts(killed.stdout)["clearing"]) == (-9, 2)
    finished = work.stamps(f"{POINT}/*/cleared.nc")
    assert len(finished) == 2
    work.run(config, "results/s.nc", f"{POINT}/settled.nc")
    assert finished.items() < work.stamps(f"{POINT}/*/cleared.nc").items()
    cube = work.cube("s").drop_vars("solve_seconds")
    xr.testing.assert_equal(cube, riskclear.run_study(study, cases).drop_vars("solve_seconds"))
    assert cube.audit.item() == "passed"
    assert cube.dispatch.squeeze().diff("time").values[[167, 335], 1] == approx(6)
    joined = xr.load_dataset(work.path / POINT / "settled.nc")
    assert joined.dispatch.values == approx(cube.dispatch.squeeze().values)
