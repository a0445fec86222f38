"""Storage takes part in recourse as far as its energy lasts."""

import numpy as np
import pytest
from pytest import approx

from riskclear.cases.importers.pypsa import from_pypsa
from riskclear.clearing import settlement
from tests.kit.auditing import Cleared, nudge, scale
from tests.kit.cases import Case, branch, bus, gen, polynomial
from tests.kit.extended import extended
from tests.kit.running import compared, settled
from tests.kit.storage import seeded, seeded_network, with_storage

AVERSE = {"alpha": 0.99}


def pocket(held=10.0, **battery):
    """100 MW of load behind two lines. Without one, 72 MW of $10 power get through; power on the spot costs $50."""
    case = Case(
        [bus(1, kind=3), bus(2, 100)],
        [gen(1, 200), gen(2, 200)],
        [branch(1, 2, rating=60), branch(1, 2, rating=60)],
        [polynomial(10, 0), polynomial(50, 0)],
    )
    own = {"bus": "2", "p_nom": 20.0, "max_hours": 4.0, "efficiency_dispatch": 0.8}
    return with_storage(case, **own | battery, state_of_charge_initial=held, final_mwh=held)


def proven(case, **settings):
    point = settled(case, **settings)
    assert point.audit == "passed"
    return point


@pytest.mark.parametrize(("held", "gives"), [(0.0, 0), (10.0, 8), (50.0, 20)])
def test_it_gives_what_its_energy_and_its_power_allow(held, gives):
    corrective = proven(pocket(held), market="csced", ramp_limit=[100, 0])
    assert corrective.objective.item() == approx(1000 + 40 * (28 - gives))
    point = proven(pocket(held), **AVERSE)
    assert point.objective.item() == approx(1000 + 40 * (28 - gives) + 12 * gives)
    assert point.storage_reserve_up.item() == approx(gives)
    assert point.storage_redispatch.values.max() == approx(gives)


@pytest.mark.parametrize(("held", "takes"), [(80.0, 0), (70.0, 8), (0.0, 20)])
def test_it_takes_what_it_has_space_for(held, takes):
    """It stands beside the cheap unit, which cannot move."""
    point = proven(pocket(held, bus="1"), market="csced", ramp_limit=[0, 100])
    assert point.objective.item() == approx(1000 + 40 * (28 - takes))


def test_its_reserve_is_paid_what_one_more_megawatt_would_save():
    less, more = (proven(pocket(50.0, p_nom=size), **AVERSE) for size in (19.0, 21.0))
    point = proven(pocket(50.0), **AVERSE)
    price = point.storage_reserve_up_price.item()
    assert [(less.objective - point.objective).item(), (point.objective - more.objective).item()] == approx([price] * 2)
    assert point.storage_reserve_payment.values.ravel() == approx([20 * (40 - 12)] * 2)
    assert point.storage_lost_opportunity_cost.sel(scheme="S-LMP").item() == approx(0, abs=1e-6)


def test_with_ramping_it_moves_for_security_and_not_to_save_fuel():
    settings = {"recourse": "ramping", "ramp_limit": [100, 0], "contingencies": {"probability": 0.1}}
    point = proven(pocket(50.0), **settings)
    assert point.objective.item() == approx(1000 + 40 * 8 + 0.2 * 20 * (50 - 10))
    assert not proven(pocket(50.0), emergency_rating=2, **settings).recourse_cost.any()


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {"market": "csced", "ramp_limit": 3}),
        (1, {"alpha": 0.9, "samples": {"count": 5}, "contingencies": {"generators": True}}),
        extended(2, {"recourse": "ramping", "ramp_limit": 3, "samples": {"count": 5}}),
    ],
)
def test_benders_equals_direct_over_linked_hours(seed, settings):
    fast, direct = (proven(seeded(seed), hours=4, method=method, **settings) for method in ("benders", "direct"))
    assert fast.objective.item() == approx(direct.objective.item(), abs=0.002)
    assert abs(fast.storage_redispatch).max() > 1


@pytest.mark.parametrize("seed", range(4))
def test_no_reserve_empties_or_overfills_it_and_the_theorems_hold(seed):
    step = (1, 0.25)[seed % 2]
    network = seeded_network(seed, step, count=4)
    point = proven(from_pypsa(network), hours=round(4 * step), contingencies={"generators": True}, alpha=0.9)
    battery = point.sel(storage="battery")
    assert battery.storage_reserve_up.max() > 1
    assert (battery.state_of_charge - battery.storage_reserve_up * step / 0.9).min() > -1e-6
    assert (battery.state_of_charge + battery.storage_reserve_down * step / 0.9).max() < 40 + 1e-6
    money = point.sel(scheme="S-LMP")
    assert money.storage_lost_opportunity_cost.max() < 1e-5
    assert money.total_revenue.min() > -1e-5
    paid = (money.storage_payment + money.storage_reserve_payment).sum("time") * step
    assert money.storage_revenue.values == approx(paid.values)


def test_a_pricing_run_prices_its_reserve_too():
    point = proven(pocket(), drastic_rating=1.0, reserve_limit=0, overload_penalty=1e5, pricing_penalty=20, **AVERSE)
    assert point.has_pricing_run == 1


@pytest.fixture(scope="module")
def cleared():
    return Cleared(pocket(), market="rsced", **AVERSE)


@pytest.mark.parametrize(
    ("change", "check"),
    [
        (nudge("storage_reserve_up", 0.01), "recourse"),
        (nudge("storage_reserve_up", -0.01), "recourse"),
        (nudge("storage_reserve_up_price", 0.01), "prices"),
        (scale("device_actions", 0.99, (..., 2)), "balance"),
        (scale("device_limit_prices", 0.9), "optimality"),
        (scale("device_limit_prices", -1), "multipliers"),
    ],
)
def test_the_audit_notices_a_changed_result(cleared, change, check):
    assert f" {check} is off" in cleared.verdict(change)


def test_the_audit_notices_a_wrong_payment(cleared, monkeypatch):
    add_payments = settlement.add_payments

    def overpay(point):
        add_payments(point)
        nudge("storage_reserve_payment", 0.02)(point.record.values)

    monkeypatch.setattr(settlement, "add_payments", overpay)
    assert " payments is off" in cleared.verdict()


@pytest.mark.parametrize(("held", "gives"), [(0.0, 0), (10.0, 8), (50.0, 20)])
def test_in_a_replay_it_spares_load_and_its_energy_is_charged(held, gives):
    case = pocket(held)
    case["generators"].columns["ramp_limit_up"] = np.array([np.nan, 0.0])
    shared = {"contingencies": {"probability": 0.1}, "response": "1h", "voll": 1000}
    (plain,) = compared(case, designs={"plain": {"market": "ed"}}, **shared).values()
    assert plain.expected_unserved_energy.item() == approx(0.2 * (28 - gives))
    assert plain.expected_cost.item() == approx(1000 + 0.2 * (-10 * 28 + 50 * gives + 1000 * (28 - gives)))
