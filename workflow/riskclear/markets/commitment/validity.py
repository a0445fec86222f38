"""Whether a kind of cut is a true lower bound for every commitment, so that the search's gap is proven."""

import numpy as np

from riskclear.arrays import Bools
from riskclear.markets.commitment.adversary import Adversary


def cuts_are_valid(kind: str, adversary: Adversary, lowest: Bools, highest: Bools) -> bool:
    """The logic-based and capacity cuts need one price that no flow limit and no ramp can ever disturb."""
    if kind in ("no_good", "l_shaped"):
        return True
    market = adversary.critical.market
    grid = market.intervals[0].grid
    if market.has_ramps or len(grid.dc_lines) or len(grid.buses.reference) > 1 or _can_congest(adversary):
        return False
    # Both take it that starting a unit raises no price; the logic-based one also that no hour's cost is negative.
    if (np.array([interval.grid.generators.minimum for interval in market.intervals])[lowest < highest] < 0).any():
        return False
    return kind == "capacity" or len(highest) == 1 or bool((adversary.attack(highest).costs >= 0).all())


def _can_congest(adversary: Adversary) -> bool:
    """No island's flow is more than the shift factors' range times all the power that can move."""
    market = adversary.critical.market
    weights, lower, upper = market.intervals[0].grid.monitored
    limited = np.flatnonzero(np.isfinite([each.grid.monitored[1:] for each in market.intervals]).any(axis=(0, 1)))
    if len(limited) * weights.shape[1] > 10**7:
        return True
    if not len(limited):
        return False
    spread = np.ptp(market.power_flow.shift_factors(weights[limited]), axis=1)
    driven = weights[limited] @ market.power_flow.shifter_flow
    for hour, interval in enumerate(market.intervals):
        units, (_, lower, upper) = interval.grid.generators, interval.grid.monitored
        load = np.max([realised.load[hour] for realised in adversary.realisations], axis=0)
        taken = np.maximum(interval.grid.buses.demand + load, 0).sum() + np.maximum(-units.minimum, 0).sum()
        if (driven + spread * taken >= upper[limited]).any() or (driven - spread * taken <= lower[limited]).any():
            return True
    return False
