"""A linear program with many dense rows, of which few bind, over many columns, of which few leave their bounds.

The simplex method pays for every entry in every step. So once there are many, each solve takes only a *working set*
of rows and columns, and holds the other columns at their bounds. Rows that the solution breaks, and columns whose
reduced cost says that they should move, then join the set, until there are none. That is the optimum of the whole.
"""

import time
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.solvers.highs import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    DUAL_TOLERANCE,
    FEASIBILITY_TOLERANCE,
    LinearProgram,
    Statuses,
    Termination,
)

ENTRIES_WORTH_SIFTING = 300_000
_FEW_ENTRIES = 30
"""A row or column with no more than these costs too little to leave out."""
_COLUMNS_AT_A_TIME = 100
_IDLE_SOLVES = 3
_BLOCK_ENTRIES = 1_000_000
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(5)], object)


class _Solution(NamedTuple):
    """Named like that of HiGHS."""

    col_value: Floats
    col_dual: Floats
    row_value: Floats
    row_dual: Floats


class _Rows:
    """A matrix that grows by rows, in blocks, so that it is never copied whole."""

    def __init__(self) -> None:
        self._blocks: list[sparse.csr_array] = []
        self.row_lengths, self.column_lengths = np.zeros(0, np.intp), np.zeros(0, np.intp)

    def append(self, rows: sparse.csr_array) -> None:
        self.row_lengths = np.append(self.row_lengths, np.diff(rows.indptr))
        self.column_lengths = _padded(self.column_lengths, rows.shape[1])
        self.column_lengths += np.bincount(rows.indices, minlength=rows.shape[1])
        if self._blocks and self._blocks[-1].nnz + rows.nnz < _BLOCK_ENTRIES:
            last = self._blocks.pop()
            last.resize(last.shape[0], rows.shape[1])
            rows = sparse.vstack([last, rows], format="csr")
        self._blocks.append(rows)

    def times(self, values: Floats) -> Floats:
        return np.concatenate([block @ values[: block.shape[1]] for block in self._blocks])

    def chosen(self, is_chosen: Bools, column_count: int) -> sparse.csr_array:
        parts, first = [], 0
        for block in self._blocks:
            parts.append(block[np.flatnonzero(is_chosen[first : first + block.shape[0]])])
            parts[-1].resize(parts[-1].shape[0], column_count)
            first += block.shape[0]
        return sparse.vstack(parts, format="csr")


