"""The pricing run against hand calculations, `direct` and finite differences; and its audit against wrong results."""

import json
from dataclasses import replace

import pytest
from pytest import approx

import riskclear
from riskclear.clearing.clock import Clock
from riskclear.config.period import PeriodSettings
from riskclear.errors import InputError
from riskclear.markets.security import pricing_run
from tests.kit.auditing import Cleared, nudge, scale, shift_prices
from tests.kit.cases import Case, branch, bus, gen, polynomial, random_case
from tests.kit.commitment import PROFILE, small_day
from tests.kit.running import frontier, settled
from tests.markets.test_periods import START, ring

PRICING = {"pricing_penalty": 2000}
UNBALANCING = {"generators": True, "islanding": "include"}
SECURITY = [
    {"market": "ed", "overload_penalty": 5e4},
    {"market": "psced", "overload_penalty": 5e4},
    {
        "market": "csced",
        "overload_penalty": 5e4,
        "violation_penalty": None,
        "drastic_rating": 30,
        "emergency_rating": 30,
    },
    {"market": "csced", "overload_penalty": 5e4, "ramp_limit": 10, "contingencies": UNBALANCING},
    {"market": "rsced", "overload_penalty": 5e4, "alpha": 0.9, "reserve_limit": 10, "contingencies": UNBALANCING},
    {"market": "rsced", "overload_penalty": 5e4, "recourse": "ramping", "ramp_limit": 5, "drastic_rating": 1.1},
    {
        "market": "rsced",
        "overload_penalty": 5e4,
        "reserve_limit": 2,
        "samples": {"load_sigma": 0.2, "count": 20},
    },
    {
        "market": "psced",
        "overload_penalty": 5e4,
        "reserves": {"spin": {"requirement": "largest_unit", "shortage_price": 850}},
    },
]


def pocket(demand=130, local_offer=50):
    """Three lines of 50 MW, any two of which must serve a town that has one unit of 20 MW."""
    return Case(
        [bus(1, kind=3), bus(2, demand)],
        [gen(1, 500), gen(2, 20)],
        [branch(1, 2, rating=50) for _ in range(3)],
        [polynomial(10, 0), polynomial(local_offer, 0)],
    )


def tight(case, factor=0.5):
    for row in case.branch:
        row[5] *= factor
    return case


def passed(case, **settings):
    point = settled(case, **settings)
    assert point.audit == "passed"
    return point


def test_the_unit_that_relieves_a_violated_limit_sets_the_price():
    plain, priced = passed(pocket(), market="psced"), passed(pocket(), market="psced", **PRICING)
    assert plain.price.sel(scheme="S-LMP").values == approx([10, 10 + 3e5])  # six limits, each half a MW further over
    assert priced.price.sel(scheme="S-LMP").values == approx([10, 50])
    assert (priced.status, priced.has_pricing_run, priced.objective) == ("relaxed", 1, approx(plain.objective.item()))
    assert priced.dispatch.values == approx([110, 20])
    assert "pricing_penalty" in plain.notes and "has_pricing_run" in priced.notes


@pytest.mark.parametrize("market", [{"market": "psced"}, {"market": "csced", "ramp_limit": 0, "emergency_rating": 1}])
def test_a_limit_that_holds_at_a_higher_price_is_charged_once_per_branch(market):
    point = passed(pocket(110, local_offer=9000), **market, **PRICING).sel(scheme="S-LMP")
    assert (point.status, point.has_pricing_run) == ("optimal", 1)
    assert point.price.values == approx([10, 10 + 3 * 2000 / 2])
    assert point.lost_opportunity_cost.values == approx([0, 10 * (9000 - 3010)])


