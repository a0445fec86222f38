"""The ordinary columns of a linear program, as a part of the interior-point method."""

import numpy as np
from scipy import sparse

from riskclear.arrays import SIGNS, Floats, sum_by
from riskclear.solvers.highs import LinearProgram
from riskclear.solvers.interior.point import STIFFNESS, Newton, Point

_FIRST_INSET = 10


class Columns:
    """Each row's level is one more column, so that all rows are equations. A slack is the distance to a bound."""

    def __init__(self, lp: LinearProgram, row_duals: Floats, size: float, price: float) -> None:
        """`size` and `price` are typical of a value and of a dual."""
        self._lp_costs, matrix, lower, upper = lp.arrays()
        self._lp_rows, self.rows = matrix[: lp.row_count], np.arange(lp.row_count)
        matrix = sparse.hstack([-sparse.eye_array(lp.row_count), self._lp_rows], format="csc")
        cost, self._moves = np.append(np.zeros(lp.row_count), self._lp_costs), lower < upper
        self._fixed = np.where(self._moves, 0, lower)
        self.totals, self._fixed_cost = -(matrix @ self._fixed), float(cost @ self._fixed)
        self._matrix, self._cost = matrix[:, self._moves].tocsr(), cost[self._moves]
        self._transposed = self._matrix.T.tocsr()
        bounds = np.array([lower, upper])[:, self._moves]
        side, self._column = np.nonzero(np.isfinite(bounds))
        self._sign, self._bound = SIGNS[side], bounds[side, self._column]
        half_range = (bounds[1] - bounds[0]) / 2
        self.weights = np.minimum(half_range / size, 1)[self._column]
        """Of each slack's product. An offer then pulls on the path as much in many short segments as in a few."""
        # A column that is very dear starts near its bound.
        inset = np.minimum(half_range, _FIRST_INSET * size * price / np.maximum(np.abs(self._cost), price))
        values = np.clip(0, bounds[0] + inset, bounds[1] - inset)
        slacks = self._sign * (values[self._column] - self._bound)
        reduced_costs = self._sign * (self._cost - self._transposed @ row_duals)[self._column]
        self.point = Point(values, slacks, np.maximum(reduced_costs, 0) + price * np.minimum(size / slacks, 1))

    @property
    def values(self) -> Floats:
        """Of the program's own columns."""
        values = self._fixed.copy()
        values[self._moves] = self.point.values
        return values[len(self.rows) :]

    @property
    def cost(self) -> float:
        return self._fixed_cost + float(self._cost @ self.point.values)

    @property
    def worth_of_bounds(self) -> float:
        """Their part of the dual objective."""
        return self._fixed_cost + float(self.point.duals @ (self._sign * self._bound))

    def reduced_costs(self, row_duals: Floats) -> Floats:
        return self._lp_costs - row_duals[self.rows] @ self._lp_rows

    def activity(self) -> Floats:
        return self._matrix @ self.point.values

    def dual_residual(self, row_duals: Floats) -> Floats:
        return self._transposed @ row_duals + self._by_column(self._sign * self.point.duals) - self._cost

    def linearise(self) -> sparse.csr_array:
        """How the rows' activity follows their duals."""
        self._flexibility = 1 / (self._by_column(self.point.duals / self.point.slacks) + STIFFNESS)
        scaled = self._matrix.copy()
        scaled.data *= self._flexibility[scaled.indices]
        return scaled @ self._transposed

    def newton(self, dual_residual: Floats, change: Floats) -> Newton:
        """For a `change` in the slacks' products."""
        point = self.point
        pull = dual_residual + self._by_column(self._sign * change / point.slacks)

        def step(row_duals: Floats) -> Point:
            values = self._flexibility * (pull + self._transposed @ row_duals)
            slacks = self._sign * values[self._column]
            return Point(values, slacks, (change - point.duals * slacks) / point.slacks)

        return Newton(self._matrix @ (self._flexibility * pull), step)

    def _by_column(self, values: Floats) -> Floats:
        return sum_by(self._column, values, len(self._cost))
