"""Sweeps of case settings, ranges, and studies that run from a notebook."""

import numpy as np
import pypsa
import pytest
import xarray as xr
import yaml
from pytest import approx

import riskclear
from tests.release.interface import STORED


def swept(sweep, case="case5_pjm", cases=None, **settings):
    study = {"market": "ed", "cases": [case], "sweep": sweep, **settings}
    return riskclear.run_study(study, cases).sel(case=case)


def test_each_point_is_that_of_its_own_network(capsys):
    cube = swept({"case.retire": [3, None, "1"], "case.load_scale": (0.5, 0.6), "case.ratings.6": [None, 220]})
    assert capsys.readouterr().err == ""
    assert cube["case.retire"].values.tolist() == ["3", "null", "1"]
    assert [cube[f"case.{name}"].units for name in ("retire", "load_scale", "ratings.6")] == ["text", "1", "MW"]
    assert cube.generator_bus.sel(generator=list("12345")).values.tolist() == list("11345")
    assert (cube.audit == "passed").all()
    point = cube.sel({"case.retire": "3", "case.load_scale": 0.6, "case.ratings.6": "220"})
    network = riskclear.load_case("case5_pjm", retire=[3], load_scale=0.6, ratings={6: 220})
    assert point.objective.item() == approx(riskclear.clear(network, "ed").objective.item())
    assert np.isnan(point.dispatch.sel(generator="3"))
    for given in (network, riskclear.load_case("case5_pjm")):
        solved = riskclear.solved_network(given, point)
        assert solved.loads_t.p.sum().sum() == approx(600) == solved.generators_t.p.sum().sum()
        assert not solved.generators.active["3"]
        assert (solved.lines.s_nom * solved.lines.s_max_pu)["6"] == approx(220)
    with pytest.raises(riskclear.InputError, match=r"`load_scale` at 0\.6, but the network was loaded with 0\.5"):
        riskclear.solved_network(riskclear.load_case("case5_pjm", load_scale=0.5), point)


def test_a_branch_may_have_any_name(tmp_path):
    network, name = pypsa.Network(), "way/12.5 a"
    network.add("Bus", ["a", "b"])
    network.add("Line", name, bus0="a", bus1="b", x=0.1)
    network.add("Generator", ["a", "b"], bus=["a", "b"], p_nom=100, marginal_cost=[10, 30])
    network.add("Load", "b", bus="b", p_set=50)
    network.export_to_netcdf(tmp_path / "own.nc")
    cube = swept(
        {f"case.ratings.{name}": {"from": 10, "to": 35, "step": 10}}, "own", {"own": {"file": tmp_path / "own.nc"}}
    )
    assert cube["case.ratings.way_12.5 a"].values.tolist() == [10, 20, 30]
    assert cube.objective.values == approx([1300, 1100, 900])
    assert riskclear.solved_network(network, cube.isel({"case.ratings.way_12.5 a": 1})).lines.s_nom[name] == 20


def test_farms_may_move_along_a_sweep(tmp_path):
    files = [str(tmp_path / f"{bus}.csv") for bus in (2, 4)]
    for bus in (2, 4):
        (tmp_path / f"{bus}.csv").write_text(f"name,bus,forecast_mw\nnew,{bus},50\n")
    assert swept({"case.wind.farms": files}).generator_bus.sel(generator="new").values.tolist() == ["2", "4"]


def test_ranges_and_arrays_give_plain_values():
    sweep = {"alpha": {"from": 0, "to": 0.3, "count": 4}, "case.load_scale": np.array([0.5]), "voll": range(900, 901)}
    cube = swept(sweep, "two_bus", market="rsced")
    assert cube.alpha.values.tolist() == [0, 0.1, 0.2, 0.3]
    assert cube.objective.shape == (4, 1, 1)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"load_scale": [1]}, "load_scale: this is a setting of the case. Sweep it as `case.load_scale`"),
        ({"case.load_scal": [1]}, "case.load_scal: unknown key. Did you mean 'load_scale'"),
        ({"case.load_scale": [1, 1.0]}, "case.load_scale: 1.0 is listed twice"),
        ({"case.retire": [1, "1"]}, "case.retire: 1 is listed twice"),
        ({"case.load_scale.a": [1]}, "case.load_scale.a: `load_scale` is not a mapping"),
        ({"case.ratings": [1]}, "case.ratings: this maps names to values"),
        ({"case.ratings.1": [5], "case.ratings.2": [-1]}, "case.ratings.2: should be greater than 0"),
        ({"case.ratings.1": [5], "case.ratings.77": [5]}, "case.ratings.77: .* has no branch '77'"),
        ({"case.retire": [1, 9, 2]}, "case.retire: .* has no unit '9'"),
        ({"case.carbon_price": [0, 5]}, "case.carbon_price: .* has no emission rates"),
        ({"case.load.fit_peak": [True]}, "case.load.fit_peak: the case's `load.series`: this key is required"),
        ({"case.load_scale": {"form": 0, "to": 1, "count": 3}}, "case.load_scale.form: .* Did you mean 'from'"),
        ({"case.load_scale": {"from": 0, "to": 1}}, "case.load_scale: a range has"),
    ],
)
def test_an_error_names_the_swept_key(sweep, message):
    with pytest.raises(riskclear.InputError, match=f"^study.sweep.{message}"):
        swept(sweep)


def test_an_error_in_the_case_itself_names_the_case():
    with pytest.raises(riskclear.InputError, match=r"^cases.own.retire: .* has no unit '9'"):
        swept({"case.load_scale": [1, 0.5]}, "own", {"own": {"pglib": "case5_pjm", "retire": [9]}})


@pytest.mark.parametrize("name", ["security", "wind", "lookahead", "commitment", "chance", "comparison"])
def test_a_notebook_gets_the_cube_that_the_workflow_stored(name, monkeypatch):
    monkeypatch.chdir(STORED / "inputs")
    config = yaml.safe_load((STORED / "inputs" / "study.yaml").read_text())
    cube, stored = riskclear.run_study(config["studies"][name], config["cases"]), xr.load_dataset(STORED / f"{name}.nc")
    assert {key: cube[key].dims for key in stored} == {key: stored[key].dims for key in stored}
    cost = "objective" if "objective" in stored else "expected_cost"
    assert cube[cost].values == approx(stored[cost].values, abs=0.01)
    assert (cube.audit == "passed").all()
