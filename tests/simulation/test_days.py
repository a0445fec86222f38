"""Simulated days against sums worked by hand, and against what must hold whatever the design."""

import re
from itertools import groupby

import numpy as np
import pytest
import yaml
from pytest import approx

import riskclear
from riskclear.simulation import forced_outages
from riskclear.study.plan import make_plan
from tests.kit.extended import extended
from tests.kit.simulating import PLAIN, TWO_UNITS, config, daily_load, design, grid, one_bus, simulated
from tests.kit.workdir import PROJECT

MESH = grid(
    [0, 40, 60],
    [(1, 30, 120, 10), (2, 20, 70, 30), (3, 10, 60, 55), (3, 0, 25, 90)],
    [(1, 2, 70), (1, 3, 70), (2, 3, 70)],
)
UNITS = "name,start_up_cost,min_up_time,min_down_time\n1,500,8,6\n2,200,5,4\n3,30,1,1\n"
BATTERY = "name,bus,power_mw,energy_mwh,charge_efficiency,discharge_efficiency\nb,3,15,50,0.9,0.95\n"


def noisy(load, seed, sigma=8, steps=1):
    return np.repeat(load, steps) + np.random.default_rng(seed).normal(0, sigma, len(load) * steps)


def test_each_step_settles_at_its_own_price(tmp_path):
    actual = np.full(96, 80.0)
    actual[[40, 41]] = 120, 60
    cube = simulated(tmp_path, TWO_UNITS, np.full(24, 80), actual, step="15min", keep_steps=True)
    assert cube.interval_price.values.ravel()[39:43] == approx([10, 50, 10, 10])
    assert cube.real_time_price.values.ravel()[10] == approx(20)
    day_ahead, deviations = 24 * 80 * 10, (40 * 50 - 20 * 10) / 4
    assert cube.consumer_payment.item() == approx(day_ahead + deviations)
    assert cube.generator_revenue.values == approx([day_ahead + (20 * 50 - 20 * 10) / 4, 20 * 50 / 4])
    assert cube.total_cost.item() == approx(day_ahead + 20 * 50 / 4)


def test_what_cannot_be_met_is_shed_at_voll(tmp_path):
    actual = np.full(24, 80.0)
    actual[5] = 230
    cube = simulated(tmp_path, TWO_UNITS, np.full(24, 80), actual, voll=3000)
    assert (cube.unserved_energy.item(), cube.real_time_price.max().item()) == approx((30, 3000))
    assert cube.total_cost.item() == approx(23 * 800 + 1000 + 5000 + 30 * 3000)
    assert cube.consumer_payment.item() == approx(24 * 800 + (200 - 80) * 3000)
    assert cube.status.item() == "relaxed"


def test_an_error_that_the_market_did_not_see_is_met_within_ramps(tmp_path):
    actual = np.full(24, 80.0)
    actual[5:] = 150
    cube = simulated(tmp_path, TWO_UNITS, np.full(24, 80), actual, lead="1h", ramp_rate=0.5)
    assert cube.dispatch.values[4:7] == approx(np.array([[80, 0], [100, 30], [100, 50]]))
    assert cube.unserved_energy.item() == approx(20)
    assert cube.real_time_price.values.ravel()[5:7] == approx([10, 50])


@pytest.mark.parametrize(("fast_start", "unserved"), [("1h", 0), (0, 60)])
def test_a_fast_unit_starts_when_the_forecast_was_too_low(tmp_path, fast_start, unserved):
    actual = np.full(24, 80.0)
    actual[5:7] = 130
    units = {"units": "name,start_up_cost\n2,70\n"}
    case = one_bus((0, 100, 10), (20, 50, 50))
    cube = simulated(tmp_path, case, np.full(24, 80), actual, tables=units, fast_start=fast_start)
    assert cube.unserved_energy.item() == approx(unserved)
    assert np.flatnonzero(cube.commitment.sel(generator="2")).tolist() == ([] if unserved else [5, 6])
    assert cube.make_whole_payment.values == approx([0, 0 if unserved else 70])


