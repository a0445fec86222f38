"""The page, made from the stored cubes of every market. `workflow/test_run.py` has sweeps and their caveats."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect
from pytest import approx

from riskclear.markets import registry
from riskclear.markets.descriptor import Market
from riskclear.report.document import write_report
from riskclear.report.layout import graph_layout
from tests.kit.browser import chart, drawn, opened, wait_for_charts
from tests.release.interface import CUBES

STUDIES = {file.stem: xr.load_dataset(file).squeeze("case") for file in CUBES}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    # Prices that differ along the sweep, so that the map has something to show.
    security = xr.load_dataset(next(file for file in CUBES if file.stem == "security"))
    security["price"].values[:, 0] += [1, 2, 3]
    security.to_netcdf(folder / "security.nc")
    write_report(folder / "report.html", [folder / file.name if file.stem == "security" else file for file in CUBES])
    write_report(folder / "wind.html", [file for file in CUBES if file.stem == "wind"])
    with opened(folder / "report.html") as page:
        yield page


def section_of(page, name):
    return page.locator(f"#study-{list(STUDIES).index(name) + 1}")


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return list(csv.reader(io.StringIO(download.value.path().read_text(encoding="utf-8-sig"))))


def answer_of(page, name):
    return page.locator(f"#answer-{list(STUDIES).index(name) + 1}")


def test_the_answers_come_first_and_follow_from_the_cubes(page):
    cube, text = STUDIES["comparison"], page.locator("main > section > article").first.inner_text()
    saved = -cube.cvar_cost.diff("design").item()
    assert (
        f"“@risk <i>aware</i>” is cheapest in the worst 5% of outcomes, {saved / cube.cvar_cost[0]:.1%} below" in text
    )
    assert f"${cube.cvar_cost[1]:,.0f}" in text and f"${saved:,.0f} below “plain”" in text
    assert f"−${-cube.operator_revenue[0]:.2f}, under “plain”" in text
    deficit = -STUDIES["security"].total_revenue.min()
    assert f"(N-LMP) would leave the operator a deficit of ${deficit:.2f}/h" in answer_of(
        page, "security"
    ).inner_text().replace("up to ", "")
    assert page.locator("main i, main b").count() == 0
    for name in STUDIES:
        assert answer_of(page, name).locator(".chart:visible").count() == 1
        assert 3 <= answer_of(page, name).locator(".figures strong:visible").count() <= 4


def test_a_term_is_explained_in_place_by_keyboard(page):
    term = answer_of(page, "security").get_by_role("link", name="N-LMP")
    term.focus()
    page.keyboard.press("Enter")
    assert "Nominal locational marginal price" in page.inner_text("#tip")
    assert abs(page.locator("#tip").bounding_box()["y"] - term.bounding_box()["y"]) < 200
    page.keyboard.press("Escape")
    assert page.locator("#tip").is_hidden()
    assert page.evaluate("[...document.querySelectorAll('a[href^=\"#\"]')].every(a => document.querySelector(a.hash))")


def test_a_phone_keeps_the_contents_in_view_and_explains_a_term_on_touch(page):
    phone = page.context.browser.new_page(viewport={"width": 360, "height": 700}, has_touch=True, is_mobile=True)
    phone.goto(page.url.replace("report.html", "wind.html"))
    wait_for_charts(phone)
    assert phone.evaluate("document.documentElement.scrollWidth") == 360
    phone.locator("nav button").tap()
    phone.locator("nav a[href='#study-1']").tap()
    expect(phone.locator("#place")).to_have_text("Details: wind")
    assert phone.locator("nav").bounding_box()["y"] == 0 and phone.evaluate("scrollY") > 500
    phone.locator("#study-1 h2 .term").tap()
    tip = phone.locator("#tip")
    assert (
        "Conditional value at risk" in tip.inner_text() and tip.bounding_box()["x"] + tip.bounding_box()["width"] <= 360
    )
    phone.close()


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


def test_the_map_follows_the_point_and_labels_its_buses(page):
    section, cube = section_of(page, "security"), STUDIES["security"]
    prices = cube.price.sel(scheme="S-LMP").values
    assert drawn(section, "Map of prices")[3]["marker"]["color"] == approx(prices[1], abs=0.005)
    section.get_by_label("Point", exact=True).select_option(index=0)
    assert drawn(section, "Map of prices")[3]["marker"]["color"] == approx(prices[0] + [1, 2, 3], abs=0.005)
    labels = chart(section, "Map of prices").locator(".textpoint").all_text_contents()
    assert labels == [f"{bus}: ${price:.2f}" for bus, price in zip(cube.bus.values, prices[0] + [1, 2, 3], strict=True)]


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
