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
from riskclear.solvers.growing_matrix import GrowingMatrix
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
from riskclear.solvers.working_set import Terms, WorkingSet

ENTRIES_WORTH_SIFTING = 300_000
_FEW_ENTRIES = 30
"""A row or column with no more than these costs too little to leave out."""
_COLUMNS_AT_A_TIME = 100
_IDLE_SOLVES = 3
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(5)], object)


class _Solution(NamedTuple):
    """Named like that of HiGHS."""

    col_value: Floats
    col_dual: Floats
    row_value: Floats
    row_dual: Floats


class SiftedProgram(LinearProgram):
    """It is an ordinary program until it has been solved and has grown large.

    From then on HiGHS keeps only its costs and bounds, so new columns can have no entries in old rows.
    """

    def __init__(self) -> None:
        super().__init__()
        self._rows: GrowingMatrix | None = None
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
        self._store(self._rows, sparse.csr_array(entries, shape=(len(starts), self.column_count)))
        return super()._add_packed(lower, upper, shape, 0 * starts, columns[:0], weights[:0])

    def _start_sifting(self) -> None:
        self._objective = np.nan
        self._column_status, self._row_status = map(_codes, self.statuses())
        # The last solve in which each was needed.
        self._column_used, self._row_used = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._column_lengths, self._short_rows = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._short, self._working_set, self._activity = GrowingMatrix(), WorkingSet(), np.zeros(0)
        self._rows = GrowingMatrix()
        self._store(self._rows, self.rows_from(0)[0])

    def _store(self, rows: GrowingMatrix, new: sparse.csr_array) -> None:
        self._column_lengths = _padded(self._column_lengths, self.column_count)
        self._column_lengths += np.bincount(new.indices, minlength=self.column_count)
        short = np.flatnonzero(np.diff(new.indptr) <= _FEW_ENTRIES)
        self._short_rows = np.append(self._short_rows, rows.row_count + short)
        self._short.append(abs(new[short]))
        rows.append(new)

    def _sift(self, rows: GrowingMatrix, deadline: float) -> Termination:
        terms, working = Terms(*self.columns_from(0), *self.row_bounds()), self._working_set
        has_column, has_row = self._recently_used()
        status, row_status = self._column_status, self._row_status
        held_at = np.where(status == AT_UPPER.value, terms.upper, terms.lower)
        has_column |= np.isinf(held_at) | (_padded(self._column_lengths, self.column_count) <= _FEW_ENTRIES)
        has_column[0] = True  # HiGHS refuses a program that has none
        of_new_rows = rows.times(_padded(self.values, self.column_count), len(self._activity))
        has_row |= _is_broken(np.append(self._activity, of_new_rows), terms)
        if not self._has_basis:  # the last solve was cut short, so it is not known what may leave
            has_column[working.columns] = has_row[working.rows] = True
        while True:
            has_row[self._short_rows] |= self._short.times(has_column.astype(np.float64)) > 0
            values = np.where(has_column, 0, held_at)
            self._choose(rows, has_row, has_column, terms)
            working.restate(terms, values)
            termination = working.lp.solve(deadline - time.perf_counter())
            self._has_basis = termination == "optimal"
            if termination == "infeasible" and not has_column.all():
                # Columns that appear in the proof may undo it. Only the whole program can be called infeasible.
                entering = _largest(np.abs(working.by_column(working.lp.dual_ray())) * ~has_column)
                has_column[entering if len(entering) else slice(None)] = True
                continue
            if termination != "optimal":
                return termination
            status[working.columns], row_status[working.rows] = map(_codes, working.lp.statuses())
            self._column_used[status == BASIC.value] = self._row_used[row_status != BASIC.value] = self._solves
            values[working.columns], duals = working.lp.values, np.zeros(self.row_count)
            duals[working.rows] = working.lp.row_duals
            reduced_costs, activity = terms.cost - working.by_column(duals[working.rows]), rows.times(values)
            reduced_costs[working.columns] = working.lp.reduced_costs
            gain = np.where(status == AT_UPPER.value, reduced_costs, -reduced_costs)
            entering = _largest(gain * (~has_column & (terms.upper > terms.lower)))
            is_broken = _is_broken(activity, terms) & ~has_row
            if not len(entering) and not is_broken.any():
                self._solution = _Solution(values, reduced_costs, activity, duals)  # type: ignore[assignment]
                self._objective, self._activity = float(terms.cost @ values), activity
                return "optimal"
            has_row |= is_broken
            has_column[entering] = True

    def _choose(self, rows: GrowingMatrix, has_row: Bools, has_column: Bools, terms: Terms) -> None:
        """Make these the working set."""
        working = self._working_set
        is_first = not len(working.columns)
        working.keep(has_row, has_column)
        working.enter_columns(_missing(has_column, working.columns), terms)
        entering = _missing(has_row, working.rows)
        working.enter_rows(entering, rows.rows(entering, self.column_count))
        if is_first:
            working.restate(terms, np.zeros(self.column_count))
            working.lp.start_from(_statuses(self._column_status[has_column], self._row_status[has_row]))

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


def _missing(is_wanted: Bools, present: Ints) -> Ints:
    is_missing = is_wanted.copy()
    is_missing[present] = False
    return np.flatnonzero(is_missing)


def _largest(gain: Floats) -> Ints:
    """Of the columns that gain anything, those that enter now."""
    count = np.count_nonzero(gain > DUAL_TOLERANCE)
    return np.argsort(-gain, kind="stable")[: min(count, max(_COLUMNS_AT_A_TIME, count // 4))]


def _statuses(columns: Ints, rows: Ints) -> Statuses:
    return Statuses(_STATUSES[columns].tolist(), _STATUSES[rows].tolist())


def _is_broken(activity: Floats, terms: Terms) -> Bools:
    return (activity < terms.row_lower - FEASIBILITY_TOLERANCE) | (activity > terms.row_upper + FEASIBILITY_TOLERANCE)


def _codes(statuses: list[highspy.HighsBasisStatus]) -> Ints:
    return np.fromiter(map(int, statuses), np.intp, len(statuses))


def _padded(values: np.ndarray, length: int, value: int = 0) -> np.ndarray:
    return np.append(values, np.full(length - len(values), value, values.dtype))
