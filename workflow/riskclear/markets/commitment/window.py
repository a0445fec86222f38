"""Which units may change in which hours, when a search leaves the deterministic commitment."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Bools, Ints
from riskclear.markets.commitment.day_ahead import DayAhead


@dataclass(frozen=True)
class Window:
    """By hour and unit: which must be on, and which may be."""

    lowest: Bools
    highest: Bools

    @classmethod
    def whole_day(cls, day_ahead: DayAhead) -> Self:
        return cls(day_ahead.lowest, day_ahead.highest)

    @classmethod
    def around(cls, day_ahead: DayAhead, on: Bools, critical_hours: Ints, reach: Ints | int) -> Self:
        """`on`, but within `reach` hours of a critical one. That is one number, or one for each unit."""
        distance = np.abs(np.arange(len(on))[:, None] - critical_hours).min(axis=1, keepdims=True)
        is_free = distance <= reach
        return cls(np.where(is_free, day_ahead.lowest, on), np.where(is_free, day_ahead.highest, on))

    @property
    def is_free(self) -> Bools:
        return self.lowest < self.highest

    @property
    def is_far(self) -> Bools:
        """By hour: no unit may change in it, or in an hour that ramps tie it to."""
        changes = np.pad(self.is_free.any(axis=1), 1)
        return ~(changes[:-2] | changes[1:-1] | changes[2:])

    def holds(self, on: Bools) -> bool:
        return bool(((self.lowest <= on) & (on <= self.highest)).all())

    def covers(self, other: Self) -> bool:
        return self.holds(other.lowest) and self.holds(other.highest)
