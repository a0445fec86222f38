"""Sweeps over reserve products: their cubes, the end of the run, and the report."""

import numpy as np
import pytest
from pytest import approx

import riskclear
from riskclear.launch.statuses import print_statuses
from riskclear.report.document import write_report
from tests.kit.cases import Case, branch, bus, gen, polynomial


@pytest.fixture
def cases(tmp_path):
    units, costs = [gen(1, 100), gen(2, 50)], [polynomial(10, 0), polynomial(40, 0)]
    grid = Case([bus(1, kind=3), bus(2, 120)], units, [branch(1, 2)], costs).write(tmp_path / "grid.m")
    network = riskclear.load_case(grid)
    network.meta["reserves"] = {"<b>own</b>": {"requirement": 50}, "down": {"requirement": 9, "direction": "down"}}
    network.export_to_netcdf(tmp_path / "grid.nc")
    return {"grid": {"file": str(tmp_path / "grid.nc")}}


def told(cube, tmp_path, capsys):
    """The page, and the end of the run."""
    cube.to_netcdf(tmp_path / "cube.nc")
    write_report(tmp_path / "report.html", [tmp_path / "cube.nc"])
    print_statuses([str(tmp_path / "cube.nc")])
    return (tmp_path / "report.html").read_text(encoding="utf-8"), capsys.readouterr().err


def test_a_products_own_settings_can_be_swept(cases, tmp_path, capsys):
    sweep = {"reserves.spin.shortage_price": [100, 850], "reserves.spin.requirement": [20, 50]}
    study = {"market": "ed", "cases": ["grid"], "reserves": {"spin": {"minutes": 10}}, "sweep": sweep}
    cube = riskclear.run_study(study, cases)
    assert cube.reserve_price.squeeze().values == approx(np.array([[0, 100], [0, 850]]))
    assert cube["reserves.spin.shortage_price"].units == "$/MWh" and (cube.audit == "passed").all()
    page, terminal = told(cube, tmp_path, capsys)
    assert "2 points are short of reserve" in terminal and "by up to 20 MW" in terminal
    assert "is short at every point" in page and "short of reserve" in page and " products</h4>" in page


@pytest.mark.parametrize("market, hours", [("ed", 170), ("scuc", 3)])
def test_points_with_and_without_products_share_a_cube(cases, tmp_path, capsys, market, hours):
    study = {"market": market, "cases": ["grid"], "hours": hours, "sweep": {"reserves": [None, "case"]}}
    cube = riskclear.run_study(study, cases)
    plain, own = (cube.sel(reserves=name, case="grid") for name in ("null", "case"))
    assert plain.reserve_price.isnull().all() and (cube.audit == "passed").all()
    assert (own.objective - plain.objective).item() == approx(20 * 1000 * hours)
    if market == "ed":  # which is cleared in two parts
        assert own.product_shortage.values == approx([20 * hours, 0])
    page, terminal = told(cube, tmp_path, capsys)
    assert "1 point is short of reserve" in terminal and "reserves case" in terminal
    assert (
        "is short with the case&#39;s reserve products" in page
        and "A cross marks a shortage" in page
        and "<b>own" not in page
    )
