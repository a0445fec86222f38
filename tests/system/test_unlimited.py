"""An infinite output limit is no limit. Every figure is worked out by hand."""

import numpy as np
import pypsa
import pytest
from pytest import approx

import riskclear
from tests.kit.cases import Case, branch, bus, gen, polynomial
from tests.kit.running import settled

INF = np.inf
MARKETS = [
    ("ed", {}),
    ("ed", {"method": "direct"}),
    ("psced", {}),
    ("csced", {}),
    ("rsced", {"reserve_cost_factor": 0}),
    ("cvar_ed", {}),
    ("lookahead", {"intervals": 2, "samples": {"load_sigma": 1e-9}}),
    ("scuc", {"hours": 2}),
]


def fuel_chain(efficiency):
    network = pypsa.Network()
    network.add("Bus", ["well", "plant", "town"])
    network.add("Generator", "well", bus="well", p_nom=INF, marginal_cost=20)
    network.add("Link", "pipe", bus0="well", bus1="plant", p_nom=INF, efficiency=efficiency)
    network.add("Link", "turbine", bus0="plant", bus1="town", p_nom=INF, efficiency=efficiency)
    network.add("Load", "town", bus="town", p_set=100)
    return network


def trade(*cost):
    """An unlimited seller, and an unlimited buyer who bids $50."""
    return Case(
        [bus(1, kind=3), bus(2, 10)],
        [gen(1, INF), gen(2, 0, -INF)],
        [branch(1, 2), branch(1, 2)],
        [polynomial(*cost), polynomial(0, 50, 0)],
    )


@pytest.mark.parametrize("has_backup", [False, True])
@pytest.mark.parametrize(("market", "settings"), [each for each in MARKETS if each[0] != "cvar_ed"])
def test_losses_can_take_a_hundred_times_the_demand(market, settings, has_backup):
    network = fuel_chain(0.1)
    if has_backup:
        network.add("Generator", "diesel", bus="town", p_nom=100, marginal_cost=3000)
    point = riskclear.settle(network, riskclear.clear(network, market, **settings))
    assert point.status == "optimal" and point.audit == "passed"
    assert point.dispatch.sel(generator="well").values == approx(10_000)
    assert point.price.sel(bus="town").values == approx(2000)


@pytest.mark.parametrize(("market", "settings"), MARKETS)
def test_an_unbounded_market_is_said_to_be_so(tmp_path, market, settings):
    farms = tmp_path / "farms.csv"
    farms.write_text("name,bus,forecast_mw,sigma_mw\nfarm,1,5,1\n")
    network = riskclear.load_case(trade(0, 20, 0).write(tmp_path / "trade.m"), wind=str(farms))
    with pytest.raises(riskclear.InputError, match=r"unbounded.*generator '1', generator '2'"):
        riskclear.clear(network, market, **settings)


def test_a_rising_cost_bounds_the_trade():
    point = settled(trade(0.01, 20, 0), market="ed")  # 20 + 0.02 p = 50 at 1,500 MW
    assert point.objective.item() == approx(0.01 * 1500**2 + 20 * 1500 - 50 * 1490, abs=0.1)
    assert point.price.values == approx(50)


def test_a_rating_bounds_the_trade():
    case = trade(0, 20, 0)
    case.branch = [branch(1, 2, rating=7000)]
    assert settled(case, market="ed").objective.item() == approx(20 * 7000 - 50 * 6990)


def test_a_trade_that_gains_nothing_is_not_unbounded():
    assert settled(trade(0, 50, 0), market="ed").objective.item() == approx(500)


def test_an_infeasible_market_stays_infeasible():
    network = fuel_chain(0.5)
    network.links.loc["pipe", "p_nom"] = 399
    assert riskclear.clear(network, "ed").status == "infeasible"


def test_no_ramp_rate_is_assumed_for_an_unlimited_unit():
    case = Case([bus(1, 100, kind=3), bus(2)], [gen(1, INF)], [branch(1, 2)], [polynomial(10, 0)])
    point = settled(case, market="lookahead", intervals=2, load_profile=[1, 9], samples={"load_sigma": 1e-9})
    assert point.dispatch.values.ravel() == approx([100, 900])


def test_an_output_that_must_be_infinite_is_refused():
    network = fuel_chain(0.5)
    network.generators["p_min_pu"] = 0.1
    with pytest.raises(riskclear.InputError, match="generator 'well': its output is forced to be infinite"):
        riskclear.clear(network, "ed")
