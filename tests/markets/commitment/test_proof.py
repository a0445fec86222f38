"""What a risk-aware commitment claims, against every commitment of the day."""

import os
from functools import cache

import numpy as np
import pytest
from pytest import approx

from riskclear.markets.commitment import hedging, proof
from riskclear.markets.commitment.duality import DualityModel
from riskclear.markets.commitment.terms import add_columns
from riskclear.realtime.statement import Statement
from riskclear.solvers.highs import LinearProgram
from tests.kit.cases import Case, branch, bus, dc_line, gen, polynomial
from tests.kit.commitment import critical_hours, small_day, stressed
from tests.kit.extended import few_then_all, first
from tests.kit.running import cleared, settled
from tests.kit.whole_days import Enumeration, random_day

DAYS = range(2, 2 + int(os.environ.get("RISKCLEAR_ENUMERATED_DAYS", "8")))


@cache
def optimum(seed):
    return Enumeration(*random_day(seed)).optimum()


@pytest.mark.parametrize("seed", first(2, DAYS))
def test_a_small_congested_day_is_solved_exactly(seed):
    case, values = random_day(seed)
    day = cleared(case, **values)
    assert day["status"] in ("optimal", "relaxed") and day["gap"] <= 1e-7
    assert day["objective"] == approx(optimum(seed), rel=1e-6)
    assert day["objective"] == approx(Enumeration(case, values).objective(day["commitment"] > 0.5), rel=1e-6)


@pytest.mark.parametrize("seeds", few_then_all(2, DAYS))
def test_the_bound_for_large_days_is_above_no_commitment(monkeypatch, seeds):
    monkeypatch.setattr(hedging, "is_small", lambda *_: False)
    gains = []
    for seed in seeds:
        case, values = random_day(seed)
        # Wider lines on some days, since the bound gains only where a commitment can leave them uncongested.
        for row in case.branch:
            row[5] *= 1 + 2 * (seed % 2)
        day = cleared(case, **values | {"window": 0})
        bound = day["objective"] * (1 - day["gap"])
        assert bound <= Enumeration(case, values).optimum() * (1 + 1e-7)
        gains.append(bound / day["deterministic_day_ahead_cost"] - 1)
    assert max(gains) > 0.01


def test_valid_capacity_cuts_finish_a_large_day(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_CHOICES", 0)
    monkeypatch.setattr(hedging, "bound_by_price_bands", lambda *_: (-np.inf, 0))
    case, values = random_day(2)
    for row in case.branch:
        row[5] = 1e4
    values |= {"min_up_time": [1] * 4, "min_down_time": [1] * 4, "critical_hours": [3], "rho": 1}
    day = cleared(case, **values)
    assert (day["status"], day["objective"]) == ("optimal", approx(Enumeration(case, values).optimum(), rel=1e-6))


def with_lossy_dc_line(seed):
    case = small_day(seed, congested=True, units=4)
    line = dc_line(1, 3, 0, 15)
    line[16] = 0.05
    return Case(case.bus, case.gen, case.branch, case.gencost, {"dcline": [line]})


@pytest.mark.parametrize("seed", range(4))
def test_the_duality_model_has_the_real_time_cost_of_any_commitment(seed):
    case = with_lossy_dc_line(seed) if seed % 2 else small_day(seed, congested=True, units=4)
    critical = critical_hours(case, stressed(seed, critical_hours=[0, 1, 2], ramp_rate=0.15))
    realised = critical.realise(critical.stress.errors(critical.stress.corners)[0])
    lp, paid = LinearProgram(), []
    on, cost = add_columns(lp, 12), lp.add_columns([1], -np.inf, np.inf)
    DualityModel(Statement.of(critical.market, realised)).add_to(lp, on, cost)
    for running in np.random.default_rng(seed).random((40, 3, 4)) < 0.7:
        critical.commit(running)
        lp.set_bounds(on, running.ravel(), running.ravel())
        assert lp.solve() == "optimal"
        paid.append((lp.objective, critical.consumer_cost(critical.market.solve(realised))))
    modelled, real = np.transpose(paid)
    assert (modelled <= real + 1e-3).all()
    assert np.isclose(modelled, real, rtol=1e-3, atol=1).mean() >= 0.9


PEAK = {
    "market": "scuc",
    "rho": 1,
    "load_profile": [0.6, 0.7, 0.8, 0.9, 1, 0.9, 0.8, 0.7, 0.6, 0.5],
    "min_up_time": [1, 5],
    "initial_state": "off",
    "samples": {"load_sigma": 0.05},
    "test_count": 0,
}


def town_with_a_peaker():
    units, costs = [gen(1, 102), gen(1, 60, 10)], [polynomial(10, 0), polynomial(30, 0)]
    return Case([bus(1, 0, kind=3), bus(2, 100)], units, [branch(1, 2)], costs)


def test_an_unset_window_covers_minimum_times_even_without_the_proof():
    point = settled(town_with_a_peaker(), **PEAK, proof_rounds=0)
    assert point.commitment.values[:, 1].sum() == 5
    assert point.day_ahead_cost == approx(10 * 750 + 5 * 10 * (30 - 10))
    assert point.status == "unproven" and point.search_gap <= 1e-3 < point.gap


def test_a_narrow_window_is_kept_and_its_gap_is_to_the_best_beyond_it(caplog):
    best, narrow = (settled(town_with_a_peaker(), **PEAK, **more) for more in ({}, {"window": 1}))
    assert (best.status, narrow.status, narrow.cut_quality) == ("optimal", "unproven", "valid")
    assert narrow.saving == 0 and narrow.search_gap <= 1e-3
    assert narrow.objective * (1 - narrow.gap) == approx(best.objective.item(), rel=1e-3)
    assert "unproven" in caplog.text


def test_a_spent_budget_leaves_a_true_gap_and_the_same_result_each_time():
    case, values = random_day(7)
    first, second = (cleared(case, **values, proof_rounds=1, proof_nodes=1) for _ in range(2))
    assert first["status"] == "unproven"
    assert first["objective"] * (1 - first["gap"]) <= optimum(7)
    assert (first["objective"], first["gap"]) == (second["objective"], second["gap"])


def test_consumers_who_would_be_paid_at_every_corner_cost_nothing():
    case = Case([bus(1, 50, kind=3)], [gen(1, 100, 10)], [], [polynomial(-5, 0)])
    point = settled(case, **stressed(0, components=1, load_corners=[[1]], rho=1, test_count=0))
    assert point.real_time_price.max() == approx(-5)
    assert (point.consumer_cost, point.objective, point.status) == (0, approx(point.day_ahead_cost.item()), "optimal")