def test_a_failed_unit_is_not_made_whole_for_the_run_that_it_loses(tmp_path, monkeypatch):
    monkeypatch.setattr(forced_outages, "_spells", lambda *_: [(5.5, 7)])
    units = {"units": "name,min_up_time,min_down_time,outage_rate,repair_time\n1,4,4,10,2\n"}
    cube = simulated(tmp_path, one_bus((20, 100, 10), (0, 100, 50)), np.full(24, 80), tables=units, forced_outages=True)
    assert np.flatnonzero(cube.dispatch.sel(generator="1")).tolist() == [0, 1, 2, 3, 4]
    # From the hour after its failure it buys back at $50 what it sold at $10, though it is soon repaired.
    assert (cube.generator_revenue - cube.generator_cost).sel(generator="1") == approx(-18 * 80 * 40)
    # The other unit stands in during the hour of the failure, at the $10 at which that had been cleared.
    assert cube.make_whole_payment.values == approx([0, 80 * 40])


def test_day_ahead_reserves_are_bought_back_at_real_time_prices(tmp_path):
    actual = np.full(24, 80.0)
    actual[5] = 190
    spin = {"reserves": {"spin": {"requirement": 30, "shortage_price": 700}}}
    cube = simulated(tmp_path, TWO_UNITS, np.full(24, 80), actual, {"plain": design(spin, **spin)})
    assert cube.real_time_reserve_price.values.ravel()[4:7] == approx([0, 700, 0])
    assert cube.reserve_payment.item() == approx((10 - 30) * 700)
    assert cube.operator_revenue.item() == approx(20 * 700)


@pytest.mark.parametrize("step", ["1h", "20min"])
def test_real_time_repeats_a_perfect_day_ahead(tmp_path, step):
    cube = simulated(tmp_path, MESH, daily_load(2), tables={"units": UNITS, "storage": BATTERY}, step=step)
    assert cube.storage_dispatch.max() > 1
    assert cube.commitment.std("time").max() > 0
    for name in ("dispatch", "commitment", "storage_dispatch"):
        assert cube[name].values == approx(cube[f"day_ahead_{name}"].values, abs=1e-6)
    assert cube.total_cost.item() == approx(cube.day_ahead_cost.item(), abs=0.01)


def test_storage_waits_for_its_peak_but_answers_a_shortage(tmp_path):
    forecast = np.full(24, 80.0)
    forecast[20] = 130
    actual = forecast + 1
    actual[10] = 205
    battery = {"storage": "name,bus,power_mw,energy_mwh,initial_mwh,final_mwh,charge_efficiency\nb,1,10,10,10,0,0.9\n"}
    cube = simulated(tmp_path, TWO_UNITS, forecast, actual, tables=battery)
    assert cube.unserved_energy.item() == 0
    assert cube.storage_dispatch.values.ravel()[10] >= 5 - 1e-6
    assert cube.storage_dispatch.values.ravel()[20] == approx(10)


SPIN = {"spin": {"requirement": 40, "shortage_price": 200}}
DESIGNS = {
    "plain": design({"reserves": SPIN}, reserves=SPIN),
    "preventive": design({"contingencies": True}, market="psced"),
    "risk-sensitive": design(market="rsced", alpha=0.9),
    "joint": design(market="rsced", samples={"count": 20}),
    "ahead": design(lookahead_hours=2),
    "scenario": design({"rho": 0.1}, market="lookahead", scenarios=20, reserves=SPIN),
    "wind": design(market="cvar_ed", samples={"count": 100}),
}
OUTAGES = "name,start_up_cost,min_up_time,min_down_time,ramp_rate,outage_rate,repair_time\n"
OUTAGES += "1,500,8,6,0.7,200,3\n2,200,5,4,1,300,5\n3,30,1,1,2,300,2\n4,,,,,300,4\n"


def unlucky(folder, designs, later=0.0, **study):
    """Two days with every kind of luck. From the second noon, `later` is added to the load and taken off the wind."""
    load, wind, change = daily_load(2), 30 + 20 * np.cos(np.arange(48) / 5), later * (np.arange(48) >= 36)
    weather = wind, np.clip(noisy(wind, 2) - change, 0, 100)
    tables = {"units": OUTAGES, "storage": BATTERY}
    # What is tested holds for any schedule, and proving the best one takes most of the time.
    designs = {name: each | {"day_ahead": each["day_ahead"] | {"mip_gap": 0.2}} for name, each in designs.items()}
    return simulated(
        folder, MESH, load, noisy(load, 1) + change, designs, weather, tables, forced_outages=True, **study
    )


