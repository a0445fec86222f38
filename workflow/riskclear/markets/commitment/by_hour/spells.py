"""One unit's cheapest spells, given what each hour would cost it, by dynamic programming."""

from typing import NamedTuple, Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.compiling import compiler
from riskclear.system.model import System

# numba's cache of a function does not notice an edit to another file: after one here, touch `descent.py`.
compiled = compiler()
helper = compiler(no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""For a function that only compiled ones call."""

ROLE_COUNT = 5
OFF, MIDDLE, FIRST, LAST, ONLY = range(ROLE_COUNT)
"""A unit's role in an hour: off, or its place in a spell of being on."""
FORBIDDEN = 1e10
_BEFORE_THE_DAY = -1


class Rules(NamedTuple):
    """By unit."""

    min_up: Ints
    min_down: Ints
    may_be_on: Bools
    may_be_off: Bools
    """Before the day. Both, if that is not known."""
    first_start_cost: Floats
    """And by hour: for a unit that has been off since before the day."""
    restart_cost: Floats
    """And by hours off."""
    cold_after: Ints
    """The hours off from which that cost stays the same."""
    stop_cost: Floats

    @classmethod
    def of(cls, day: System, units: Ints) -> Self:
        assert day.commitment is not None
        rules, before, hour = day.commitment, day.state, np.arange(len(day))
        # As in the program, no start costs more than a colder one.
        lags, costs = rules.start_lags[units], np.minimum.accumulate(rules.start_costs[units, ::-1], axis=1)[:, ::-1]

        def start_cost(hours_off: Floats) -> Floats:
            has_cooled = (hours_off[..., None] >= lags[:, None, 1:]) & np.isfinite(lags[:, None, 1:])
            return np.take_along_axis(costs, has_cooled.sum(axis=2), axis=1)

        first = start_cost(np.where(before.is_on, np.inf, before.hours)[units, None] + hour)
        restart = start_cost(np.tile(hour.astype(float), (len(units), 1)))
        is_known, is_on = before.is_known[units], before.is_on[units]
        min_up, min_down = (np.maximum(hours[units], 1).astype(np.intp) for hours in (rules.min_up, rules.min_down))
        cold_after = np.maximum(((restart != restart[:, -1:]) * (hour + 1)).max(axis=1), min_down)
        stop_cost = rules.stop_cost[units].astype(float)
        return cls(min_up, min_down, is_on | ~is_known, ~is_on | ~is_known, first, restart, cold_after, stop_cost)


@helper
def cheapest(cost: Floats, rules: Rules, unit: int, work: Floats, came_from: Ints, roles: Ints) -> float:
    """`cost` is by hour and role, less that of being off. The schedule goes into `roles`, unless that is empty.

    It walks through the hours, and finds the cheapest way to stop in each, and the cheapest way to start. A spell
    costs its first hour, its last, and the middle ones between, which are a difference of running totals.
    `work` and `came_from` have room for three numbers an hour, and one hour more.
    """
    hours, stop_cost = len(cost), rules.stop_cost[unit]
    min_up, min_down, cold_after = rules.min_up[unit], rules.min_down[unit], rules.cold_after[unit]
    # The least cost up to a stop in each hour; up to a start, with it; and of all the earlier hours as middle ones.
    stopped, started, middles = 0, 1, 2
    work[middles, 0] = 0.0
    # The cheapest of the spells that are long enough to end, less the running total of the middle hours.
    running, running_since = (0.0 if rules.may_be_on[unit] else np.inf), _BEFORE_THE_DAY
    # The cheapest of the stops that are so long ago that a start is cold.
    cold, cold_since = np.inf, _BEFORE_THE_DAY
    best, last_stop = (0.0 if rules.may_be_off[unit] else np.inf), _BEFORE_THE_DAY
    for hour in range(hours):
        work[middles, hour + 1] = work[middles, hour] + cost[hour, MIDDLE]
        start = hour - max(min_up, 2)
        if start >= 0:
            since_then = work[started, start] + cost[start, FIRST] - work[middles, start + 1]
            if since_then < running:
                running, running_since = since_then, start
        least, source = running + stop_cost, running_since
        if hour:
            least += work[middles, hour - 1] + cost[hour - 1, LAST]
            brief = work[started, hour - 1] + cost[hour - 1, ONLY] + stop_cost
            if min_up == 1 and brief < least:
                least, source = brief, hour - 1
        elif rules.may_be_off[unit]:  # with no known past, being off is no stop, and leaves the unit cold
            least = np.inf
        work[stopped, hour], came_from[stopped, hour] = least, source
        if least < best:
            best, last_stop = least, hour

        if hour >= cold_after and work[stopped, hour - cold_after] < cold:
            cold, cold_since = work[stopped, hour - cold_after], hour - cold_after
        least, source = cold + rules.restart_cost[unit, hours - 1], cold_since
        for stop in range(max(hour - cold_after + 1, 0), hour - min_down + 1):
            warm = work[stopped, stop] + rules.restart_cost[unit, hour - stop]
            if warm < least:
                least, source = warm, stop
        may_start = rules.may_be_off[unit] and (hour > 0 or not rules.may_be_on[unit])
        if may_start and rules.first_start_cost[unit, hour] < least:
            least, source = rules.first_start_cost[unit, hour], _BEFORE_THE_DAY
        work[started, hour], came_from[started, hour] = least, source

    for start in range(max(hours - max(min_up, 2), 0), hours):
        since_then = work[started, start] + cost[start, FIRST] - work[middles, start + 1]
        if since_then < running:
            running, running_since = since_then, start
    if running + work[middles, hours] < best:
        best, last_stop = running + work[middles, hours], hours
    if len(roles):  # back through the spells, from the last
        for hour in range(hours):
            roles[hour] = OFF
        stop = last_stop
        while stop > 0:
            start = running_since if stop == hours else came_from[stopped, stop]
            for hour in range(max(start, 0), stop):
                roles[hour] = MIDDLE
            if stop < hours:
                roles[stop - 1] = LAST
            if start == _BEFORE_THE_DAY:
                break
            roles[start] = ONLY if roles[start] == LAST else FIRST
            stop = came_from[started, start]
    return best


def cheapest_of_each(costs: Floats, rules: Rules) -> tuple[Floats, Ints]:
    """`costs` is by unit, hour and role. The least costs, and the roles by unit and hour."""
    least, roles, shape = np.empty(len(costs)), np.empty(costs.shape[:2], np.intp), (3, costs.shape[1] + 1)
    _fill_cheapest(least, roles, costs, rules, np.empty(shape), np.empty(shape, np.intp))
    return least, roles


@compiled
def _fill_cheapest(least: Floats, roles: Ints, costs: Floats, rules: Rules, work: Floats, came_from: Ints) -> None:
    for unit in range(len(costs)):
        least[unit] = cheapest(costs[unit], rules, unit, work, came_from, roles[unit])


def by_role(by_switch: Floats) -> Floats:
    """Costs of being on, of starting and of stopping next, on the first axis, as those of each role."""
    on, start, stop = by_switch
    return np.array([0 * on, on, on + start, on + stop, on + start + stop])
