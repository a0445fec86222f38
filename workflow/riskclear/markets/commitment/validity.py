"""Whether a kind of cut is a true lower bound for every commitment, so that the search's gap is proven."""

import numpy as np

from riskclear.arrays import Bools
from riskclear.markets.commitment.adversary import Adversary


def cuts_are_valid(kind: str, adversary: Adversary, lowest: Bools, highest: Bools) -> bool:
    """The logic-based and capacity cuts need one price that no flow limit and no ramp can ever disturb."""
    if kind in ("no_good", "l_shaped"):
        return True
    market = adversary.critical.market
    system = market.system
    if market.is_ramped.any() or len(system.controls) or len(system.buses.reference) > 1 or _can_congest(adversary):
        return False
    # Both take it that starting a unit raises no price; the logic-based one also that no hour's cost is negative.
    if (system.generators.minimum[lowest < highest] < 0).any():
        return False
    return kind == "capacity" or len(highest) == 1 or bool((adversary.attack(highest).costs >= 0).all())


def _can_congest(adversary: Adversary) -> bool:
    """No island's flow is more than the shift factors' range times all the power that can move."""
    system, power_flow = adversary.critical.market.system, adversary.critical.market.program.power_flow
    weights, lower, upper = system.monitored
    limited = np.flatnonzero(np.isfinite([lower, upper]).any(axis=(0, 1)))
    if len(limited) * weights.shape[1] > 10**7:
        return True
    if not len(limited):
        return False
    spread = np.ptp(power_flow.shift_factors(weights[limited]), axis=1)
    driven = weights[limited] @ power_flow.shifter_flow
    load = np.max([realised.load for realised in adversary.realisations], axis=0)
    taken = np.maximum(system.buses.demand + load, 0).sum(axis=1) + np.maximum(-system.generators.minimum, 0).sum(
        axis=1
    )
    swing = taken[:, None] * spread
    return bool((driven + swing >= upper[:, limited]).any() or (driven - swing <= lower[:, limited]).any())
