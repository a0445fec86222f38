"""The page, made from the stored cubes of every market. `workflow/test_run.py` has sweeps and their caveats."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from riskclear.markets import registry
from riskclear.markets.descriptor import Market
from riskclear.report.document import write_report
from riskclear.report.layout import graph_layout
from tests.kit.browser import chart, drawn, opened
from tests.release.interface import CUBES

pytestmark = pytest.mark.xdist_group("page")
STUDIES = {file.stem: xr.load_dataset(file).squeeze("case") for file in CUBES}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    # Prices that differ along the sweep, so that the slider has something to show.
    security = xr.load_dataset(next(file for file in CUBES if file.stem == "security"))
    security["price"].values[:, 0] += [1, 2, 3]
    security.to_netcdf(folder / "security.nc")
    write_report(folder / "report.html", [folder / file.name if file.stem == "security" else file for file in CUBES])
    with opened(folder / "report.html") as page:
        yield page


def section_of(page, name):
    return page.locator(f"#study-{list(STUDIES).index(name) + 1}")


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return list(csv.reader(io.StringIO(download.value.path().read_text(encoding="utf-8-sig"))))


def test_the_findings_come_first_and_follow_from_the_cubes(page):
    cube, text = STUDIES["comparison"], page.locator("main > section").first.inner_text()
    saved = -cube.cvar_cost.diff("design").item()
    assert f"'@risk <i>aware</i>' has the lowest CVaR of cost, ${cube.cvar_cost[1]:,.0f}. That is ${saved:,.0f}" in text
    assert f"The operator expects a deficit under 'plain' (${-cube.operator_revenue[0]:.2f})" in text
    assert f"N-LMP the operator runs a deficit of up to ${-STUDIES['security'].total_revenue.min():.2f}/h" in text
    assert page.locator("main i, main b").count() == 0


def test_each_design_is_drawn_at_its_cost_and_risk(page):
    cube, traces = STUDIES["comparison"], drawn(page, "Cost against risk")
    assert [trace["x"][0] for trace in traces] == approx(cube.cvar_cost.values)
    assert [trace["y"][0] for trace in traces] == approx(cube.nominal_cost.sum("time").values)
    assert traces[0]["x"][0] + traces[0]["error_x"]["array"][0] == approx(cube.cvar_cost_interval[0, 1].item())
    assert "<i>aware</i>" in chart(page, "Cost against risk").locator(".legend").text_content()


def test_tables_download_with_names_that_no_spreadsheet_runs(page):
    rows = downloaded(page, section_of(page, "comparison").get_by_text("Download as CSV").first)
    assert [row[0] for row in rows] == ["Design", "plain", "'@risk <i>aware</i>"]
    assert [float(row[1]) for row in rows[1:]] == approx(STUDIES["comparison"].expected_cost.values)
    assert downloaded(page, section_of(page, "wind").locator("a[download='farms.csv']"))[1][0] == "'=1+1 <b>"


def test_the_slider_recolours_the_map(page):
    section, prices = section_of(page, "security"), STUDIES["security"].price.sel(scheme="S-LMP").values
    assert drawn(section, "Map of prices")[3]["marker"]["color"] == approx(prices[1], abs=0.005)
    chart(section, "Map of prices").locator(".slider-rail-touch-rect").click(position={"x": 12, "y": 10})
    page.wait_for_timeout(500)
    assert drawn(section, "Map of prices")[3]["marker"]["color"] == approx(prices[0] + [1, 2, 3], abs=0.005)


@pytest.mark.parametrize("name", [name for name in STUDIES if name != "comparison"])
def test_every_market_has_a_map_and_payments_that_balance(page, name):
    section = section_of(page, name)
    assert len(drawn(section, "Map of prices")[3]["x"]) == 3
    link = drawn(section, "Who pays whom")[0]["link"]
    paid_in, values = np.array(link["target"]) == 0, np.array(link["value"])
    assert values[paid_in].sum() == approx(values[~paid_in].sum(), abs=0.02)
    assert values[paid_in].sum() > 1000
    assert section.locator(".chart:visible").count() == section.locator(".chart:visible:has(svg)").count()


@pytest.mark.parametrize("side", [10, 100])
def test_a_made_layout_keeps_neighbours_together(side):
    bus = np.arange(side**2).reshape(side, side)
    start, end = np.append(bus[:-1], bus[:, :-1]), np.append(bus[1:], bus[:, 1:])
    places = graph_layout(side**2, start, end)
    assert np.linalg.norm(places[start] - places[end], axis=1).max() < 3 * np.ptp(places, axis=0).min() / side


def test_a_market_without_a_layout_still_gets_its_points_map_and_payments(tmp_path, monkeypatch):
    monkeypatch.setitem(registry(), "cvar_ed", replace(registry()["cvar_ed"], report=Market.report))
    write_report(tmp_path / "report.html", [file for file in CUBES if file.stem == "wind"])
    text = (tmp_path / "report.html").read_text()
    assert all(part in text for part in (f"{STUDIES['wind'].objective:,.2f}", "Map of prices", "Who pays whom"))
