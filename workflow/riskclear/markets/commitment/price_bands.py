"""A bound on every commitment's objective, from one corner's merit order. It is cheap enough for a large day.

Each commitment's merit-order dispatch has its prices in some band. Either it breaks no limit, and consumers pay at
least the band's lowest price; or it breaks one, and we know only that they pay no less than nothing. That splits the
commitments into branches, each a small LP for the least day-ahead cost in it. Overloading a line on purpose is dear, so
even the lowest branch can be far above the deterministic bound. It is the one to split or to refine next.
"""

import heapq
import itertools
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.errors import SolverError
from riskclear.markets.commitment.adversary import Adversary, Attack
from riskclear.markets.commitment.cuts import Cut
from riskclear.markets.commitment.day_ahead import DayAhead
from riskclear.markets.commitment.day_cost import DayCost
from riskclear.markets.commitment.merit_order import Band, MeritOrder, RealTimeLimit, Routing, has_one_price
from riskclear.markets.commitment.search import Search
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.markets.commitment.terms import add_columns
from riskclear.realtime.statement import Statement
from riskclear.solvers.highs import LinearProgram
from riskclear.system.model import System

logger = logging.getLogger(__name__)

# Of the dense arrays: flow limits by buses, and offers' segments by units, over all the critical hours.
_MOST_ENTRIES = 10**7
_MOST_ROUTINGS = 4
# Of `proof_nodes`. Each node here builds its LP afresh.
_SHARE_OF_NODES = 0.1
# The unit of the day-ahead cost in a branch's LP.
_DOLLARS = 1e3


@dataclass(frozen=True)
class Branch:
    bands: tuple[Band, ...] = ()
    broken: tuple[RealTimeLimit, ...] = ()
    """A limit for each routing that has been tried."""
    is_uncongested: bool = False


def bound_by_price_bands(
    day_ahead: DayAhead,
    adversary: Adversary,
    search: Search,
    most_rounds: int,
    settings: CommitmentSettings,
    clock: Clock,
) -> tuple[float, int]:
    """The bound, and the rounds that it took. A round solves the whole day's relaxation, for one more cut."""
    market, hours = adversary.critical.market, adversary.critical.hours
    if _dense_entries(day_ahead.day, hours) > _MOST_ENTRIES:
        return -np.inf, 0
    stated = Statement.of(market, adversary.realisations[_tightest_corner(adversary, search.deterministic.attack)])
    if not has_one_price(stated) or not (relaxed := day_ahead.relaxation(hours, None, clock)):
        return -np.inf, 0
    precision = max(settings.mip_gap, 1e-4) / 4 * abs(search.best.objective)
    day_cost = DayCost(day_ahead, hours)
    tree = _Tree(MeritOrder(stated, precision / settings.rho), day_ahead, hours, settings)
    tree.cuts += day_cost.cuts(relaxed)
    rounds = 1
    while leaf := tree.lowest_leaf(clock):
        on, estimate = leaf
        logger.info("Proof, round %d: bound %.2f, %d nodes, %.2f s", rounds, tree.bound, tree.nodes, clock.elapsed)
        if rounds == most_rounds or search.best.is_within(settings.mip_gap, tree.bound):
            break
        rounds += 1
        relaxed = day_ahead.relaxation(hours, on, clock)
        if not relaxed or relaxed.cost < estimate + precision:
            break
        cuts = list(day_cost.cuts(relaxed))
        # A cut sees one critical hour, so with several it may fall short of the relaxation for good.
        if max(cut.at(on) for cut in cuts) < estimate + precision:
            break
        tree.cuts += cuts
    return tree.bound, rounds


def _dense_entries(day: System, hours: Ints) -> int:
    limits, segments = int(np.isfinite(day.at(0).monitored[1:]).sum()), len(day.generators.offers.owner)
    return max(limits * len(day.buses), segments * len(day.generators)) * len(hours) ** 2


