"""After an edit, only what changed runs again."""

import copy
import os
import shutil

import pytest

from tests.kit.cases import three_bus
from tests.kit.extended import extended
from tests.kit.workdir import PROJECT, Workdir

CONFIG = {
    "cases": {"mine": {"file": "grid.m"}},
    "studies": {
        "s": {"market": "rsced", "cases": ["mine"], "sweep": {"alpha": [0.5, 0.9]}, "contingencies": "outages.csv"}
    },
}
# On two cores, each of the two points has a batch.
FROM_SETTLEMENT = {"settlement": 2, "cube": 1, "report": 1}
FROM_CLEARING = {"clearing": 2, **FROM_SETTLEMENT}
FROM_OUTAGES = {"contingencies": 1, **FROM_CLEARING}


def changed(**settings):
    config = copy.deepcopy(CONFIG)
    config["studies"]["s"] |= settings
    return config


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("reruns")
    three_bus().write(tmp_path / "grid.m")
    (tmp_path / "outages.csv").write_text("branch,probability\n1,0.1\n3,0.1\n")
    work = Workdir(tmp_path)
    work.run(CONFIG)
    return work


@pytest.fixture
def done(original, tmp_path):
    """A finished run, whose files the test may edit."""
    return original.copy_to(tmp_path / "copy")


def test_edits_to_the_config(done):
    assert done.pending(CONFIG) == {}
    assert done.pending(changed(voll=9100)) == {}
    assert done.pending(changed(sweep={"alpha": [0.1, 0.5, 0.9]})) == {
        "clearing": 1,
        "settlement": 1,
        "cube": 1,
        "report": 1,
    }
    assert done.pending(changed(sweep={"alpha": [0.9, 0.5]})) == {"cube": 1, "report": 1}
    assert done.pending(changed(voll=30)) == FROM_CLEARING
    assert done.pending(changed(frontier=True)) == {"frontier": 1, "cube": 1, "report": 1}
    assert done.pending(changed(contingencies={"probability": 0.1})) == FROM_OUTAGES
    assert done.pending(CONFIG | {"cases": {"mine": {"file": "grid.m", "load_scale": 1.1}}}) == {
        "network": 1,
        **FROM_OUTAGES,
    }
    done.run(changed(sweep={"alpha": [0.9]}))
    assert done.cube("s").alpha.values.tolist() == [0.9]
    three_bus().with_more_demand([1, 0, 0]).write(restored := done.path / "backup.m")
    os.utime(restored, (0, 0))
    restored.replace(done.path / "grid.m")
    assert done.pending(CONFIG) == {"network": 1, **FROM_OUTAGES}


def test_edits_to_input_files(done):
    for file, expected in (("outages.csv", FROM_OUTAGES), ("grid.m", {"network": 1, **FROM_OUTAGES})):
        (done.path / file).write_text((done.path / file).read_text() + "\n")
        assert done.pending(CONFIG) == expected, file


MODULES = {
    "api.py": {},
    "report/page/report.css": {"report": 1},
    "cubes/assemble.py": {"cube": 1, "report": 1},
    "clearing/settlement.py": FROM_SETTLEMENT,
    "markets/security/benders/master.py": FROM_CLEARING,
}


@pytest.mark.parametrize("modules", [["api.py", "clearing/settlement.py"], extended(MODULES)], ids=["two", "all"])
def test_edits_to_modules(done, modules):
    done.project = done.path / "project"
    for folder in ("workflow", "scripts", "envs"):
        shutil.copytree(PROJECT / folder, done.project / folder)
    shutil.copy(PROJECT / "Snakefile", done.project)
    library = done.project / "workflow" / "riskclear"
    own = {"PYTHONPATH": str(library.parent)}
    for name in modules:
        (library / name).write_text((library / name).read_text() + "\n")
        assert done.pending(CONFIG, **own) == MODULES[name], name
    payments = library / "clearing" / "settlement.py"
    payments.write_text(payments.read_text().replace("Paid by the bus's demand", "Edited"))
    done.run(CONFIG, **own)
    assert done.cube("s").load_payment.long_name.startswith("Edited")


def test_a_new_design_replays_no_other(done):
    study = {"cases": ["mine"], "designs": {"plain": {"market": "ed"}}}
    done.run(CONFIG | {"studies": {"s": study}}, "results/s.nc")
    more = study | {"designs": {"safe": {"market": "psced"}} | study["designs"]}
    once = {"replay": 1, "cube": 1, "report": 1}
    assert done.pending(CONFIG | {"studies": {"s": more}}) == {"clearing": 1, "settlement": 1, **once}
    assert done.pending(CONFIG | {"studies": {"s": study | {"cvar_level": 0.9}}}) == once


def test_an_upgrade_runs_again_what_imports_the_package(done):
    from_network = {"network": 1, **FROM_OUTAGES}  # the devices, which check a case, import HiGHS
    for package, expected in (("highspy", from_network), ("plotly", {"report": 1}), ("pyscipopt", {})):
        (folder := done.path / package / f"{package}-99.0.dist-info").mkdir(parents=True)
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 99.0\n")
        assert done.pending(CONFIG, PYTHONPATH=str(folder.parent)) == expected, package
