"""The rounds of the decomposition."""

import logging

import numpy as np

from riskclear.clearing.records import relative_gap
from riskclear.markets.security.benders.duals import full_duals
from riskclear.markets.security.benders.master import Iterate, Master
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.recourse import VIOLATION_TOLERANCE, Support
from riskclear.markets.security.solution import Schedule, Solution
from riskclear.markets.security.subproblems import Subproblems
from riskclear.network.screening import Overloads

logger = logging.getLogger(__name__)


def solve(subproblems: Subproblems) -> Solution:
    """Add what the schedule violates, cheapest check first, until it violates nothing or time is up.

    The first schedule that meets the intact grid's limits is always evaluated, so that there is one to return.
    """
    problem, workspace = subproblems.problem, subproblems.workspace
    master = Master(problem, workspace.power_flow)
    best: Iterate | None = None
    upper, lower, rounds = np.inf, -np.inf, 0
    evaluated = np.zeros(0)
    while (termination := master.lp.solve(workspace.clock.seconds_left if rounds else np.inf)) == "optimal":
        iterate = master.iterate()
        lower = iterate.lower_bound
        situation = subproblems.situation(master.schedule(iterate))
        if master.add_intact_limits(situation.flow):
            continue
        overloads = workspace.screen.overloads(situation.flow, problem.rating_before)
        lacked_limits = master.add_outage_limits(overloads, workspace.screen)
        if lacked_limits and workspace.clock.seconds_left > 0:
            continue
        rounds += 1
        outages = subproblems.needing_recourse(situation, savings_count=situation.schedule.threshold < 0)
        supports = dict(zip(outages.tolist(), subproblems.supports(situation, outages), strict=True))
        if (cost := _cost(problem, situation.schedule, overloads, supports)) < upper:
            upper, best = cost, iterate
        # Cuts that left the master where it was are within its tolerance, and would only come again.
        is_stuck = np.array_equal(evaluated, iterate.values)
        cuts = master.add_cuts(iterate, situation.schedule, supports) if supports and not is_stuck else 0
        evaluated = iterate.values
        gap = relative_gap(upper, lower) if best else np.inf
        logger.info(
            "Round %d: gap %.2e, bound %.2f, %d outages solved, %d cuts, %.2f s",
            *(rounds, gap, lower, len(outages), cuts, workspace.clock.elapsed),
        )
        if not cuts and not lacked_limits:
            best = iterate
            break
        if workspace.clock.seconds_left <= 0:
            termination = "time_limit"
            break
    if termination == "infeasible" or best is None:
        return Solution(termination, rounds=rounds)
    return Solution(termination, master.schedule(best), full_duals(master, best), lower, rounds)


def _cost(problem: Problem, schedule: Schedule, overloads: Overloads, supports: dict[int, Support]) -> float:
    """The full LP's objective at a schedule: an upper bound on the optimum."""
    if not all(support.feasible for support in supports.values()):
        return np.inf
    violation = overloads.excess[overloads.excess > VIOLATION_TOLERANCE].sum()
    return (
        problem.nominal_cost(schedule.dispatch, schedule.dc_flow)
        + problem.reserve_offer @ (schedule.reserve_up + schedule.reserve_down)
        + schedule.threshold
        + problem.tail_weight[-1] * max(-schedule.threshold, 0)
        + sum(support.value for support in supports.values())
        + (problem.penalty * violation if violation else 0.0)
    )
