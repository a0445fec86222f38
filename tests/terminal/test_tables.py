"""The tables that end a run, from stored cubes of every kind."""

import io
import shutil

import numpy as np
import pytest
import xarray as xr
from rich.console import Console

import riskclear
from riskclear.launch.leftovers import leftovers
from riskclear.launch.statuses import print_statuses
from riskclear.launch.terminal.results import print_results
from riskclear.launch.terminal.screen import console_on
from riskclear.report.measures import mean_price
from riskclear.report.series import all_series
from tests.kit.simulating import PLAIN, design, grid, one_bus, simulated
from tests.kit.workdir import PROJECT

STORED = PROJECT / "tests" / "release" / "format_1"
SCHEMES = {
    "security.nc": "S-LMP",
    "wind.nc": "risk-LMP",
    "lookahead.nc": "ex-post",
    "commitment.nc": "LMP",
    "chance.nc": "LMP",
    "periods/security_period.nc": "S-LMP",
    "periods/wind_period.nc": "risk-LMP",
    "devices/convex_hull.nc": "LMP",
}
IN_A_TABLE = ["status", "audit", "gap", "objective", "load_payment", "demand"]


def shown(*cubes, width=200):
    print_results(Console(file=(screen := io.StringIO()), width=width), list(map(str, cubes)))
    return screen.getvalue()


def written(cube, path):
    cube.drop_encoding().to_netcdf(path)
    return path


@pytest.mark.parametrize("name", SCHEMES)
def test_a_row_has_its_points_objective_and_the_price_that_demand_pays(name):
    cube = xr.load_dataset(STORED / name)
    last = cube.isel(dict.fromkeys(cube.status.dims, -1))
    load = last.demand
    if "bid_served" in last:
        load = load + last.bid_served.sum("bid") * (last.bus == "3")
    price = last.price.sel(scheme=SCHEMES[name]).weighted(load).mean().item()
    row = shown(STORED / name).splitlines()[-1]
    assert f"${last.objective.item():,.0f}" in row and f"${price:,.2f}/MWh" in row
    assert row.endswith(last.status.item())


@pytest.mark.parametrize(
    ("difference", "interval", "gap", "verdict"),
    [
        (500, (100, 900), 0, "+$500.00  higher"),
        (-500, (-900, -100), 0, "-$500.00  lower"),
        (-500, (-900, -100), 0.1, "lower, within mip_gap"),
        (500, (-100, 1100), 0, "within the noise"),
        (500, (np.nan, np.nan), 0, "too few days to tell"),
        (0, (0, 0), 0, "the same"),
    ],
)
def test_a_simulation_says_whether_a_difference_could_be_luck(difference, interval, gap, verdict, tmp_path):
    cube = xr.load_dataset(STORED / "simulation" / "simulation.nc").isel(design=[0, 0])
    cube = cube.assign_coords(design=["today", "other"])
    cube.total_cost[0, 1] += difference
    cube.total_cost_difference_interval[0, 1] = list(interval)
    cube.gap_by_day[:] = gap
    first, second = shown(written(cube, tmp_path / "s.nc")).splitlines()[3:5]
    assert "reference" in first and verdict in second


@pytest.mark.parametrize(("spread", "verdict"), [(0, "higher"), (5000, "within the noise")])
def test_a_comparison_judges_its_difference_batch_by_batch(spread, verdict, tmp_path):
    cube = xr.load_dataset(STORED / "comparison.nc")
    cube.expected_cost_by_batch[0, 1] += spread * (-1) ** np.arange(cube.sizes["batch"])
    assert verdict in shown(written(cube, tmp_path / "s.nc")).splitlines()[-1]


def test_a_thousand_points_fit_a_screen_and_none_that_is_unsound_is_lost(tmp_path, capsys):
    cube = xr.load_dataset(STORED / "security.nc")[IN_A_TABLE]
    cube = cube.isel(alpha=[0] * 1000).assign_coords(alpha=np.arange(1000) / 1000)
    cube["status"], cube["audit"] = cube.status.astype(object), cube.audit.astype(object)
    cube.status[0, 1], cube.objective[0, 1], cube.audit[0, 2] = "infeasible", np.nan, "unproven: an unknown limit"
    cube.objective[0, 3] = 123456
    lines = shown(file := written(cube, tmp_path / "s.nc")).splitlines()
    assert len(lines) <= 16
    assert "to $123,456/h; 998 optimal, 1 infeasible, 1 optimal with audit unproven." in lines[-1]
    print_statuses([str(file)])
    assert "alpha 0.002: an unknown limit" in capsys.readouterr().err


def test_twelve_studies_get_a_line_each():
    lines = shown(*[STORED / "security.nc"] * 11, STORED / "comparison.nc").splitlines()
    assert len(lines) == 15 and "against plain: higher" in lines[-2]


@pytest.mark.parametrize("width", [30, 50, 80])
def test_a_narrow_terminal_cuts_no_number(width):
    _, _, *table = shown(STORED / "comparison.nc", width=width).splitlines()
    assert max(map(len, table)) <= width
    assert all(word in "\n".join(table) for word in ("$4,361", "$4,623", "higher", "optimal"))


