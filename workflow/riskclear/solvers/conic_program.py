"""A convex quadratic objective over linear rows and second-order cones, solved by Clarabel."""

from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.errors import SolverError
from riskclear.solvers.clarabel_call import call_clarabel
from riskclear.solvers.highs import Termination

# Some columns, and their coefficients: a matrix of row by column, or numbers for one column in each row.
Term = tuple[Ints, Any]
# Regularisation, the tolerance wanted, and that accepted. Duals right to the cent need more than the usual tolerance,
# and admittances span so many orders of size that a factorisation can need more regularisation.
_ATTEMPTS = ((1e-8, 1e-11, 1e-8), (1e-7, 1e-9, 1e-7), (1e-6, 1e-8, 5e-5))
_TOLERANCES = ("gap_abs", "gap_rel", "feas")


@dataclass(frozen=True)
class ConicSolution:
    termination: Termination
    values: Floats
    duals: Floats
    """How much the optimum falls as each row's constant rises."""
    gap: float


class ConicProgram:
    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._squares: list[tuple[Ints, Ints, Floats]] = []
        self._costs: list[tuple[Ints, Floats | float]] = []
        self._constants: list[Floats] = []
        self._cones: list[Any] = []

    def add_columns(self, count: int) -> Ints:
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def add_cost(self, columns: Ints, cost: Floats | float) -> None:
        self._costs.append((columns, cost))

    def add_product(self, left: Ints, matrix: Any, right: Ints) -> None:
        """Add left' · matrix · right to the objective."""
        row, column, value = _triplets((right, matrix), len(left))
        self._squares.append((left[row], column, value))

    def clear_objective(self) -> None:
        self._costs, self._squares = [], []

    def require_zero(self, constant: Floats, *terms: Term) -> Ints:
        """Each row is `constant` plus its `terms`."""
        return self._add(constant, terms, [clarabel.ZeroConeT(len(constant))])

    def require_nonnegative(self, constant: Floats, *terms: Term) -> Ints:
        """A row whose constant is infinite is always met, and Clarabel drops it."""
        return self._add(constant, terms, [clarabel.NonnegativeConeT(len(constant))])

    def require_cones(self, size: int, constant: Floats, *terms: Term) -> Ints:
        """In each run of `size` rows, the first is at least the length of the others."""
        return self._add(constant, terms, [clarabel.SecondOrderConeT(size)] * (len(constant) // size))

    def solve(self, scale: float, seconds: float = np.inf) -> ConicSolution:
        """`scale` is the size of the objective's coefficients, which are divided by it."""
        size, cost = self.column_count, np.zeros(self.column_count)
        for columns, values in self._costs:
            cost[columns] += values
        square = _matrix(self._squares, (size, size))
        problem = (
            sparse.csc_matrix(sparse.triu(square + square.T) / scale),
            cost / scale,
            sparse.csc_matrix(-_matrix(self._entries, (self.row_count, size))),
            np.concatenate(self._constants),
            self._cones,
        )
        for regularisation, wanted, accepted in _ATTEMPTS:
            options = {f"tol_{name}": wanted for name in _TOLERANCES} | {
                f"reduced_tol_{name}": accepted for name in _TOLERANCES
            }
            termination, result = call_clarabel(
                problem, seconds, static_regularization_constant=regularisation, **options
            )
            if termination:
                gap = scale * abs(result.obj_val - result.obj_val_dual)
                return ConicSolution(termination, np.array(result.x), scale * np.array(result.z), gap)
            seconds -= result.solve_time
        raise SolverError(f"Clarabel stopped with the status '{result.status}'.")

    def _add(self, constant: Floats, terms: tuple[Term, ...], cones: list[Any]) -> Ints:
        if count := len(constant):
            for term in terms:
                row, column, value = _triplets(term, count)
                self._entries.append((row + self.row_count, column, value))
            self._constants.append(constant)
            self._cones += cones
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)


def _triplets(term: Term, count: int) -> tuple[Ints, Ints, Floats]:
    columns, coefficients = term
    if np.ndim(coefficients) < 2:
        return np.arange(count), np.broadcast_to(columns, count), np.broadcast_to(coefficients, count).astype(float)
    entries = sparse.coo_array(coefficients)
    return entries.row, columns[entries.col], entries.data


def _matrix(triplets: list[tuple[Ints, Ints, Floats]], shape: tuple[int, int]) -> sparse.csc_array:
    if not triplets:
        return sparse.csc_array(shape)
    row, column, value = map(np.concatenate, zip(*triplets, strict=True))
    matrix = sparse.csc_array((value, (row, column)), shape=shape)
    matrix.eliminate_zeros()
    return matrix
