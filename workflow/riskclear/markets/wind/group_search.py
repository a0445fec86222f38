"""The search for many farms: an interior-point method on grouped samples, whose groups are split on the way.

Grouping relaxes every limit. So an optimum on the groups that meets the limits on the samples is their optimum too.
"""

import logging
from collections.abc import Sequence

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.wind.group_model import GroupModel
from riskclear.markets.wind.problem import RELIEF_PRICE, TOLERANCE, Duals, Progress, Solution, StalledError, WindProblem
from riskclear.solvers.highs import DUAL_TOLERANCE
from riskclear.solvers.interior.method import InteriorPoint
from riskclear.system.model import System

logger = logging.getLogger(__name__)

# Relative gaps: of the first review, of duals worth reporting, of an exact result, and at which the search ends.
_FIRST_GAP, _PRICED_GAP, _EXACT_GAP, _LAST_GAP = 0.5, 0.01, 1e-9, 1e-12
_MOST_STEPS_TO_A_REVIEW, _MOST_SETBACKS = 40, 4
_LOW_PRICE = 0.07
"""Of the dearest offer. A margin that at this price is worth less than its part of the gap needs no finer groups."""
_MOST_MEGAWATTS = 1e7
"""More than all the values of a solution add up to. It bounds what errors in the duals can do to a proof."""