def test_a_unit_is_made_whole_for_reserve_that_the_pricing_run_does_without():
    """The town's unit must be able to give 10 MW, and offers that reserve at $4,500."""
    settings = {"reserve_cost_factor": 0.5, "voll": 1e5, "alpha": 0.999, "emergency_rating": 1, **PRICING}
    point = passed(pocket(110, local_offer=9000), **settings).sel(scheme="S-LMP")
    assert point.reserve_up.values == approx([0, 10]) and point.reserve_payment.sum() < point.reserve_cost - 1e4
    assert (point.reserve_payment + point.lost_opportunity_cost).values == approx([10 * 5, 10 * 4500])

    def forget_it(values):
        values["unpaid_reserve_cost"] = 0 * values["unpaid_reserve_cost"]

    assert " payments is off" in Cleared(pocket(110, local_offer=9000), market="rsced", **settings).verdict(forget_it)


def test_a_pricing_run_that_is_cut_short_says_so(monkeypatch):
    solve = pricing_run.solve
    monkeypatch.setattr(pricing_run, "solve", lambda *given: solve(*given[:3], replace(given[3], clock=Clock(1e-9))))
    point = settled(pocket(), market="csced", ramp_limit=0, emergency_rating=1, **PRICING)
    assert (point.status, point.price_quality) == ("time_limit", "approximate")


def test_there_is_no_second_solve_where_it_would_change_nothing():
    plain, priced = (passed(pocket(110), market="psced", **own) for own in ({}, PRICING))
    assert priced.has_pricing_run == 0 and priced.price.equals(plain.price)
    assert json.loads(priced.notes) == json.loads(plain.notes)


def test_the_intact_grid_may_be_overloaded_at_a_penalty():
    assert passed(pocket(200), market="ed").status == "infeasible"
    point = passed(pocket(200), market="ed", overload_penalty=3000)
    assert point.status == "relaxed" and point.overload.values == approx([10, 10, 10])
    assert point.objective == approx(180 * 10 + 20 * 50 + 30 * 3000)
    assert point.price.values[0] == approx([10, 3010])
    assert passed(pocket(200), market="ed", overload_penalty=3000, **PRICING).price.values[0] == approx([10, 50])
    assert passed(pocket(600), market="ed", overload_penalty=3000).infeasibility == approx(80)
    steps = frontier(pocket(200), overload_penalty=3000, frontier=True, **PRICING)
    assert steps.frontier_status == "relaxed" and steps.frontier_violation.min() > 30 - 1e-6


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("settings", SECURITY)
def test_the_audit_proves_the_pricing_run_of_random_grids(seed, settings):
    passed(tight(random_case(seed, curves=True, extras=True), 0.3), **settings, **PRICING)


@pytest.mark.parametrize("settings", [SECURITY[1], SECURITY[4]])
def test_both_methods_solve_the_same_pricing_run(settings):
    case = tight(random_case(0, curves=True, extras=True), 0.3)
    fast, direct = (Cleared(case, **settings, **PRICING, method=method) for method in ("benders", "direct"))
    assert fast.record["status"] == "relaxed" and fast.verdict() == direct.verdict() == "passed"
    assert fast.record["objective"] == approx(direct.record["objective"], rel=1e-8)
    assert fast.record["dispatch"] == approx(Cleared(case, **settings).record["dispatch"])
    if settings["market"] == "psced":  # after recourse, several sets of violations may cost the same
        assert fast.record["price"][1] == approx(direct.record["price"][1], abs=1e-4)


@pytest.mark.parametrize("ramps", [{"ramps": False}, {"lookahead_hours": 1}])
def test_a_period_has_pricing_runs_where_it_needs_them(ramps, monkeypatch):
    monkeypatch.setattr(PeriodSettings, "hours_in_a_part", lambda _: 4)
    network = ring(3)
    network.generators.loc[["gas c", "gas d"], "p_nom"] = 15
    network.loads_t.p_set.iloc[:4] *= 0.3
    if "lookahead_hours" in ramps:
        network.add("StorageUnit", "battery", bus="c", p_nom=3, max_hours=2, state_of_charge_initial=4)
    settings = {"time": START, "hours": 8, "window_hours": 2, "overload_penalty": 1e5, **ramps}
    plain, priced = (riskclear.clear(network, "psced", **settings, **own) for own in ({}, PRICING))
    point = riskclear.settle(network, priced)
    assert point.audit == "passed" and point.dispatch.equals(plain.dispatch)
    assert not point.has_pricing_run[:2].any() and point.has_pricing_run[point.interval_status == "relaxed"].all()
    assert abs(point.price).max() < 8000 < abs(plain.price).max()


