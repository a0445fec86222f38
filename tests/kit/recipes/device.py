"""Runs after the page's example of a new device, on the library that has it."""

import pypsa
from pytest import approx

import riskclear
from riskclear.audit.dc.devices import READERS

example = globals()["point"]
assert (example.extra_demand.item(), example.audit.item()) == (approx(50), "passed")
assert example.bidder_payment.values == approx(-50 * 30)

network = pypsa.Network()
network.add("Bus", ["west", "east"])
network.add("Line", ["north", "south"], bus0="west", bus1="east", x=0.1, s_nom=500)
network.add("Link", "cable", bus0="west", bus1="east", p_nom=10, marginal_cost=1)
network.add("Generator", ["cheap", "dear"], bus=["west", "east"], p_nom=200, marginal_cost=[10, 50])
network.add("Generator", "farm", bus="east", p_nom=40, p_max_pu=0.5)
network.generators["is_farm"] = network.generators.index == "farm"
network.add("Load", ["town", "mill", "village"], bus=["east", "east", "west"], p_set=[100, 0, 0])


def settled(market, **settings):
    return riskclear.settle(network, riskclear.clear(network, market, **settings))


def check(point, taken, price, cost):
    name = point.attrs["settings"]
    assert point.audit.item() == "passed", (name, point.audit.item())
    assert point.bidder.values.tolist() == ["town", "mill"], name
    assert point.extra_demand.sel(bidder="town").values == approx(taken), name
    assert point.extra_demand.sel(bidder="mill").values == approx(0, abs=1e-6), name
    assert point.price.values == approx(price, abs=1e-3), name
    assert point.bidder_payment.sel(bidder="town").values == approx(-taken * price, abs=0.1), name
    assert point.nominal_cost.values == approx(cost), name
    assert point.merchandising_surplus.values == approx(0, abs=0.01), name


without_bidders = settled("ed")
assert without_bidders.audit.item() == "passed"
assert "bidder" not in without_bidders.dims

# The cheap unit and the farm have 120 MW to spare. The town takes them all, and its bid sets the price.
network.loads["extra_mw"], network.loads["extra_bid"] = [150.0, 40.0, 0.0], [30.0, 5.0, 0.0]
for market, settings in [
    ("ed", {}),
    ("rsced", {}),
    ("rsced", {"method": "direct"}),
    ("lookahead", {"intervals": 2, "horizon": 2, "policy": "deterministic"}),
    ("scuc", {"load_profile": [1, 1], "hours": 2}),
]:
    check(settled(market, **settings), taken=120, price=30, cost=200 * 10 - 120 * 30)
period = settled("ed", hours=3)
check(period, taken=120, price=30, cost=200 * 10 - 120 * 30)
assert period.bidder_revenue.sel(bidder="town").values == approx(-3 * 120 * 30)

# A smaller bid is served in full, and leaves the cheap unit room to follow the farm's errors.
network.loads.loc["town", "extra_mw"] = 50.0
check(settled("cvar_ed", samples={"count": 200, "wind_sigma": 0.1}), taken=50, price=10, cost=130 * 10 - 50 * 30)

# The audit sees through a bid that is not the case's.
cleared = riskclear.clear(network, "ed")
network.loads.loc["mill", "extra_bid"] = 12.0
assert riskclear.settle(network, cleared).audit.item() == "failed: optimality is off by 80 $/h"

del READERS["bidder"]
assert settled("ed").audit.item() == "unproven: the audit has no reader for the device `bidder`"
