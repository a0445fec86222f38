"""Infinite output limits.

Offers are segments between two outputs, so a finite stand-in takes the place of an infinite limit. In a convex program
a limit that does not bind changes nothing, and `stages/unlimited.py` widens the stand-in until it does not.
"""

from dataclasses import replace

import numpy as np

from riskclear.arrays import Floats
from riskclear.cases.tables import Component, NetworkTables

STAND_IN = "stand_in_mw"
"""Its name in a network's `meta`, and in the attributes of a point that was cleared with it."""
_LEAST_DELIVERED = 0.05


def output_limits(table: Component, count: int) -> Floats:
    """Lower, then upper, of generators or links at each of `count` snapshots. They may be infinite."""
    size, fixed = table.numbers("p_nom"), table.by_time("p_set", np.nan, count)
    shares = np.array([table.by_time("p_min_pu", 0, count), table.by_time("p_max_pu", 1, count)])
    return np.where(np.isnan(fixed), scaled(size, shares), fixed)


def scaled(size: Floats, shares: Floats) -> Floats:
    """Shares of a size. If either is zero the result is, even where the other is infinite."""
    return np.multiply(size, shares, out=np.zeros_like(shares), where=(shares != 0) & (size != 0))


def stand_in(network: NetworkTables) -> float:
    """At first, twice the peak demand and all finite capacity, with room for the losses of unlimited links.

    It is the same at all times, so that it forces no ramp.
    """
    if size := network.meta.get(STAND_IN):
        return float(size)
    loads, links = network["loads"], network["links"]
    demand = np.abs(loads.numbers("p_set"))
    if profile := loads.profiles.get("p_set"):
        demand[profile.rows] = np.abs(profile.values).max(axis=0)
    sizes = np.concatenate([demand, network["generators"].numbers("p_nom"), links.numbers("p_nom")])
    efficiency = links.numbers("efficiency", 1)[np.isinf(links.numbers("p_nom"))]
    delivered = max(float(np.clip(efficiency, 0, 1).prod()), _LEAST_DELIVERED)
    return 2 * max(float(sizes[np.isfinite(sizes)].sum()), 1) / delivered


def with_stand_in(network: NetworkTables, size: float | None) -> NetworkTables:
    return replace(network, meta=network.meta | {STAND_IN: float(size)}) if size else network
