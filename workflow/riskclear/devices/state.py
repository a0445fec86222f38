"""What a system's past leaves to its first interval."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from riskclear.arrays import Bools, Floats


@dataclass(frozen=True)
class State:
    """By generator, in the interval before the first."""

    output: Floats
    """NaN where it is not known."""
    is_known: Bools
    """Whether `is_on` is. A unit of which it is not may begin either way, and pays for no start."""
    is_on: Bools
    hours: Floats
    """How long the unit has been on, or off."""
    setpoints: dict[str, Floats] = field(default_factory=dict)
    """The last of each other device, by its `DIMENSION`; none at the start of a study."""

    @classmethod
    def unknown(cls, count: int) -> Self:
        return cls(np.full(count, np.nan), np.zeros(count, bool), np.ones(count, bool), np.full(count, np.inf))

    def of_units(self, kept: Bools) -> Self:
        return type(self)(self.output[kept], self.is_known[kept], self.is_on[kept], self.hours[kept], self.setpoints)
