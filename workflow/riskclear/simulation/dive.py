"""A quick commitment of a few units over a few hours. Real time needs one every hour, and cannot wait for a proof."""

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.clearing.clock import UNLIMITED
from riskclear.markets.commitment.formulation import Formulation

_ROUNDING = 1e-6


def dive(problem: Formulation, lowest: Bools, highest: Bools) -> Bools | None:
    """Which units are on, by hour and between the two given commitments; nothing, if they cannot be.

    Units may be partly on at first. While some are so in the first hour, the cheaper of two ways is taken: the one that
    is most nearly on is switched on, or all that are not fully on are switched off. Later hours bind nobody, and are
    rounded up.
    """
    bounds = np.array([lowest, highest], float)
    cost, on = _relaxed(problem, bounds)
    while np.isfinite(cost) and (is_partly_on := np.abs(on[0] - on[0].round()) > _ROUNDING).any():
        one_more, no_more = bounds.copy(), bounds.copy()
        one_more[:, 0, np.argmax(on[0] * is_partly_on)] = 1
        no_more[:, 0] = on[0] > 1 - _ROUNDING
        ways = [(*_relaxed(problem, way), way) for way in (no_more, one_more)]
        cost, on, bounds = min(ways, key=lambda each: each[0])
    return on > _ROUNDING if np.isfinite(cost) else None


def _relaxed(problem: Formulation, bounds: Floats) -> tuple[float, Floats]:
    problem.lp.set_bounds(problem.on, *bounds)
    # On so few hours, presolving takes longer than the solve that it shortens.
    if problem.relax(UNLIMITED, 1.0, presolves=False) != "optimal":
        return np.inf, bounds[0]
    return problem.lp.objective, problem.lp.values[problem.on]
