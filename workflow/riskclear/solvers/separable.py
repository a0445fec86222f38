"""The optimum of many small mixed programs that are stated as one, such as each unit's own schedule at given prices."""

from collections.abc import Callable

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.errors import SolverError
from riskclear.solvers.mixed import MixedProgram

# The simplex method's time grows faster than the size, and each LP has a cost of its own to set up.
_OWNERS_AT_A_TIME = 30
_MOST_NODES = 200
_WHOLE, _NO_GAIN = 1e-7, 1e-7


def solve_separately(program: MixedProgram, owner: Ints, check_time: Callable[[], None] = lambda: None) -> Floats:
    """No row holds columns of two owners, and the integers are 0 or 1. The relaxation settles most owners."""
    values, group_of = np.zeros(len(owner)), owner // _OWNERS_AT_A_TIME
    for group in np.unique(group_of):
        check_time()
        columns = np.flatnonzero(group_of == group)
        part = program.part(columns)
        lp = part.relaxation()
        if lp.solve() != "optimal":
            raise SolverError("HiGHS found no schedule for units that have one.")
        values[columns] = lp.values
        integers = columns[part.integers]
        for unsettled in np.unique(owner[integers[_distance_from_whole(values[integers]) > _WHOLE]]):
            own = np.flatnonzero(owner[columns] == unsettled)
            values[columns[own]] = _optimum(part.part(own))
    return values


def _optimum(program: MixedProgram) -> Floats:
    """Depth first, each node from the last one's basis. Most searches end before HiGHS's own has set itself up."""
    lp, integers = program.relaxation(), program.integers
    best, least, waiting = None, np.inf, [(program.lower[integers], program.upper[integers])]
    for _ in range(_MOST_NODES):
        if not waiting:
            break
        lower, upper = waiting.pop()
        lp.set_bounds(integers, lower, upper)
        if lp.solve() != "optimal" or lp.objective >= least - _NO_GAIN:
            continue
        levels = lp.values[integers]
        distance = _distance_from_whole(levels)
        if distance.max() <= _WHOLE:
            best, least = lp.values, lp.objective
            continue
        is_chosen = np.arange(len(integers)) == distance.argmax()
        down, up = (lower, np.where(is_chosen, 0, upper)), (np.where(is_chosen, 1, lower), upper)
        waiting += [down, up] if levels[is_chosen] > 0.5 else [up, down]
    if waiting:
        best = program.solve(0, start=best).values
    if best is None:
        raise SolverError("HiGHS found no schedule for a unit that has one.")
    return best


def _distance_from_whole(values: Floats) -> Floats:
    return np.abs(values - np.round(values))
