"""scipy's `linprog`, for tests that solve thousands of tiny programs. Its checks take five times as long as they do."""

from types import SimpleNamespace

import highspy
import numpy as np
from scipy import sparse

_HIGHS = highspy.Highs()
_HIGHS.setOptionValue("output_flag", False)
_STATUSES = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible


def minimise(cost, rows, limits, equations=None, values=(), bounds=None):
    """Subject to `rows @ x <= limits` and `equations @ x == values`. Without `bounds`, no column is negative.

    The result has `is_feasible`, the `optimum` (NaN if there is none) and the equations' `duals`.
    """
    matrix, nothing = sparse.csr_array(rows if equations is None else np.vstack([rows, equations])), np.zeros(0)
    lower, upper = np.array(bounds or [(0, None)] * len(cost), float).T
    lower, upper = np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
    _HIGHS.clearModel()
    _HIGHS.setOptionValue("threads", highspy.Highs.getThreadSchedulerNumThreads() or 1)
    _HIGHS.addCols(len(cost), np.array(cost, float), lower, upper, 0, nothing, nothing, nothing)
    sides = np.append(np.full(len(limits), -np.inf), values), np.append(limits, values)
    _HIGHS.addRows(matrix.shape[0], *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    _HIGHS.run()
    status = _HIGHS.getModelStatus()
    assert status in _STATUSES, status
    is_feasible = status == _STATUSES[0]
    return SimpleNamespace(
        is_feasible=is_feasible,
        optimum=_HIGHS.getObjectiveValue() if is_feasible else np.nan,
        duals=np.array(_HIGHS.getSolution().row_dual[len(limits) :]),
    )
