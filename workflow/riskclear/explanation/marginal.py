"""The marginal units: those whose offer, where they stand, equals the price that they earn."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskclear.ac.costs import AcCosts
from riskclear.arrays import Bools, Floats, Ints
from riskclear.devices.bid import Bids
from riskclear.errors import listing
from riskclear.explanation.cleared_case import ClearedCase
from riskclear.markets import market_named, parse_settings

_HALF_A_CENT = 0.005
_TOLERANCE_MW = 1e-3
_MARGINAL_COST = {"N-LMP": "S-LMP", "CHP": "LMP"}
"""For a scheme that is not the schedule's marginal cost, the one that is."""


class Unit(NamedTuple):
    kind: str
    name: str
    bus: str
    output: float
    offer: float


def marginal_units(case: ClearedCase, notes: list[str]) -> list[Unit] | None:
    """Those that can bear on the bus's price. Adds to the `notes`."""
    point = case.point
    scheme = _MARGINAL_COST.get(point.scheme, point.scheme)
    if scheme not in point.labels("scheme"):
        notes.append(f"The marginal units follow from the {scheme}. Pass the cube with all its schemes to have them.")
        return None
    if scheme != point.scheme:
        notes.append(f"The marginal units are those of the {scheme}, which is what one more MW would cost.")
    price = point.by("bus", "price", scheme).reindex(case.system.buses.names).to_numpy()
    return [*_generators(case, scheme, notes), *_bids(case, price), *_storage(case, price), *_shed_load(case, price)]


def _is_near(case: ClearedCase, buses: Ints) -> Bools:
    """In the bus's island, unless DC lines may bring power from another."""
    island = case.system.buses.island
    return (island[buses] == island[case.bus]) | bool(len(case.point.by("dc_line", "dc_flow")))


def _equal(price: Floats, offer: Floats) -> Bools:
    return np.abs(price - offer) <= _HALF_A_CENT


def _generators(case: ClearedCase, scheme: str, notes: list[str]) -> list[Unit]:
    point, units = case.point, case.system.generators
    stored = point.by("generator", "dispatch")
    if unknown := [name for name in stored.index if name not in units.names]:
        notes.append(f"The case was found without {listing(unknown, 4)}, so whether those are marginal is not known.")
    output = stored.reindex(units.names).to_numpy()
    price = point.by("generator", "generator_price", scheme).reindex(units.names).to_numpy()
    is_on = point.by("generator", "commitment").reindex(units.names, fill_value=1).to_numpy() > 0.5
    counts = is_on & ~np.isnan(output) & _is_near(case, units.bus)

    last, following = _offers_around(case, output)
    offer = np.where(_equal(price, last), last, following)
    if point.has_pricing_run:  # its own outputs, which are not stored, may lie on any step of an offer
        steps = np.flatnonzero(_equal(price[units.offers.owner], units.offers.slope) & (units.offers.width > 0))
        offer[units.offers.owner[steps]] = units.offers.slope[steps]
    is_priced = counts & _equal(price, offer)
    # A unit at the end of a step sets the price only if no unit with the same offer is free to move both ways.
    is_free = is_priced & (last == following)
    is_marginal = is_free | (is_priced & ~_equal(offer[:, None], offer[is_free]).any(axis=1))

    is_held = counts & np.isfinite([last, following]).all(axis=0) & ~is_priced & ((price < last) | (price > following))
    if is_held.any():
        nearest = np.clip(price, last, following)
        held = [
            f"{units.names[i]} (offers ${nearest[i]:,.2f}, earns ${price[i]:,.2f})" for i in np.flatnonzero(is_held)
        ]
        cause = "ramps, reserves or the room that risks call for"
        notes.append(
            f"Some generators are between their limits but not marginal: {listing(held, 3)}. They are held there by "
            f"{cause}{', or the pricing run would move them' * point.has_pricing_run}."
        )
    return list(_units(case, "generator", units.names, units.bus, output, offer, is_marginal))


def _offers_around(case: ClearedCase, output: Floats) -> tuple[Floats, Floats]:
    """What each generator asks for its last MW, and for its next. At a limit, that is infinite."""
    units, offers = case.system.generators, case.system.generators.offers
    level, is_wide = output[offers.owner], offers.width > 0
    below = np.where(is_wide & (offers.start < level - _TOLERANCE_MW), offers.slope, -np.inf)
    above = np.where(is_wide & (offers.end > level + _TOLERANCE_MW), offers.slope, np.inf)
    last, following = np.maximum.reduceat(below, offers.first), np.minimum.reduceat(above, offers.first)
    if market_named(case.point.market).is_dc:
        return last, following
    # An AC market clears quadratic costs as they are, and not in steps.
    costs = AcCosts.of(units, parse_settings(case.point.settings), base=1)
    slope, is_smooth = costs.terms[1] + 2 * costs.terms[2] * output, ~np.isin(np.arange(len(units)), costs.curved)
    for side in (last, following):
        np.copyto(side, slope, where=is_smooth & np.isfinite(side))
    return last, following


def _bids(case: ClearedCase, price: Floats) -> Iterator[Unit]:
    for bids in (device for device in case.system.devices if isinstance(device, Bids) and len(device)):
        served = case.point.by("bid", "bid_served").reindex(bids.names).to_numpy()
        is_marginal = _is_between(0, served, bids.size) & _equal(price[bids.bus], bids.price)
        yield from _units(case, "bid", bids.names, bids.bus, -served, bids.price, is_marginal)


def _storage(case: ClearedCase, price: Floats) -> Iterator[Unit]:
    """It offers at what its stored energy is worth, with its losses and its own costs."""
    if (storage := case.system.storage) is None:
        return
    given, value = (
        case.point.by("storage", name).reindex(storage.names).to_numpy()
        for name in ("storage_dispatch", "storage_value")
    )
    value = value * storage.time_weight
    selling = value / storage.discharge_efficiency + storage.discharge_cost
    offer = np.where(given > 0, selling, value * storage.charge_efficiency - storage.charge_cost)
    is_free = _is_between(storage.min_discharge, given, storage.max_discharge)
    is_free |= _is_between(storage.min_charge, -given, storage.max_charge)
    is_marginal = is_free & _equal(price[storage.bus], offer)
    yield from _units(case, "storage", storage.names, storage.bus, given, offer, is_marginal)


def _shed_load(case: ClearedCase, price: Floats) -> Iterator[Unit]:
    point, names = case.point, case.system.buses.names
    if market_named(point.market).products.sheds_load:
        shed = point.by("bus", "load_shed").reindex(names).to_numpy()
        for kind, sign in (("shed load", 1), ("dumped power", -1)):
            offer = np.full(len(names), sign * (point.settings.get("voll") or np.nan))
            is_marginal = (sign * shed > _TOLERANCE_MW) & _equal(price, offer)
            yield from _units(case, kind, np.full(len(names), ""), np.arange(len(names)), shed, offer, is_marginal)


def _is_between(least: Floats | float, power: Floats, most: Floats) -> Bools:
    return (power > least + _TOLERANCE_MW) & (power < most - _TOLERANCE_MW)


def _units(
    case: ClearedCase, kind: str, names: np.ndarray, bus: Ints, output: Floats, offer: Floats, is_marginal: Bools
) -> Iterator[Unit]:
    for row in np.flatnonzero(is_marginal & _is_near(case, bus)):
        yield Unit(kind, str(names[row]), str(case.system.buses.names[bus[row]]), output[row] + 0.0, offer[row] + 0.0)