def test_a_committed_day_has_a_pricing_run():
    case = tight(small_day(0, congested=True, units=3), 0.3)
    day = {"market": "scuc", "load_profile": PROFILE, "voll": None, "contingencies": True, "mip_gap": 0}
    plain = passed(case, **day)
    fast, direct = (passed(case, **day, **PRICING, method=method) for method in ("lazy", "direct"))
    assert fast.status == "relaxed" and fast.dispatch.equals(plain.dispatch) and fast.objective == plain.objective
    assert fast.price.values == approx(direct.price.values, abs=1e-4)
    assert abs(fast.price).max() < 8000 < abs(plain.price).max()


@pytest.mark.parametrize("method", ["worst_case", "direct"])
def test_a_rolling_day_has_a_pricing_run(method):
    """The errors of the town's load need more room than the lines have, and shedding cannot take a forecast below 0."""
    case = tight(pocket(130), 0.05)
    samples = {"load_sigma": 0.6, "validation_count": 10}
    day = {"market": "lookahead", "samples": samples, "scenarios": 30, "horizon": 2, "ramp_rate": 100}
    day |= {"intervals": 1, "policy": "robust"} if method == "direct" else {"intervals": 3}
    plain, priced = passed(case, **day), passed(case, **day, **PRICING, method=method)
    assert priced.status == "relaxed" and priced.has_pricing_run.all()
    assert priced.dispatch.values == approx(plain.dispatch.values)
    assert plain.price.values[:, 0, 1] == approx(9100) and priced.price.values[:, 0, 1] == approx(2010)


def move_extra_rating(values):
    values["pricing_run_extra_rating"] = values["pricing_run_extra_rating"] + 5


def shift_both(values):
    shift_prices(3)(values)
    for name in ("price", "price_energy", "generator_price"):
        values[f"pricing_run_{name}"] = values[name].copy()


def keep_the_penalty(values):
    for name in [name for name in values if f"scheduling_run_{name}" in values and name != "has_pricing_run"]:
        values[name] = values[f"scheduling_run_{name}"]
    values["has_pricing_run"] = 0 * values["has_pricing_run"]


@pytest.mark.parametrize(
    "settings",
    [
        {"market": "psced"},
        {"market": "csced", "ramp_limit": 0, "emergency_rating": 1},
        {"market": "scuc", "hours": 2, "voll": None, "contingencies": True, "emergency_rating": 1},
    ],
)
def test_the_audit_certifies_both_solves(settings):
    point = Cleared(pocket(), **settings, **PRICING)
    assert point.verdict() == "passed"
    wrong = [shift_prices(3), shift_both, move_extra_rating, keep_the_penalty, scale("scheduling_run_price", 0.5)]
    for change in (*wrong, nudge("congestion_rent", 1), nudge("pricing_run_dispatch", 1)):
        assert point.verdict(change).startswith("failed"), change


def test_the_audit_knows_the_pricing_penalty_and_the_overload():
    point = Cleared(pocket(110, local_offer=9000), market="psced", **PRICING)
    assert [point.verdict(pricing_penalty=claimed)[:6] for claimed in (1900, 2100)] == ["failed"] * 2
    point = Cleared(pocket(200), market="ed", overload_penalty=3000)
    assert point.verdict(nudge("overload", -1)).startswith("failed")
    assert point.verdict(overload_penalty=2900).startswith("failed")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"market": "psced", "method": "cre", **PRICING}, "`cre` does not model `pricing_penalty`"),
        ({"market": "ed", "method": "cre", "overload_penalty": 1}, "`cre` does not model `overload_penalty`"),
        ({"market": "ed", **PRICING}, "every flow limit is hard"),
        ({"market": "scuc", "pricing_penalty": 2e5}, "must not be above `violation_penalty`"),
    ],
)
def test_what_cannot_take_effect_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        riskclear.clear(ring(0), **settings)
