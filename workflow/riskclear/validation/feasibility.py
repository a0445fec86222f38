"""How far the intact grid is from being feasible."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from riskclear.grid.model import Grid
from riskclear.validation.angles import incidence_matrix, net_injection


def least_mismatch(grid: Grid) -> float:
    """The fewest MW that must be added or taken away at buses for a dispatch to meet every normal limit."""
    units, lines, branches = grid.generators, grid.dc_lines, grid.branches
    incidence, buses = incidence_matrix(grid), sparse.eye_array(len(grid.buses), format="csc")
    delivered = buses[:, lines.end] * lines.efficiency - buses[:, lines.start]
    scale = np.median(np.abs(branches.susceptance)) if len(branches) else 1
    # Columns: dispatch, DC flows, branch flows, angles, power added, power taken.
    matrix = sparse.block_array([
        [buses[:, units.bus], delivered, -incidence.T, None, buses, -buses],
        [None, None, sparse.eye_array(len(branches)), -incidence * (branches.susceptance / scale)[:, None], None, None],
        [None, None, grid.interfaces.weights, None, None, None],
    ])  # fmt: skip
    fixed = np.append(
        -net_injection(grid, 0 * units.minimum, 0 * lines.minimum), -branches.susceptance * branches.shift
    )
    free = np.full(len(grid.buses), np.inf)
    result = milp(
        np.repeat([0, 1], [matrix.shape[1] - 2 * len(free), 2 * len(free)]),
        constraints=LinearConstraint(
            matrix, np.append(fixed, grid.interfaces.lower), np.append(fixed, grid.interfaces.upper)
        ),
        bounds=Bounds(
            np.concatenate([units.minimum, lines.minimum, -branches.rating, -free, np.zeros(2 * len(free))]),
            np.concatenate([units.maximum, lines.maximum, branches.rating, free, free, free]),
        ),
    )
    return float(result.fun) if result.success else np.inf if result.status == 2 else np.nan
