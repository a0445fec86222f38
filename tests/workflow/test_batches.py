"""Points share jobs, yet each is computed when it must be, and only then."""

import os
import shutil

import pytest
import xarray as xr
from pytest import approx

from tests.kit.workdir import PROBE, Workdir, job_counts

CUBE, FOLDER = "results/s.nc", "results/s/three_bus"
ONE_BATCH = {"clearing": 1, "settlement": 1, "cube": 1}


def study(alphas=(0, 0.5, 0.9), **settings):
    fixed = {"market": "rsced", "cases": ["three_bus"], "contingencies": {"probability": 0.1}, "reserve_limit": 20}
    return {"studies": {"s": fixed | {"sweep": {"alpha": list(alphas)}} | settings}}


A, B = study(), study(voll=30)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """On one core, so the three points share a batch."""
    work = Workdir(tmp_path_factory.mktemp("batches"))
    assert job_counts(work.run(A, CUBE, cores=1))["clearing"] == 1
    return work


@pytest.fixture
def work(clean, tmp_path):
    return clean.copy_to(tmp_path / "copy")


def files(alphas, names=("cleared", "settled")):
    return {f"{FOLDER}/alpha={alpha}/{name}.nc" for alpha in alphas for name in names}


def written_by(work, config, *arguments, **options):
    """The files of points that a run writes."""
    before = work.stamps("results/s/**/*.nc")
    work.run(config, *arguments, **{"cores": 1} | options)
    return {file for file, _ in work.stamps("results/s/**/*.nc").items() - before.items()}


def assert_same_cube(one, other):
    xr.testing.assert_identical(*(each.cube("s").drop_vars("solve_seconds") for each in (one, other)))


def objective(work, alpha):
    return xr.load_dataset(work.path / FOLDER / f"alpha={alpha}" / "cleared.nc").objective.item()


def test_values_come_and_go(work, clean):
    assert written_by(work, study([0.3, 0, 0.9]), CUBE) == files([0.3])
    assert work.cube("s").alpha.values.tolist() == [0.3, 0, 0.9]
    assert written_by(work, A, CUBE) == set()
    assert_same_cube(work, clean)
    assert "nothing makes the target" in work.snakemake(A, f"{FOLDER}/alpha=0.3/cleared.nc").stdout


def test_a_dry_run_says_what_will_run_and_changes_nothing(work):
    (work.path / FOLDER / "alpha=0.5" / "cleared.nc").unlink()
    (work.path / FOLDER / "alpha=0.9" / "settled.nc").unlink()
    before = work.stamps("**/*.nc") | work.stamps(".snakemake/riskclear/batches/*")
    assert work.pending(B, CUBE, "--forceall", cores=1) == {"network": 1, "contingencies": 1, **ONE_BATCH}
    shown = work.run(A, CUBE, "--dry-run")
    assert job_counts(shown) == ONE_BATCH
    assert "Clearing 3 points, from s/three_bus/alpha=0 to s/three_bus/alpha=0.9 (but for 2 done before" in shown
    assert before.items() <= (work.stamps("**/*.nc") | work.stamps(".snakemake/riskclear/batches/*")).items()
    assert written_by(work, A, CUBE) == files([0.5]) | files([0.9], ["settled"])


def test_a_killed_job_keeps_its_points_and_the_first_settings_come_back(work, clean):
    killed = work.snakemake(B, CUBE, cores=1, PYTHONPATH=PROBE, PROBE_KILL="run alpha=0.5/cleared.nc")
    assert killed.returncode == -9
    assert objective(work, 0) != approx(objective(clean, 0))
    assert not (work.path / FOLDER / "alpha=0" / "settled.nc").exists()
    interrupted = work.copy_to(work.path.with_name("interrupted"))
    assert written_by(work, B, CUBE) == files([0, 0.5, 0.9]) - files([0], ["cleared"])
    # A point that is named as a target is computed alone.
    for each in (work, interrupted):
        assert written_by(each, A, f"{FOLDER}/alpha=0/cleared.nc") == files([0], ["cleared"])
        assert objective(each, 0) == objective(clean, 0)


def test_a_failing_point_stops_no_other_and_the_grouping_changes_no_result(work, clean):
    failed = work.snakemake(B, CUBE, cores=1, PYTHONPATH=PROBE, PROBE_FAIL="alpha=0/cleared.nc")
    log = "logs/clearing/s/three_bus/alpha=0.log"
    assert failed.returncode == 1
    assert f"Error: ValueError: the probe says no\n    Its log is {log}\n" in failed.stdout
    assert "Traceback" in (work.path / log).read_text()
    assert work.stamps("results/**/*.nc").keys() == files([0.5, 0.9])
    assert job_counts(work.run(A, CUBE, cores=2))["clearing"] == 2
    assert_same_cube(work, clean)


def test_a_failing_point_fails_a_run_that_ends_with_its_batch(work):
    failed = work.snakemake(B, "--until", "clearing", cores=1, PYTHONPATH=PROBE, PROBE_FAIL="alpha=0/cleared.nc")
    assert failed.returncode == 1
    assert "Its log is logs/clearing/s/three_bus/alpha=0.log" in failed.stdout


def test_what_is_forced_is_computed(work):
    point = f"{FOLDER}/alpha=0.5/cleared.nc"
    assert written_by(work, A, CUBE, "--forcerun", point) == files([0.5])
    assert written_by(work, A, CUBE, "--forcerun", "clearing") == files([0, 0.5, 0.9])
    # The inputs stay as they are, so only the flag can be the cause.
    only_clearing = ("--until", "clearing", "--allowed-rules", "clearing", "settlement", "cube")
    assert written_by(work, A, CUBE, "--forceall", *only_clearing) == files([0, 0.5, 0.9], ["cleared"])


def test_a_damaged_settlement_is_named(work):
    os.truncate(work.path / FOLDER / "alpha=0.5" / "settled.nc", 100)
    assert f"Error: {FOLDER}/alpha=0.5/settled.nc: is damaged" in work.snakemake(A, CUBE).stdout


def test_resources_are_made_again_only_when_needed(work):
    shutil.rmtree(work.path / "resources")
    assert work.pending(A, CUBE) == {}
    assert work.pending(B, f"{FOLDER}/alpha=0/settled.nc").keys() >= {"network", "clearing", "settlement"}


def test_a_sweep_of_the_case_under_an_odd_name(work, clean):
    config = {"studies": {"more load": study(alpha=0.5, sweep={"case.load_scale": [1.1]})["studies"]["s"]}}
    point = "results/more load/three_bus/case.load_scale=1.1"
    work.run(config, "results/more load.nc", f"{point}/settled.nc")
    assert work.cube("more load").demand.sum() == approx(1.1 * clean.cube("s").demand.sel(alpha=0.5).sum())
    assert xr.load_dataset(work.path / point / "settled.nc").objective == work.cube("more load").objective.item()
    work.run(config, "results/more load.nc", "--forcerun", "cube", "--until", "cube")
    assert not (work.path / "results" / "more load.nc").exists()
