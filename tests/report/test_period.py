"""The report of a period, against figures worked out by hand or from the cube's arrays by time and bus."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import riskclear
from riskclear.report.blocks import Bullets, Chart, Choice, Table
from riskclear.report.document import write_report
from riskclear.report.study_section import study_section
from tests.kit.browser import drawn, opened
from tests.kit.cases import Case, branch, bus, gen, polynomial, two_bus

ODD = "<b>=town</b>"
# The town's demand is 40, 80, 4,000 and 120 MW, and no schedule serves the third.
PROFILE = [0.4, 0.8, 40, 1.2]


def town():
    """A unit at $10 reaches the town, in area 2, over 50 MW of line. The town's own costs $30."""
    buses = [bus(1, kind=3), bus(2, 100)]
    buses[1][6] = 2
    return Case(buses, [gen(1, 200), gen(2, 200)], [branch(1, 2, rating=50)], [polynomial(10, 0), polynomial(30, 0)])


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    cases = {ODD: {"file": str(town().write(folder / "a.m"))}, "two": {"file": str(two_bus().write(folder / "b.m"))}}
    plain = {"market": "ed", "cases": [ODD], "load_profile": PROFILE}
    risky = {"market": "rsced", "cases": ["two"], "load_profile": [0.9, 1], "voll": 5}
    risky |= {"reserve_cost_factor": 0.01, "reserve_limit": {"1": 10, "2": 0}}
    studies = {
        "alone": plain,
        "ratings": plain | {"sweep": {"case.rating_scale": [1, 0.5, 2]}},
        "retired": plain | {"load_profile": [0.4, 0.45], "sweep": {"case.retire": [None, "1", "2"]}},
        "lengths": plain | {"cases": [ODD, "two"], "sweep": {"hours": [1, 4]}},
        "risky": risky | {"sweep": {"alpha": [0, 0.5]}},
        "moments": {"market": "ed", "cases": [ODD], "sweep": {"case.load_scale": [1, 0.4, 40]}},
    }
    return {name: riskclear.run_study(study, cases) for name, study in studies.items()}


def shown(blocks, choice=None):
    """The charts and tables that a reader sees, by title, with the point of this name chosen."""
    found = {}
    for block in blocks:
        if isinstance(block, Choice):
            found |= shown(block.options.get(choice) or list(block.options.values())[block.selected], choice)
        elif isinstance(block, Chart | Table):
            found[block.title] = block.figure["data"] if isinstance(block, Chart) else block.columns
    return found


def findings(section):
    """The sentences that open a study's details, for the case that is chosen at first."""
    blocks = section.blocks
    if len(section.answers) > 1:
        blocks = list(blocks[0].options.values())[section.selected]
    return next(block.texts for block in blocks if isinstance(block, Bullets))


def answer(section):
    return list(section.answers.values())[section.selected]


def test_totals_hours_and_branches_are_those_worked_out_by_hand(cubes):
    section = study_section(cubes["alone"])
    page = shown(section.blocks)
    assert page["Totals"]["Cost ($)"] == approx([400 + 1400 + 2600])
    assert page["Totals"]["Loads pay ($)"] == approx([400 + 2400 + 3600])
    assert page["Totals"]["Operator's balance ($)"] == approx([2000])
    assert (page["Hours"]["Hours"], page["Hours"]["Infeasible (h)"]) == ([4], [1])
    assert page["The costliest hours"]["Hour from"] == ["03:00", "01:00", "00:00"]
    assert page["The branches that bind most"]["Hours"] == [2]
    assert [row[0] for row in page["Calendar of prices"][0]["z"][:5]] == [10, 30, None, 30, None]
    curve = page["Price duration curves"][0]
    assert (curve["x"], curve["y"]) == (approx([0, 100 / 3, 200 / 3, 100], abs=1e-3), [30, 30, 10, 10])
    assert "Calendar of risk" not in page and "Who earns, by generator" in page
    assert "Over 3 hours with a schedule, energy costs $4,400 and loads pay $6,400" in findings(section)[0]
    assert "1 of 4 hours is infeasible" in answer(section).warnings[0]
    assert answer(section).sentence == "The cost of energy is $4,400, and the loads' bill is $6,400."
    assert answer(section).rows[0].flags == ["infeasible"]
    prices, paid = page["Bus prices"], page["Generators' payments"]
    assert (prices["Mean S-LMP ($/MWh)"], prices["Highest ($/MWh)"]) == (approx([10, 70 / 3], abs=1e-4), [10, 30])
    assert (paid["Generator"], paid["Output (MWh)"], paid["Paid in all ($)"]) == (["2", "1"], [100, 140], [3000, 1400])


def test_gains_are_against_the_value_listed_first(cubes):
    section = study_section(cubes["ratings"])
    zones = shown(section.blocks, "ratings × 2")["Who gains, by zone: the figures"]
    # With 100 MW of line, the price of the 80 MW hour falls by $20.
    assert dict(zip(zones["Zone"], zones["Loads' gain ($)"], strict=True)) == approx({"1": 0, "2": 1600})
    assert "From ratings × 1 to ratings × 2, the cost falls by $1,600 (36.4%)" in findings(section)[1]


def test_a_unit_that_a_point_lacks_loses_its_profit_for_its_carrier(cubes):
    cube = cubes["ratings"].copy(deep=True)
    cube["generator_carrier"] = cube.generator_carrier.copy(data=[["<i>coal", ""]])
    cube.generator_revenue[0, 0, :, 0] += 700
    for name in ("revenue", "uplift", "cost", "energy"):
        cube[f"generator_{name}"][0, 2, ..., 0] = np.nan
    page = shown(study_section(cube).blocks, "ratings × 2")
    assert page["Who gains, by carrier: the figures"]["Carrier"] == ["<i>coal", "not stated"]
    assert page["Who gains, by carrier: the figures"]["Gain in profit ($)"] == approx([-700, 0])
    assert page["Totals"]["Generators' revenue ($)"][2] == approx(20 * 30)


