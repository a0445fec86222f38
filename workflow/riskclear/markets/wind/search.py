"""`method: cutting_plane`: the search that suits the problem, for as long as there is time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.errors import SolverError
from riskclear.markets.wind.cut_search import CutSearch
from riskclear.markets.wind.fixed_policy import best_so_far
from riskclear.markets.wind.problem import Progress, Solution, StalledError, WindProblem
from riskclear.system.model import System

# Cuts outline a CVaR quickly in few dimensions. With more farms and participation factors they need too many rounds.
FEW_FARMS, FEW_FACTORS = 4, 60


class Search(Protocol):
    def advance(self, clock: Clock) -> list[Solution] | None:
        """Take one short step. The last returns the optimum by interval, or that there is none."""

    def progress(self) -> Progress: ...


def solve(window: System, problems: Sequence[WindProblem], clock: Clock, known: Progress) -> list[Solution]:
    """By interval, and the `lower_bound` of each is that of them all. What is `known` serves if time runs out."""
    overtime, search = clock.with_overtime(), None
    while True:
        if is_late := clock.seconds_left <= 0:
            progress = search.progress().joined(known) if search else known
            if (best := best_so_far(window, problems, progress, overtime)) or overtime.seconds_left <= 0:
                return best or [Solution("time_limit", rounds=progress.rounds)] * len(problems)
            known = known._replace(candidates=[])  # they would only fail again
        search = search or _search_for(window, problems)
        try:
            if solutions := search.advance(overtime if is_late else clock):
                return solutions
        except StalledError:
            if best := best_so_far(window, problems, search.progress(), overtime):
                return [replace(each, termination="optimal") for each in best]
            raise SolverError("The interior-point method stalled before it found a schedule.") from None


def _search_for(window: System, problems: Sequence[WindProblem]) -> Search:
    if not any(map(_has_many_factors, problems)):
        return CutSearch(window, problems)
    from riskclear.markets.wind.group_search import GroupSearch  # most markets never need its solver

    return GroupSearch(window, problems)


def _has_many_factors(problem: WindProblem) -> bool:
    units = problem.system.generators
    factors = int(np.count_nonzero(units.maximum > units.minimum)) * problem.rank
    return problem.rank > FEW_FARMS and factors > FEW_FACTORS and max(problem.alpha, problem.beta, problem.gamma) > 0
