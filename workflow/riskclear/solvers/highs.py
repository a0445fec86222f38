"""A linear program in HiGHS that grows by rows and columns and re-solves from its last basis."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.errors import SolverError
from riskclear.solvers.sums import Sum

Termination = Literal["optimal", "infeasible", "time_limit"]

FEASIBILITY_TOLERANCE = 1e-8
FINEST_TOLERANCE = 1e-10
"""The least that HiGHS accepts."""
DUAL_TOLERANCE = 1e-7
# Shift factors are multiplied by gigawatts and penalties, so HiGHS's default cut-off of 1e-9 costs dollars.
SMALLEST_COEFFICIENT = 1e-12

TERMINATIONS: dict[highspy.HighsModelStatus, Termination] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
}
BASIC = highspy.HighsBasisStatus.kBasic
AT_LOWER, AT_UPPER = highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kUpper
_DEVEX = 1
_NO_INDEX, _NO_VALUE = np.zeros(0, np.int32), np.zeros(0)


class Statuses(NamedTuple):
    """A basis: whether each column and row is basic, or at which of its bounds it is."""

    columns: list[highspy.HighsBasisStatus]
    rows: list[highspy.HighsBasisStatus]


class LinearProgram:
    """Minimise cost·x over bounded columns and ranged rows. A dual is the optimum's slope in the bound that binds."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._set_options(
            output_flag=False,
            presolve="off",
            small_matrix_value=SMALLEST_COEFFICIENT,
            primal_feasibility_tolerance=FEASIBILITY_TOLERANCE,
        )
        self.column_count = self.row_count = 0

    def add_columns(
        self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, entries: Floats | sparse.csr_array | None = None
    ) -> Ints:
        """One column for each cost, in its shape. A row of `entries` holds a column's coefficients in the old rows."""
        shape = np.shape(cost)
        first, count = self.column_count, math.prod(shape)
        if count:
            self._highs.addCols(
                count, _filled(cost, shape), _filled(lower, shape), _filled(upper, shape), *_pack(entries)
            )
        self.column_count += count
        return np.arange(first, first + count).reshape(shape)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[Ints, Floats | sparse.sparray]) -> Ints:
        """Add rows that sum `terms`. A term is some columns and a matrix of their coefficients, row by column."""
        columns = np.concatenate([columns for columns, _ in terms])
        blocks = [block for _, block in terms]
        dense = all(isinstance(block, np.ndarray) for block in blocks)
        matrix = np.hstack(blocks) if dense else sparse.hstack([sparse.csr_array(b) for b in blocks], format="csr")
        _, starts, places, weights = _pack(matrix)
        return self._add_packed(lower, upper, (matrix.shape[0],), starts, columns[places], weights)

    def add_short_rows(self, lower: ArrayLike, upper: ArrayLike, rows: Sum) -> Ints:
        """Add a list of rows, in none of which a column appears twice."""
        _, starts, _, weights = _pack(rows.weights)
        columns = rows.columns[np.abs(rows.weights) > SMALLEST_COEFFICIENT]
        return self._add_packed(lower, upper, (len(starts),), starts, columns, weights)

    def add_sums(self, rows: Sum, lower: ArrayLike, upper: ArrayLike, where: Bools) -> Ints:
        """Add those of an array of rows that are `where`."""
        shape = rows.columns.shape[:-1]
        where = np.broadcast_to(where, shape)
        chosen = rows[where]
        row, term = np.nonzero(chosen.weights)
        lower, upper = np.broadcast_to(lower, shape)[where], np.broadcast_to(upper, shape)[where]
        return self.add_entries(lower, upper, row, chosen.columns[row, term], chosen.weights[row, term])

    def add_entries(self, lower: Floats, upper: ArrayLike, rows: Ints, columns: Ints, weights: Floats) -> Ints:
        """One row for each of `lower`, in its shape. `rows` count from the first new one; repeated entries add up."""
        if not lower.size:
            return np.zeros(lower.shape, np.intp)
        cells, cell_of_entry = np.unique(rows * self.column_count + columns, return_inverse=True)
        weights = sum_by(cell_of_entry, weights, len(cells))
        kept = np.abs(weights) > SMALLEST_COEFFICIENT
        rows, columns = np.divmod(cells[kept], self.column_count)
        starts = rows.searchsorted(np.arange(lower.size))
        return self._add_packed(lower, upper, lower.shape, starts, columns, weights[kept])

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        self._highs.changeColsCost(columns.size, _indices(columns), _filled(cost, columns.shape))

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        bounds = _filled(lower, columns.shape), _filled(upper, columns.shape)
        self._highs.changeColsBounds(columns.size, _indices(columns), *bounds)

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        bounds = _filled(lower, rows.shape), _filled(upper, rows.shape)
        self._highs.changeRowsBounds(rows.size, _indices(rows), *bounds)  # type: ignore[attr-defined]

    def drop(self, rows: Ints, columns: Ints) -> None:
        """Basic rows and nonbasic columns, so that the basis stays one. The later ones move up; both lists rise."""
        if len(rows):
            self._highs.deleteRows(len(rows), _indices(rows))
        if len(columns):
            self._highs.deleteCols(len(columns), _indices(columns))
        self.row_count, self.column_count = self.row_count - len(rows), self.column_count - len(columns)

    def solve(self, seconds: float = np.inf, *, presolves: bool = False) -> Termination:
        """`presolves` starts afresh, which is faster when new bounds have fixed most of a large program."""
        if presolves:
            self._highs.clearSolver()
        # HiGHS keeps one pool per calling thread and refuses to run with another size; simplex needs no pool.
        self._set_options(
            presolve="on" if presolves else "off",
            threads=highspy.Highs.getThreadSchedulerNumThreads() or 1,
            time_limit=self._highs.getRunTime() + max(seconds, 0.0),
            # On a very degenerate LP the simplex method can stall; this sends it to the fallbacks instead.
            simplex_iteration_limit=10_000 + 10 * (self.row_count + self.column_count),
        )
        self._highs.run()
        if self._highs.getModelStatus() not in TERMINATIONS:
            self._solve_from_cold()
        status = self._highs.getModelStatus()
        if status not in TERMINATIONS:
            raise SolverError(f"HiGHS stopped with the status '{self._highs.modelStatusToString(status)}'.")
        self._solution = self._highs.getSolution()
        return TERMINATIONS[status]

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def costs(self) -> Floats:
        return self.columns_from(0)[0]

    @property
    def values(self) -> Floats:
        return np.array(self._solution.col_value)

    @property
    def reduced_costs(self) -> Floats:
        return np.array(self._solution.col_dual)

    @property
    def row_duals(self) -> Floats:
        return np.array(self._solution.row_dual)

    def keep_optimal_face(self) -> Ints:
        """Hold whatever has a nonzero dual where it is, so that the next objective only breaks this one's ties.

        This is far better conditioned than a row that bounds the objective at its optimum. Returns the held columns.
        """
        columns = np.flatnonzero(np.abs(self.reduced_costs) > DUAL_TOLERANCE)
        rows = np.flatnonzero(np.abs(self.row_duals) > DUAL_TOLERANCE)
        values, activity = self.values[columns], np.array(self._solution.row_value)[rows]
        self.set_bounds(columns, values, values)
        self.set_row_bounds(rows, activity, activity)
        return columns

    def arrays(self) -> tuple[Floats, sparse.csr_array, Floats, Floats]:
        """The costs, then every row and every column's bounds as one matrix with its lower and upper bounds."""
        self._highs.ensureColwise()  # type: ignore[attr-defined]
        lp = self._highs.getLp()
        entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        rows = sparse.csc_array(entries, shape=(self.row_count, self.column_count))
        matrix = sparse.vstack([rows, sparse.eye_array(self.column_count)], format="csr")
        return (
            np.array(lp.col_cost_),
            matrix,
            np.append(lp.row_lower_, lp.col_lower_),
            np.append(lp.row_upper_, lp.col_upper_),
        )

    def columns_from(self, first: int) -> tuple[Floats, Floats, Floats]:
        """The costs and bounds of the last columns."""
        columns = _indices(np.arange(first, self.column_count))
        _, _, cost, lower, upper, _ = self._highs.getCols(len(columns), columns)
        return cost[: len(columns)], lower[: len(columns)], upper[: len(columns)]

    def row_bounds(self) -> tuple[Floats, Floats]:
        _, _, lower, upper, _ = self._highs.getRows(self.row_count, _indices(np.arange(self.row_count)))
        return lower, upper

    def rows_from(self, first: int) -> tuple[sparse.csr_array, Floats, Floats]:
        """The matrix and bounds of the last rows, of which there is at least one."""
        rows = _indices(np.arange(first, self.row_count))
        _, _, lower, upper, count = self._highs.getRows(len(rows), rows)
        _, starts, columns, weights = self._highs.getRowsEntries(len(rows), rows)
        entries = weights[:count], columns[:count], np.append(starts, count)
        return sparse.csr_array(entries, shape=(len(rows), self.column_count)), lower, upper

    def basis(self) -> tuple[Bools, Bools]:
        """Which columns, and which rows, are basic."""
        columns, rows = self.statuses()
        return np.array([status == BASIC for status in columns]), np.array([status == BASIC for status in rows])

    def basic_variables(self) -> tuple[Ints, Ints]:
        """The same as lists, which is far quicker, but only right after a solve."""
        basic = self._highs.getBasicVariables()[1]  # type: ignore[attr-defined]
        return basic[basic >= 0], -1 - basic[basic < 0]

    def dual_ray(self) -> Floats:
        """After a solve that was infeasible: the rows' weights in a proof of that, or zeros if HiGHS has none."""
        _, exists, weights = self._highs.getDualRay()  # type: ignore[attr-defined]
        return np.array(weights) if exists else np.zeros(self.row_count)

    @contextmanager
    def finest_tolerance(self) -> Iterator[None]:
        self._set_options(primal_feasibility_tolerance=FINEST_TOLERANCE)
        try:
            yield
        finally:
            self._set_options(primal_feasibility_tolerance=FEASIBILITY_TOLERANCE)

    def expect_dense_rows(self) -> None:
        """Steepest edges would be weighed afresh whenever a row enters, at the cost of a solve for every row."""
        self._set_options(simplex_dual_edge_weight_strategy=_DEVEX)

    def leave_unscaled(self) -> None:
        """HiGHS scales once, by the rows of the first solve. Among those, tiny shift factors would mislead it."""
        self._set_options(simplex_scale_strategy=0)

    def leave_unperturbed(self) -> None:
        """For many short solves: perturbing the costs, and undoing that, takes longer than their few steps."""
        self._set_options(dual_simplex_cost_perturbation_multiplier=0.0)

    def statuses(self) -> Statuses:
        basis = self._highs.getBasis()
        return Statuses(basis.col_status, basis.row_status)

    def start_from(self, statuses: Statuses) -> None:
        """HiGHS mends a basis that is singular in this program."""
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status, basis.alien = statuses.columns, statuses.rows, True
        self._highs.setBasis(basis)

    def _add_packed(
        self, lower: ArrayLike, upper: ArrayLike, shape: tuple[int, ...], starts: Ints, columns: Ints, weights: Floats
    ) -> Ints:
        first, bounds = self.row_count, (_filled(lower, shape), _filled(upper, shape))
        self._highs.addRows(len(starts), *bounds, len(weights), _indices(starts), _indices(columns), weights)
        self.row_count += len(starts)
        return np.arange(first, self.row_count).reshape(shape)

    def _solve_from_cold(self) -> None:
        """A warm basis can be too ill-conditioned to finish from. Try without it, then by interior point."""
        for solver in ("simplex", "ipm"):
            self._highs.passModel(self._highs.getLp())
            self._set_options(presolve="on", solver=solver)
            self._highs.run()
            if self._highs.getModelStatus() in TERMINATIONS:
                break
        self._set_options(presolve="off", solver="choose")

    def _set_options(self, **options: bool | float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


def _filled(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    filled = np.empty(shape)
    filled[:] = values
    return filled.ravel()


def _indices(positions: Ints) -> np.ndarray:
    return positions.astype(np.int32).ravel()


def _pack(matrix: Floats | sparse.csr_array | None) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """A matrix in the compressed form that HiGHS takes."""
    if matrix is None:
        return 0, _NO_INDEX, _NO_INDEX, _NO_VALUE
    if not isinstance(matrix, np.ndarray):
        return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices, matrix.data.astype(float)
    kept = np.abs(matrix) > SMALLEST_COEFFICIENT
    major, minor = kept.nonzero()
    starts = major.searchsorted(np.arange(len(matrix)))
    return len(major), starts.astype(np.int32), minor.astype(np.int32), matrix[kept]
