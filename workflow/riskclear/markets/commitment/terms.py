"""Shorthand for adding constraints to a master problem."""

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.solvers.highs import LinearProgram


def add_columns(lp: LinearProgram, count: int, lower: Floats | float = 0, upper: Floats | float = np.inf) -> Ints:
    """Columns that cost nothing."""
    return lp.add_columns(np.zeros(count), lower, upper)


def each(columns: Ints, weight: Floats | float = 1) -> tuple[Ints, sparse.csr_array]:
    """A term with one of `columns` in each row."""
    return columns, sparse.csr_array(sparse.diags_array(np.ones(len(columns)) * weight))
