"""The convex piecewise-linear offers that a market clears."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import polynomial

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.config.market import OfferSettings
from riskclear.network.grid import Generators

MOST_SEGMENTS = 4000


@dataclass(frozen=True)
class Offers:
    """Segments in order of generator, then output. Each generator has at least one, which may have no width."""

    owner: Ints
    start: Floats
    end: Floats
    slope: Floats
    floor_cost: Floats
    """Each generator's cost at the start of its first segment."""

    @classmethod
    def of(cls, generators: Generators, settings: OfferSettings) -> Self:
        low, high, costs = generators.minimum, generators.maximum, generators.costs
        if settings.cost_model == "linear":
            slope = costs.coefficients[:, 1].copy()
            for unit, points in costs.points.items():
                if high[unit] > low[unit]:
                    slope[unit] = (points[-1, 1] - points[0, 1]) / (high[unit] - low[unit])
            return cls(np.arange(len(generators)), low, high, slope, slope * low)
        curves = [
            _segments(costs.coefficients[unit], costs.points.get(unit), low[unit], high[unit], settings.cost_tolerance)
            for unit in range(len(generators))
        ]
        return cls(
            np.repeat(np.arange(len(generators)), [len(slopes) for _, slopes in curves]),
            np.concatenate([knots[:-1] for knots, _ in curves]),
            np.concatenate([knots[1:] for knots, _ in curves]),
            np.concatenate([slopes for _, slopes in curves]),
            costs.at(low),
        )

    @cached_property
    def first(self) -> Ints:
        return np.searchsorted(self.owner, np.arange(len(self.floor_cost)))

    @cached_property
    def last(self) -> Ints:
        return np.append(self.first[1:], len(self.owner)) - 1

    @cached_property
    def mean_slope(self) -> Floats:
        width = self.end[self.last] - self.start[self.first]
        rise = self._total(self.slope * (self.end - self.start))
        return np.divide(rise, width, out=self.slope[self.first].copy(), where=width > 0)

    def cost(self, output: Floats) -> Floats:
        """Each generator's offered cost of `output`."""
        return self.floor_cost + self._total(self.slope * (self.within(output) - self.start))

    def cost_beyond_limits(self, output: Floats) -> Floats:
        """The same, with the end segments extended, for a method whose result may lie a little outside them."""
        below, above = np.minimum(output - self.start[self.first], 0), np.maximum(output - self.end[self.last], 0)
        return self.cost(output) + below * self.slope[self.first] + above * self.slope[self.last]

    def within(self, output: Floats) -> Floats:
        """For each segment, its point nearest to its owner's `output`."""
        return np.minimum(np.maximum(output[self.owner], self.start), self.end)

    def lost_opportunity(
        self, price: Floats, dispatch: Floats, lowest: Floats | float = -np.inf, highest: Floats | float = np.inf
    ) -> Floats:
        """Each generator's best energy-only profit at its price, less its profit on the schedule."""
        best = np.clip(self.best_output(price), lowest, highest)
        return np.maximum(price * (best - dispatch) - (self.cost(best) - self.cost_beyond_limits(dispatch)), 0)

    def best_output(self, price: Floats) -> Floats:
        """What each generator would choose at its `price`, eq. (15)."""
        return self.start[self.first] + self._total((self.end - self.start) * (self.slope < price[self.owner]))

    def reaching_zero(self) -> Self:
        """These offers with their end segments extended to zero output, where a unit that trips ends up."""
        start, end = self.start.copy(), self.end.copy()
        start[self.first] = np.minimum(start[self.first], 0)
        end[self.last] = np.maximum(end[self.last], 0)
        floor_cost = self.floor_cost + (self.slope * (start - self.start))[self.first]
        return type(self)(self.owner, start, end, self.slope, floor_cost)

    def _total(self, by_segment: Floats) -> Floats:
        return sum_by(self.owner, by_segment, len(self.floor_cost))


def _segments(
    coefficients: Floats, points: Floats | None, low: float, high: float, tolerance: float
) -> tuple[Floats, Floats]:
    """One unit's knots and slopes."""
    if high == low or (points is None and not coefficients[2:].any()):
        return np.array([low, high]), np.array([polynomial.polyval(low, polynomial.polyder(coefficients))])
    if points is not None:
        knots, cost = points.T
    else:
        # A chord of width w lies at most curvature·w²/8 above the curve.
        curvature = polynomial.polyval(np.linspace(low, high, 21), polynomial.polyder(coefficients, 2)).max()
        count = np.clip(np.ceil((high - low) * np.sqrt(max(curvature, 0) / (8 * tolerance))), 1, MOST_SEGMENTS)
        knots = np.linspace(low, high, int(count) + 1)
        cost = polynomial.polyval(knots, coefficients)
    return knots, np.diff(cost) / np.diff(knots)
