"""Solving some intervals by the chosen method, and following their schedules through every outage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from riskclear.clearing.clock import OutOfTimeError
from riskclear.markets.security.benders import search
from riskclear.markets.security.outcome import Outcome
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.settings import DispatchSettings
from riskclear.markets.security.solution import Solution
from riskclear.markets.security.subproblems import Subproblems
from riskclear.markets.security.workspace import Workspace
from riskclear.system.model import System


@dataclass(frozen=True)
class Cleared:
    solution: Solution
    outcomes: list[Outcome]
    """By interval; none without a schedule."""

    @cached_property
    def status(self) -> str:
        return status_of(self.solution, self.outcomes)


def status_of(solution: Solution, outcomes: Sequence[Outcome]) -> str:
    is_violated = any(outcome.is_relaxed for outcome in outcomes)
    return "relaxed" if solution.termination == "optimal" and is_violated else solution.termination


def solve(
    window: System, problems: Sequence[SecurityProblem], settings: DispatchSettings, workspace: Workspace
) -> Cleared:
    subproblems = [Subproblems(problem, workspace, len(problems)) for problem in problems]
    try:
        solution = _by_method(window, subproblems, settings, workspace)
    except OutOfTimeError:
        solution = Solution("time_limit", rounds=0)
    clock = workspace.clock.with_overtime().earlier_by(solution.closing_seconds)
    outcomes = [Outcome.of(*each, clock) for each in zip(subproblems, solution.schedules, strict=False)]
    if any(each.is_cut_short for each in subproblems):
        solution = replace(solution, termination="time_limit")
    return Cleared(solution, outcomes)


def _by_method(
    window: System, subproblems: Sequence[Subproblems], settings: DispatchSettings, workspace: Workspace
) -> Solution:
    problems = [each.problem for each in subproblems]
    # Imported late: linopy alone takes longer to load than most solves.
    if settings.method == "direct":
        from riskclear.markets.security import direct

        return direct.solve(window, problems, settings.solver, workspace.clock)
    if settings.method == "cre":
        from riskclear.markets.security.cre import method

        (problem,) = problems
        return method.solve(problem, workspace)
    return search.solve(window, subproblems, workspace)
