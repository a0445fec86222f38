"""The units' offers in every interval.

Most of what varies is the range of units whose cost is a straight line, such as wind and sun. Intervals that differ
in nothing else share one set of `Offers`, which covers the widest range, and are evaluated together.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.audit.dc.offers import Curves, Offers
from riskclear.cases.tables import Component

_COST_COLUMNS = ("stand_by_cost", "marginal_cost", "marginal_cost_quadratic")


@dataclass(frozen=True)
class OffersByTime:
    shared: list[Offers]
    choice: Ints
    """Which of the `shared` offers each interval has."""
    minimum: Floats
    maximum: Floats

    @classmethod
    def read(cls, table: Component, rows: Ints, limits: Floats, may_stop: Bools, settings: Mapping[str, Any]) -> Self:
        """`limits` are the lower and the upper ones, by time and unit."""
        minimum, maximum = limits
        curves = Curves(table.at(0), rows, minimum[0], maximum[0])
        is_straight = ~curves.terms[2:].any(axis=0) & ~(may_stop & (curves.terms[0] != 0))
        is_straight[list(curves.points)] = False
        is_new = np.append(True, (limits[:, 1:] != limits[:, :-1])[..., ~is_straight].any(axis=(0, 2)))
        is_new |= any(column in table.profiles for column in _COST_COLUMNS)
        starts, shared = np.flatnonzero(is_new).tolist(), []
        lowest = np.where(may_stop, np.minimum(minimum, 0), minimum)
        for first, end in zip(starts, [*starts[1:], len(is_new)], strict=True):
            if first:
                curves = Curves(table.at(first), rows, minimum[first], maximum[first])
            curves.relax(may_stop, maximum[first])
            shared.append(Offers(curves, lowest[first:end].min(axis=0), maximum[first:end].max(axis=0), settings))
        return cls(shared, np.cumsum(is_new) - 1, lowest, maximum)

    def __len__(self) -> int:
        return len(self.choice)

    def __getitem__(self, time: int) -> Offers:
        return self.shared[self.choice[time]].narrowed(self.minimum[time], self.maximum[time])

    def __iter__(self) -> Iterator[Offers]:
        return (self[time] for time in range(len(self)))

    def during(self, times: slice | Ints) -> Self:
        return replace(self, choice=self.choice[times], minimum=self.minimum[times], maximum=self.maximum[times])

    def cost(self, output: Floats) -> Floats:
        return self._each(Offers.cost, output)

    def exact_cost(self, output: Floats) -> Floats:
        return self._each(Offers.exact_cost, output)

    def best_profit(self, price: Floats, lowest: Floats, highest: Floats) -> Floats:
        return self._each(Offers.best_profit, price, lowest, highest)

    def outer_slope(self, output: Floats) -> Floats:
        """That of the last segment where a unit produces, and of the first where it does not."""
        return self._each(lambda each, mw: np.where(mw > 0, each.slope[each.last], each.slope[each.first]), output)

    def _each(self, evaluate: Callable[..., Floats], *arguments: Floats) -> Floats:
        result = np.empty(self.minimum.shape)
        for choice in np.unique(self.choice).tolist():
            times = self.choice == choice
            result[times] = evaluate(self.shared[choice], *(argument[times] for argument in arguments))
        return result
