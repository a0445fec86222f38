"""Runs after the page's example of a new market, on the library that has it."""

import pypsa
from pytest import approx

import riskclear

example = globals()["point"]
assert example.dispatch.max().item() == approx(400)

network = pypsa.Network()
network.add("Bus", ["west", "east"])
network.add("Line", "tie", bus0="west", bus1="east", x=0.1, s_nom=80)
network.add("Generator", ["cheap", "dear"], bus=["west", "east"], p_nom=200, marginal_cost=[10, 50])
network.add("Load", "town", bus="east", p_set=100)


def settled(share):
    return riskclear.settle(network, riskclear.clear(network, "capped", largest_share=share))


# The cap holds the cheap unit to 60 MW, so the dear one sets the price.
capped = settled(0.6)
assert capped.dispatch.values == approx([60, 40])
assert capped.objective.item() == approx(60 * 10 + 40 * 50)
assert capped.energy_payment.values[0] == approx([60 * 50, 40 * 50])
assert capped.audit.item() == "unproven: the audit does not know this market's own limits"

# Here the line binds first.
congested = settled(0.9)
assert congested.price.values[0] == approx([10, 50])
assert congested.merchandising_surplus.item() == approx(80 * 40)
assert congested.audit.item() == "passed"

study = {"market": "capped", "cases": ["case5_pjm"], "sweep": {"largest_share": [0.1, 0.4]}}
cube = riskclear.run_study(study).squeeze("case")
assert cube.status.values.tolist() == ["infeasible", "optimal"]
assert cube.objective.values[1] == approx(example.objective.item())
