"""Parametric LPs and their critical regions, Lemma 1."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Floats
from riskclear.errors import SolverError
from riskclear.solvers.highs import LinearProgram

_FLAT = 1e-10


@dataclass(frozen=True)
class Polyhedron:
    """lower <= matrix·x <= upper."""

    matrix: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def intersection(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("matrix", "lower", "upper")))

    def excess(self, point: Floats) -> Floats:
        level = self.matrix @ point
        return np.maximum(level - self.upper, self.lower - level)


@dataclass(frozen=True)
class Region:
    """Where one basis stays optimal, and the subproblem's affine cost there."""

    bounds: Polyhedron
    value: float
    gradient: Floats
    row_duals: Floats


class ParametricLp:
    """Eq. (2.5): minimise cost·u over `lower` <= u <= `upper`, with `rows` on (x, u) for a given x."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, rows: Polyhedron) -> None:
        self._lower, self._upper, self._rows = lower, upper, rows
        self._by_x, self._by_u = np.hsplit(rows.matrix, [rows.matrix.shape[1] - len(cost)])
        self._lp = LinearProgram()
        columns = self._lp.add_columns(cost, lower, upper)
        self._all_rows = self._lp.add_rows(rows.lower, rows.upper, (columns, self._by_u))

    def region(self, point: Floats) -> Region:
        lp, shift = self._lp, self._by_x @ point
        lp.set_row_bounds(self._all_rows, self._rows.lower - shift, self._rows.upper - shift)
        if lp.solve() != "optimal":
            raise SolverError("A subproblem has no solution, although every limit has a slack.")
        values, duals = lp.values, lp.row_duals
        is_basic, is_slack = lp.basis()
        # The tight rows stay tight as x moves, which fixes how the basic columns follow it.
        follow = -np.linalg.solve(self._by_u[np.ix_(~is_slack, is_basic)], self._by_x[~is_slack])
        slopes = np.vstack([follow, self._by_u[np.ix_(is_slack, is_basic)] @ follow + self._by_x[is_slack]])
        level = np.concatenate([values[is_basic], (self._by_u @ values + shift)[is_slack]])
        below = np.minimum(np.concatenate([self._lower[is_basic], self._rows.lower[is_slack]]) - level, 0)
        above = np.maximum(np.concatenate([self._upper[is_basic], self._rows.upper[is_slack]]) - level, 0)
        moving = np.abs(slopes).max(axis=1) > _FLAT
        slopes, here = slopes[moving], slopes[moving] @ point
        bounds = Polyhedron(slopes, here + below[moving], here + above[moving])
        return Region(bounds, lp.objective, -duals @ self._by_x, duals)
