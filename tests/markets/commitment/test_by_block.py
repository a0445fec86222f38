"""The search by block and its tighter rows, on days that are small enough to check in other ways."""

import json

import numpy as np
import pytest
from pytest import approx

from riskclear.clearing.clock import UNLIMITED
from riskclear.markets.commitment import day_ahead
from riskclear.markets.commitment.by_block import search
from riskclear.markets.commitment.by_block.tightening import tighten
from riskclear.solvers.mixed import Incumbent
from tests.kit import pglib_uc
from tests.kit.cases import Case, bus, gen
from tests.kit.commitment import problem, small_day
from tests.kit.extended import first
from tests.kit.reserves import with_battery
from tests.kit.running import settled, tables_of


@pytest.fixture
def by_block(monkeypatch):
    monkeypatch.setattr(day_ahead, "FEWEST_CHOICES", 1)
    monkeypatch.setattr(day_ahead, "_MOST_RAMPS_A_CHOICE", -1)
    monkeypatch.setattr(search, "_LENGTHS", (3, 24))
    monkeypatch.setattr(search, "_MARGIN", 1)


def leave_out_highs(monkeypatch):
    monkeypatch.setattr(day_ahead.DayAhead, "search", lambda *_: Incumbent("time_limit", None, -np.inf))


def slow_day(folder, seed, hours, count, **values):
    """Units that take some hours to reach their capacity, and whose warm starts are far cheaper than cold ones."""
    instance, rng = pglib_uc.random_instance(seed, hours, count), np.random.default_rng(seed)
    for name, unit in instance["thermal_generators"].items():
        if name != "peaker":
            unit["ramp_up_limit"], unit["ramp_down_limit"] = rng.uniform(12, 30, 2)
            unit["time_up_minimum"] = int(rng.integers(2, 6))
            unit["startup"] = [tier | {"cost": 400 * place} for place, tier in enumerate(unit["startup"])]
    (folder / "day.json").write_text(json.dumps(instance))
    return instance, problem({"file": str(folder / "day.json")}, **values)


def test_tighter_rows_cut_off_no_schedule_and_make_none_dearer(tmp_path):
    """At random prices, each unit's best schedule presses on its ramps in another way."""
    rises = []
    for seed in range(4):
        day = slow_day(tmp_path, seed, 12, 3, initial_state=("case", "free")[seed % 2])[1]
        columns, rng = day.formulation.program.units, np.random.default_rng(seed)
        for paid in (columns.on, columns.fill, columns.reserve):
            by_hour = rng.uniform(-1, 1, (len(paid), 1)) * (2000 if paid is columns.on else 60)
            day.lp.set_costs(paid, day.lp.costs[paid] - by_hour)
        plain = day.program()
        tighten(day.formulation.program)
        tight = day.program()
        assert tight.solve(0).bound == approx(plain.solve(0).bound, abs=1e-3)
        relaxations = [each.relaxation() for each in (plain, tight)]
        assert [lp.solve() for lp in relaxations] == ["optimal", "optimal"]
        rises.append(relaxations[1].objective - relaxations[0].objective)
    assert min(rises) > -1e-6 and max(rises) > 1


@pytest.mark.parametrize("seed", first(2, range(4)))
def test_blocks_alone_find_the_enumerated_optimum(tmp_path, by_block, monkeypatch, seed):
    leave_out_highs(monkeypatch)
    instance, day = slow_day(tmp_path, seed, 5, 2, voll=None)
    found, optimum = day.commit(UNLIMITED), pglib_uc.optimum(instance)
    assert found.schedule.cost == approx(optimum)
    assert found.bound <= optimum + 1e-3


@pytest.mark.parametrize("seed", first(1, range(2)))
def test_with_outages_and_storage_the_day_costs_what_highs_alone_finds(request, seed):
    values = {"load_profile": [0.6, 0.5, 0.9, 1.2, 0.7, 0.5], "min_up_time": 3, "ramp_rate": 0.4, "contingencies": True}
    network = with_battery(tables_of(small_day(seed, congested=True, units=4)))
    optimum = problem(network, **values).commit(UNLIMITED).schedule.cost
    request.getfixturevalue("by_block")
    found = problem(network, **values).commit(UNLIMITED)
    assert (found.termination, found.schedule.cost, found.bound) == ("optimal", approx(optimum), approx(optimum, 3e-6))


@pytest.mark.parametrize("seed", first(2, range(6)))
def test_blocks_alone_keep_to_products_outages_storage_and_forced_units(request, monkeypatch, seed):
    """The bound of the tighter relaxation, and the schedule, against the reference model."""
    up = {"requirement": 30, "shortage_price": 90}
    values = {"load_profile": [0.6, 0.5, 0.9, 1.2, 0.7, 0.5], "min_up_time": 3, "ramp_rate": 0.3, "must_run": ["2"]}
    values |= {"contingencies": seed % 2 == 1, "initial_state": ("free", "on", "off")[seed % 3], "reserves": {"up": up}}
    network = with_battery(tables_of(small_day(seed, congested=True, units=4)))
    reference = problem(network, method="direct", search_nodes=None, **values)
    optimum = reference.commit(UNLIMITED).schedule.cost
    request.getfixturevalue("by_block")
    leave_out_highs(monkeypatch)
    found = problem(network, **values).commit(UNLIMITED)
    assert found.bound <= optimum * (1 + 1e-6)
    assert found.schedule.cost == approx(reference.dispatch(found.schedule.on).cost)
    assert found.schedule.cost == approx(optimum, rel=0.01)
    assert (found.termination == "optimal") == (found.schedule.cost == approx(found.bound))


def test_of_schedules_within_the_gap_one_that_sheds_no_load_is_preferred(by_block):
    """Shedding half a MW for $5,000 is within the gap, and so is starting the second unit for $6,000."""
    offers = [[2, 0, 0, 2, 1000, 0], [2, 6000, 0, 2, 1000, 0]]
    case = Case([bus(1, 100, kind=3)], [gen(1, 100, 10), gen(1, 100, 10)], [], offers)
    values = {"load_profile": [0.9, 1.005, 0.9], "initial_state": "off"}
    loose, exact = (settled(case, market="scuc", mip_gap=gap, **values) for gap in (0.05, 0))
    assert (loose.status, loose.audit, loose.objective) == ("optimal", "passed", approx(280_500 + 6000))
    assert (exact.status, exact.objective) == ("relaxed", approx(280_000 + 5000))


def test_blocks_follow_where_ramps_mislead_the_search_by_hour(tmp_path, monkeypatch):
    optimum = slow_day(tmp_path, 1, 8, 3)[1].commit(UNLIMITED).schedule.cost
    monkeypatch.setattr(day_ahead, "FEWEST_CHOICES", 1)
    monkeypatch.setattr(day_ahead, "_MOST_RAMPS_A_CHOICE", np.inf)
    found = slow_day(tmp_path, 1, 8, 3)[1].commit(UNLIMITED)
    assert (found.termination, found.schedule.cost) == ("optimal", approx(optimum))


@pytest.mark.parametrize("hours", [5, 16, 24, 36, 50])
def test_every_hour_is_in_a_block(hours):
    assert {hour for block in search._blocks(hours) for hour in block} == set(range(hours))
