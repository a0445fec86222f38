"""Real-time dispatch in the order of offers, as if there were no network, written as rows on the commitment.

If that dispatch breaks no limit, it is the real one, and its one price in each island is the real price. Where load is
shed, and what DC lines carry, costs nothing in it, so this holds for any `Routing` of them.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.markets.commitment.terms import add_columns
from riskclear.realtime.statement import Statement
from riskclear.solvers.highs import LinearProgram

_MOST_BANDS = 12
# A routing that relieves a line sheds at the buses that help most, which hold this share of the load.
_RELIEVING_SHARE = 0.2
_EVEN_WEIGHT = 0.15

Band = tuple[float, float]
"""A price is at least the first, and below the second."""


def has_one_price(stated: Statement) -> bool:
    """In each island, without congestion. A DC line that has a choice must then gain and lose nothing by it."""
    lines = stated.setpoints[stated.lower[stated.setpoints] < stated.upper[stated.setpoints]]
    imbalance = (stated.islands @ stated.injection[:, lines]).toarray()
    return not (stated.cost[lines].any() or imbalance.any())


@dataclass(frozen=True)
class Routing:
    sheddable: Floats
    """By bus. An island sheds the same share of each."""
    setpoints: Floats

    @classmethod
    def even(cls, stated: Statement) -> Self:
        lines = stated.setpoints
        return cls(stated.upper[stated.shed], np.clip(0, stated.lower[lines], stated.upper[lines]))

    @classmethod
    def relieving(cls, stated: Statement, limits: list[int]) -> Self:
        """A blend of the even routing with the best for each limit. The best alone would overload other lines."""
        parts = [cls.even(stated), *(cls._best_for(stated, limit) for limit in limits)]
        weights = [_EVEN_WEIGHT] + [1.0] * len(limits)
        return cls(
            np.average([part.sheddable for part in parts], axis=0, weights=weights),
            np.average([part.setpoints for part in parts], axis=0, weights=weights),
        )

    @classmethod
    def _best_for(cls, stated: Statement, limit: int) -> Self:
        even, factors = cls.even(stated), stated.shift_factors[[limit]].toarray()[0]
        sheddable = even.sheddable.copy()
        for island in stated.islands.toarray() > 0:
            if factors[island].any():
                buses = np.flatnonzero(island)[np.argsort(factors[island], kind="stable")]
                before = np.cumsum(sheddable[buses]) - sheddable[buses]
                sheddable[buses[before > _RELIEVING_SHARE * sheddable[buses].sum()]] = 0
        lines = stated.setpoints
        effect = factors @ stated.injection[:, lines]
        furthest = np.where(effect > 0, stated.lower[lines], stated.upper[lines])
        return cls(sheddable, np.where(np.isfinite(furthest) & (effect != 0), furthest, even.setpoints))


@dataclass(frozen=True)
class RealTimeLimit:
    """by_segment·output + by_unit·on <= most."""

    number: int
    by_segment: Floats
    by_unit: Floats
    most: float


class MeritOrder:
    """An island counts once for each critical hour. `bands` holds a band for each of the first few islands."""

    def __init__(self, stated: Statement, precision: float) -> None:
        """Differences of less than `precision`, in $, are not worth a band of their own."""
        self.stated = stated
        self._segments = segments = stated.segments[stated.upper[stated.segments] > 0]
        self._offer, self._widths = stated.cost[segments], stated.widths[segments].toarray()
        self._islands, self._at_bus = stated.islands.toarray(), stated.injection[:, segments]
        self._island_of = (self._islands @ self._at_bus).argmax(axis=0)
        self._minimum = self._islands @ stated.minimum_injection
        self._load = self._islands @ self._withdrawal(Routing.even(stated))
        self._unforecast = self._islands @ stated.unforecast
        self.choices = [self._bands(island, precision) for island in range(len(self._islands))]
        """Of each island: bands that hold every price it can have."""

    def consumer_cost(self, bands: tuple[Band, ...]) -> float:
        """The least that it can be, if the dispatch breaks no limit."""
        if any(lowest <= -self.stated.voll for lowest, _ in bands):
            # A routing says nothing of where power is dumped.
            return 0
        return max(float(self._unforecast @ [lowest for lowest, _ in bands]), 0)

    def add_dispatch(
        self, lp: LinearProgram, on: Ints, bands: tuple[Band, ...], broken: tuple[RealTimeLimit, ...]
    ) -> None:
        """Allow only commitments whose dispatch can have prices in `bands`, and reach each limit in `broken`."""
        is_full, is_marginal = self._roles(bands)
        output = add_columns(lp, int(is_marginal.sum()))
        lp.add_rows(-np.inf, 0, (output, np.eye(len(output))), (on, -self._widths[is_marginal]))

        def require(least: float, most: float, by_segment: Floats, by_unit: Floats) -> None:
            with_full = by_unit + by_segment[is_full] @ self._widths[is_full]
            lp.add_rows(least, most, (output, by_segment[None, is_marginal]), (on, with_full[None]))

        for island, (lowest, highest) in enumerate(bands):
            may_shed, may_dump = highest > self.stated.voll, lowest <= -self.stated.voll
            least, most = -np.inf if may_shed else self._load[island], np.inf if may_dump else self._load[island]
            require(least, most, 1.0 * (self._island_of == island), self._minimum[island])
        for limit in broken:
            require(limit.most, np.inf, limit.by_segment, limit.by_unit)

    def breakable(
        self, bands: tuple[Band, ...], routing: Routing, lowest: Floats, highest: Floats
    ) -> list[RealTimeLimit]:
        """The limits that the dispatch may break, for some commitment between the two given."""
        by_segment, by_unit, most = self._limits(routing)
        is_full, is_marginal = self._roles(bands)
        when_on = by_unit + (by_segment * is_full + np.maximum(by_segment, 0) * is_marginal) @ self._widths
        furthest = np.maximum(when_on * lowest, when_on * highest).sum(axis=1)
        rows = np.flatnonzero(furthest > most)
        return list(map(RealTimeLimit, rows.tolist(), by_segment[rows], by_unit[rows], most[rows]))

    def _roles(self, bands: tuple[Band, ...]) -> tuple[Bools, Bools]:
        """Which segments are offered below their island's band, and which within it."""
        undecided = [(-np.inf, np.inf)] * (len(self._islands) - len(bands))
        lowest, highest = np.array([*bands, *undecided])[self._island_of].T
        return self._offer < lowest, (lowest <= self._offer) & (self._offer < highest)

    def _bands(self, island: int, precision: float) -> list[Band]:
        voll = self.stated.voll
        own = np.flatnonzero((self._island_of == island) & (np.abs(self._offer) < voll))
        own = own[np.argsort(self._offer[own], kind="stable")]
        # Prices below that with every unit on cannot occur, so they all go in one band.
        supply = np.maximum(self._minimum[island], 0).sum() + np.cumsum(self._widths[own].sum(axis=1))
        offers = self._offer[own[supply >= self._load[island]]]
        # The widest gaps between offers hold no level, so they do not count towards the spacing.
        spacing = np.sort(np.diff(offers))[:-2].sum() / _MOST_BANDS
        spacing, levels = max(spacing, precision / (self._unforecast[island] or 1e-9)), offers[:1].tolist()
        for offer in offers.tolist():
            if offer > levels[-1] + spacing:
                levels.append(offer)
        return list(pairwise([-voll, *levels, voll, np.inf]))

    def _withdrawal(self, routing: Routing) -> Floats:
        return self.stated.withdrawal - self.stated.injection[:, self.stated.setpoints] @ routing.setpoints

    def _limits(self, routing: Routing) -> tuple[Floats, Floats, Floats]:
        """Of the flows, then of how much the routing can shed, and of ramps. What units do not give is shed."""
        stated, ramps, islands = self.stated, self.stated.ramps, self._islands
        sheddable = islands @ routing.sheddable
        shares = islands * routing.sheddable / np.where(sheddable > 0, sheddable, 1)[:, None]
        factors = stated.shift_factors.toarray()
        weights = np.vstack([factors - factors @ shares.T @ islands, -islands])
        most = np.concatenate([stated.flow_limit, sheddable]) + weights @ self._withdrawal(routing)
        change = ramps.change[:, self._segments].toarray()
        return (
            np.vstack([weights @ self._at_bus, change, -change]),
            np.vstack([weights @ stated.minimum_injection, -ramps.upper_slope.toarray(), ramps.lower_slope.toarray()]),
            np.concatenate([most, ramps.upper, -ramps.lower]),
        )
