"""Rows that change no schedule's cost, but cut off what a unit can do only while it is partly on.

Both kinds are from Knueven, Ostrowski and Watson, "On mixed-integer programming formulations for the unit commitment
problem". They raise the relaxation's bound, and bring its solution nearer to a schedule.
"""

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.program import CommitmentProgram
from riskclear.devices.commitment import ROUNDING
from riskclear.solvers.sums import Sum


def tighten(program: CommitmentProgram) -> None:
    _limit_trajectories(program)
    _match_starts_to_stops(program)


def _limit_trajectories(program: CommitmentProgram) -> None:
    """A slow unit is short of its capacity for some hours after a start, and for some before a stop.

    One row may count several starts and stops if the minimum up time lets only one of them happen.
    """
    columns, units, rules = program.units, program.system.generators, program.system.commitment
    assert units.ramps is not None and rules is not None
    longest = min(int(rules.min_up.max()) - 1, len(columns.on))
    if longest < 2:
        return
    after_start = _shortfalls(rules.first_output, units.ramps.up, units.maximum, longest)
    # Backwards in time, a stop is a start, and the ramp out of an hour is the ramp into it.
    down = np.roll(units.ramps.down, -1, axis=0)
    before_stop = _shortfalls(rules.last_output[::-1], down[::-1], units.maximum[::-1], longest)[:, ::-1]
    rising_hours, falling_hours = (each.any(axis=1).sum(axis=0) for each in (after_start, before_stop))
    beyond_capacity = columns.output - Sum.of(columns.on) * units.maximum
    start, stop = Sum.of(columns.start), Sum.of(columns.stop)

    # Reserve must fit under the ramp up, but not under the ramp down, of which only the last hour limits it.
    level = beyond_capacity + columns.held_above
    level += stop.earlier(-1) * np.maximum(units.maximum - rules.shutdown_limit, 0)
    for lag in range(rising_hours.max()):
        level += start.earlier(lag) * (after_start[lag] * (lag < rules.min_up - 1))
    program.lp.add_sums(level, -np.inf, 0, (rules.min_up > 2) & (rising_hours > 1))

    level, stops_counted = beyond_capacity, np.minimum(falling_hours, rules.min_up - 1)
    for lag in range(falling_hours.max()):
        level += stop.earlier(-1 - lag) * (before_stop[lag] * (lag < stops_counted))
    for lag in range(rising_hours.max()):
        level += start.earlier(lag) * (after_start[lag] * (lag < rules.min_up - stops_counted))
    program.lp.add_sums(level, -np.inf, 0, stops_counted > 1)


def _shortfalls(first_output: Floats, ramp: Floats, capacity: Floats, count: int) -> Floats:
    """By hours since a start, hour and unit: the capacity that the unit cannot have reached."""
    most, shortfalls = first_output, np.zeros((count, *capacity.shape))
    for lag in range(count):
        shortfalls[lag] = capacity - most
        most = np.vstack([capacity[:1], np.minimum(most[:-1] + ramp[1:], capacity[1:])])
    return np.where(shortfalls > ROUNDING, shortfalls, 0)


def _match_starts_to_stops(program: CommitmentProgram) -> None:
    """A stop earns the rebate of one warm start. Without this, one part of a stop earns it for several of starts."""
    lp, columns, rules, before = program.lp, program.units, program.system.commitment, program.system.state
    assert rules is not None
    hours = np.arange(len(columns.on))
    hours_off = hours[:, None] - hours  # by the hour of the start, and of the stop
    for unit in np.flatnonzero(rules.start_costs[:, -1] > rules.start_costs[:, 0]):
        lags, costs = rules.start_lags[unit], rules.start_costs[unit]
        cold_after = lags[np.argmax(costs == costs[-1])]
        is_pair = (hours_off >= rules.min_down[unit]) & (hours_off < cold_after)
        pairs = np.zeros(is_pair.shape, np.intp)
        pairs[is_pair] = lp.add_columns(np.zeros(is_pair.sum()), 0, 1)
        lp.add_sums(Sum(pairs.T, 1.0 * is_pair.T) - Sum.of(columns.stop[:, unit]), -np.inf, 0, is_pair.any(axis=0))
        off_since_before = hours + (np.inf if before.is_on[unit] else before.hours[unit])
        for tier in np.flatnonzero(costs < costs[-1]):
            in_tier = is_pair & (hours_off >= lags[tier]) & (hours_off < lags[tier + 1])
            unmatched = Sum.of(columns.rebates[tier][:, unit]) - Sum(pairs, 1.0 * in_tier)
            lp.add_sums(unmatched, -np.inf, 0, off_since_before >= lags[tier + 1])
