"""The variables of one part of a program."""

from collections.abc import Callable
from typing import NamedTuple

from riskclear.arrays import Floats

STIFFNESS = 1e-10
"""A curvature in every variable, so that one which nothing holds back still takes a finite step."""


class Point(NamedTuple):
    """Also a step from one. Each slack and its dual stay positive, and their product tends to zero."""

    values: Floats
    slacks: Floats
    duals: Floats

    @property
    def products(self) -> Floats:
        return self.slacks * self.duals

    def steepest_falls(self, step: "Point") -> tuple[float, float]:
        """The largest share of a slack, and of a dual, that the step takes away."""
        return -(step.slacks / self.slacks).min(initial=0), -(step.duals / self.duals).min(initial=0)

    def moved(self, step: "Point", primal: float, dual: float) -> "Point":
        return Point(
            self.values + primal * step.values, self.slacks + primal * step.slacks, self.duals + dual * step.duals
        )


class Newton(NamedTuple):
    """A part's step, which depends on that of its rows' duals."""

    activity: Floats
    """What it adds to the rows if their duals stay as they are."""
    step: Callable[[Floats], Point]
