"""The AC market's payments, worked out by hand."""

from unittest.mock import patch

import numpy as np
import pytest

from riskclear.devices.dc_line import DcLines
from tests.kit.auditing import Cleared
from tests.kit.cases import Case, branch, bus, dc_line, gen, polynomial
from tests.kit.money import assert_holds, two_towns
from tests.kit.running import settled, tables_of

# Cantelli's margin at this risk is two standard deviations.
MARKET = {
    "market": "ccopf",
    "margins": "distribution_free",
    "epsilon": 0.2,
    "relinearise": False,
    "samples": {"validation_count": 0},
}
DISPATCH, SHARES = [80, 90, 4, 30, 5], [0.4, 0.2, 0.2, 0.1, 0]


def with_two_farms(case, sigmas):
    tables = tables_of(case)
    tables["generators"].append(
        np.array(["hill", "coast"]), bus=np.array(["1", "2"]), is_farm=True, active=True,
        p_nom=np.array([10.0, 20.0]), sigma_mw=np.array(sigmas, float),
    )  # fmt: skip
    return tables


def at_round_prices(last_range=(5, 5), last_cost=(0, 40), **settings):
    """A point settled after its prices and schedule are replaced, so that no term of any payment is zero."""
    case = Case(
        [bus(1, 39, kind=3), bus(2, 200)],
        [gen(1, 200, 20), gen(1, 100, 10), gen(2, 10), gen(2, 100, 20), gen(2, *last_range)],
        [branch(1, 2)],
        [polynomial(0.05, 10, 0), *(polynomial(0, offer, 0) for offer in (15, 29.9, 30.1)), polynomial(*last_cost, 0)],
    )
    case.bus[1][3] = 12
    stated = {
        "price": [20, 30],
        "reactive_price": [2, 3],
        "balancing_price": 2,
        "dispatch": DISPATCH,
        "participation": SHARES,
        "reactive_dispatch": [5, -4, 3, 0, 2],
        "reactive_ratio": [0.5, -0.2],
    }

    def replace_values(values):
        for name, value in stated.items():
            values[name][...] = value

    cleared = Cleared(with_two_farms(case, (3, 4)), **MARKET | settings)
    return cleared.settled(replace_values).to_xarray().isel(scheme=0)


def test_each_party_is_paid_for_active_power_reactive_power_and_balancing():
    # The total error has a variance of 25, so a whole share costs the first unit 0.05 · 25 $/h, and keeps any unit
    # 10 MW from its limits.
    earned = np.array([480 + 0.8 - 1.25 * 0.4**2, 450 + 0.4, 0.4 + 0.4, -3 + 0.2, -50])
    # Left alone they would give 100, 100, 5, 30 and 5 MW, with shares of 0.8, 0, 0.5, 1 and 0.
    best = np.array([500 + 1.6 - 1.25 * 0.8**2, 500, 0.5 + 1, -3 + 2, -50])
    reactive = np.array([10, -8, 9, 0, 6])
    to_farms = np.array([(20 + 2 * 0.5) * 10 - 2 * 9 / 25, (30 - 3 * 0.2) * 20 - 2 * 16 / 25])
    surplus = 780 + 6000 + 36 - (20 * 170 + 30 * 39) - 17 - 1.8 - to_farms.sum()
    assert_holds(
        at_round_prices(),
        load_payment=[780, 6000],
        reactive_load_payment=[0, 36],
        energy_payment=[1600, 1800, 120, 900, 150],
        reactive_payment=reactive,
        reserve_payment=np.zeros(5),
        regulation_payment=[0.8, 0.4, 0.4, 0.2, 0],
        regulation_price=[2 * 9 / 25, 2 * 16 / 25],
        farm_payment=to_farms,
        profit=earned + reactive,
        make_whole_payment=[0, 0, 0, 2.8, 44],
        lost_opportunity_cost=best - earned,
        merchandising_surplus=surplus,
        total_revenue=surplus - (best - earned).sum(),
    )


@pytest.mark.parametrize(("error", "charged"), [(0, [0, 0]), (3, [1, 1])])
def test_without_a_total_error_any_unit_that_can_move_would_take_the_whole_share(tmp_path, error, charged):
    (tmp_path / "errors.csv").write_text("hill,coast\n" + f"{error},{-error}\n{-error},{error}\n" * 10)
    assert_holds(
        at_round_prices(model="deterministic", samples={"file": str(tmp_path / "errors.csv")}),
        regulation_price=charged,
        lost_opportunity_cost=[20 + 2 * 0.6, 50 + 2 * 0.8, 0.6 + 2 * 0.8, 1 + 2 * 0.9, 0],
    )


@pytest.mark.parametrize(
    ("limits", "cost", "forgone"),
    [
        pytest.param((5.5, 5), (0, 40), 2, id="half a MW of range"),
        # It would give 40 MW in place of 5, and take the whole share.
        pytest.param((100, 0), (5e-5, 29.996), 5e-5 * 35**2 + 2 - 5e-5 * 25, id="a nearly straight curve"),
    ],
)
def test_small_opportunities_count(limits, cost, forgone):
    point = at_round_prices(limits, cost, model="deterministic")
    assert_holds(point.isel(generator=-1), lost_opportunity_cost=forgone)


def test_what_a_device_is_paid_comes_out_of_the_surplus():
    unpaid = at_round_prices().merchandising_surplus.item()
    with patch.object(DcLines, "settle", return_value=({}, 100.0)):
        assert_holds(at_round_prices(), merchandising_surplus=unpaid - 100)


def test_the_rent_of_a_dc_line_stays_in_the_surplus():
    case = two_towns(branch(1, 3), branch(2, 4), dcline=[dc_line(1, 2, 0, 20, fixed_loss=1, loss=0.1)])
    case.bus += [bus(3), bus(4)]
    point = settled(with_two_farms(case, (3, 0)), **MARKET).isel(scheme=0)
    # It alone joins two lossless islands, takes 20 MW and delivers 17.
    rent = 30 * 17 - 10 * 20
    assert point.audit == "passed"
    assert_holds(point, within=1e-3, dc_line_rent=rent, merchandising_surplus=rent)
