"""A linear program with second-order cones added, solved by Clarabel."""

from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.errors import SolverError
from riskclear.solvers.clarabel_call import call_clarabel
from riskclear.solvers.highs import LinearProgram, Termination


@dataclass(frozen=True)
class ConicOptimum:
    """Duals have the signs of a `LinearProgram`'s."""

    termination: Termination
    values: Floats
    row_duals: Floats
    reduced_costs: Floats
    cone_duals: Floats


def solve_with_cones(lp: LinearProgram, cones: Ints, seconds: float = np.inf, *, is_large: bool = True) -> ConicOptimum:
    """Each row of `cones` lists columns, of which the first must be at least the length of the others.

    Factorising in dense blocks pays if the cones are many and long. Otherwise it takes several times as long.
    """
    cost, rows, lower, upper = lp.arrays()
    is_fixed = lower == upper
    fixed, below, above = (
        np.flatnonzero(is_fixed),
        np.flatnonzero(~is_fixed & np.isfinite(upper)),
        np.flatnonzero(~is_fixed & np.isfinite(lower)),
    )
    matrix = sparse.vstack(
        [rows[fixed], rows[below], -rows[above], -sparse.eye_array(len(cost), format="csr")[cones.ravel()]]
    )
    bounds = np.concatenate([upper[fixed], upper[below], -lower[above], np.zeros(cones.size)])
    kinds = [clarabel.ZeroConeT(len(fixed)), clarabel.NonnegativeConeT(len(below) + len(above))]
    kinds += [clarabel.SecondOrderConeT(cones.shape[1])] * len(cones)
    problem = (sparse.csc_matrix((len(cost), len(cost))), cost, sparse.csc_matrix(matrix), bounds, kinds)
    termination, result = call_clarabel(problem, seconds, direct_solve_method="faer" if is_large else "qdldl")
    if termination is None:
        raise SolverError(f"Clarabel stopped with the status '{result.status}'.")
    at_fixed, at_upper, at_lower, in_cones = np.split(
        np.array(result.z), np.cumsum([len(fixed), len(below), len(above)])
    )
    duals = np.zeros(len(lower))
    duals[fixed] -= at_fixed
    duals[below] -= at_upper
    duals[above] += at_lower
    return ConicOptimum(
        termination,
        np.array(result.x),
        duals[: lp.row_count],
        duals[lp.row_count :],
        in_cones.reshape(cones.shape),
    )
