"""The rounds of the decomposition."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.clock import Clock, OutOfTimeError
from riskclear.clearing.linked_start import is_worth_a_start, start_from_intervals
from riskclear.clearing.pricing_limits import VIOLATION_TOLERANCE
from riskclear.clearing.program import DispatchProgram, Optimum
from riskclear.clearing.records import relative_gap
from riskclear.clearing.warm_start import WarmStart
from riskclear.markets.security.benders.duals import full_duals
from riskclear.markets.security.benders.master import COMMON, Iterate, RecourseModel, master_program
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.solution import Solution
from riskclear.markets.security.subproblems import Evaluation, Subproblems
from riskclear.markets.security.workspace import Workspace
from riskclear.network.outages import INTACT
from riskclear.solvers.highs import Termination
from riskclear.system.model import System

logger = logging.getLogger(__name__)

# The extra weight on the schedule's own cost that breaks ties, and how many $/h it may lose by that.
_TIE_BREAK, _AS_GOOD = 1e-4, 1e-4
# About what it takes to write one outage's recourse and prices, for each bus.
_SECONDS_TO_WRITE = 7e-8


@dataclass
class _Found:
    termination: Termination = "time_limit"
    best: Iterate | None = None
    evaluations: list[Evaluation] = field(default_factory=list)
    """Of the best, by interval."""
    cost: float = np.inf
    lower_bound: float = -np.inf
    rounds: int = 0
    closing_seconds: float = 0.0
    """What the first round's states took. Writing their results takes about as long, so that time is kept back."""


def solve(window: System, subproblems: Sequence[Subproblems], workspace: Workspace) -> Solution:
    problems = [each.problem for each in subproblems]
    program = master_program(window, problems, workspace)
    models = [RecourseModel(program, interval, problem) for interval, problem in enumerate(problems)]
    if workspace.relay and workspace.relay.start:
        workspace.relay.start.apply(program)
    elif is_worth_a_start(window) and not problems[0].pricing:
        start_from_intervals(
            program, lambda alone, interval: master_program(alone, [problems[interval]], workspace), workspace.clock
        )
    found = _search(program, models, subproblems, workspace)
    if found.termination == "infeasible" or found.best is None:
        return Solution(found.termination, rounds=found.rounds)
    duals, chosen = full_duals(program, models, found.best), found
    termination = found.termination
    if termination == "optimal" and problems[0].pays_redispatch and problems[0].states.sample_count:
        # Every state pays for its own output, so many schedules are optimal. Take the one that is cheapest by itself.
        for model in models:
            columns, prices = program.units.cost_terms(model.interval)
            program.lp.set_costs(columns, prices * (1 + _TIE_BREAK))
        tied = _search(program, models, subproblems, replace(workspace, relay=None))
        if tied.termination == "optimal" and tied.best and tied.cost <= found.cost + _AS_GOOD:
            chosen = tied
    assert chosen.best is not None
    for own, evaluation in zip(subproblems, chosen.evaluations, strict=True):
        own.fallback = evaluation
    values = chosen.best.optimum.values
    schedules = [model.schedule(values, awards) for model, awards in zip(models, program.awards(values), strict=True)]
    return Solution(termination, schedules, duals, found.lower_bound, found.rounds, found.closing_seconds)


