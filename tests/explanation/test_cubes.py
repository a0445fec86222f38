"""Choosing a point of a cube, finding its case, and reading the answer."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from pytest import approx

import riskclear
from riskclear.cases.importers.pypsa import to_pypsa, write_network
from riskclear.cli.main import main
from riskclear.errors import InputError
from tests.kit.running import tables_of
from tests.release.interface import STORED

PERIOD = STORED / "periods" / "security_period.nc"


@pytest.fixture(autouse=True)
def _beside_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "inputs", tmp_path / "work"))
    monkeypatch.setattr("signal.signal", lambda *_: None)


def printed_column(answer):
    table = next(block for block in str(answer).split("\n\n") if block.startswith("Part"))
    return [round(100 * float(line.split()[-1].replace(",", ""))) for line in table.splitlines()[1:]]


@pytest.mark.parametrize("name", ["lookahead", "comparison", "devices/reserves_period", "simulation/simulation"])
def test_a_stored_cube_is_explained_to_the_cent(name):
    file = STORED / f"{name}.nc"
    cube = xr.load_dataset(file)
    price = cube["real_time_price" if file.stem == "simulation" else "price"].sel(bus="3")
    dearest = price.isel(price.argmax(...))
    answer = riskclear.explain_price(file, 3, **{dim: dearest[dim].item() for dim in price.dims})
    assert answer.price == dearest.item() == approx(answer.parts.amount.sum(), abs=1e-3)
    assert answer.reference_bus == "1" and "unexplained" not in answer.parts.part.values
    *parts, total = printed_column(answer)
    assert sum(parts) == total == round(100 * answer.price)
    if file.stem in ("comparison", "simulation"):
        assert answer.marginal_units is None and "as a study of its own" in " ".join(answer.notes)


def test_an_ac_price_has_losses_and_its_marginal_units_are_on_their_curves():
    answer = riskclear.explain_price(STORED / "chance.nc", 3)
    assert "losses" in answer.parts.part.values
    curves = {"1": (0.01, 12), "2": (0.02, 28), "3": (0.03, 55)}
    assert len(answer.marginal_units)
    for unit in answer.marginal_units.itertuples():
        assert unit.offer == approx(2 * curves[unit.name][0] * unit.output + curves[unit.name][1])


def test_every_way_of_choosing_gives_the_same(capsys):
    main(["explain", str(PERIOD), "3", "alpha=.90", "case.load_scale=1", "time=1:00", "scheme=s-lmp"])
    selected = xr.load_dataset(PERIOD).sel({"alpha": 0.9, "case.load_scale": 1, "time": "01:00"})
    assert capsys.readouterr().out.strip() == str(riskclear.explain_price(selected, "3"))
    assert str(riskclear.explain_price(selected.squeeze(), 3)) == str(riskclear.explain_price(selected, "3"))
    simulation = xr.load_dataset(STORED / "simulation" / "simulation.nc")
    time = simulation.time.values[7]
    for typed in (time.replace("T0", " "), "7:00", f"{time[:11]}09:00:00+02:00"):
        assert riskclear.explain_price(simulation, 3, time=typed).point["time"] == time


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("3", "alpha=0  (choose from 0, 0.9)\n  case.load_scale=0.9  (choose from 0.9, 1)\n  time=00:00  (choose"),
        ("3 alpha=0.5", "There is no alpha '0.5' here. Choose from 0, 0.9."),
        ("3 beta=1", "It has case, alpha, case.load_scale, time, scheme."),
        ("3 0.9", "should be NAME=VALUE"),
        ("03 alpha=0 case.load_scale=1 time=01:00", "There is no bus '03' here. Choose from 1, 2, 3."),
        ("3 alpha=0 case.load_scale=1 time=01:00 scheme=LMP", "Choose from N-LMP, S-LMP."),
    ],
)
def test_errors_list_the_choices(arguments, message):
    with pytest.raises(SystemExit, match=re.escape(message)):
        main(["explain", str(PERIOD), *arguments.split()])


@pytest.mark.parametrize(
    ("variable", "value", "note"),
    [
        ("audit", "failed: stored energy", "the audit of its period failed: stored energy"),
        ("interval_audit", "failed: balance", "Do not rely on this price"),
        ("interval_audit", "unproven: no bound", "no fault, but is unproven: no bound"),
        ("reserve_shortage", 2.5, "Reserves are short by 5.00 MW"),
    ],
)
def test_what_puts_a_price_in_doubt_is_noted(variable, value, note):
    with xr.open_dataset(STORED / "devices" / "reserves_period.nc") as cube:
        point = cube.isel(time=0)
        point[variable] = point[variable].copy(data=np.full(point[variable].shape, value))
        assert note in " ".join(riskclear.explain_price(point, 3).notes)


def test_a_design_can_be_typed_as_it_is_shown():
    cube = xr.load_dataset(STORED / "simulation" / "simulation.nc").isel(design=[0, 0], time=0)
    cube = cube.assign_coords(design=["averse, real_time.alpha 0.5", "averse, real_time.alpha 0.9"])
    with pytest.raises(InputError, match=re.escape("'design=averse, real_time.alpha 0.5'  (choose")):
        riskclear.explain_price(cube, 3)
    answer = riskclear.explain_price(cube, 3, design="averse (alpha 0.9 in real time)")
    assert answer.point["design"] == "averse, real_time.alpha 0.9"


def test_each_case_of_a_study_has_its_own_grid_and_offers():
    sweep = {"case.load_scale": [1, 50], "reference_bus": [None, "2"]}
    cube = riskclear.run_study({"market": "ed", "cases": ["case3_lmbd", "case5_pjm"], "sweep": sweep})
    at = {"case": "case5_pjm", "case.load_scale": 1, "reference_bus": None}
    answer = riskclear.explain_price(cube, 2, **at)
    # Li and Bo (2010): the line from E to D binds, and the units at C and E are marginal.
    assert (answer.reference_bus, answer.parts.limit[1], answer.parts.direction[1]) == ("4", "branch 6", "5 to 4")
    assert answer.marginal_units[["bus", "offer"]].values.tolist() == [["3", 30], ["5", 10]]
    assert riskclear.explain_price(cube, 5, **at | {"reference_bus": 2}).parts.amount[0] == approx(answer.price)
    with pytest.raises(InputError, match=r"no bus '5' here. Choose from 1, 2, 3\.$"):
        riskclear.explain_price(cube, 5, **at | {"case": "case3_lmbd"})
    with pytest.raises(InputError, match="its status is infeasible"):
        riskclear.explain_price(cube, 2, **at | {"case.load_scale": 50})


def test_a_case_that_has_changed_is_not_used_but_the_workflows_stored_one_is(monkeypatch):
    Path("results").mkdir()
    cube = Path(shutil.copy(STORED / "security.nc", "results")).absolute()
    whole = riskclear.explain_price(cube, 3, alpha=0.9)
    network = to_pypsa(tables_of(yaml.safe_load(Path("study.yaml").read_text())["cases"]["ring"]), "ring")
    Path("grid.m").write_text(Path("grid.m").read_text().replace("0.01 12", "0.01 13"))
    answer = riskclear.explain_price(cube, 3, alpha=0.9)
    assert "grid.m has changed since the study ran" in answer.notes[0] and answer.marginal_units is None
    assert answer.parts.shift_factor.isna().all() and answer.parts.amount.sum() == approx(whole.price)
    assert str(riskclear.explain_price(cube, 3, network, alpha=0.9)) == str(whole)

    write_network(network, "resources/networks/ring.nc")
    monkeypatch.chdir("..")
    assert str(riskclear.explain_price(cube, 3, alpha=0.9)) == str(whole)


def test_a_study_with_its_own_series_is_explained_without_them(monkeypatch):
    monkeypatch.chdir(STORED / "simulation")
    config = yaml.safe_load(Path("study.yaml").read_text())
    cube = riskclear.run_study({"market": "psced", "cases": ["ring"], "hours": 2}, config["cases"], config["series"])
    answer = riskclear.explain_price(cube, 3, time=cube.time.values[1])
    assert answer.parts.shift_factor[1:].notna().all() and len(answer.parts) > 1 and len(answer.marginal_units)


def test_a_scheme_that_only_other_points_have_is_no_choice():
    study = {"market": "scuc", "cases": ["case5_pjm"], "hours": 1, "test_count": 0}
    cube = riskclear.run_study(study | {"sweep": {"convex_hull": [False, True]}})
    answer = riskclear.explain_price(cube, 2, convex_hull=False)
    assert answer.parts.part.tolist() == ["energy", "intact grid"] and "CHP" not in str(answer)
    with pytest.raises(InputError, match="no scheme 'CHP' here"):
        riskclear.explain_price(cube, 2, convex_hull="false", scheme="CHP")


@pytest.mark.parametrize("scheme", ["real-time", "day-ahead"])
def test_a_simulation_gives_the_days_own_status_and_a_study_that_tells_more(scheme, monkeypatch):
    monkeypatch.chdir(STORED / "simulation")
    cube = xr.load_dataset(STORED / "designs" / "simulation.nc").isel(case=0, design=-1)
    cube["status"], cube["status_by_day"] = "relaxed", ("day", ["optimal", "relaxed"])
    first, second = (riskclear.explain_price(cube, 3, time=cube.time.values[hour], scheme=scheme) for hour in (23, 24))
    assert "relaxed" not in str(first) and "relaxed: at some time that day" in second.notes[0]
    study = yaml.safe_load(next(note for note in first.notes if note.startswith("That study")).partition(": ")[2])
    config = yaml.safe_load(Path("study.yaml").read_text())
    own = riskclear.run_study(study, config["cases"], config["series"])
    at = {"time": cube.time.values[23]} if scheme == "day-ahead" else {}
    assert riskclear.explain_price(own, 3, **at).marginal_units is not None