class GroupSearch:
    def __init__(self, window: System, problems: Sequence[WindProblem]) -> None:
        self._program = DispatchProgram(window, problems[0].power_flow)
        self._models = [GroupModel(problem, self._program, index) for index, problem in enumerate(problems)]
        self._price = max(problem.cost_scale for problem in problems)
        self._size = max(map(_typical_move, problems))
        self._costs, self._relief_price = self._program.lp.costs, RELIEF_PRICE * self._price
        self._method: InteriorPoint | None = None
        self._has_begun = self._seeks_feasibility = False
        self._bound, self._steps, self._setbacks = -np.inf, 0, 0
        self._last_feasible: list[list[Floats]] = []
        self._optimum: list[Solution] | None = None

    def advance(self, clock: Clock) -> list[Solution] | None:
        if (method := self._method) is None:
            return self._start(clock)
        self._steps += 1
        try:
            method.step()
        except np.linalg.LinAlgError:
            return self._optimum or self._start_again()
        if self._gap(method) <= self._review_gap:
            return self._review(method, clock)
        return None if self._steps < self._review_step else self._optimum or self._start_again()

    def progress(self) -> Progress:
        candidates, duals = self._last_feasible, None
        if (method := self._method) and not self._seeks_feasibility:
            self._observe(method)
            candidates = [*candidates, self._factors()]
            duals = self._duals(method) if self._gap(method) <= _PRICED_GAP else None
        return Progress(candidates, duals, self._bound, self._steps)

    def _start(self, clock: Clock) -> list[Solution] | None:
        """The simplex method first shows that some schedule exists without margins, which the other takes as given."""
        program, lp, models = self._program, self._program.lp, self._models
        self._set_costs(self._costs, self._relief_price)
        if (termination := program.solve_as_it_is(clock)) == "time_limit":
            return None
        if termination == "infeasible" or not all(model.can_offset_errors for model in models):
            return self._infeasible()
        self._bound = max(self._bound, lp.objective + program.fixed_cost)
        if not self._has_begun:
            self._has_begun, values = True, lp.values
            for model in models:
                model.begin(values)
            return None
        if self._seeks_feasibility:
            self._set_costs(0 * self._costs, self._price)
        tails, row_count = [], lp.row_count
        for model in models:
            if own := model.state_tails(row_count):
                tails.append(own)
                row_count = own.rows[-1] + 1
        self._method = InteriorPoint(lp, tails, self._size, self._price)
        self._review_gap, self._review_step = _FIRST_GAP, self._steps + _MOST_STEPS_TO_A_REVIEW
        return None

    def _start_again(self) -> list[Solution] | None:
        """From further inside, and with the groups as they now are, the path is a smoother one."""
        self._setbacks, self._size = self._setbacks + 1, 4 * self._size
        if self._setbacks > _MOST_SETBACKS:
            raise StalledError
        self._method = None
        return None

    def _review(self, method: InteriorPoint, clock: Clock) -> list[Solution] | None:
        """Each time that the gap has halved, the point is held against the samples."""
        models, gap = self._models, self._gap(method)
        self._review_gap, self._review_step = gap / 2, self._steps + _MOST_STEPS_TO_A_REVIEW
        self._observe(method)
        violation = max(0.0, *(model.violation for model in models))
        logger.info("Step %d: gap %.0e, worst violation %.2e MW, %.2f s", self._steps, gap, violation, clock.elapsed)
        if violation <= TOLERANCE:
            self._last_feasible = [self._factors()]
        if self._seeks_feasibility:
            if method.bound - _MOST_MEGAWATTS * method.dual_error > TOLERANCE * self._price:
                return self._infeasible()
            if violation <= TOLERANCE or gap <= _LAST_GAP:
                self._seeks_feasibility, self._relief_price = False, 100 * self._relief_price
                return self._start_again()
        else:
            bound = method.bound if method.dual_error <= DUAL_TOLERANCE else -np.inf
            self._bound = max(self._bound, bound + self._program.fixed_cost)
            relief = method.columns.values[self._relief].max(initial=0)
            if relief > max(TOLERANCE / 10, method.gap / self._relief_price):
                # It may merely have been too cheap. If no price would keep it out of use, the problem is infeasible.
                self._seeks_feasibility, self._method = True, None
                return None
            is_proven = max(method.gap, abs(method.columns.cost - bound)) <= _EXACT_GAP * self._scale(method)
            if is_proven and max(violation, method.primal_error) <= TOLERANCE:
                self._optimum = [
                    Solution("optimal", model.policy(), duals, bound + self._program.fixed_cost, self._steps)
                    for model, duals in zip(models, self._duals(method), strict=True)
                ]
            if gap <= _LAST_GAP and self._optimum:
                return self._optimum
        self._refine(method)
        return self._start_again() if gap <= _LAST_GAP**1.5 else None

    def _refine(self, method: InteriorPoint) -> None:
        """The method goes on from where it is with finer groups, but new flow limits change its path too much."""
        negligible = method.gap / max(len(self._relief), 1) / (_LOW_PRICE * self._price)
        for model in self._models:
            model.split_groups(negligible)
        if any(model.misses_a_flow for model in self._models):
            for model in self._models:
                model.enter_flows()
            self._method = None

    def _gap(self, method: InteriorPoint) -> float:
        return method.gap / self._scale(method)

    def _scale(self, method: InteriorPoint) -> float:
        cost = method.columns.cost + (0 if self._seeks_feasibility else self._program.fixed_cost)
        return max(abs(cost), self._size * self._price)

    @property
    def _relief(self) -> Ints:
        return np.array([column for model in self._models for column in model.relief], np.intp)

    def _set_costs(self, costs: Floats, relief_price: float) -> None:
        self._program.lp.set_costs(np.arange(len(costs)), costs)
        self._program.lp.set_costs(self._relief, relief_price)

    def _observe(self, method: InteriorPoint) -> None:
        values = method.columns.values
        for model in self._models:
            model.observe(values)

    def _factors(self) -> list[Floats]:
        return [model.policy().participation for model in self._models]

    def _duals(self, method: InteriorPoint) -> list[Duals]:
        duals = method.row_duals, method.columns.reduced_costs(method.row_duals)
        with_tails = method.dual_error <= DUAL_TOLERANCE
        return [model.duals(*duals, with_tails=with_tails) for model in self._models]

    def _infeasible(self) -> list[Solution]:
        return [Solution("infeasible", rounds=self._steps)] * len(self._models)


def _typical_move(problem: WindProblem) -> float:
    """In MW: a share of the errors, or of a usual unit's range if they are small."""
    ranges = problem.system.generators.maximum - problem.system.generators.minimum
    usual_range = np.median(ranges[ranges > 0]) if ranges.any() else 0
    return max(float(np.linalg.norm(problem.whitened[1])) / 10, float(usual_range) / 20)
