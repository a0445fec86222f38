"""The bound of `cvar_ed`.

A CVaR is the highest mean under the weights of its risk envelope: none negative, adding up to 1, and none above
1 / (1 - level) times an even share. Any such weights put a linear bound under it, so each priced limit comes with its
own, scaled by its price. Following a farm's error then has a price for each unit, just as its output has.
"""

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.dc.bound import Bound
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.system import System
from riskclear.audit.findings import Findings

_UNIT = 0
"""The first kind of priced limit. Flows are the second, and the cost is the third."""
_NOISE = 1e-6


def certify(point: Point, system: System, errors: Floats) -> None:
    record, findings, units, limits = point.record, point.findings, system.units, system.limits
    bound, (offers,), side_price = Bound(point, system), units.offers, record["side_price"]
    unit_price, (unit_tails, flow_tails, cost_tails) = _priced_tails(point, errors)
    findings.at_most("multipliers", 0, side_price)
    findings.equal("multipliers", side_price[:1] - side_price[1:], point.limit_price)
    for sign, price in zip((1, -1), side_price, strict=True):
        bound.add_rents(sign * price[None], limits.lower, limits.upper)
    price = bound.explained(point["price"][:, 0], bound.congestion(point.limit_price @ limits.weights, system.circuit))
    bound.add_demand(price)
    # By farm and bus: what the flow limits charge for injecting the farm's error there.
    charge = system.circuit.loading((flow_tails[0] - flow_tails[1]).T @ limits.weights)
    offset_price = _offset_prices(point, system)
    bound.add((offset_price + charge)[np.arange(len(charge)), system.farms.bus])
    earned = (offset_price + charge)[:, units.bus].T + offers.mean_slope[:, None] * cost_tails[0]
    # What following errors earns must be made up for by the price of the room that it takes.
    is_free = (offers.maximum > offers.minimum) | (point.settings["gamma"] == 0)
    unexplained = (earned + unit_tails[0] - unit_tails[1]) * is_free[:, None]
    more_up, more_down = (_price_of_room(sign * unexplained, errors, point.settings["gamma"]) for sign in (-1, 1))
    for_dispatch = price[0, units.bus] - bound.add_ramps()[0]

    def best_profit(up: Floats, down: Floats) -> Floats:
        is_finite = np.isfinite(up + down)
        up, down = np.where(is_finite, [up, down], 0)
        profit = offers.best_profit(for_dispatch - up + down, offers.minimum, offers.maximum)
        return np.where(is_finite, profit + up * offers.maximum - down * offers.minimum, np.inf)

    up, down = unit_price
    bound.add(-np.minimum(best_profit(up + more_up, down), best_profit(up, down + more_down)))
    is_feasible = point.settings["method"] != "primal_dual"
    bound.certify(float(record["objective"]), float(record["gap"]), is_feasible=is_feasible)


def _priced_tails(point: Point, errors: Floats) -> tuple[Floats, list[Floats]]:
    """The prices of the units' limits; and for each kind, the weighted errors by side, limit and farm."""
    record, count = point.record, len(point.record["dispatch"])
    prices = [np.zeros((2, count)), record["side_price"], np.array([[1.0], [0.0]])]
    tails = [np.zeros((*price.shape, errors.shape[1])) for price in prices]
    levels = [point.settings[name] for name in ("gamma", "beta", "alpha")]
    for (kind, side, index), weights in zip(record["tail_limits"].astype(int), record["tail_weights"], strict=True):
        if kind == _UNIT:
            prices[kind][side, index] = weights.sum()
        _check_envelope(point.findings, weights, prices[kind][side, index], levels[kind])
        tails[kind][side, index] = weights @ errors
    return prices[_UNIT], tails


def _check_envelope(findings: Findings, weights: Floats, price: float, level: float) -> None:
    """What the weights leave of the price is spread evenly, where it adds nothing, as the errors are centred."""
    weights, most = weights + (price - weights.sum()) / len(weights), price / ((1 - level) * len(weights))
    findings.at_most("risk_weights", np.abs(weights - np.clip(weights, 0, most)).sum() / max(price, 1), 0)


def _offset_prices(point: Point, system: System) -> Floats:
    """By farm and bus: the price of offsetting the farm's error, which is one for each island."""
    record, island, stated = point.record, system.circuit.island, point.record["offset_price"].T
    by_island = np.zeros((len(stated), len(system.circuit.reference)))
    by_island[:, island[system.units.bus]] = stated
    price = by_island[:, island]
    point.findings.equal("multipliers", price[:, system.units.bus], stated)
    point.findings.equal("payments", record["regulation_price"], price[np.arange(len(price)), system.farms.bus])
    point.findings.equal("payments", record["regulation_payment"], (record["participation"] * stated.T).sum(axis=1))
    return price


def _price_of_room(earned: Floats, errors: Floats, level: float) -> Floats:
    """For each unit, a price t such that no response r earns more than t times the CVaR of r·errors.

    With exact prices, only rounding is left to cover. Weights are found under which the errors' sum is `earned`:
    first an even tail, as far as that helps, and then a tilt. t is the least that puts them in the envelope.
    """
    prices, count = np.zeros(len(earned)), len(errors)
    inverse = np.linalg.pinv(errors.T @ errors / count, rcond=1e-13, hermitian=True)
    for unit in np.flatnonzero(np.abs(earned).max(axis=1, initial=0) > _NOISE * (level == 0)).tolist():
        if level == 0:  # the limits hold on average alone, so a response takes no room
            prices[unit] = np.inf
            continue
        rest, direction = earned[unit], inverse @ earned[unit]
        if rest @ direction > _NOISE**2:
            rank = min(int(level * count), count - 1)
            tail = errors[np.argpartition(errors @ direction, rank)[rank:]].mean(axis=0)
            prices[unit] = (rest @ direction) / (tail @ direction) if rank else 0
            rest = rest - prices[unit] * tail
        tilt = errors @ (inverse @ rest)
        prices[unit] += max(-tilt.min(), tilt.max() * (1 - level) / level)
    return prices
