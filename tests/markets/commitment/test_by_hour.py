"""The searches by hour and by prices, made to run on days that are small enough to check in other ways."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from riskclear.cases.bids import add_bids
from riskclear.clearing.clock import UNLIMITED, Clock
from riskclear.errors import SolverError
from riskclear.markets.commitment import day_ahead
from riskclear.markets.commitment.by_hour.branching import Progress
from riskclear.markets.commitment.by_hour.compiling import NotCompiledError
from riskclear.markets.commitment.by_hour.search import Search
from riskclear.markets.commitment.by_hour.self_schedules import SelfSchedules
from riskclear.solvers.partial import PartialProgram
from tests.kit import pglib_uc
from tests.kit.commitment import problem, small_day
from tests.kit.extended import first
from tests.kit.reserves import with_battery
from tests.kit.running import settled, tables_of

DAY = {"load_profile": [0.6, 0.5, 0.9, 1.3, 0.7], "min_up_time": 2, "spinning_reserve": 15}


@pytest.fixture
def by_hour(monkeypatch):
    monkeypatch.setattr(day_ahead, "FEWEST_CHOICES", 1)
    monkeypatch.setattr(day_ahead, "_MOST_RAMPS_A_CHOICE", np.inf)


@pytest.fixture
def by_prices(monkeypatch, by_hour):
    monkeypatch.setattr(day_ahead, "LARGE_FLEET", 1)


def without_ramps(instance):
    for unit in instance["thermal_generators"].values():
        unit["ramp_up_limit"] = unit["ramp_down_limit"] = 200
    return instance


def pglib_day(folder, seed, *, has_ramps):
    instance = pglib_uc.random_instance(seed) if has_ramps else without_ramps(pglib_uc.random_instance(seed))
    (folder / "day.json").write_text(json.dumps(instance))
    return problem({"file": str(folder / "day.json")}, voll=None), pglib_uc.optimum(instance)


@pytest.mark.parametrize("seed", first(2, range(6)))
def test_without_ramps_the_search_by_hour_finds_the_enumerated_optimum(tmp_path, by_hour, seed):
    day, optimum = pglib_day(tmp_path, seed, has_ramps=False)
    found = day.commit(UNLIMITED)
    assert (found.termination, found.schedule.cost, found.bound) == ("optimal", approx(optimum), approx(optimum))


def test_where_highs_fails_the_search_by_hour_the_whole_day_is_searched(tmp_path, by_hour, monkeypatch):
    def fail(*_):
        raise SolverError("HiGHS stopped with the status 'Unknown'.")

    monkeypatch.setattr(PartialProgram, "solve", fail)
    day, optimum = pglib_day(tmp_path, 0, has_ramps=False)
    found = day.commit(UNLIMITED)
    assert (found.termination, found.schedule.cost) == ("optimal", approx(optimum))


@pytest.mark.parametrize("search", ["by_hour", "by_prices"])
@pytest.mark.parametrize("seed", first(2, range(4)))
def test_a_bound_that_leaves_ramps_out_is_valid(tmp_path, request, search, seed):
    request.getfixturevalue(search)
    day, optimum = pglib_day(tmp_path, seed, has_ramps=True)
    found = day.commit(UNLIMITED)
    assert 0.7 * optimum < found.bound <= optimum + 1e-3
    assert optimum <= found.schedule.cost + 1e-3
    assert (found.termination == "optimal") == (found.schedule.cost == approx(found.bound))


@pytest.mark.parametrize("seed", first(2, range(4)))
def test_the_bound_by_prices_is_valid_with_ramps_outages_and_storage_and_gains_from_them(request, seed):
    values = DAY | {"contingencies": seed % 2 == 1, "ramp_rate": 0.3, "initial_state": ("free", "on", "off")[seed % 3]}
    network = with_battery(tables_of(small_day(seed, congested=True)))
    optimum = problem(network, search_nodes=None, **values).commit(UNLIMITED).schedule.cost
    request.getfixturevalue("by_prices")
    day = problem(network, **values)
    without_them = SelfSchedules(day._split())
    without_them.raise_bound(UNLIMITED)
    found = day.commit(UNLIMITED)
    assert without_them.bound < found.bound <= optimum + 1e-3 <= found.schedule.cost + 2e-3


@pytest.mark.parametrize("seed", first(2, [1, 2, 0, 3]))
def test_congested_days_with_outages_cost_what_the_reference_model_says(by_hour, seed):
    values = DAY | {"contingencies": seed % 2 == 1, "initial_state": ("free", "on", "off")[seed % 3]}
    case = small_day(seed, congested=True)
    case = replace(case, branch=[[*row[:5], 3 * row[5], *row[6:]] for row in case.branch])
    own, reference = problem(case, **values), problem(case, method="direct", search_nodes=None, **values)
    for day in own, reference:
        day.lowest[3, 0], day.highest[2, 1] = True, False
    found, optimum = own.commit(UNLIMITED), reference.commit(UNLIMITED).schedule.cost
    assert found.termination == "optimal"
    assert (found.schedule.cost, found.bound) == approx((optimum, optimum), rel=3e-6)
    assert found.schedule.on[3, 0] and not found.schedule.on[2, 1]


def test_reserve_products_and_storage_cost_what_highs_finds(monkeypatch):
    """Most units are held as they are in a good schedule, so that HiGHS needs little time for the others."""
    network = tables_of({"builtin": "rts_gmlc", "storage": True})
    values = {"time": "2020-01-27 12:00", "hours": 7, "reserves": "case", "mip_gap": 1e-5}
    rough = problem(network, **values | {"search_nodes": 0}).commit(UNLIMITED).schedule.on
    results = []
    for fewest, nodes in ((1, 2000), (np.inf, None)):
        monkeypatch.setattr(day_ahead, "FEWEST_CHOICES", fewest)
        day, is_held = problem(network, search_nodes=nodes, **values), np.arange(rough.shape[1]) % 4 > 0
        day.lowest[:, is_held] = day.highest[:, is_held] = rough[:, is_held]
        results.append(day.commit(UNLIMITED))
    own, highs = results
    assert own.termination == highs.termination == "optimal"
    assert (own.schedule.cost, own.bound) == approx((highs.schedule.cost, highs.bound), rel=2e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_by_hour_knows_what_its_schedule_costs_with_no_known_past(tmp_path, seed):
    """A unit that is off in the first hour has not just stopped, so its first start is cold."""
    instance = without_ramps(pglib_uc.random_instance(seed, hours=6, count=3))
    instance["renewable_generators"]["wind"]["power_output_maximum"] = [150, 150, 150, 0, 0, 0]
    instance["reserves"] = [0] * 6
    (tmp_path / "day.json").write_text(json.dumps(instance))
    day = problem({"file": str(tmp_path / "day.json")}, initial_state="free")
    split = day._split()
    search = Search(split, 1e-6, UNLIMITED)
    search.run(2000)
    optimum = day.commit(UNLIMITED).schedule.cost
    assert (search.cost, search.bound) == approx((optimum, optimum), rel=3e-6)


@pytest.mark.parametrize("search", ["by_hour", "by_prices"])
def test_a_unit_that_must_run_and_cannot_makes_the_day_infeasible(request, search):
    request.getfixturevalue(search)
    day = problem(small_day(0), **DAY)
    day.lowest[2, 0], day.highest[[1, 3], 0] = True, False  # for one hour, with a minimum of two
    found = day.commit(UNLIMITED)
    assert (found.termination, found.schedule) == ("infeasible", None)


@pytest.mark.parametrize("search", ["by_hour", "by_prices"])
def test_bounds_hold_with_bids_storage_products_and_a_cost_below_zero(tmp_path, request, search):
    case = small_day(2)
    case.gencost[0][4] = -400
    network = with_battery(tables_of(case))
    (tmp_path / "bids.csv").write_text("name,bus,mw,price\nsmelter,2,40,55\npump,3,25,20\n")
    add_bids(network, tmp_path / "bids.csv")
    up = {"requirement": "largest_unit", "shortage_price": 90}
    down = {"requirement": 40, "direction": "down", "shortage_price": 30}
    values = DAY | {"reserves": {"up": up, "down": down}}
    optimum = problem(network, search_nodes=None, **values).commit(UNLIMITED).schedule.cost
    request.getfixturevalue(search)
    found = problem(network, **values).commit(UNLIMITED)
    assert 1.2 * optimum < found.bound <= optimum + 1e-3 <= found.schedule.cost + 2e-3 < 0
    assert search == "by_prices" or found.schedule.cost == approx(optimum)


def test_too_few_nodes_leave_a_day_unproven_and_the_same_each_time(by_hour):
    case, values = small_day(0), {"market": "scuc", "mip_gap": 1e-6, **DAY}
    first, second = (settled(case, search_nodes=0, **values) for _ in range(2))
    optimum = settled(case, **values)
    assert (first.status, optimum.status) == ("unproven", "optimal")
    assert first.objective * (1 - first.gap) <= optimum.objective <= first.objective + 1e-6
    assert (first.commitment == second.commitment).all()


def test_highs_closes_the_gap_that_prices_leave(by_prices):
    case = small_day(0)
    own, reference = (problem(case, search_nodes=None, method=method, **DAY) for method in ("lazy", "direct"))
    found = own.commit(UNLIMITED)
    assert (found.termination, found.schedule.cost) == ("optimal", approx(reference.commit(UNLIMITED).schedule.cost))


def test_a_bound_that_crawls_has_stalled_and_one_that_climbs_has_not():
    for gain, has_stalled in ((1, True), (30, False)):
        progress = Progress(most_nodes=6400)
        assert not progress.has_stalled(100, 0, needed=100)
        assert not progress.has_stalled(150, 0, needed=100)
        assert progress.has_stalled(200, gain, needed=100) == has_stalled


def test_without_time_to_compile_the_day_is_searched_all_the_same(tmp_path, by_hour, monkeypatch):
    def give_up(*_, **__):
        raise NotCompiledError

    monkeypatch.setattr(Search, "run", give_up)
    day, optimum = pglib_day(tmp_path, 0, has_ramps=False)
    found = day.commit(UNLIMITED)
    assert (found.termination, found.schedule.cost) == ("optimal", approx(optimum))


class Countdown(Clock):
    """A clock that runs out once it has been read some number of times."""

    def __init__(self, readings):
        super().__init__(1)
        self.readings = readings

    @property
    def seconds_left(self):
        self.readings -= 1
        return np.inf if self.readings >= 0 else 0.0


@pytest.mark.parametrize("search", ["by_hour", "by_prices"])
@pytest.mark.parametrize("readings", [0, 25, 80])
def test_whenever_time_runs_out_there_is_a_schedule_and_a_valid_bound(request, search, readings):
    optimum = problem(small_day(0), search_nodes=None, **DAY).commit(UNLIMITED).schedule.cost
    request.getfixturevalue(search)
    found = problem(small_day(0), **DAY).commit(Countdown(readings))
    assert found.termination == "time_limit"
    assert found.bound <= optimum <= found.schedule.cost + 1e-6
    assert not readings or not found.schedule.on.all()
