"""The prices are valid duals, and keep the paper's promises."""

import numpy as np
import pytest
from pytest import approx

from tests.kit import reference
from tests.kit.cases import Case, branch, bus, gen, polynomial, random_case, three_bus
from tests.kit.extended import extended, few_then_all, quick
from tests.kit.running import settled

SETTINGS = [
    {"alpha": 0.9, "voll": 300},
    {"alpha": 0.5, "reserve_limit": 5},
    {"recourse": "ramping", "ramp_limit": 10, "voll": 300},
    {"market": "csced", "ramp_limit": 10},
    {"market": "psced"},
]


def solved(cases, **settings):
    """The feasible cases with their points. Most must be feasible, or a test would check nothing."""
    points = [(case, settled(case, **settings)) for case in cases]
    feasible = [(case, point) for case, point in points if point.status != "infeasible"]
    assert len(feasible) >= len(points) / 2
    return feasible


@pytest.mark.parametrize("settings", quick(SETTINGS, *SETTINGS[1:4]))
@pytest.mark.parametrize(
    ("method", "seeds"),
    [("benders", (0, 1)), ("direct", (1,)), ("cre", (1,)), extended("benders", range(6)), extended("cre", (1, 2))],
)
def test_the_s_lmp_lies_between_the_one_sided_differences(settings, method, seeds):
    step = 0.05
    for case, point in solved([random_case(seed, curves=seed % 2) for seed in seeds], method=method, **settings):
        outages, optimum = reference.single_outages(case), point.objective.item()
        for change, price in zip(step * np.eye(len(case.bus)), point.price.sel(scheme="S-LMP").values, strict=True):
            less, more = (
                reference.optimum(
                    case.with_more_demand(sign * change), outages, sheddable=point.demand.values, **settings
                )
                for sign in (-1, 1)
            )
            assert not price < (optimum - less) / step - 1e-3
            assert not price > (more - optimum) / step + 1e-3


def test_where_a_bus_is_shed_whole_its_demand_costs_less_than_the_s_lmp():
    case = Case(
        [bus(1, kind=3), bus(2, 4), bus(3, 60)],
        [gen(1, 200)],
        [branch(1, 2, rating=100), branch(1, 2, rating=40), branch(2, 3)],
        [polynomial(10, 0)],
    )
    settings = {"voll": {"2": 100, "default": 1000}, "contingencies": {"probability": 0.01}}
    point, more = settled(case, **settings), settled(case.with_more_demand([0, 1, 0]), **settings)
    at_bus = point.sel(scheme="S-LMP", bus="2")
    assert at_bus.full_shed_value.item() == approx(0.01 * (1000 - 100))
    assert (at_bus.price - at_bus.full_shed_value).item() == approx((more.objective - point.objective).item())


@pytest.mark.parametrize(
    "settings", [*SETTINGS[:2], *SETTINGS[3:], {"recourse": "ramping", "ramp_limit": 10, "alpha": 0.6}]
)
@pytest.mark.parametrize("seeds", few_then_all(10, range(40)))
def test_theorems_1_and_2(settings, seeds):
    for _, point in solved([random_case(seed, shifters=False, curves=seed % 2) for seed in seeds], **settings):
        money = point.sel(scheme="S-LMP")
        assert money.merchandising_surplus >= money.lost_opportunity_cost.sum() - 1e-5 >= -1e-5


def test_the_n_lmp_can_break_them():
    points = (settled(random_case(seed, shifters=False), alpha=0.9) for seed in range(40))
    assert any(point.merchandising_surplus.sel(scheme="N-LMP") < -1 for point in points)


def test_with_shifters_and_dc_lines_the_theorems_hold_net_of_their_rents():
    points = [
        point.sel(scheme="S-LMP") for _, point in solved([random_case(s, extras=True) for s in range(30)], alpha=0.9)
    ]
    assert all(point.total_revenue - point.phase_shifter_rent - point.dc_line_rent >= -1e-5 for point in points)
    assert any(abs(point.phase_shifter_rent) > 1 for point in points)


def test_a_phase_shifter_alone_can_cause_a_deficit():
    case = Case(
        [bus(1, kind=3), bus(2, 10)],
        [gen(1, 100), gen(2, 100, -100)],
        [branch(1, 2, rating=20), branch(1, 2, shift=3)],
        [polynomial(10, 0), polynomial(30, 0)],
    )
    case.bus[0][2] = 50
    point = settled(case, market="ed").sel(scheme="S-LMP")
    assert point.merchandising_surplus < -1
    assert (point.merchandising_surplus - point.phase_shifter_rent).item() == approx(point.congestion_rent.item())


def test_paid_redispatch_can_lower_the_revenue_only_by_what_it_saves():
    cases = [random_case(seed, shifters=False, curves=seed % 2) for seed in range(20)]
    points = [point.sel(scheme="S-LMP") for _, point in solved(cases, recourse="ramping", ramp_limit=10, voll=300)]
    assert all(point.total_revenue >= point.cvar_recourse_cost - 1e-5 for point in points)
    assert any(point.cvar_recourse_cost < 0 for point in points)


def test_lost_opportunity_is_the_best_profit_found_by_search():
    for case, point in solved([random_case(seed, curves=True) for seed in range(8)], alpha=0.9):
        for index, (unit, cost) in enumerate(zip(case.gen, case.gencost, strict=True)):
            row = point.sel(scheme="N-LMP").isel(generator=index)
            outputs = np.array([row.dispatch, *np.clip([0, 30, 55, 200], unit[9], unit[8])])
            lines = [slope * outputs + intercept for slope, intercept in reference.cost_lines(cost, unit[9])]
            profit = row.generator_price.item() * outputs - np.max(lines, axis=0)
            assert row.lost_opportunity_cost.item() == approx(profit.max() - profit[0], abs=1e-6)


@pytest.mark.parametrize("method", ["benders", "direct", "cre"])
def test_reserve_earns_its_offer_unless_its_limit_binds(method):
    offers = 1.2 * np.array([5, 1.2, 10])
    settings = {"voll": 300, "drastic_rating": 1.8, "contingencies": {"probability": 0.1}, "method": method}
    case = three_bus()
    case.gencost[2] = polynomial(10, 0)
    free, limited = (settled(case, reserve_cost_factor=0.1, reserve_limit=limit, **settings) for limit in (None, 2))
    for side in ("reserve_up", "reserve_down"):
        bought = free[side].values > 1e-6
        assert bought.any()
        assert free[f"{side}_price"].values[bought] == approx(offers[bought] / 12)
    assert limited.reserve_payment.sel(scheme="S-LMP").sum() > limited.reserve_cost + 1


def test_only_the_n_lmp_depends_on_the_reference_bus():
    usual, moved = (settled("case24_ieee_rts__api", alpha=0.9, reference_bus=name) for name in (None, 6))
    assert moved.price.sel(scheme="S-LMP").values == approx(usual.price.sel(scheme="S-LMP").values)
    for point, name in ((usual, "13"), (moved, "6")):
        assert point.price.sel(bus=name).values == approx(point.price_energy.sel(bus="1").values)
    assert abs(moved.price - usual.price).sel(scheme="N-LMP").min() > 1


def test_outages_past_the_detail_limit_are_summed():
    full, short = (settled("case24_ieee_rts__api", alpha=0.9, detailed_outages=most) for most in (None, 2))
    assert short.ranked_outage.values.tolist() == full.ranked_outage.values[:2].tolist()
    assert not full.price_other_outages.any()
    assert short.price_other_outages.values == approx(full.price_outage[2:].sum("rank").values)