def test_of_several_retirements_the_findings_tell_the_one_that_matters_most(cubes):
    section = study_section(cubes["retired"])
    assert "From nothing retired to unit 1 retired, the cost rises by $1,700 (200.0%)" in findings(section)[1]
    assert shown(section.blocks)["Cost"][0]["x"] == ["nothing", "1", "2"]


def test_costs_are_said_to_include_a_charge_for_carbon(cubes):
    charged = cubes["ratings"].rename({"case.rating_scale": "case.carbon_price"})
    assert "charge for carbon" in " ".join(answer(study_section(charged)).notes)
    assert "carbon" not in " ".join(answer(study_section(cubes["ratings"])).notes)


def test_points_of_different_lengths_are_compared_per_hour(cubes):
    section = study_section(cubes["lengths"])
    assert shown(section.blocks)["Cost"][0]["y"] == approx([400, 4400 / 3])
    assert "energy rises by $1,067/h" in answer(section).sentence and list(section.answers) == [ODD, "two"]


def test_risk_and_payments_are_those_of_the_intervals(cubes):
    cube, page = cubes["risky"].squeeze("case"), shown(study_section(cubes["risky"]).blocks, "alpha 0")
    risk = cube.cvar_recourse_cost.sel(alpha=0).values
    assert risk.max() > 0.01
    assert [row[0] for row in page["Calendar of risk"][0]["z"][:2]] == approx(risk, abs=0.005)
    paid = (cube.price * cube.demand).sel(scheme="S-LMP").sum(["time", "bus"])
    assert page["Totals"]["Loads pay ($)"] == approx(paid.values)
    assert sum(page["Payments by party"]["S-LMP ($)"]) == approx(0, abs=0.01)


def test_doubtful_hours_are_counted_and_support_no_claim_of_a_deficit(cubes):
    cube = cubes["alone"].copy(deep=True)
    cube["interval_audit"] = cube.interval_audit.copy(data=[["passed", "failed: balance", "passed", "passed"]])
    cube.interval_status[0, 3] = "relaxed"
    cube.total_revenue[0, [1, 3]] = -1e6
    section = study_section(cube)
    hours, text = shown(section.blocks)["Hours"], " ".join([*findings(section), *answer(section).warnings])
    assert (hours["Relaxed (h)"], hours["Audit failed (h)"]) == ([1], [1])
    assert "because the audit failed" in text and "deficit" not in text
    assert "is $10.00/MWh in every hour, doubtful hours aside" in text


def test_a_period_with_no_schedule_has_no_totals(cubes):
    cube = cubes["alone"].isel(time=[2]).assign(solved_hours=lambda cube: 0 * cube.solved_hours)
    section = study_section(cube)
    assert answer(section).sentence == "No hour has a schedule."
    assert np.isnan(shown(section.blocks)["Totals"]["Loads pay ($)"]).all()


def test_a_sweep_of_a_cases_moments_reads_in_words(cubes):
    told = answer(study_section(cubes["moments"]))
    assert told.sentence == (
        "From load × 1 to load × 0.4, the cost of energy falls by $1,600/h (80.0%), and the mean price that loads pay "
        "falls from $30.00/MWh to $10.00/MWh."
    )
    assert told.warnings[0].startswith("Infeasible with load × 40")


def test_a_leap_year_of_five_minutes_makes_a_small_page(cubes, tmp_path):
    cube, count = cubes["alone"], 8784 * 12
    cube = cube.drop_vars(name for name in cube if "time" in cube[name].dims and cube[name].ndim > 2)
    cube = cube.assign(cubes["alone"][["zone_price", "total_revenue", "price", "demand"]]).drop_encoding()
    # Each hour is half at $10 and half at $30, but the last of 29 February, which is all at $30.
    source = np.arange(count) % 2
    source[60 * 288 - 12 : 60 * 288] = 3
    times = (np.datetime64("2020-01-01T00:00") + 5 * np.arange(count)).astype(str)
    cube.isel(time=source).assign_coords(time=times).to_netcdf(tmp_path / "year.nc")
    write_report(tmp_path / "report.html", [tmp_path / "year.nc"])
    assert (tmp_path / "report.html").stat().st_size < 6e6
    with opened(tmp_path / "report.html") as page:
        cells = np.array(drawn(page, "Calendar of prices")[0]["z"])
        assert cells.shape == (24, 366) and np.argwhere(cells != 20).tolist() == [[23, 59]]
        assert "The costliest hour starts at 2020-02-29 23:00 and costs $2,600" in page.inner_text("#study-1")
        assert page.locator(".chart:visible").count() == page.locator(".chart:visible:has(svg)").count()
        assert ODD in page.inner_text("#findings") and page.locator("main b").count() == 0


def test_a_long_sweep_runs_along_its_longest_setting_and_draws_few_points(cubes):
    scales = xr.DataArray(1 + np.arange(100) / 100, dims="case.load_scale", attrs={"units": "1"})
    cube = cubes["risky"].copy()
    for name in [name for name in cube if "alpha" in cube[name].dims]:
        cube[name] = cube[name].expand_dims({"case.load_scale": 100}, axis=1)
    (series,) = [
        block
        for block in study_section(cube.assign_coords({"case.load_scale": scales})).blocks
        if block.kind == "choice"
    ]
    assert list(series.options) == ["two, alpha 0", "two, alpha 0.5"]
    blocks = series.options["two, alpha 0"]
    assert len(shown(blocks)["Totals"]["Point"]) == 100 and len(blocks[-1].options) == 12
