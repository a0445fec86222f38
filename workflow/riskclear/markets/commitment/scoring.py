"""Schedules with their objectives, as the real adversary prices them."""

from dataclasses import dataclass
from typing import Self

from riskclear.clearing.records import relative_gap
from riskclear.markets.commitment.adversary import Adversary, Attack
from riskclear.markets.commitment.day_ahead import Schedule

# A solver's tolerances blur any gap below this.
SMALLEST_GAP = 1e-7


@dataclass(frozen=True)
class Scored:
    schedule: Schedule
    attack: Attack
    objective: float

    @classmethod
    def of(cls, schedule: Schedule, adversary: Adversary, rho: float) -> Self:
        attack = adversary.attack(schedule.on[adversary.critical.hours])
        return cls(schedule, attack, schedule.cost + rho * attack.cost)

    def beats(self, other: Self) -> bool:
        return self.objective < other.objective - 1e-6

    def is_within(self, gap: float, bound: float) -> bool:
        return relative_gap(self.objective, bound) <= max(gap, SMALLEST_GAP)