@pytest.fixture(scope="module", params=[{"time": "2024-03-02", "days": 1}, extended({})], ids=["second day", "both"])
def days(request):
    return request.param


@pytest.fixture(scope="module")
def every_design(tmp_path_factory, days):
    return unlucky(tmp_path_factory.mktemp("days"), DESIGNS, **days)


def test_every_design_meets_the_same_luck(every_design):
    assert every_design.capacity_out.max() > 0
    for name in ("demand", "capacity_out"):
        assert (every_design[name] == every_design[name].isel(design=0)).all()


def test_all_payments_sum_to_zero(every_design):
    received = (every_design.generator_revenue + every_design.make_whole_payment).sum("generator")
    received += every_design.storage_revenue.sum("storage") + every_design.operator_revenue
    assert received.values == approx(every_design.consumer_payment.values, abs=0.01)


def test_later_actuals_change_nothing_earlier(every_design, days, tmp_path):
    changed, before_noon = unlucky(tmp_path, DESIGNS, later=15, **days), {"time": slice(-12)}
    for name in ("dispatch", "commitment", "real_time_price", "state_of_charge"):
        assert np.array_equal(changed[name][before_noon], every_design[name][before_noon]), name
    assert np.array_equal(changed.day_ahead_price, every_design.day_ahead_price)
    assert (changed.total_cost != every_design.total_cost).all()


def test_minimum_times_and_stored_energy_hold_across_midnights(tmp_path):
    load = np.roll(daily_load(4, peak=170), 11)
    tables = {"units": UNITS, "storage": BATTERY}
    cube = simulated(
        tmp_path, MESH, load, noisy(load, 3, steps=2), tables=tables, step="30min", lookahead_hours=0, keep_steps=True
    )
    runs = [(is_on, len(list(run))) for is_on, run in groupby(cube.commitment.sel(generator="2").values)][1:-1]
    assert len(runs) > 3
    assert all(hours >= (5 if is_on else 4) for is_on, hours in runs)
    given, energy = cube.storage_dispatch.values.ravel(), np.append(25, cube.state_of_charge)
    # An hour that both charges and discharges loses more than its mean says.
    most_gained = np.where(given > 0, -given / 0.95, -given * 0.9)
    assert (np.diff(energy) <= most_gained + 1e-6).all()
    assert (np.diff(energy) >= most_gained - 7.5 * (1 / 0.95 - 0.9) - 1e-6).all()
    assert np.ptp(energy) > 30


def test_outages_do_not_depend_on_the_chunks(tmp_path):
    cube = unlucky(tmp_path, {"plain": PLAIN}, sweep={"chunk_days": [1, 2]})
    assert cube.capacity_out.sel(chunk_days=1).equals(cube.capacity_out.sel(chunk_days=2).assign_coords(chunk_days=1))
    other = unlucky(tmp_path, {"plain": PLAIN}, days=1, seed=1)
    assert (cube.capacity_out.sel(chunk_days=1) != other.capacity_out).any()


def test_the_worked_example_gives_the_figures_that_it_quotes(tmp_path):
    actual = np.full(24, 80.0)
    actual[[3, 12]] = 70, 120
    cube, page = (
        simulated(tmp_path, TWO_UNITS, np.full(24, 80), actual),
        (PROJECT / "docs/concepts/simulation.md").read_text(),
    )
    for figure in (cube.consumer_payment, *cube.generator_revenue, cube.total_cost):
        assert f"${figure.item():,.0f}" in page
    make_plan(yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]), checks_grids=False)


def test_risk_aware_commitment_models_the_load_errors_that_a_case_lacks(tmp_path):
    settings = config(
        tmp_path,
        TWO_UNITS,
        np.full(24, 80),
        wind=(np.full(24, 30), np.full(24, 20)),
        designs={"a": design({"rho": 0.1})},
    )
    del settings["cases"]["mine"]["load"]
    cube = riskclear.run_study(settings["studies"]["days"], settings["cases"], settings["series"])
    assert cube.audit.item() == "passed"
    assert "modelled at 2% of the load" in cube.attrs["notes"]