class SiftedProgram(LinearProgram):
    """It is an ordinary program until it has been solved and has grown large.

    From then on HiGHS keeps only its costs and bounds, so new columns can have no entries in old rows.
    """

    def __init__(self) -> None:
        super().__init__()
        self._rows: _Rows | None = None
        self._has_basis, self._solves = False, 0

    def solve(self, seconds: float = np.inf, *, presolves: bool = False) -> Termination:
        if self._rows is None:
            termination = super().solve(seconds, presolves=presolves)
            self._has_basis = termination == "optimal"
            return termination
        return self._sift(self._rows, time.perf_counter() + seconds)

    @property
    def objective(self) -> float:
        return super().objective if self._rows is None else self._objective

    def statuses(self) -> Statuses:
        return super().statuses() if self._rows is None else _statuses(self._column_status, self._row_status)

    def _add_packed(
        self, lower: ArrayLike, upper: ArrayLike, shape: tuple[int, ...], starts: Ints, columns: Ints, weights: Floats
    ) -> Ints:
        if self._rows is None and self._has_basis and self._highs.getNumNz() + len(weights) > ENTRIES_WORTH_SIFTING:
            self._start_sifting()
        if self._rows is None:
            return super()._add_packed(lower, upper, shape, starts, columns, weights)
        entries = weights, columns.astype(np.int32), np.append(starts, len(weights)).astype(np.int32)
        self._rows.append(sparse.csr_array(entries, shape=(len(starts), self.column_count)))
        return super()._add_packed(lower, upper, shape, 0 * starts, columns[:0], weights[:0])

    def _start_sifting(self) -> None:
        self._objective = np.nan
        self._column_status, self._row_status = map(_codes, self.statuses())
        # The last solve in which each was needed.
        self._column_used, self._row_used = np.zeros(0, np.intp), np.zeros(0, np.intp)
        rows = _Rows()
        rows.append(self.rows_from(0)[0])
        self._rows = rows

    def _sift(self, rows: _Rows, deadline: float) -> Termination:
        cost, lower, upper = self.columns_from(0)
        row_lower, row_upper = self.row_bounds()
        has_column, has_row = self._recently_used()
        status, row_status = self._column_status, self._row_status
        held_at = np.where(status == AT_UPPER.value, upper, lower)
        has_column |= np.isinf(held_at) | (_padded(rows.column_lengths, len(cost)) <= _FEW_ENTRIES)
        has_column[0] = True  # HiGHS refuses a program that has none
        has_row |= _is_broken(rows.times(_padded(self.values, len(cost))), row_lower, row_upper)
        is_short = rows.row_lengths <= _FEW_ENTRIES
        short_rows = abs(rows.chosen(is_short, len(cost)))
        while True:
            has_row[is_short] |= short_rows @ has_column > 0
            matrix, values = rows.chosen(has_row, len(cost)), np.where(has_column, 0, held_at)
            part, held = LinearProgram(), matrix @ values
            part.expect_dense_rows()
            part.leave_unscaled()
            columns = part.add_columns(cost[has_column], lower[has_column], upper[has_column])
            entries = matrix[:, np.flatnonzero(has_column)]
            part.add_rows(row_lower[has_row] - held, row_upper[has_row] - held, (columns, entries))
            part.start_from(_statuses(status[has_column], row_status[has_row]))
            termination = part.solve(deadline - time.perf_counter())
            if termination == "infeasible" and not has_column.all():
                # Columns that appear in the proof may undo it. Only the whole program can be called infeasible.
                entering = _largest(np.abs(part.dual_ray() @ matrix) * ~has_column)
                has_column[entering if len(entering) else slice(None)] = True
                continue
            if termination != "optimal":
                return termination
            status[has_column], row_status[has_row] = map(_codes, part.statuses())
            self._column_used[status == BASIC.value] = self._row_used[row_status != BASIC.value] = self._solves
            values[has_column], duals = part.values, np.zeros(self.row_count)
            duals[has_row] = part.row_duals
            reduced_costs, activity = cost - duals[has_row] @ matrix, rows.times(values)
            reduced_costs[has_column] = part.reduced_costs
            gain = np.where(status == AT_UPPER.value, reduced_costs, -reduced_costs)
            entering = _largest(gain * (~has_column & (upper > lower)))
            is_broken = _is_broken(activity, row_lower, row_upper) & ~has_row
            if not len(entering) and not is_broken.any():
                self._solution = _Solution(values, reduced_costs, activity, duals)  # type: ignore[assignment]
                self._objective = float(cost @ values)
                return "optimal"
            has_row |= is_broken
            has_column[entering] = True

    def _recently_used(self) -> tuple[Bools, Bools]:
        """At the start of a solve: the columns that were basic in one of the last few, and the rows that bound."""
        self._solves += 1
        self._column_status = _padded(self._column_status, self.column_count, AT_LOWER.value)
        self._row_status = _padded(self._row_status, self.row_count, BASIC.value)
        self._column_used = _padded(self._column_used, self.column_count, -_IDLE_SOLVES)
        self._row_used = _padded(self._row_used, self.row_count, -_IDLE_SOLVES)
        return (
            (self._column_status == BASIC.value) | (self._solves - self._column_used <= _IDLE_SOLVES),
            (self._row_status != BASIC.value) | (self._solves - self._row_used <= _IDLE_SOLVES),
        )


def _largest(gain: Floats) -> Ints:
    """Of the columns that gain anything, those that enter now."""
    count = np.count_nonzero(gain > DUAL_TOLERANCE)
    return np.argsort(-gain, kind="stable")[: min(count, max(_COLUMNS_AT_A_TIME, count // 4))]


def _statuses(columns: Ints, rows: Ints) -> Statuses:
    return Statuses(_STATUSES[columns].tolist(), _STATUSES[rows].tolist())


def _is_broken(activity: Floats, lower: Floats, upper: Floats) -> Bools:
    return (activity < lower - FEASIBILITY_TOLERANCE) | (activity > upper + FEASIBILITY_TOLERANCE)


def _codes(statuses: list[highspy.HighsBasisStatus]) -> Ints:
    return np.fromiter(map(int, statuses), np.intp, len(statuses))


def _padded(values: np.ndarray, length: int, value: int = 0) -> np.ndarray:
    return np.append(values, np.full(length - len(values), value, values.dtype))