def test_names_stay_text_and_a_file_gets_no_control_codes(tmp_path, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    cube = xr.load_dataset(STORED / "comparison.nc").assign_coords(design=["[/bold] :smile:", "a\x1b[2J\nb"])
    file = written(cube.assign_attrs(study="[red]\x07"), tmp_path / "s.nc")
    print_results(console_on(screen := io.StringIO()), [str(file)])
    assert all(name in screen.getvalue() for name in ("[/bold] :smile:", r"a\x1b[2J\nb", r"[red]\x07"))
    assert screen.getvalue().replace("\n", "").isprintable()


def test_only_a_former_studys_files_count_as_left_over(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("comparison/ring/base", "kept/ring/base", "my tables/a/b"):
        (tmp_path / "results" / folder).mkdir(parents=True)
    for file in ("comparison/ring/base/cleared.nc", "kept/ring/base/cleared.nc", "not netcdf.nc"):
        (tmp_path / "results" / file).write_text("text")
    for name in ("comparison.nc", "my copy.nc"):
        shutil.copy(STORED / "comparison.nc", tmp_path / "results" / name)
    assert leftovers(["kept"]) == ["results/comparison/", "results/comparison.nc"]
    assert leftovers(["kept", "comparison"]) == []


def test_true_and_false_read_as_in_the_config(tmp_path, capsys):
    cube = xr.load_dataset(STORED / "security.nc")[IN_A_TABLE]
    cube = cube.rename(alpha="ramps").assign_coords(ramps=[False, True])
    cube["status"] = cube.status.copy(data=[["optimal", "relaxed"]])
    rows = shown(file := written(cube, tmp_path / "s.nc")).splitlines()[-2:]
    assert [row.split()[0] for row in rows] == ["false", "true"]
    print_statuses([str(file)])
    assert "ramps true" in capsys.readouterr().err


def test_a_look_aheads_violations_are_the_mean_over_its_intervals(tmp_path):
    cube = xr.load_dataset(STORED / "lookahead.nc")
    cube.violation_rate[...] = [0.1, 0.3]
    assert "20.00%" in shown(written(cube, tmp_path / "s.nc"))


def test_a_heading_gives_the_time_that_the_totals_cover(tmp_path):
    with xr.open_dataset(STORED / "designs" / "simulation.nc") as stored:
        cube = stored.drop_dims(["bus", "generator", "storage"]).load()
    cube.total_cost_by_day[0, 0, 0] = cube.total_cost_by_day[0, 1, 1] = np.nan
    assert "on ring, 1 day (" in shown(written(cube, tmp_path / "days.nc"))
    with xr.open_dataset(STORED / "periods" / "security_period.nc") as stored:
        cube = stored[["status", "audit", "objective", "solved_hours", "zone_payment", "zone_energy"]].load()
    cube.objective[...] = np.nan
    assert " h with a schedule, " in shown(written(cube, tmp_path / "hours.nc"))


def test_the_mean_price_leaves_out_the_load_that_is_shed_as_the_reports_does(tmp_path):
    # Bus 1 takes 100 MW at $10. Bus 2 gets 30 of its 80 MW, at the value of lost load.
    case = {"file": str(grid([100, 80], [(1, 0, 200, 10)], [(1, 2, 30)]).write(tmp_path / "grid.m"))}
    study = {"market": "scuc", "cases": ["mine"], "hours": 1, "test_count": 0, "voll": 1310}
    cube = riskclear.run_study(study, {"mine": case})
    assert mean_price(next(all_series(cube)), "LMP").values == pytest.approx([(100 * 10 + 30 * 1310) / 130])
    assert "$310.00/MWh" in shown(written(cube, tmp_path / "s.nc"))


def test_unproven_convex_hull_prices_are_given_their_own_gap(tmp_path, capsys):
    cube = xr.load_dataset(STORED / "devices" / "convex_hull.nc")
    cube["status"] = cube.status.copy(data=np.full(cube.status.shape, "unproven"))
    cube.gap[...], cube.convex_hull_gap[...] = 0, 0.02
    print_statuses([str(written(cube, tmp_path / "s.nc"))])
    assert "gap 2% of the convex-hull prices, and 0% of the schedule" in capsys.readouterr().err


def test_a_simulation_says_what_failed_and_which_hedge_met_no_test(tmp_path):
    designs = {"plain": PLAIN, "guarded": design(market="psced")}
    cube = simulated(tmp_path, one_bus((0, 100, 10)), np.full(24, 80), designs=designs).expand_dims("case")
    calm = shown(written(cube, tmp_path / "calm.nc"))
    assert "guard against outages, and none happens" in calm and "No design sheds" in calm and "Failed" not in calm
    cube = cube.copy(deep=True)
    cube.capacity_out[..., :6], cube.unserved_energy[0, 0] = 100, 5
    rough = shown(written(cube, tmp_path / "rough.nc"))
    assert "Failed units were out in 25% of the hours, up to 100 MW." in rough and "No design sheds" not in rough
