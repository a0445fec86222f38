"""A corner's consumer cost, stated exactly: the real-time LP, its dual, and a row that makes their objectives meet.

Only optimal prices meet that row. Where they tie the master takes the lowest, which is no more than the price of the
next MW, so the model never overstates a commitment's cost. A unit's rent counts only while it is on. That product needs
bounds on prices, and those used here follow from the penalties: they assume nothing.
"""

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.markets.commitment.terms import add_columns, each
from riskclear.realtime.statement import NO_UNIT, Statement
from riskclear.solvers.highs import LinearProgram

# Prices run from cents to penalties. In thousands of dollars they straddle 1, as the solver's tolerances expect.
_DOLLARS = 1e3
# The objectives may differ by a cent, so that rounding cannot rule a commitment out.
_SLACK = 0.01

Term = tuple[Ints, Floats]


class DualityModel:
    def __init__(self, statement: Statement) -> None:
        self._stated = statement

    def add_to(self, lp: LinearProgram, on: Ints, cost: Ints) -> None:
        """`on` has the columns of the critical hours' commitment, and `cost` that of the consumer cost."""
        primal, dual = self._add_dispatch(lp, on), self._add_prices(lp, on, cost)
        terms = [*primal, *((columns, -weights) for columns, weights in dual)]
        lp.add_rows(-np.inf, _SLACK / _DOLLARS, *((columns, weights[None]) for columns, weights in terms))

    def _add_dispatch(self, lp: LinearProgram, on: Ints) -> list[Term]:
        """Returns its cost."""
        stated, ramps, segments = self._stated, self._stated.ramps, self._stated.segments
        dispatch = lp.add_columns(np.zeros(len(stated.cost)), stated.lower, stated.upper)
        injection = add_columns(lp, len(stated.withdrawal), -np.inf)
        overload = add_columns(lp, len(stated.flow_limit))
        lp.add_rows(-np.inf, 0, each(dispatch[segments]), (on, -stated.widths[segments]))
        supply = (dispatch, stated.injection), (on, stated.minimum_injection)
        lp.add_rows(stated.withdrawal, stated.withdrawal, *supply, each(injection, -1))
        lp.add_rows(0, 0, (injection, stated.islands))
        lp.add_rows(-np.inf, stated.flow_limit, (injection, stated.shift_factors), each(overload, -1))
        lp.add_rows(ramps.lower, np.inf, (dispatch, ramps.change), (on, -ramps.lower_slope))
        lp.add_rows(-np.inf, ramps.upper, (dispatch, ramps.change), (on, -ramps.upper_slope))
        return [(dispatch, stated.cost / _DOLLARS), (overload, np.full(len(overload), stated.penalty / _DOLLARS))]

    def _add_prices(self, lp: LinearProgram, on: Ints, cost: Ints) -> list[Term]:
        """Holds `cost` above what consumers pay at these prices, and returns the dual objective."""
        stated, ramps, size = self._stated, self._stated.ramps, len(self._stated.cost)
        is_capped, offers = np.isfinite(stated.upper), stated.cost / _DOLLARS
        lowest, highest = -stated.voll / _DOLLARS, _highest_price(stated) / _DOLLARS
        price = add_columns(lp, len(stated.withdrawal), lowest)
        energy = add_columns(lp, stated.islands.shape[0], -np.inf)
        congestion = add_columns(lp, len(stated.flow_limit), 0, stated.penalty / _DOLLARS)
        at_upper = add_columns(lp, size, 0, np.where(is_capped, np.inf, 0))
        at_lower = add_columns(lp, size, 0, np.where(np.isfinite(stated.lower), np.inf, 0))
        rising, falling = add_columns(lp, len(ramps.upper)), add_columns(lp, len(ramps.lower))
        lp.add_rows(0, 0, each(price), (energy, -stated.islands.T), (congestion, stated.shift_factors.T))
        ramping = (falling, ramps.change.T), (rising, -ramps.change.T)
        lp.add_rows(offers, offers, (price, stated.injection.T), *ramping, each(at_upper, -1), each(at_lower))
        # A bus that sheds all its load pays the price of shedding, which is its dual less that of the limit.
        paid = stated.unforecast[None]
        lp.add_rows(0, np.inf, (cost, np.full((1, 1), 1 / _DOLLARS)), (price, -paid), (at_upper[stated.shed], paid))

        # What each unit takes from the dual objective if it is on, and a column that is no less than it takes.
        rent = [
            (price, stated.minimum_injection.T),
            (at_upper, stated.widths.T),
            (rising, ramps.upper_slope.T),
            (falling, -ramps.lower_slope.T),
        ]
        least, most = _rent_range(stated, lowest, highest)
        counted = add_columns(lp, len(on), -np.inf)
        lp.add_rows(0, np.inf, each(counted), each(on, -least))
        lp.add_rows(-most, np.inf, each(counted), each(on, -most), *((columns, -rows) for columns, rows in rent))
        return [
            (price, stated.withdrawal),
            (congestion, -stated.flow_limit),
            (at_upper, -np.where(is_capped & (stated.unit == NO_UNIT), stated.upper, 0)),
            (at_lower, np.where(np.isfinite(stated.lower), stated.lower, 0)),
            (rising, -ramps.upper),
            (falling, ramps.lower),
            (counted, -np.ones(len(on))),
        ]


def _highest_price(stated: Statement) -> float:
    """Some bus can be priced at no more than shedding or the dearest offer, and a flow limit adds at most its penalty.

    A price that is passed on by DC lines grows by their costs and losses.
    """
    factors, islands = stated.shift_factors.toarray(), stated.islands.toarray() > 0
    spreads = []
    for buses in islands:
        own = factors[:, buses]
        spreads.append(max(np.maximum(own - at_bus[:, None], 0).sum(axis=0).max() for at_bus in own.T))
    spread = sum(spreads) if len(stated.setpoints) else max(spreads)
    # A ramp lets one MW now be worth a swing from dumping to shedding in each other interval.
    dearest = np.abs(stated.cost).max() * (2 * len(islands) if len(stated.ramps.upper) else 1)
    highest = dearest + np.abs(stated.cost[stated.setpoints]).sum() + stated.penalty * spread
    efficiency = stated.injection[:, stated.setpoints].toarray().max(axis=0, initial=0)
    efficiency = efficiency[efficiency > 0]
    return float(highest * np.maximum(efficiency, 1 / efficiency).prod())


def _rent_range(stated: Statement, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """Of each unit, at prices between the two given."""
    ramps, minimum = stated.ramps, stated.minimum_injection.sum(axis=0)
    margin = highest + np.abs(stated.cost).max() / _DOLLARS
    # Easing a ramp by 1 MW moves one unit's output by no more than that in each of the intervals that ramps tie.
    ramp_dual = margin * min(len(ramps.upper) + 1, stated.islands.shape[0]) * bool(len(ramps.upper))
    of_ramps = ramp_dual * (abs(ramps.upper_slope).sum(axis=0) + abs(ramps.lower_slope).sum(axis=0))
    of_segments = stated.widths.T @ (margin + ramp_dual * abs(ramps.change).sum(axis=0))
    of_minimum = np.array([minimum * lowest, minimum * highest])
    return of_minimum.min(axis=0) - of_ramps, of_minimum.max(axis=0) + of_segments + of_ramps
