"""Forming batches, and what their ledger and journals remember, with no Snakemake and no market."""

from pathlib import Path

import pytest

from riskclear.cubes.record import Record
from riskclear.errors import SolverError
from riskclear.stages.batch import run_batch
from riskclear.stages.journal import BATCHES, marker
from riskclear.study.batches import Workers
from riskclear.study.jobs import Jobs
from riskclear.study.plan import make_plan

ONE_CORE, CLUSTER = Workers(), Workers(100, have_a_queue=True)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("riskclear.stages.job_log._log_to", lambda _: None)
    Path("network").write_text("first")


def started(workers=ONE_CORE, **settings):
    """The batches of a run that has begun."""
    jobs = Jobs(
        make_plan({"studies": {"s": {"market": "rsced", "cases": ["three_bus"]} | settings}}, checks_grids=False)
    )
    jobs.form_batches(workers)
    jobs.ledgers["s"].save()
    return list(jobs.batches.values())


def computed(batches, failing=None):
    """Run their clearing, and say which points or parts it took up."""
    names = []

    def work(task, _):
        names.append(Path(task["folder"]).name)
        if names[-1] == failing:
            raise SolverError("no luck")
        return Record({})

    for batch in batches:
        run_batch(batch.name, "clearing", ["network"], work)
    return names


def alphas(count):
    return {"alpha": [index / count for index in range(count)]}


@pytest.mark.parametrize(
    ("workers", "settings", "sizes"),
    [
        (Workers(2), {"sweep": alphas(1000)}, [500, 500]),
        (Workers(8), {"sweep": alphas(3)}, [1, 1, 1]),
        (Workers(4), {"sweep": alphas(5)}, [1, 1, 1, 2]),
        (Workers(2), {"sweep": alphas(12), "time_limit": 30}, [3, 3, 3, 3]),
        (CLUSTER, {"sweep": alphas(20)}, [20]),
        (CLUSTER, {"sweep": alphas(4), "time_limit": 30}, [1, 1, 1, 1]),
        (Workers(2), {"market": "ed", "hours": 672, "ramps": False}, [2, 2]),
        (Workers(2), {"market": "ed", "hours": 672}, [4]),
    ],
)
def test_work_is_spread_over_the_workers(workers, settings, sizes):
    assert [len(batch.tasks) for batch in started(workers, **settings)] == sizes


def test_a_point_that_was_away_while_the_inputs_changed_is_computed_again():
    computed(started(sweep={"alpha": [0, 0.5]}))
    Path("network").write_text("the second")
    assert computed(started(sweep={"alpha": [0]})) == ["alpha=0"]
    (batch,) = started(sweep={"alpha": [0, 0.5]})
    assert batch.kept["clearing"] == 1
    assert computed([batch]) == ["alpha=0.5"]


def test_a_marker_changes_with_the_results():
    """Snakemake ignores a newer input whose content is the same."""
    (batch,) = started(sweep={"alpha": [0, 0.5]})
    assert computed([batch], failing="alpha=0") == ["alpha=0", "alpha=0.5"]
    before = Path(marker(batch.name, "clearing")).read_text()
    assert computed([batch]) == ["alpha=0"]
    assert Path(marker(batch.name, "clearing")).read_text() != before


@pytest.mark.parametrize(("ending", "again"), [("journal", ["alpha=0.5"]), ("ledger", ["alpha=0", "alpha=0.5"])])
def test_a_record_that_was_cut_short(ending, again):
    computed(started(sweep={"alpha": [0, 0.5]}))
    (file,) = BATCHES.glob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:-5])
    assert computed(started(sweep={"alpha": [0, 0.5]})) == again


def test_a_job_that_outlives_its_run_writes_nothing_over_the_next():
    (batch,) = started()

    def overtaken(*_):
        computed(started(voll=30))
        return Record({}, {"stale": 1})

    with pytest.raises(SystemExit, match="a later run has changed"):
        run_batch(batch.name, "clearing", ["network"], overtaken)
    assert "stale" not in Record.read("results/s/three_bus/base/cleared.nc").attrs


def test_a_period_that_is_cut_anew_leaves_nothing_of_the_old_cut():
    parts = ["part-001", "part-002"]
    for hours, names in ((200, parts), (24, ["base"]), (200, parts), (24, ["base"])):
        assert computed(started(market="ed", hours=hours)) == names
        assert sorted(file.parent.name for file in Path("results").rglob("*.nc")) == names


def test_no_part_starts_from_one_that_failed():
    computed(started(market="ed", hours=400))
    Path("network").write_text("the second")
    assert computed(started(market="ed", hours=400), failing="part-002") == ["part-001", "part-002"]
    assert [file.parent.name for file in Path("results").rglob("*.nc")] == ["part-001"]
