"""What a state's recourse tells the search, and what it tells the record."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.clearing.pricing_limits import VIOLATION_TOLERANCE

MOVED = 1e-10
"""Fewer MW than this are no move."""


@dataclass(frozen=True)
class Support:
    """A plane under a state's cost that touches it at one schedule. If not `feasible`, under its violation."""

    value: float
    feasible: bool
    by_lowest: Floats
    by_highest: Floats
    by_setpoint: Floats
    by_device_reserve: Floats
    risk_weight: float
    island_price: Floats
    branches: Ints
    limit_price: Floats
    response: "Response | None" = None
    """One that costs just `value`, if it was asked for."""


@dataclass(frozen=True)
class Response:
    """A state's recourse: the least costly, unless time ran out."""

    cost: float
    moves: Ints
    amounts: Floats
    branches: Ints
    excess: Floats
    """The MW by which each of `branches` stays above its limit."""
    anchors: Ints
    shortfall: Floats
    """The MW that the island of each anchor lacks; a surplus is negative."""

    @classmethod
    def idle(cls, branches: Ints, excess: Floats) -> Self:
        """Doing nothing, in an outage that leaves the grid balanced."""
        index, number = np.zeros(0, np.intp), np.zeros(0)
        is_over = excess > VIOLATION_TOLERANCE
        return cls(0.0, index, number, branches[is_over], excess[is_over], index, number)

    @classmethod
    def within_limits(cls, cost: float, amounts: Floats) -> Self:
        """From the amount of every move."""
        moves, index, number = np.flatnonzero(amounts > MOVED), np.zeros(0, np.intp), np.zeros(0)
        return cls(float(cost), moves, amounts[moves], index, number, index, number)
