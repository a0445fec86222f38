"""`time_limit` in commitment, look-ahead, AC dispatch and periods. Time passes only when HiGHS runs."""

import json
from dataclasses import replace
from types import SimpleNamespace

import highspy
import numba
import numpy as np
import pytest
from pytest import approx

from riskclear.clearing import clock, periods
from riskclear.clearing.records import new_record
from riskclear.markets import parse_settings
from riskclear.markets.commitment import time_budget
from riskclear.markets.commitment.by_hour import compiling
from riskclear.stages.clear_point import clear_baseline, clear_point
from riskclear.stages.in_memory import prepare_inputs
from tests.kit.cases import Case, branch, bus, gen, polynomial
from tests.kit.commitment import PROFILE, small_day, stressed
from tests.kit.extended import first
from tests.kit.running import cleared, settled, tables_of

# So long that no real solve comes near the limit that it is given.
SOLVE = 100.0


@pytest.fixture(autouse=True)
def counted_time(monkeypatch):
    now, run = [0.0], highspy.Highs.run

    def slow_run(highs):
        now[0] += SOLVE
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", slow_run)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now[0], process_time=lambda: now[0]))


@pytest.fixture
def time_to_dispatch(monkeypatch):
    """A small day's dispatch fits into the overtime, though not by this clock."""
    monkeypatch.setattr(time_budget, "for_last_dispatch", lambda *_: clock.UNLIMITED)


@pytest.mark.parametrize("cut", first(1, ["capacity", "l_shaped"]))
def test_a_risk_aware_search_stops_in_any_phase_with_an_honest_gap(time_to_dispatch, cut):
    case, values = small_day(1, congested=True), stressed(1, cut=cut, rho=1, window=None, components=1)
    full, least = cleared(case, **values), cleared(case, **values, time_limit=1e-9)["solve_seconds"]
    assert full["solve_seconds"] > 3 * least
    for limit in np.linspace(least, full["solve_seconds"], 4)[:-1]:
        point = settled(case, **values, time_limit=float(limit))
        assert point.solve_seconds <= limit + least
        assert point.objective * (1 - point.gap) <= full["objective"] + 1e-4
        assert point.status == "time_limit" or point.gap < 1e-6


@pytest.mark.parametrize("penalty", [None, 2000])
@pytest.mark.parametrize("congested", [False, True])
def test_with_no_time_for_convex_hull_prices_they_are_the_lmp_and_say_so(time_to_dispatch, congested, penalty):
    values = {"market": "scuc", "load_profile": PROFILE, "convex_hull": True, "pricing_penalty": penalty}
    case = small_day(0, congested=congested)
    point, least = settled(case, **values, time_limit=SOLVE), cleared(case, **values)["convex_hull_cost"]
    assert (point.status, point.audit, point.convex_hull_rounds) == ("time_limit", "passed", 0)
    assert point.price.sel(scheme="CHP").values == approx(point.price.sel(scheme="LMP").values)
    assert point.convex_hull_cost * (1 - point.convex_hull_gap) <= least + 1e-6
    assert any("not proven" in note for note in json.loads(point.notes))


def test_with_no_time_to_dispatch_a_day_has_no_schedule_and_says_why():
    point = settled(small_day(0, congested=True), market="scuc", load_profile=PROFILE, convex_hull=True, time_limit=1)
    assert (point.status, point.audit) == ("time_limit", "no solution")
    assert point.solve_seconds <= 2 * SOLVE
    assert any("too short" in note for note in json.loads(point.notes))


def test_compiling_ends_with_its_share_of_the_limit():
    add_one, limit = numba.njit(lambda number: number + 1), clock.Clock(1.5 * SOLVE)
    with compiling.within_share_of(limit), pytest.raises(compiling.NotCompiledError):
        highspy.Highs().run()
        add_one(1)
    with compiling.within_share_of(clock.UNLIMITED):
        assert add_one(1) == 2


@pytest.mark.parametrize("values", [{"market": "ed"}, {"market": "ed", "hours": 2}, {"market": "scuc", "hours": 2}])
def test_the_tries_at_an_infinite_output_share_one_limit(time_to_dispatch, values):
    """The seller's best output is 1,500 MW, far above the first stand-in for its limit."""
    offers = [polynomial(0.01, 20, 0), polynomial(0, 50, 0)]
    case = Case([bus(1, kind=3), bus(2, 10)], [gen(1, np.inf), gen(2, 0, -np.inf)], [branch(1, 2)], offers)
    full = cleared(case, **values)
    point = settled(case, **values, time_limit=float(full["solve_seconds"]) / 10)
    assert (point.status, point.audit, point.gap) == ("time_limit", "passed", np.inf)
    assert point.objective > full["objective"] and point.solve_seconds <= full["solve_seconds"] / 2
    assert any("infinite output limits" in note for note in json.loads(point.notes))


def test_the_searches_leave_time_for_what_follows_them():
    settings = parse_settings({"market": "scuc", "time_limit": 100, "convex_hull": True})
    assert settings.search_seconds() == settings.baseline().search_seconds() == 75
    quick, slow, hopeless = (
        time_budget.for_deterministic_search(clock.Clock(75), build, settings).seconds_left for build in (0.01, 1, 50)
    )
    assert quick == 75 > slow > hopeless == approx(7.5)
    assert time_budget.for_risk_aware_search(clock.Clock(60), 0.01, settings).seconds_left == 35


def test_lookahead_drops_a_window_that_time_cuts_short():
    case = Case(
        [bus(1, 100, kind=3), bus(2)],
        [gen(1, 105), gen(2, 100)],
        [branch(1, 2)],
        [polynomial(10, 0), polynomial(50, 0)],
    )
    values = {"market": "lookahead", "samples": {"load_sigma": 0.05, "validation_count": 100}, "intervals": 3}
    full = cleared(case, **values)
    for share, windows in ((0.1, 0), (0.5, 1)):
        limit = share * float(full["solve_seconds"])
        point = settled(case, **values, time_limit=limit)
        assert point.status == "time_limit" and point.solve_seconds <= 1.05 * limit + SOLVE
        assert point.dispatch.values[:windows] == approx(full["dispatch"][:windows])
        assert np.isnan(point.dispatch.values[windows:]).all()


def test_the_ac_opf_and_the_chance_constraints_share_one_limit():
    settings = parse_settings({"market": "ccopf", "model": "deterministic", "time_limit": SOLVE})
    inputs = prepare_inputs(tables_of("case5_pjm"), settings)
    baseline = clear_baseline(inputs, settings)
    assert clear_point(replace(inputs, baseline=baseline), settings)["status"] == "optimal"
    baseline.fill(solve_seconds=SOLVE)
    assert clear_point(replace(inputs, baseline=baseline), settings)["status"] == "time_limit"


def test_a_window_that_is_broken_up_has_one_limit_for_all_its_intervals():
    case = Case([bus(1, 100, kind=3)], [gen(1, 105)], [], [polynomial(10, 0)])
    values = {"market": "ed", "load_profile": 6 * [1]}
    settings = parse_settings(values | {"time_limit": 50 * SOLVE})
    inputs, left = prepare_inputs(tables_of(case), settings), []

    def clear(window, own_clock):
        left.append(own_clock.seconds_left)
        records = [new_record(window.at(hour), ("LMP",)) for hour in range(len(window))]
        highspy.Highs().run()
        for record in records:
            record.fill(status="infeasible")
        return records

    periods.clear_dispatch(inputs.period, settings, clear)
    assert left == [(50 - solves) * SOLVE for solves in range(7)]
