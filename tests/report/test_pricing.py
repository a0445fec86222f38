"""Sweeps that ask for a pricing run, or for convex-hull prices, at only some points."""

import pytest

import riskclear
from riskclear.launch.statuses import print_statuses
from riskclear.report.commitment_answer import answer
from riskclear.report.document import write_report
from riskclear.report.network_map import map_blocks
from riskclear.report.series import all_series
from tests.clearing.test_pricing_run import pocket
from tests.kit.browser import drawn, opened
from tests.kit.commitment import PROFILE, small_day


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pricing")
    studies = {
        "relaxed": (pocket(), {"market": "psced", "sweep": {"pricing_penalty": [None, 2000]}}),
        "hull": (small_day(3), {"market": "scuc", "load_profile": PROFILE, "sweep": {"convex_hull": [False, True]}}),
    }
    cubes = {}
    for name, (case, study) in studies.items():
        cube = riskclear.run_study(study | {"cases": ["made"]}, {"made": {"file": str(case.write(folder / "made.m"))}})
        assert (cube.audit == "passed").all()
        cube.to_netcdf(folder / f"{name}.nc")
        cubes[folder / f"{name}.nc"] = cube
    return cubes


def test_the_terminal_offers_a_pricing_run_only_where_there_is_none(cubes, tmp_path, capsys):
    (file, cube), _ = cubes.items()
    print_statuses([str(file)])
    assert "`pricing_penalty`" in capsys.readouterr().err
    cube.isel(pricing_penalty=[1]).to_netcdf(tmp_path / "priced.nc")
    print_statuses([str(tmp_path / "priced.nc")])
    told = capsys.readouterr().err
    assert "relaxed" in told and "`pricing_penalty`" not in told


def test_the_report_says_where_its_prices_come_from(cubes, tmp_path):
    write_report(tmp_path / "report.html", list(cubes))
    with opened(tmp_path / "report.html") as page:
        text = page.locator("body").text_content()
        assert "A penalty drives the relaxed prices and payments with no pricing run" in text
        assert "A pricing run gives the prices with a pricing penalty of $2,000/MWh" in text
        assert text.count("Lost opportunity by scheme") == 1 and "under convex-hull prices" in text
        assert [trace["name"] for trace in drawn(page, "also reflect the costs of starting")] == [
            "LMP",
            "Convex-hull prices",
        ]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_the_map_has_prices_at_every_point_whichever_comes_last(cubes, order):
    _, cube = cubes.values()
    (series,) = all_series(cube.isel(convex_hull=order))
    (chart,) = map_blocks(series, [0, 1])
    assert chart.caption.startswith("The LMP")
    assert all(None not in point["prices"] for point in chart.figure["points"])


def test_the_answer_sets_convex_hull_prices_against_the_lmp(cubes):
    _, cube = cubes.values()
    paid = cube.load_payment.sel(convex_hull=True).sum(["case", "time", "bus"]) / cube.demand[0, 1].sum()
    lmp, hull = (f"${price:.2f}/MWh" for price in paid.values)
    assert f"from {lmp} to {hull}" in answer(*all_series(cube)).sentence
