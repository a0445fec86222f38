"""What a branch is likely to cost, from what branches on the same units have cost: pseudo-costs."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.markets.commitment.by_hour.branching import WHOLE, Counts, score

DOWN, UP = 0, 1
# A count that is nearly whole says little of the cost of a whole step.
_SHORTEST_STEP = 0.1


class Forecasts:
    """By family of counts and way. The first guess counts as one trial."""

    def __init__(self, counts: Counts, largest_rise: float) -> None:
        """A branch that sheds load or is infeasible counts as the `largest_rise`, or it would outweigh all others."""
        self._family, self._largest_rise = counts.family, largest_rise
        self._rises = np.column_stack([counts.guess, counts.guess])
        self._trials = np.ones(self._rises.shape)

    def choose(self, levels: Floats) -> tuple[int, tuple[int, int]] | None:
        """The fractional count that matters most, and its two ways, the cheaper first. Nothing, if all are whole."""
        steps = np.column_stack([levels % 1, 1 - levels % 1])
        if not len(fractional := np.flatnonzero(steps.min(axis=1) > WHOLE)):
            return None
        down, up = ((self._rises / self._trials)[self._family[fractional]] * steps[fractional]).T
        best = np.argmax(score(down, up))
        return int(fractional[best]), (DOWN, UP) if down[best] < up[best] else (UP, DOWN)

    def learn(self, count: int, level: float, way: int, rise: float) -> None:
        step = level % 1 if way == DOWN else 1 - level % 1
        self._rises[self._family[count], way] += min(rise, self._largest_rise) / max(step, _SHORTEST_STEP)
        self._trials[self._family[count], way] += 1
