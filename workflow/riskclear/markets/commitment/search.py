"""The decomposition of section III: the master proposes a commitment, and the adversary prices it."""

import logging
from dataclasses import dataclass

import numpy as np

from riskclear.markets.clock import Clock
from riskclear.markets.commitment.adversary import Adversary, Attack
from riskclear.markets.commitment.cut_pool import CutPool
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.master import Master
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.markets.schedule_record import relative_gap

logger = logging.getLogger(__name__)

# The hours beside the window whose dispatch the master problem keeps, for the ramps to and from it.
_MARGIN = 1


@dataclass(frozen=True)
class Scored:
    schedule: Schedule
    attack: Attack
    objective: float


class Search:
    """After `run`, `best` is the best schedule scored, and `bound` is what the cuts allow of any in the window."""

    def __init__(
        self, day_ahead: DayAhead, adversary: Adversary, deterministic: Schedule, settings: CommitmentSettings
    ) -> None:
        self._day_ahead, self._adversary, self._settings = day_ahead, adversary, settings
        self._hours = adversary.critical.hours
        distance = np.abs(np.arange(len(deterministic.on))[:, None] - self._hours).min(axis=1, keepdims=True)
        self._window = tuple(
            np.where(distance <= settings.window, bound, deterministic.on)
            for bound in (day_ahead.lowest, day_ahead.highest)
        )
        self._is_far = distance[:, 0] > settings.window + _MARGIN
        self.deterministic = self.best = self._score(deterministic)
        precision = settings.mip_gap / 4 * abs(deterministic.cost) / (settings.rho or 1)
        lowest, highest = (bound[self._hours] for bound in self._window)
        self.pool = CutPool(settings.cut, adversary, lowest, highest, precision)
        self.rounds, self.bound, self.is_finished = 0, -np.inf, False

    def run(self, day_ahead_bound: float, clock: Clock) -> None:
        settings, latest, seen = self._settings, self.best, set[tuple[bytes, int]]()
        self.bound, gap = day_ahead_bound, (tightest := 0.9 * settings.mip_gap)
        self.is_finished = settings.rho * latest.attack.cost == 0 or self._is_within_gap()
        while not self.is_finished and self.rounds < settings.max_rounds and clock.seconds_left > 0:
            if (key := (latest.attack.on.tobytes(), self._day_ahead.lp.row_count)) not in seen:
                seen.add(key)
                self.pool.add(latest.attack)
                # While the bound is far off, a rough answer teaches as much as an exact one.
                gap = max(min(relative_gap(self.best.objective, self.bound) / 4, 0.01), tightest)
            elif gap > tightest:
                gap = tightest
            elif self._is_far.any():
                # Pricing the far hours' ramps understates this schedule's cost.
                self._is_far[:] = False
            elif not self.pool.pin(latest.attack):
                # Only the solver's tolerances keep the gap open.
                self.is_finished = True
                break
            if not (schedule := self._propose(gap, clock)):
                break
            latest = self._score(schedule)
            self.best = latest if latest.objective < self.best.objective - 1e-6 else self.best
            if self.pool.revise(latest.attack):
                self.bound = day_ahead_bound
            self.is_finished = self._is_within_gap()
            figures = latest.objective, self.best.objective, self.bound, clock.elapsed
            logger.info("Round %d: %.2f, best %.2f, bound %.2f, %.2f s", self.rounds, *figures)

    def _propose(self, gap: float, clock: Clock) -> Schedule | None:
        day_ahead, best = self._day_ahead, self.best.schedule
        master, terms = (
            Master(day_ahead, best, self._window, self._is_far),
            (self.pool.cuts, self._hours, self._settings.rho),
        )
        found = day_ahead.search(master.program(*terms), gap, clock, master.start_from(best, *terms))
        self.rounds, self.bound = self.rounds + 1, max(self.bound, found.bound)
        return None if found.values is None else day_ahead.dispatch(master.commitment(found.values))

    def _is_within_gap(self) -> bool:
        return self.best.objective - self.bound <= self._settings.mip_gap * abs(self.best.objective) + 1e-6

    def _score(self, schedule: Schedule) -> Scored:
        attack = self._adversary.attack(schedule.on[self._hours])
        return Scored(schedule, attack, schedule.cost + self._settings.rho * attack.cost)
