"""The part of a large linear program that HiGHS holds. Rows and columns enter and leave, and the basis stays."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.solvers.highs import LinearProgram


class Terms(NamedTuple):
    """The costs and bounds of the whole program."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


class WorkingSet:
    def __init__(self) -> None:
        self.lp = LinearProgram()
        self.lp.expect_dense_rows()
        self.lp.leave_unscaled()
        self.columns: Ints = np.zeros(0, np.intp)
        self.rows: Ints = np.zeros(0, np.intp)
        """Like `columns`, their numbers in the whole program, in the order in which they entered."""
        self._matrix = sparse.csr_array((0, 0))
        """Its rows, with their entries in every column of the whole program."""

    def enter_columns(self, columns: Ints, terms: Terms) -> None:
        self._matrix.resize(len(self.rows), len(terms.cost))
        if len(columns):
            entries = sparse.csr_array(self._matrix[:, columns].T)
            self.lp.add_columns(terms.cost[columns], terms.lower[columns], terms.upper[columns], entries)
            self.columns = np.append(self.columns, columns)

    def enter_rows(self, rows: Ints, entries: sparse.csr_array) -> None:
        """They have no bounds until the next `restate`."""
        if len(rows):
            self.lp.add_rows(-np.inf, np.inf, (np.arange(len(self.columns)), entries[:, self.columns]))
            self.rows, self._matrix = np.append(self.rows, rows), sparse.vstack([self._matrix, entries], format="csr")

    def keep(self, is_kept_row: Bools, is_kept_column: Bools) -> None:
        """Only basic rows and nonbasic columns may leave."""
        stays, column_stays = is_kept_row[self.rows], is_kept_column[self.columns]
        self.lp.drop(np.flatnonzero(~stays), np.flatnonzero(~column_stays))
        self.rows, self.columns = self.rows[stays], self.columns[column_stays]
        if not stays.all():
            self._matrix = self._matrix[np.flatnonzero(stays)]

    def restate(self, terms: Terms, held_values: Floats) -> None:
        """With the other columns at their `held_values`, in which those of this set are zero."""
        columns, held = np.arange(len(self.columns)), self._matrix @ held_values
        self.lp.set_costs(columns, terms.cost[self.columns])
        self.lp.set_bounds(columns, terms.lower[self.columns], terms.upper[self.columns])
        bounds = terms.row_lower[self.rows] - held, terms.row_upper[self.rows] - held
        self.lp.set_row_bounds(np.arange(len(self.rows)), *bounds)

    def by_column(self, row_weights: Floats) -> Floats:
        """The weighted sum of its rows, over every column of the whole program."""
        return row_weights @ self._matrix
