"""Rounds with valid cuts alone, until the gap is proven or the budget spent.

On a small day the master holds each worst corner's real-time prices. A larger one needs capacity cuts that are valid.
"""

import logging

from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.adversary import Adversary, Attack
from riskclear.markets.commitment.cuts import Cut, distance_cut
from riskclear.markets.commitment.day_ahead import DayAhead
from riskclear.markets.commitment.duality import DualityModel
from riskclear.markets.commitment.master import Master
from riskclear.markets.commitment.scoring import Scored
from riskclear.markets.commitment.search import Search
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.markets.commitment.window import Window
from riskclear.realtime.statement import Statement
from riskclear.solvers.mixed import Incumbent

logger = logging.getLogger(__name__)

# Beyond these sizes, a master problem that holds real-time prices is too slow to prove anything.
_MOST_CHOICES, _MOST_CRITICAL_CHOICES, _MOST_CHOICES_TIMES_BUSES = 1000, 48, 400


def is_small(day_ahead: DayAhead, adversary: Adversary) -> bool:
    """A choice is a unit that may be on or off in an hour."""
    is_free = Window.whole_day(day_ahead).is_free
    critical = int(is_free[adversary.critical.hours].sum())
    if is_free.sum() > _MOST_CHOICES or critical > _MOST_CRITICAL_CHOICES:
        return False
    return max(critical, 1) * len(day_ahead.day.buses) <= _MOST_CHOICES_TIMES_BUSES


class Proof:
    """`best` is the best schedule scored of those that `allowed` holds."""

    def __init__(
        self,
        day_ahead: DayAhead,
        adversary: Adversary,
        search: Search,
        allowed: Window,
        most_rounds: int,
        settings: CommitmentSettings,
    ) -> None:
        self._day_ahead, self._adversary, self._allowed, self._settings = day_ahead, adversary, allowed, settings
        self.best, self.rounds = search.best, 0
        self._most_rounds, self._nodes_left = most_rounds, settings.proof_nodes
        self._pool, self._is_small = search.pool, is_small(day_ahead, adversary)
        self._no_goods: dict[bytes, Cut] = {}
        self._corners: dict[int, DualityModel] = {}
        self._learn(search.best.attack)

    def bound(self, window: Window, known: float, clock: Clock) -> float:
        """No commitment in `window` has a lower objective. `known` is such a bound already."""
        day_ahead, settings, leader = self._day_ahead, self._settings, self.best
        while not leader.is_within(settings.mip_gap, known) and self._has_budget() and clock.seconds_left > 0:
            master, limits = Master(day_ahead, leader.schedule, window), day_ahead.lp.row_count
            found = self._solve(master, leader, clock)
            if found.values is None or not (schedule := day_ahead.dispatch(master.commitment(found.values))):
                break
            latest = Scored.of(schedule, self._adversary, settings.rho)
            leader = latest if latest.beats(leader) else leader
            if latest.beats(self.best) and self._allowed.holds(schedule.on):
                self.best = latest
            known = max(known, found.bound)
            figures = latest.objective, leader.objective, known, found.nodes, clock.elapsed
            logger.info("Proof, round %d: %.2f, best %.2f, bound %.2f, %d nodes, %.2f s", self.rounds, *figures)
            if not self._learn(latest.attack) and day_ahead.lp.row_count == limits:
                break
        return known

    def _has_budget(self) -> bool:
        return self.rounds < self._most_rounds and self._nodes_left > 0

    def _solve(self, master: Master, start: Scored, clock: Clock) -> Incumbent:
        hours, rho = self._adversary.critical.hours, self._settings.rho
        valid = self._pool.cuts if self._pool.is_valid else []
        terms = [*valid, *self._no_goods.values()], hours, rho
        program = master.with_corners(master.program(*terms), self._corners.values(), hours, rho)
        gap, values = 0.9 * self._settings.mip_gap, master.start_from(start.schedule, *terms)
        found = program.solve(gap, clock.seconds_left, values, self._nodes_left)
        self.rounds += 1
        self._nodes_left -= found.nodes
        return found

    def _learn(self, attack: Attack) -> bool:
        """Make the master exact at a commitment, and tell whether it was not yet.

        The corner's model does so by itself unless prices tie. The no-good cut covers that.
        """
        if attack.on.tobytes() in self._no_goods:
            return False
        self._no_goods[attack.on.tobytes()] = distance_cut(attack, attack.cost)
        if not self._is_small:
            self._pool.add(attack)
        elif attack.cost > 0 and attack.corner not in self._corners:
            realised = self._adversary.realisations[attack.corner]
            self._corners[attack.corner] = DualityModel(Statement.of(self._adversary.critical.market, realised))
        return True