def _tightest_corner(adversary: Adversary, attack: Attack) -> int:
    """Of those that cost most, the one with the highest load net of wind."""
    totals = attack.costs.sum(axis=1)
    net_load = np.array([realised.load.sum() - realised.wind.sum() for realised in adversary.realisations])
    return int(np.argmax(np.where(np.isclose(totals, totals.max()), net_load, -np.inf)))


class _Tree:
    """Its open branches hold every commitment between them."""

    def __init__(self, merit: MeritOrder, day_ahead: DayAhead, hours: Ints, settings: CommitmentSettings) -> None:
        self._merit, self._settings = merit, settings
        self._lowest, self._highest = day_ahead.lowest[hours].astype(float), day_ahead.highest[hours].astype(float)
        self.cuts: list[Cut] = []
        """Under the day-ahead cost."""
        self.nodes, self._order = 0, itertools.count()
        self._open = [(-np.inf, next(self._order), Branch())]

    @property
    def bound(self) -> float:
        return self._open[0][0] if self._open else -np.inf

    def lowest_leaf(self, clock: Clock) -> tuple[Floats, float] | None:
        """Split until the lowest branch cannot be. Returns its cheapest commitment, and that one's day-ahead cost."""
        while self._open and self.nodes < _SHARE_OF_NODES * self._settings.proof_nodes and clock.seconds_left > 0:
            known, _, branch = heapq.heappop(self._open)
            self.nodes += 1
            try:
                cheapest = self._cheapest(branch)
            except SolverError:
                # The branch keeps its parent's bound, which then stands for the whole tree.
                heapq.heappush(self._open, (known, next(self._order), branch))
                return None
            if not cheapest:
                continue
            paid = self._merit.consumer_cost(branch.bands) if branch.is_uncongested else 0
            bound = max(known, cheapest[1] + self._settings.rho * paid)
            is_lowest = not self._open or bound <= self.bound
            parts = list(self._split(branch)) if is_lowest else []
            for part in parts or [branch]:
                heapq.heappush(self._open, (bound, next(self._order), part))
            if is_lowest and not parts:
                return cheapest
        return None

    def _split(self, branch: Branch) -> Iterator[Branch]:
        merit, bands = self._merit, branch.bands
        if len(bands) < len(merit.choices):
            yield from (Branch((*bands, band)) for band in merit.choices[len(bands)])
        elif not branch.is_uncongested and merit.consumer_cost(bands) and (routing := self._next_routing(branch)):
            yield replace(branch, is_uncongested=True)
            for limit in merit.breakable(bands, routing, self._lowest.ravel(), self._highest.ravel()):
                yield replace(branch, broken=(*branch.broken, limit))

    def _next_routing(self, branch: Branch) -> Routing | None:
        """Routing can relieve only flows, and only by shedding or by DC lines."""
        stated, numbers = self._merit.stated, [limit.number for limit in branch.broken]
        may_help = len(stated.setpoints) or any(lowest >= stated.voll for lowest, _ in branch.bands)
        if numbers and (not may_help or len(numbers) == _MOST_ROUTINGS or numbers[-1] >= len(stated.flow_limit)):
            return None
        return Routing.relieving(stated, numbers)

    def _cheapest(self, branch: Branch) -> tuple[Floats, float] | None:
        lp = LinearProgram()
        on, cost = (
            add_columns(lp, self._lowest.size, self._lowest.ravel(), self._highest.ravel()),
            lp.add_columns([_DOLLARS], -np.inf, np.inf),
        )
        slopes = np.array([cut.slopes.ravel() for cut in self.cuts])
        at_zero = np.array([cut.value - (cut.slopes * cut.on).sum() for cut in self.cuts])
        # Cuts at the price of shedding are far steeper than the others.
        scale = np.abs(slopes).max(axis=1, keepdims=True) + 1
        lp.add_rows(at_zero / scale[:, 0], np.inf, (cost, _DOLLARS / scale), (on, -slopes / scale))
        self._merit.add_dispatch(lp, on, branch.bands, branch.broken)
        if lp.solve() != "optimal":
            return None
        return lp.values[on].reshape(self._lowest.shape), lp.objective