def _search(
    program: DispatchProgram, models: Sequence[RecourseModel], subproblems: Sequence[Subproblems], workspace: Workspace
) -> _Found:
    """Add what the schedule violates, cheapest check first, until it violates nothing or time is up.

    The first round may go into overtime, so that there is a schedule to return.
    """
    terms, found, is_thorough = subproblems[0].problem, _Found(), False
    evaluated, cut_there = np.zeros(0), [set[int]() for _ in models]
    while True:
        clock, started = workspace.clock.earlier_by(found.closing_seconds), workspace.clock.elapsed
        termination, iterate = _solve_master(program, clock, needs_schedule=not found.rounds)
        if iterate is None:
            return replace(found, termination=termination)
        optimum, is_first = iterate.optimum, not found.rounds
        if workspace.relay and is_first and termination == "optimal":
            workspace.relay.start = WarmStart.after(program)
        found.lower_bound, found.rounds = optimum.cost, found.rounds + 1
        schedules = [
            model.schedule(optimum.values, each)
            for model, each in zip(models, program.awards(optimum.values), strict=True)
        ]
        if termination == "optimal" and not terms.has_recourse:
            return replace(found, termination=termination, best=iterate, evaluations=list(map(Evaluation, schedules)))
        if is_first and clock.is_limited:
            # Half is left for writing the results, which takes about as long as solving the states.
            clock = clock.with_overtime()
            clock = clock.earlier_by(clock.seconds_left / 2)
        solved_at = workspace.clock.elapsed
        try:
            known = [
                own.evaluate(each, clock, is_thorough=is_thorough)
                for own, each in zip(subproblems, schedules, strict=True)
            ]
        except OutOfTimeError:
            return found
        if is_first:
            found.closing_seconds = workspace.clock.elapsed - solved_at + _seconds_to_write_common(subproblems)
        cost = _cost_of_window(program, terms, optimum)
        cost += sum(_cost_of_interval(own.problem, each) for own, each in zip(subproblems, known, strict=True))
        # Cuts that left the master where it was are within its tolerance, and would only come again.
        if not np.array_equal(evaluated, optimum.values):
            cut_there = [set() for _ in models]
        evaluated, cuts = optimum.values, 0
        if terms.has_recourse:
            cuts = sum(
                _add_cuts(optimum.values, *each) for each in zip(models, subproblems, known, cut_there, strict=True)
            )
        is_done = termination == "optimal" and not cuts and not any(each.waiting for each in known)
        if cost < found.cost or is_done:
            found.cost, found.best, found.evaluations = cost, iterate, known
        logger.info(
            "Round %d: gap %.2e, bound %.2f, %d states solved, %d cuts, %.2f s",
            found.rounds,
            relative_gap(found.cost, found.lower_bound) if found.best else np.inf,
            *(found.lower_bound, sum(len(each.supports) for each in known), cuts, clock.elapsed),
        )
        seconds_left = workspace.clock.seconds_left - found.closing_seconds
        if is_done or termination != "optimal" or seconds_left <= 0:
            return replace(found, termination="optimal" if is_done else "time_limit")
        # A schedule's true cost is known only once every state is solved, so the last rounds in time are thorough.
        is_thorough = not cuts or seconds_left < 3 * (clock.elapsed - started + found.closing_seconds)


def _seconds_to_write_common(subproblems: Sequence[Subproblems]) -> float:
    """The outages that share the common recourse need no solve, but each has its results."""
    problems = [each.problem for each in subproblems if each.problem.common_weight]
    return _SECONDS_TO_WRITE * sum(len(problem.outages) * len(problem.system.buses) for problem in problems)


def _solve_master(
    program: DispatchProgram, clock: Clock, *, needs_schedule: bool
) -> tuple[Termination, Iterate | None]:
    """If time is up, with the last optimum that met the intact grid's limits."""
    iterate = None
    while True:
        termination = program.solve_intact(clock.with_overtime() if needs_schedule and not iterate else clock)
        if program.optimum is None:
            return termination, iterate if termination == "time_limit" else None
        iterate = Iterate(program.optimum, program.lp.reduced_costs, program.lp.row_duals)
        unguarded = program.limits.unguarded(program.optimum.overloads)
        if not unguarded or clock.seconds_left <= 0:
            return "time_limit" if unguarded else "optimal", iterate
        program.guard(unguarded)


def _add_cuts(values: Floats, model: RecourseModel, own: Subproblems, known: Evaluation, cut_there: set[int]) -> int:
    supports = known.supports | ({COMMON: known.common.support} if known.common and known.common.support else {})
    states = model.add_cuts(values, known.schedule, supports, but=cut_there)
    own.note_cuts(states)
    cut_there.update(states)
    return len(states)


def _cost_of_window(program: DispatchProgram, problem: SecurityProblem, optimum: Optimum) -> float:
    """The penalties before recourse and in the intact grid, less the credit for the energy that storage is left with.

    With each interval's own cost, this is the full LP's objective at a schedule: an upper bound on the optimum.
    """
    violation = sum(each.excess[each.excess > VIOLATION_TOLERANCE].sum() for each in optimum.overloads)
    cost = problem.penalty * violation if violation else 0.0
    cost -= program.system.final_credit(optimum.values[program.setpoints])
    if np.isfinite(problem.overload_penalty):
        is_intact = program.limits.rows.outage == INTACT
        values = np.append(optimum.values, np.zeros(program.lp.column_count - len(optimum.values)))
        cost += problem.overload_penalty * program.limits.excess(values)[is_intact].sum()
    return cost


def _cost_of_interval(problem: SecurityProblem, known: Evaluation) -> float:
    schedule, supports = known.schedule, known.supports
    if not all(support.feasible for support in supports.values()):
        return np.inf
    common = 0.0
    if known.common and known.common.support:
        common = known.common.support.value * (1 - problem.common_share[known.common.unserved].sum())
    return (
        problem.nominal_cost(schedule)
        + problem.shortage_cost(schedule)
        + problem.extra_rating_cost(schedule)
        + problem.reserve_cost(schedule)
        + schedule.threshold
        + problem.tail_weight[-1] * max(-schedule.threshold, 0)
        + sum(support.value for support in supports.values())
        + sum(known.waiting.values())
        + common
    )
