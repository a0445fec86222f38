"""Mehrotra's predictor and corrector, a step at a time, so that the caller can refine the program on the way."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from riskclear.arrays import Floats
from riskclear.solvers.highs import LinearProgram
from riskclear.solvers.interior.columns import Columns
from riskclear.solvers.interior.factors import Solve, factorised
from riskclear.solvers.interior.point import Point
from riskclear.solvers.interior.tail_rows import TailRows

_TO_BOUNDARY = 0.92
# Gondzio's correctors: how many, the length of step that needs none, what each tries to add, and what it must.
_MOST_CORRECTORS, _LONG_ENOUGH, _HOPED_GAIN, _LEAST_GAIN = 2, 0.7, 0.3, 0.02
_CENTRED = 10
"""A product within this factor of its target needs no corrector."""


class _Direction(NamedTuple):
    steps: list[Point]
    row_duals: Floats
    lengths: Floats
    """How much of the primal step, and of the dual one, keeps every slack and dual positive."""


class InteriorPoint:
    """Duals have the signs of a `LinearProgram`'s. The own rows of the `tails` follow those of `lp`, in turn."""

    def __init__(self, lp: LinearProgram, tails: Sequence[TailRows], size: float, price: float) -> None:
        """`size` and `price` are typical of a value and of a dual."""
        self.row_duals = np.zeros(tails[-1].rows[-1] + 1 if tails else lp.row_count)
        for part in tails:
            part.start(size, price)
            self.row_duals[part.rows[part.rows < lp.row_count]] = -price
        self.columns, self._tails = Columns(lp, self.row_duals[: lp.row_count], size, price), tails
        self._parts: list[Columns | TailRows] = [self.columns, *tails]
        self._totals = self._by_row([part.totals for part in self._parts])

    @property
    def gap(self) -> float:
        """Between the cost and the `bound`, once both errors are zero."""
        return sum(float(part.point.slacks @ part.point.duals) for part in self._parts)

    @property
    def bound(self) -> float:
        """On the optimum, once the `dual_error` is zero."""
        return float(self.row_duals @ self._totals) + self.columns.worth_of_bounds

    @property
    def primal_error(self) -> float:
        return float(np.abs(self._shortages()).max())

    @property
    def dual_error(self) -> float:
        return max(float(np.abs(each).max(initial=0)) for each in self._dual_residuals())

    def step(self) -> None:
        """Raises `LinAlgError` if rounding leaves no way on."""
        parts, gap = self._parts, self.gap
        solve = factorised(self.columns.linearise(), [part.linearise() for part in self._tails])
        newton = partial(self._newton, solve, self._shortages(), self._dual_residuals())
        # The predictor aims straight at the optimum. The further it gets, the less the corrector need centre.
        predictor = newton([-part.point.products for part in parts])
        reached = sum(point.products.sum() for point in self._moved(predictor.steps, predictor.lengths))
        target = (reached / gap) ** 3 * gap / sum(part.weights.sum() for part in parts)
        changes = [
            target * part.weights - part.point.products - step.products
            for part, step in zip(parts, predictor.steps, strict=True)
        ]
        direction = self._lengthened(newton, changes, target)
        for part, point in zip(parts, self._moved(direction.steps, direction.lengths), strict=True):
            part.point = point
        self.row_duals = self.row_duals + direction.lengths[1] * direction.row_duals

    def _lengthened(
        self, newton: Callable[[list[Floats]], _Direction], changes: list[Floats], target: float
    ) -> _Direction:
        """A few products usually cut the step short. Each corrector steers back those that a longer one would spoil."""
        best = newton(changes)
        for _ in range(_MOST_CORRECTORS):
            if best.lengths.min() >= _LONG_ENOUGH:
                break
            further = self._moved(best.steps, np.minimum(best.lengths + _HOPED_GAIN, 1))
            for part, point, change in zip(self._parts, further, changes, strict=True):
                low, high = target * part.weights / _CENTRED, target * part.weights * _CENTRED
                change += np.maximum(np.clip(point.products, low, high) - point.products, -high)
            corrected = newton(changes)
            if corrected.lengths.sum() < best.lengths.sum() + _LEAST_GAIN:
                break
            best = corrected
        return best

    def _newton(
        self, solve: Solve, shortages: Floats, dual_residuals: list[Floats], changes: list[Floats]
    ) -> _Direction:
        """What the parts would do with the rows' duals unchanged shows how those must change."""
        parts = self._parts
        own = [part.newton(*given) for part, *given in zip(parts, dual_residuals, changes, strict=True)]
        row_duals = solve(shortages - self._by_row([each.activity for each in own]))
        if not np.isfinite(row_duals).all():
            raise np.linalg.LinAlgError("The step is not finite.")
        steps = [each.step(row_duals[part.rows]) for part, each in zip(parts, own, strict=True)]
        falls = np.max([part.point.steepest_falls(step) for part, step in zip(parts, steps, strict=True)], axis=0)
        return _Direction(steps, row_duals, 1 / np.maximum(falls / _TO_BOUNDARY, 1))

    def _moved(self, steps: list[Point], lengths: Floats) -> list[Point]:
        return [part.point.moved(step, *lengths) for part, step in zip(self._parts, steps, strict=True)]

    def _shortages(self) -> Floats:
        return self._totals - self._by_row([part.activity() for part in self._parts])

    def _dual_residuals(self) -> list[Floats]:
        return [part.dual_residual(self.row_duals[part.rows]) for part in self._parts]

    def _by_row(self, by_part: list[Floats]) -> Floats:
        total = np.zeros(len(self.row_duals))
        for part, values in zip(self._parts, by_part, strict=True):
            total[part.rows] += values
        return total
