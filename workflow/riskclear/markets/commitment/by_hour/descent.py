"""A descent gives one unit after another its best schedule, with the others as they are.

Loops are written out, since numba takes seconds to compile each expression on whole arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.markets.commitment.by_hour.spells import OFF, ROLE_COUNT, Rules, cheapest, compiled, helper

# Being off adds nothing to a cut, so that role's place holds the slope of the role that each unit has.
_HELD = OFF
_MOST_STEPS = 200


class Model(NamedTuple):
    """An hour costs the most that any of its cuts says."""

    slopes: Floats
    """By hour, cut, role and unit."""
    levels: Floats
    """By hour and cut."""
    counts: Ints
    """Of each hour's cuts."""


class State(NamedTuple):
    roles: Ints
    """By unit and hour."""
    switching: Floats
    """What each unit's starts and stops cost."""
    penalty: Floats
    """By unit and hour: what being on adds, where the unit has no choice."""
    costs: Floats
    """By unit, hour and role: what it would add to the hour's cost, beside being off."""
    is_stale: Bools
    """By hour: whether `costs` are."""
    peaks: Floats
    work: Floats
    came_from: Ints
    trial: Ints
    """These four are room to work in."""


@helper
def _assign(model: Model, state: State, unit: int, roles: Ints) -> None:
    slopes = model.slopes
    for hour in range(len(roles)):
        role = roles[hour]
        if role != state.roles[unit, hour]:
            state.roles[unit, hour], state.is_stale[hour] = role, True
            for cut in range(model.counts[hour]):
                slope = 0.0 if role == OFF else np.float64(slopes[hour, cut, role, unit])
                model.levels[hour, cut] += slope - slopes[hour, cut, _HELD, unit]
                slopes[hour, cut, _HELD, unit] = slope


@helper
def _top(levels: Floats, count: int) -> float:
    top = -np.inf
    for cut in range(count):
        top = levels[cut] if levels[cut] > top else top
    return top


@helper
def _refresh(model: Model, state: State) -> None:
    """In each stale hour, the highest cut if one unit changed its role, for every unit and role."""
    slopes, peaks, count = model.slopes, state.peaks, len(state.roles)
    for hour in range(len(slopes)):
        if not state.is_stale[hour]:
            continue
        state.is_stale[hour], top = False, _top(model.levels[hour], model.counts[hour])
        for role in range(ROLE_COUNT):
            peak, share = peaks[role], np.float32(role != OFF)
            for unit in range(count):
                peak[unit] = -1e30
            for cut in range(model.counts[hour]):
                level, slope, held = (
                    np.float32(model.levels[hour, cut] - top),
                    slopes[hour, cut, role],
                    slopes[hour, cut, _HELD],
                )
                for unit in range(count):
                    cost = level + (share * slope[unit] - held[unit])
                    peak[unit] = cost if cost > peak[unit] else peak[unit]
        for unit in range(count):
            baseline = state.penalty[unit, hour] - peaks[OFF, unit]
            for role in range(1, ROLE_COUNT):
                state.costs[unit, hour, role] = peaks[role, unit] + baseline


@compiled
def respond(model: Model, rules: Rules, state: State, unit: int) -> None:
    """Give one unit its best schedule."""
    _refresh(model, state)
    switching = cheapest(state.costs[unit], rules, unit, state.work, state.came_from, state.trial)
    for hour in range(len(state.trial)):
        switching -= state.costs[unit, hour, state.trial[hour]]
    state.switching[unit] = switching
    _assign(model, state, unit, state.trial)


@compiled
def restore(model: Model, state: State, roles: Ints) -> None:
    for unit in range(len(roles)):
        _assign(model, state, unit, roles[unit])


@compiled
def descend(model: Model, rules: Rules, state: State, tolerance: float) -> None:
    """The unit that gains most moves first."""
    costs, roles, switching, no_roles = state.costs, state.roles, state.switching, state.trial[:0]
    for _ in range(_MOST_STEPS):
        _refresh(model, state)
        best_unit: Any = np.intp(-1)  # for a plain -1, numba would compile `respond` twice
        best_gain = tolerance
        for unit in range(len(roles)):
            # `ideal` is the unit's cost if no rule tied its hours together. It rules most units out quickly.
            present, ideal = switching[unit], 0.0
            for hour in range(roles.shape[1]):
                present += costs[unit, hour, roles[unit, hour]]
                least = 0.0
                for role in range(1, ROLE_COUNT):
                    least = costs[unit, hour, role] if costs[unit, hour, role] < least else least
                ideal += least
            if present == 0 and not rules.may_be_on[unit]:  # it is off, and would have to start
                ideal += min(rules.first_start_cost[unit, 0], rules.restart_cost[unit, 0])
            if present - ideal > best_gain:
                gain = present - cheapest(costs[unit], rules, unit, state.work, state.came_from, no_roles)
                if gain > best_gain:
                    best_unit, best_gain = unit, gain
        if best_unit < 0:
            return
        respond(model, rules, state, best_unit)


@compiled
def total_cost(model: Model, state: State) -> float:
    cost = 0.0
    for unit in range(len(state.switching)):
        cost += state.switching[unit]
    for hour in range(len(model.levels)):
        cost += _top(model.levels[hour], model.counts[hour])
    return cost
