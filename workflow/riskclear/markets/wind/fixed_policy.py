"""The cheapest schedule under given participation factors, whose margins are then plain numbers.

A search that is stopped has factors but no schedule that meets every limit, and this makes it one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskclear.arrays import SIGNS, Floats
from riskclear.clearing.clock import Clock
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.wind.problem import TOLERANCE, Duals, Policy, Progress, Solution, WindProblem
from riskclear.system.model import System
from riskclear.uncertainty.tails import largest_tail_mean, tail_means


def best_so_far(
    window: System, problems: Sequence[WindProblem], progress: Progress, clock: Clock
) -> list[Solution] | None:
    """By interval, and the `lower_bound` of each is that of them all. None if no candidate has a schedule in time."""
    best, least, bound = None, np.inf, progress.lower_bound
    for factors in progress.candidates:
        if clock.seconds_left > 0 and (found := _schedule(window, problems, factors, clock)):
            solutions, cost = found
            bound = max(bound, solutions[0].lower_bound)
            if cost < least:
                best, least = solutions, cost
    if best and progress.duals:
        best = [replace(each, duals=duals) for each, duals in zip(best, progress.duals, strict=True)]
    return best and [replace(each, lower_bound=bound, rounds=progress.rounds) for each in best]


def _schedule(
    window: System, problems: Sequence[WindProblem], factors: list[Floats], clock: Clock
) -> tuple[list[Solution], float] | None:
    """With its objective. Its duals price energy and flows, but not regulation."""
    units, factors = window.generators, list(map(_within_ranges, problems, factors))
    margins = [problem.margins(-own, problem.gamma) for problem, own in zip(problems, factors, strict=True)]
    rise, fall = np.swapaxes(margins, 0, 1)
    usual = np.array([units.minimum, units.maximum])
    usual[:, 0] = np.array(units.range_from(window.state.output))[:, 0]
    lowest, highest = np.maximum(usual[0], units.minimum + fall), np.minimum(usual[1], units.maximum - rise)
    if (lowest > highest + TOLERANCE / 2).any():
        return None
    program, highest = DispatchProgram(window, problems[0].power_flow), np.maximum(highest, usual[0])
    program.lp.set_bounds(program.units.dispatch, np.minimum(lowest, highest), highest)
    program.limits.margins = _FlowMargins(problems, factors)
    program.solve(clock)
    if (optimum := program.optimum) is None:
        return None
    rows, row_duals, reduced_costs = program.limits.rows, program.lp.row_duals, program.lp.reduced_costs
    limit_price, places = np.zeros(program.limits.bounds.shape), (rows.interval, rows.side, rows.element)
    limit_price[places] = np.maximum(-row_duals[rows.row], 0)
    # No policy has margins below zero, and these would save at most their prices.
    unit_price = reduced_costs[program.units.dispatch]
    saving = (unit_price * np.where(unit_price > 0, lowest - usual[0], highest - usual[1])).sum()
    bound = optimum.cost - saving - limit_price[places] @ (program.limits.bounds[places] - rows.bound)
    solutions, unpriced = [], np.zeros((len(problems[0].membership), len(window.farms)))
    for interval, dispatch in enumerate(program.dispatch(optimum.values)):
        policy = Policy(dispatch, optimum.values[program.setpoints[interval]], factors[interval])
        duals = Duals.of(program, interval, row_duals, reduced_costs, limit_price[interval], unpriced, {})
        solutions.append(Solution("time_limit", policy, duals, bound, is_exact=False))
    return solutions, optimum.cost + sum(map(WindProblem.cost_risk, problems, factors))


def _within_ranges(problem: WindProblem, participation: Floats) -> Floats:
    """A unit whose two margins exceed its range hands a part of its shares to those with range to spare."""
    units = problem.system.generators
    width, needed = units.maximum - units.minimum, problem.margins(-participation, problem.gamma).sum(axis=0)
    kept = participation * np.divide(width, needed, out=np.ones(len(width)), where=needed > width)[:, None]
    return problem.shared_out(kept, np.maximum(width - needed, 0))


class _FlowMargins:
    """By interval, side and monitored flow. A margin is worked out only once it might exceed its limit's room."""

    def __init__(self, problems: Sequence[WindProblem], factors: list[Floats]) -> None:
        self._problems = problems
        self._responses = [
            problem.flow_response(own) @ problem.whitened[1].T for problem, own in zip(problems, factors, strict=True)
        ]
        spread = np.array([np.linalg.norm(each, axis=1) for each in self._responses])
        self._margins = np.repeat(largest_tail_mean(problems[0].beta) * spread[:, None], 2, axis=1)
        self._is_exact = np.zeros(self._margins.shape, bool)

    def __call__(self, room: Floats) -> Floats:
        is_needed = (self._margins > room) & ~self._is_exact
        for interval, problem in enumerate(self._problems):
            side, limit = np.nonzero(is_needed[interval])
            directions = SIGNS[side, None] * self._responses[interval][limit]
            self._margins[interval, side, limit] = tail_means(problem.whitened[0], directions, problem.beta)
        self._is_exact |= is_needed
        return self._margins
