"""The audit notices each kind of wrong result."""

import json

import numpy as np
import pytest

from riskclear.config.market import OfferSettings
from riskclear.grid.offers import Offers
from riskclear.settlement.payments import add_payments
from riskclear.study.modules import module_code
from riskclear.validation.audit import add_audit
from tests.kit.running import cleared, grid_of

CASE = "case24_ieee_rts__api"


def verdict(change=None, **claimed):
    record, grid = cleared(CASE, alpha=0.3, cost_model="linear"), grid_of(CASE)
    add_payments(record, grid, Offers.of(grid.generators, OfferSettings(cost_model="linear")))
    if change:
        change(record.values)
    add_audit(record, grid, json.loads(record.attrs["settings"]) | claimed)
    return record["audit"].item()


def nudge(name, amount):
    def change(values):
        values[name].flat[np.abs(values[name]).argmax()] += amount

    return change


def test_a_true_solution_passes():
    assert verdict() == "passed"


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
        (nudge("load_payment", 0.02), "payments"),
        (nudge("reserve_payment", 0.02), "payments"),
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
def test_a_changed_result_fails(change, check):
    assert f" {check} is off" in verdict(change)


@pytest.mark.parametrize(
    ("claimed", "check"),
    [
        ({"emergency_rating": 1.19}, "outage_flows"),
        ({"drastic_rating": 1.2}, "outage_flows"),
        ({"alpha": 0.4}, "costs"),
    ],
)
def test_a_solution_of_another_problem_fails(claimed, check):
    assert f" {check} is off" in verdict(**claimed)


def test_the_audit_imports_none_of_what_it_checks():
    files = " ".join(module_code("riskclear.validation.audit").files)
    assert "angles.py" in files
    for name in ("markets", "settlement", "solvers", "power_flow", "screening", "offers", "topology", "cvar"):
        assert f"/{name}" not in files.replace(files.split("/riskclear/")[0], "")
