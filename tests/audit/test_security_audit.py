"""The audit of the security markets notices each kind of wrong result."""

import numpy as np
import pytest
from pytest import approx

from riskclear.clearing import settlement
from tests.kit.auditing import Cleared, nudge, scale
from tests.kit.cases import random_case

EVERY_OUTAGE = {"generators": True, "islanding": "include"}


@pytest.fixture(scope="module")
def point():
    return Cleared("case24_ieee_rts__api", market="rsced", alpha=0.3, cost_model="linear")


@pytest.mark.parametrize(
    ("change", "check"),
    [
        (nudge("dispatch", -0.01), "balance"),
        (nudge("flow", 0.01), "flows"),
        (nudge("reserve_up", -0.01), "recourse"),
        (nudge("load_shed", 0.01), "recourse"),
        (nudge("limit_flow", 0.01), "outage_flows"),
        (nudge("violation", 0.01), "outage_flows"),
        (nudge("objective", 0.02), "costs"),
        (nudge("price_outage", 0.001), "prices"),
        (nudge("price_congestion", 0.001), "prices"),
        (scale("reserve_up_price", 1.001), "multipliers"),
        (scale("reserve_down_price", 0.999), "optimality"),
        (nudge("generator_price", 0.001), "prices"),
        (nudge("full_shed_value", 0.001), "multipliers"),
        (nudge("limit_price", 0.01), "multipliers"),
        (scale("island_prices", 1.01, (..., 2)), "optimality"),
        (scale("risk_weight", 1.01), "risk_weights"),
        (scale("risk_weight", -1), "risk_weights"),
        (scale("risk_weight", 0.99), "optimality"),
        (nudge("limit_price", 0.01), "rents"),
        (nudge("price", np.nan), "prices"),
        (lambda values: values["branch_price"].__setitem__(0, 1), "priced_limits"),
        (
            lambda values: values.update(shed_actions=np.zeros((0, 3)), generator_actions=np.zeros((0, 3))),
            "outage_flows",
        ),
        (lambda values: values.update(objective=np.array(np.nan), status=np.array("infeasible")), "infeasibility"),
    ],
)
def test_a_changed_result_fails(point, change, check):
    assert f" {check} is off" in point.verdict(change)


@pytest.mark.parametrize(
    ("claimed", "check"),
    [
        ({"emergency_rating": 1.19}, "outage_flows"),
        ({"drastic_rating": 1.2}, "outage_flows"),
        ({"alpha": 0.4}, "costs"),
        ({"emergency_rating": 1.21}, "optimality"),
        ({"violation_penalty": 1.0}, "multipliers"),
    ],
)
def test_a_solution_of_another_problem_fails(point, claimed, check):
    assert f" {check} is off" in point.verdict(**claimed)


@pytest.mark.parametrize("name", ["load_payment", "energy_payment", "reserve_payment", "lost_opportunity_cost"])
def test_a_wrong_payment_fails(point, monkeypatch, name):
    add_payments = settlement.add_payments

    def overpay(cleared):
        add_payments(cleared)
        nudge(name, 0.02)(cleared.record.values)

    monkeypatch.setattr(settlement, "add_payments", overpay)
    assert " payments is off" in point.verdict()


def test_weights_must_add_up_where_recourse_can_save_money():
    point = Cleared(random_case(3, curves=True), market="rsced", recourse="ramping", contingencies=EVERY_OUTAGE)
    assert point.verdict() == "passed"
    assert " risk_weights is off" in point.verdict(scale("risk_weight", 0.5))


@pytest.mark.parametrize("recourse", ["reserves", "ramping"])
@pytest.mark.parametrize("seed", [1, 3])
def test_a_search_cut_short_gets_a_true_bound(seed, recourse):
    case = random_case(seed, curves=True, extras=True)
    settings = {"market": "rsced", "alpha": 0.5, "recourse": recourse, "contingencies": EVERY_OUTAGE}
    best, early = (Cleared(case, **settings, time_limit=limit).settled() for limit in (None, 1e-9))
    assert (early["audit"], early["price_quality"]) == ("passed", "approximate")
    assert best["audited_gap"] == approx(0, abs=1e-8) and early["audited_gap"] > 1e-6
    assert early["objective"] * (1 - early["audited_gap"]) <= best["objective"] + 0.01
