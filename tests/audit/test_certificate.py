"""In every DC market, the prices prove the schedule optimal, and wrong prices or schedules prove nothing."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from riskclear.cases.unlimited import with_stand_in
from riskclear.cubes.record import Record
from riskclear.devices.offers import Offers
from riskclear.devices.ramps import Ramps
from riskclear.stages import clear_point
from riskclear.stages.after_clearing import settle_point
from tests.kit.auditing import Cleared, nudge, scale, shift_prices
from tests.kit.cases import Case, branch, bus, gen, polynomial
from tests.kit.commitment import small_day
from tests.kit.running import tables_of

ERRORS = {"load_sigma": 0.05, "count": 50}
DAY = {"load_profile": [0.8, 1.0, 0.9], "ramp_rate": 4}
MARKETS = {
    "ed": ("case5_pjm", {}),
    "psced": ("case5_pjm", {}),
    "csced": ("case5_pjm", {"ramp_limit": 20}),
    "rsced": ("case5_pjm", {"alpha": 0.9}),
    "cvar_ed": ("five_bus_wind", {"alpha": 0.5, "samples": {"count": 200}}),
    "lookahead": ("case5_pjm", DAY | {"intervals": 3, "scenarios": 40, "samples": {"load_sigma": 0.02}}),
    "scuc": (
        small_day(1, congested=True),
        DAY | {"ramp_rate": 0.3, "spinning_reserve": 40, "contingencies": {}, "samples": ERRORS, "components": 1},
    ),
}


def clear(market, **changes):
    case, settings = MARKETS[market]
    return Cleared(case, market=market, **settings | changes)


@pytest.fixture(scope="module")
def points():
    return {market: clear(market) for market in MARKETS}


@pytest.fixture(params=MARKETS)
def point(points, request):
    return points[request.param]


def test_a_true_solution_is_proven_from_its_file(point, tmp_path):
    point.record.write(tmp_path / "cleared.nc")
    inputs = point.inputs
    settled = settle_point(inputs.network, Record.read(tmp_path / "cleared.nc"), inputs.samples, inputs.outages)
    assert settled["audit"] == "passed" and settled["audited_gap"] == approx(0, abs=1e-9)


@pytest.mark.parametrize("amount", [0.02, -0.02, 1000])
def test_shifted_prices_fail(point, amount):
    settled = point.settled(shift_prices(amount))
    assert " optimality is off" in settled["audit"].item() and settled["audited_gap"] > 0


def test_zeroed_prices_fail(point):
    def zero(values):
        for name in values:
            if ("price" in name or name.endswith("_rent")) and not name.endswith(("prices", "quality")):
                values[name][...] = 0

    assert point.verdict(zero).startswith("failed")


def test_swapped_prices_fail(point):
    def swap(values):
        for name in ("price", "price_congestion", "price_security"):
            if name in values:
                values[name] = values[name][..., ::-1].copy()

    assert " multipliers is off" in point.verdict(swap)


def test_a_changed_price_of_a_limit_fails(point):
    assert " multipliers is off" in point.verdict(nudge("branch_price", 0.01))


@pytest.mark.parametrize("market", MARKETS)
def test_clearing_on_wrong_offers_fails(monkeypatch, market):
    """It finds the dearest dispatch."""
    true_offers = Offers.of

    def reversed_offers(*arguments):
        offers = true_offers(*arguments)
        return replace(offers, slope=100 - offers.slope)

    monkeypatch.setattr(Offers, "of", reversed_offers)
    assert " optimality is off" in clear(market, cost_model="linear").verdict()


@pytest.mark.parametrize(("factor", "check"), [(3, "ramps"), (1 / 3, "optimality")])
@pytest.mark.parametrize(("market", "settings"), [("lookahead", {"intervals": 2, "step": "1h"}), ("scuc", {})])
def test_clearing_on_wrong_ramps_fails(monkeypatch, market, settings, factor, check):
    """A cheap unit may move 10 MW an hour, and the load rises by 30."""
    units, costs = [gen(1, 200), gen(2, 200)], [polynomial(10, 0), polynomial(50, 0)]
    case = Case([bus(1, 100, kind=3), bus(2)], units, [branch(1, 2)], costs)
    settings = settings | {"market": market, "load_profile": [1, 1.3], "ramp_rate": [1 / 6, 10]}
    settings["samples"] = {"load_sigma": 0.001}
    assert Cleared(case, **settings).verdict() == "passed"
    true_ramps = Ramps.of
    monkeypatch.setattr(Ramps, "of", lambda rates, *limits: true_ramps(factor * rates, *limits))
    assert f" {check} is off" in Cleared(case, **settings).verdict()


def test_a_stand_in_for_an_infinite_limit_must_not_bind(monkeypatch):
    units, costs = [gen(1, np.inf), gen(2, 200)], [polynomial(10, 0), polynomial(50, 0)]
    tables = tables_of(Case([bus(1, 100, kind=3), bus(2)], units, [branch(1, 2)], costs))
    assert Cleared(tables, market="ed").verdict() == "passed"
    monkeypatch.setattr(clear_point, "clear_without_limits", lambda clear, *arguments: clear(*arguments))
    assert " multipliers is off by 40 " in Cleared(with_stand_in(tables, 60), market="ed").verdict()


def all_on_one_sample(values):
    weights = values["tail_weights"]
    weights[:] = weights.sum(axis=1, keepdims=True) * (np.arange(weights.shape[1]) == 0)


def other_samples(values):
    values["tail_weights"] = np.roll(values["tail_weights"], 1, axis=1)


@pytest.mark.parametrize(
    ("market", "change", "check"),
    [
        ("cvar_ed", all_on_one_sample, "risk_weights"),
        ("cvar_ed", other_samples, "optimality"),
        ("cvar_ed", scale("offset_price", 1.001), "optimality"),
        ("cvar_ed", nudge("regulation_price", 0.02), "payments"),
        ("cvar_ed", nudge("side_price", 0.01), "multipliers"),
        ("lookahead", shift_prices(0.05, (..., 1, slice(None))), "optimality"),
        ("lookahead", scale("planned_price", 1.01), "multipliers"),
        ("lookahead", scale("planned_limit_prices", 1.01, (..., 3)), "multipliers"),
        ("lookahead", scale("ex_post_limit_prices", 1.01, (..., 1)), "multipliers"),
        ("lookahead", nudge("window_cost", 0.02), "optimality"),
        ("lookahead", nudge("discarded_count", 1), "scenarios"),
        ("scuc", scale("outage_limit_prices", 1.01, (..., 2)), "multipliers"),
        ("scuc", lambda values: values.update(reserve_up_price=values["reserve_up_price"] + 0.02), "optimality"),
    ],
)
def test_a_changed_multiplier_fails(points, market, change, check):
    assert f" {check} is off" in points[market].verdict(change)


@pytest.mark.parametrize(("market", "looser"), [("cvar_ed", {"gamma": 0.8}), ("cvar_ed", {"beta": 0.8})])
def test_a_schedule_that_is_more_cautious_than_asked_fails(points, market, looser):
    assert " risk_weights is off" in points[market].verdict(**looser)


def test_approximate_prices_give_a_true_bound(points):
    rough = clear("cvar_ed", method="primal_dual", iterations=200_000).settled()
    assert rough["audit"] == "passed" and 0 < rough["audited_gap"] < 0.5
    assert rough["objective"] * (1 - rough["audited_gap"]) <= points["cvar_ed"].record["objective"]


@pytest.mark.parametrize(
    ("market", "name"),
    [
        ("rsced", "risk_weight"),
        ("cvar_ed", "tail_weights"),
        ("lookahead", "planned_price"),
        ("scuc", "outage_limit_prices"),
    ],
)
def test_a_point_without_its_multipliers_claims_no_proof(points, market, name):
    record, inputs = deepcopy(points[market].record), points[market].inputs
    del record.values[name], record.variables[name]
    settled = settle_point(inputs.network, record, inputs.samples, inputs.outages)
    assert settled["audit"].item().startswith("unproven") and np.isnan(settled["audited_gap"])
