"""A large linear program, solved through the few of its rows and columns that matter."""

import highspy
import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.errors import SolverError
from riskclear.solvers.highs import TERMINATIONS, Termination
from riskclear.solvers.mixed import MixedProgram

_BROKEN = 1e-6
_DEVEX = 1
_EQUILIBRATION = 2


class PartialProgram:
    """HiGHS holds only what has entered. A row that has not is ignored, and a column that has not is at zero.

    Every index and array is of the whole program.
    """

    def __init__(self, whole: MixedProgram) -> None:
        self.cost, self.lower, self.upper = whole.cost, whole.lower.copy(), whole.upper.copy()
        self.rows, self.row_lower, self.row_upper = whole.rows, whole.row_lower.copy(), whole.row_upper.copy()
        self._columns, self._rows = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._place = np.full(len(self.cost), -1, np.int32)
        """Of each column in HiGHS."""
        self.values, self.objective = np.zeros(len(self.cost)), -np.inf
        self._solves, self._last_priced = 0, np.zeros(len(self.row_lower), np.intp)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        # Steepest edges would be weighed afresh whenever a row enters.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.changeObjectiveOffset(whole.offset)

    @property
    def has_row(self) -> Bools:
        return _marked(self._rows, len(self.row_lower))

    def extend(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> Ints:
        """Append some rows, which do not enter yet."""
        first = len(self.row_lower)
        self.rows = sparse.vstack([self.rows, rows], format="csr")
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)
        self._last_priced = np.append(self._last_priced, np.zeros(len(lower), np.intp))
        return np.arange(first, len(self.row_lower))

    def enter_columns(self, columns: Ints) -> None:
        entries = self.rows[self._rows][:, columns].tocsc()
        bounds = self.lower[columns], self.upper[columns]
        packed = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32), entries.data
        self._highs.addCols(len(columns), self.cost[columns], *bounds, entries.nnz, *packed)
        self._place[columns] = len(self._columns) + np.arange(len(columns))
        self._columns = np.append(self._columns, columns)

    def enter_rows(self, rows: Ints) -> None:
        row, column, weight = self._entries(rows)
        place = self._place[column]
        starts = row[place >= 0].searchsorted(np.arange(len(rows))).astype(np.int32)
        entries = starts, place[place >= 0], weight[place >= 0]
        self._highs.addRows(len(rows), self.row_lower[rows], self.row_upper[rows], len(entries[1]), *entries)
        self._rows, self._last_priced[rows] = np.append(self._rows, rows), self._solves

    def drop_idle_rows(self, may_leave: Bools, solves: int) -> None:
        """Of those that `may_leave`, the rows that have not bound for some `solves`. The solution stays optimal."""
        basic = self._highs.getBasicVariables()[1]  # type: ignore[attr-defined]
        is_idle = _marked(-1 - basic[basic < 0], len(self._rows)) & may_leave[self._rows]
        is_idle &= self._solves - self._last_priced[self._rows] >= solves
        self._highs.deleteRows(int(is_idle.sum()), np.flatnonzero(is_idle).astype(np.int32))
        self._rows = self._rows[~is_idle]

    def set_bounds(self, columns: Ints, lower: Floats | Bools, upper: Floats | Bools) -> None:
        is_changed = np.zeros(len(self.cost), bool)
        is_changed[columns] = (self.lower[columns] != lower) | (self.upper[columns] != upper)
        self.lower[columns], self.upper[columns] = lower, upper
        places = np.flatnonzero(is_changed[self._columns]).astype(np.int32)
        changed = self._columns[places]
        self._highs.changeColsBounds(len(places), places, self.lower[changed], self.upper[changed])

    def set_row_lower(self, rows: Ints, lower: Floats) -> None:
        self.row_lower[rows] = lower
        places = np.flatnonzero(_marked(rows, len(self.row_lower))[self._rows]).astype(np.int32)
        changed = self._rows[places]
        bounds = self.row_lower[changed], self.row_upper[changed]
        self._highs.changeRowsBounds(len(places), places, *bounds)  # type: ignore[attr-defined]

    def solve(self, seconds: float) -> Termination:
        highs = self._highs
        highs.setOptionValue("threads", highspy.Highs.getThreadSchedulerNumThreads() or 1)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.run()
        if highs.getModelStatus() not in TERMINATIONS:
            # Without scaling, rounding errors can keep it from an answer.
            highs.setOptionValue("simplex_scale_strategy", _EQUILIBRATION)
            highs.passModel(highs.getLp())
            highs.run()
        if (status := highs.getModelStatus()) not in TERMINATIONS:
            raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'.")
        if TERMINATIONS[status] == "optimal":
            solution, self.objective = highs.getSolution(), highs.getObjectiveValue()
            self._duals, self._solves = np.array(solution.row_dual), self._solves + 1
            self._last_priced[self._rows[self._duals != 0]] = self._solves
            self.values = np.zeros(len(self.cost))
            self.values[self._columns] = solution.col_value
        return TERMINATIONS[status]

    def broken_rows(self) -> Ints:
        level = self.rows @ self.values
        is_broken = (level > self.row_upper + _BROKEN) | (level < self.row_lower - _BROKEN)
        return np.flatnonzero(is_broken & ~self.has_row)

    def reduced_costs(self) -> Floats:
        """Of every column, right after `solve`."""
        duals = self._duals
        row, column, weight = self._entries(self._rows[duals != 0])
        return self.cost - sum_by(column, duals[duals != 0][row] * weight, len(self.cost))

    def _entries(self, rows: Ints) -> tuple[Ints, Ints, Floats]:
        """The place among `rows`, the column and the weight of each. SciPy's slicing would take as long as a solve."""
        first, lengths = self.rows.indptr[rows], self.rows.indptr[rows + 1] - self.rows.indptr[rows]
        row = np.repeat(np.arange(len(rows)), lengths)
        entry = np.arange(len(row)) + (first + lengths - lengths.cumsum())[row]
        return row, self.rows.indices[entry], self.rows.data[entry]


def _marked(positions: Ints, count: int) -> Bools:
    marks = np.zeros(count, bool)
    marks[positions] = True
    return marks
