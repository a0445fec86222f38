"""Solving a problem by the chosen method, and following the schedule through every outage."""

from dataclasses import dataclass

from riskclear.markets.security.benders import search
from riskclear.markets.security.outcome import Outcome
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.settings import DispatchSettings
from riskclear.markets.security.solution import Solution
from riskclear.markets.security.subproblems import Subproblems
from riskclear.markets.security.workspace import Workspace


@dataclass(frozen=True)
class Cleared:
    solution: Solution
    outcome: Outcome | None

    @property
    def status(self) -> str:
        is_relaxed = self.solution.termination == "optimal" and self.outcome and self.outcome.violation.any()
        return "relaxed" if is_relaxed else self.solution.termination


def solve(problem: Problem, settings: DispatchSettings, workspace: Workspace) -> Cleared:
    subproblems = Subproblems(problem, workspace)
    # Imported late: linopy alone takes longer to load than most solves.
    if settings.method == "direct":
        from riskclear.markets.security import direct

        solution = direct.solve(problem, settings.solver, workspace)
    elif settings.method == "cre":
        from riskclear.markets.security.cre import method

        solution = method.solve(problem, workspace)
    else:
        solution = search.solve(subproblems)
    return Cleared(solution, Outcome.of(subproblems, solution.schedule) if solution.schedule else None)
