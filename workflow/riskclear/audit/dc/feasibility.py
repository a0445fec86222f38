"""How far the intact grid is from being feasible."""

import numpy as np
from scipy import sparse

from riskclear.audit.dc.point import Point
from riskclear.audit.dc.system import System


def confirm_infeasibility(point: Point, system: System, *, has_other_hard_limits: bool) -> None:
    """Unless there are hard limits on outages or errors, only the intact grid can be at fault."""
    if point.record["status"] != "infeasible":
        return
    point.findings.infeasibility = mismatch = _least_mismatch(system)
    if mismatch > 1e-8 or not has_other_hard_limits:
        point.findings.equal("infeasibility", float(mismatch > 1e-8), 1)


def _least_mismatch(system: System) -> float:
    """The fewest MW that must be added or taken away at buses for a moment's dispatch to meet every normal limit."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to load

    units, lines, limits, incidence = system.units, system.dc_lines, system.limits, system.circuit.incidence
    (count, size), susceptance = incidence.shape, system.circuit.susceptance
    buses = sparse.eye_array(size, format="csc")
    delivered = buses[:, lines.end] * lines.efficiency[0] - buses[:, lines.start]
    scale = np.median(np.abs(susceptance)) if count else 1
    # Columns: dispatch, DC flows, branch flows, angles, power added, power taken.
    matrix = sparse.block_array([
        [buses[:, units.bus], delivered, -incidence.T, None, buses, -buses],
        [None, None, sparse.eye_array(count), -incidence * (susceptance / scale)[:, None], None, None],
        [None, None, limits.weights[count:], None, None, None],
    ])  # fmt: skip
    fixed, free = np.append(system.withdrawal, -susceptance * system.branches.shift), np.full(size, np.inf)
    (lower,), (upper,) = limits.lower, limits.upper
    result = milp(
        np.repeat([0, 1], [matrix.shape[1] - 2 * size, 2 * size]),
        constraints=LinearConstraint(matrix, np.append(fixed, lower[count:]), np.append(fixed, upper[count:])),
        bounds=Bounds(
            np.concatenate([units.minimum[0], lines.minimum[0], lower[:count], -free, np.zeros(2 * size)]),
            np.concatenate([units.maximum[0], lines.maximum[0], upper[:count], free, free, free]),
        ),
    )
    return float(result.fun) if result.success else np.inf if result.status == 2 else np.nan
