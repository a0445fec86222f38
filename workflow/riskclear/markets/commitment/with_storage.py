"""The risk-aware search where storage keeps its day-ahead schedule in real time.

That schedule depends on the commitment, and the search's cuts need one that does not. So each search holds storage at
the schedule of the best commitment so far. What it finds is scored at its own schedule, and searched from if better.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.adversary import Adversary
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.hedging import Hedge, hedge
from riskclear.markets.commitment.scoring import Scored
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.realtime.critical_hours import CriticalHours
from riskclear.system.model import System

CONDITIONAL_GAP = (
    "In real time storage keeps its day-ahead schedule. `gap` compares the commitment with all others at this one's "
    "schedule of storage in the critical hours."
)
_MOST_SEARCHES = 4
_SAME_MW = 1e-6


def hedge_with_storage(
    day_ahead: DayAhead,
    stressed: Callable[[System], CriticalHours],
    deterministic: Schedule,
    day_ahead_bound: float,
    settings: CommitmentSettings,
    clock: Clock,
) -> tuple[Hedge, Adversary]:
    """With the adversary that meets the best schedule."""

    def scored(schedule: Schedule) -> tuple[Scored, Adversary]:
        adversary = Adversary(stressed(day_ahead.day.with_storage_held(day_ahead.pricing_run(schedule).setpoints)))
        return Scored.of(schedule, adversary, settings.rho), adversary

    plain, adversary = scored(deterministic)
    best, rounds = plain, 0
    for _ in range(_MOST_SEARCHES):
        left = settings.model_copy(update={"max_rounds": settings.max_rounds - rounds})
        found = hedge(day_ahead, adversary, deterministic, day_ahead_bound, left, clock)
        rounds, is_settled = rounds + found.rounds, True
        if found.best.schedule is not deterministic:
            candidate, its_adversary = scored(found.best.schedule)
            if candidate.beats(best):
                is_settled = np.allclose(_held_power(adversary), _held_power(its_adversary), rtol=0, atol=_SAME_MW)
                best, adversary = candidate, its_adversary
        if is_settled:
            return replace(found, best=best, deterministic=plain, rounds=rounds), adversary
    return Hedge(best, plain, day_ahead_bound, day_ahead_bound, "valid", rounds), adversary


def _held_power(adversary: Adversary) -> Floats:
    storage = adversary.critical.market.system.storage
    assert storage is not None and storage.held_at is not None
    return storage.schedule(storage.held_at)["storage_dispatch"]
