"""The decomposition of section III: the master proposes a commitment, and the adversary prices it."""

import logging

import numpy as np

from riskclear.arrays import Bools
from riskclear.clearing.clock import Clock
from riskclear.clearing.records import relative_gap
from riskclear.markets.commitment.adversary import Adversary
from riskclear.markets.commitment.cut_pool import CutPool
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.master import Master
from riskclear.markets.commitment.scoring import Scored
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.markets.commitment.window import Window

logger = logging.getLogger(__name__)


class Search:
    """After `run`, `best` is the best schedule scored, and `bound` is what the cuts allow of any in the window."""

    def __init__(
        self,
        day_ahead: DayAhead,
        adversary: Adversary,
        deterministic: Schedule,
        settings: CommitmentSettings,
        clock: Clock,
    ) -> None:
        self._day_ahead, self._adversary, self._settings, self._clock = day_ahead, adversary, settings, clock
        self._hours = adversary.critical.hours
        self.deterministic = self.best = Scored.of(deterministic, adversary, settings.rho)
        precision = settings.mip_gap / 4 * abs(deterministic.cost) / (settings.rho or 1)
        lowest, highest = day_ahead.lowest[self._hours], day_ahead.highest[self._hours]
        self.pool = CutPool(settings.cut, adversary, lowest, highest, precision, clock)
        self.rounds, self.bound = 0, -np.inf
        self._seen: set[tuple[bytes, int]] = set()

    def run(self, window: Window, day_ahead_bound: float) -> None:
        """A later run, in a wider window, goes on with the cuts of this one."""
        settings, clock, latest, is_far = self._settings, self._clock, self.best, window.is_far
        self.bound, tightest = day_ahead_bound, 0.9 * settings.mip_gap
        gap, roughest = np.inf, tightest if self.rounds else 0.01
        while not self._is_finished() and self.rounds < settings.max_rounds and clock.seconds_left > 0:
            if (key := (latest.attack.on.tobytes(), self._day_ahead.lp.row_count)) not in self._seen:
                self._seen.add(key)
                self.pool.add(latest.attack)
                # While the bound is far off, a rough answer teaches as much as an exact one.
                gap = max(min(relative_gap(self.best.objective, self.bound) / 4, roughest), tightest)
            elif gap > tightest:
                gap = tightest
            elif is_far.any():
                # Pricing the far hours' ramps understates this schedule's cost.
                is_far[:] = False
            elif not self.pool.pin(latest.attack):
                # Only the solver's tolerances keep the gap open.
                break
            if clock.seconds_left <= 0 or not (schedule := self._propose(window, is_far, gap)):
                break
            latest = Scored.of(schedule, self._adversary, settings.rho)
            self.best = latest if latest.beats(self.best) else self.best
            if self.pool.revise(latest.attack):
                self.bound = day_ahead_bound
            figures = latest.objective, self.best.objective, self.bound, clock.elapsed
            logger.info("Round %d: %.2f, best %.2f, bound %.2f, %.2f s", self.rounds, *figures)

    def _is_finished(self) -> bool:
        is_riskless = self._settings.rho * self.deterministic.attack.cost == 0
        return is_riskless or self.best.is_within(self._settings.mip_gap, self.bound)

    def _propose(self, window: Window, is_far: Bools, gap: float) -> Schedule | None:
        day_ahead, best = self._day_ahead, self.best.schedule
        master, terms = Master(day_ahead, best, window, is_far), (self.pool.cuts, self._hours, self._settings.rho)
        found = day_ahead.search(master.program(*terms), gap, self._clock, master.start_from(best, *terms))
        self.rounds, self.bound = self.rounds + 1, max(self.bound, found.bound)
        return None if found.values is None else day_ahead.dispatch(master.commitment(found.values))
