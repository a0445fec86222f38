"""Each unit's best response to the prices of the intact grid and of every outage together."""

import numpy as np

from riskclear.arrays import Floats, sum_by
from riskclear.audit.dc.offers import Offers
from riskclear.audit.dc.security.terms import Aftermath, Terms


class UnitsInOutages:
    """A unit chooses its dispatch, and the lowest and highest output that it could then reach.

    In each outage it runs where it loses least between those two. So the outages in which it would rather fall make
    the lowest output dear, and those in which it would rather rise make the highest one valuable.
    """

    def __init__(self, offers: Offers, terms: Terms) -> None:
        self._offers, self._terms, self._paid_weight = offers, terms, 0.0
        self._floor_cost, self._idle_cost = offers.cost(offers.minimum), offers.cost(0 * offers.minimum)
        self._fixed_loss = np.zeros(len(offers.minimum))
        # By segment: the loss per MW of raising the lowest output, and the highest.
        self._by_lowest, self._by_highest = np.zeros((2, len(offers.owner)))

    def add_outage(self, price: Floats, risk_weight: float, aftermath: Aftermath) -> None:
        offers, weight = self._offers, risk_weight * self._terms.pays_redispatch
        self._paid_weight += weight
        slope = weight * offers.slope - price[offers.owner]
        rather_fall, rather_rise = np.maximum(slope, 0), np.minimum(slope, 0)
        self._by_lowest += rather_fall * ~aftermath.falls[offers.owner]
        self._by_highest += rather_rise * ~aftermath.rises[offers.owner]
        loss = weight * self._floor_cost - price * offers.minimum
        loss -= aftermath.falls * rather_fall[offers.first] * offers.minimum
        up_to_zero = sum_by(offers.owner, rather_rise * offers.width, len(loss))
        loss += aftermath.rises * (up_to_zero - rather_rise[offers.last] * offers.maximum)
        self._fixed_loss += np.where(aftermath.is_lost, weight * self._idle_cost, loss)

    def least_loss(self, price: Floats, up_price: Floats, down_price: Floats) -> Floats:
        """`price` is for the dispatch itself. The unit pays the reserve prices for the room that it keeps."""
        offers, terms = self._offers, self._terms
        room, own_weight = np.minimum(terms.room, offers.maximum - offers.minimum), 1 - self._paid_weight
        loss = self._fixed_loss + own_weight * self._floor_cost - price * offers.minimum
        for unit in np.flatnonzero(offers.maximum > offers.minimum).tolist():
            own = slice(offers.first[unit], offers.last[unit] + 1)
            up, down = up_price[unit], down_price[unit]
            by_dispatch = own_weight * offers.slope[own] - price[unit] - up + down
            slopes = np.array([self._by_lowest[own] - down, by_dispatch, self._by_highest[own] + up])
            loss[unit] += _least_total(offers.width[own], slopes, room[unit])
        return loss


def _least_total(width: Floats, slopes: Floats, room: float) -> float:
    """The least sum of three convex functions that start at zero: of a lowest output, a dispatch and a highest output,
    each within `room` of the next. It lies where one of the three is at a knot."""
    knots = np.append(0, np.cumsum(width))
    of_lowest, of_dispatch, of_highest = np.pad(np.cumsum(slopes * width, axis=1), ((0, 0), (1, 0)))
    dispatch = np.clip(np.concatenate([knots, knots - room, knots + room]), 0, knots[-1])
    lowest = np.clip(knots[of_lowest.argmin()], dispatch - room, dispatch)
    highest = np.clip(knots[of_highest.argmin()], dispatch, dispatch + room)
    parts = ((lowest, of_lowest), (dispatch, of_dispatch), (highest, of_highest))
    return float(np.min(sum(np.interp(output, knots, values) for output, values in parts)))
