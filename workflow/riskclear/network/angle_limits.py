"""Limits on the angle across a branch. In the DC model they are limits on its flow, and so they are interfaces."""

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats
from riskclear.errors import listing
from riskclear.network.grid import Branches, Grid, Interfaces

_TOLERANCE_MW = 1e-4


def flow_limits(branches: Branches) -> Floats:
    """Lower, then upper: the flows at each branch's angle limits. A negative reactance swaps the two."""
    angles = np.array([branches.min_angle, branches.max_angle])
    return np.sort(branches.susceptance * (angles - branches.shift), axis=0)


def with_angle_limits(interfaces: Interfaces, branches: Branches) -> Interfaces:
    """`interfaces`, and one more for each branch that has an angle limit."""
    lower, upper = flow_limits(branches)
    limited = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    names = np.append(interfaces.names, np.char.add("angle ", branches.names[limited]))
    own_flow = sparse.eye_array(len(branches), format="csr")[limited]
    return Interfaces(
        names,
        names,
        sparse.vstack([interfaces.weights, own_flow], format="csr"),
        np.append(interfaces.lower, lower[limited]),
        np.append(interfaces.upper, upper[limited]),
        angle_count=len(limited),
    )


def broken_angle_limits(grid: Grid, flow: Floats) -> list[str]:
    """A note if the flows of a DC schedule, by branch or by time and branch, break an angle limit."""
    lower, upper = flow_limits(grid.branches)
    excess = np.nan_to_num(np.atleast_2d(np.maximum(flow - upper, lower - flow)), neginf=0).max(axis=0, initial=0)
    if not (is_broken := excess > _TOLERANCE_MW).any():
        return []
    degrees = np.degrees(excess / np.abs(grid.branches.susceptance)).max()
    advice = "" if grid.interfaces.angle_count else " The case setting `angle_limits: true` enforces them."
    return [
        f"The schedule breaks angle limits by up to {degrees:.3g} degrees, on branch "
        f"{listing(grid.branches.names[is_broken])}.{advice}"
    ]
