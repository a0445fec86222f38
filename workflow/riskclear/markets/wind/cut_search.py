"""The search for few farms. A sample's CVaR is its largest tail average, so one partial sort gives a limit's cut."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskclear.arrays import SIGNS, Floats
from riskclear.clearing.clock import Clock
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.wind.cut_model import CutModel, Trial
from riskclear.markets.wind.problem import RELIEF_PRICE, TOLERANCE, Progress, Solution, WindProblem
from riskclear.solvers.highs import Termination
from riskclear.system.model import System
from riskclear.uncertainty.tails import largest_tail_mean, tail_averages

logger = logging.getLogger(__name__)

_FLOWS_AT_A_TIME = 10


class _Round(NamedTuple):
    values: Floats
    row_duals: Floats
    reduced_costs: Floats
    cost: float


class CutSearch:
    def __init__(self, window: System, problems: Sequence[WindProblem]) -> None:
        self._program = DispatchProgram(window, problems[0].power_flow)
        self._models = [CutModel(problem, self._program, index) for index, problem in enumerate(problems)]
        self._relief, self._rounds = _Relief(self._program, self._models), 0
        self._last: _Round | None = None
        for model in self._models:
            _add_first_cuts(model)

    def advance(self, clock: Clock) -> list[Solution] | None:
        program, lp, models = self._program, self._program.lp, self._models
        if (termination := program.solve_as_it_is(clock)) != "optimal":
            return self._ended(termination)
        self._rounds, values, cost = self._rounds + 1, lp.values, lp.objective + program.fixed_cost
        if self._relief.is_used(values):
            return self._ended(self._relief.make_dearer(clock))
        if clock.is_limited:
            self._last = _Round(values, lp.row_duals, lp.reduced_costs, cost)
        worst = max(_cut_violated_limits(model, trial) for model in models for trial in model.trials(values))
        logger.info("Round %d: cost %.2f, worst violation %.2e MW, %.2f s", self._rounds, cost, worst, clock.elapsed)
        if worst > TOLERANCE:
            return None
        duals = lp.row_duals, lp.reduced_costs
        return [Solution("optimal", model.policy(values), model.duals(*duals), cost, self._rounds) for model in models]

    def progress(self) -> Progress:
        if (last := self._last) is None:
            return Progress([], rounds=self._rounds)
        row_duals = self._program.padded(last.row_duals)
        reduced_costs = np.append(last.reduced_costs, np.zeros(self._program.lp.column_count - len(last.values)))
        participation = [model.policy(last.values).participation for model in self._models]
        duals = [model.duals(row_duals, reduced_costs) for model in self._models]
        return Progress([participation], duals, last.cost, self._rounds)

    def _ended(self, termination: Termination) -> list[Solution] | None:
        return [Solution(termination, rounds=self._rounds)] * len(self._models) if termination == "infeasible" else None


class _Relief:
    """A dear slack on every cut. HiGHS often fails to prove such an LP infeasible, but can always minimise this."""

    def __init__(self, program: DispatchProgram, models: Sequence[CutModel]) -> None:
        self._program, self._lp = program, program.lp
        self._column = np.concatenate([model.relief for model in models])
        self._price = RELIEF_PRICE * max(model.problem.cost_scale for model in models)
        self._lp.set_bounds(self._column, 0, np.inf)
        self._lp.set_costs(self._column, self._price)

    def is_used(self, values: Floats) -> bool:
        return bool(values[self._column].max() > TOLERANCE / 10)

    def make_dearer(self, clock: Clock) -> Termination:
        """It may merely have been too cheap. If no price would keep it out of use, the problem is infeasible."""
        costs, columns = self._lp.costs, np.arange(self._lp.column_count)
        self._lp.set_costs(columns, np.isin(columns, self._column))
        if (termination := self._program.solve_as_it_is(clock)) == "optimal":
            if self.is_used(self._lp.values):
                return "infeasible"
            costs[self._column] = self._price = 100 * self._price
        self._lp.set_costs(columns, costs)
        return termination


def _add_first_cuts(model: CutModel) -> None:
    """Cuts along each axis of the noise. Without them, unit after unit would follow everything for free."""
    outputs = model.outputs
    if outputs.risk > 0 and model.rank:
        movable, along = np.flatnonzero(outputs.bounds.sum(axis=0) > 0), np.eye(model.rank)
        directions = np.vstack([along, -along])
        tails = tail_averages(model.noise, directions, outputs.risk)
        side, tail, index = (axis.ravel() for axis in np.meshgrid([0, 1], np.arange(len(tails)), movable))
        model.add_cuts(outputs, side, index, directions, tails, tail)


def _cut_violated_limits(model: CutModel, trial: Trial) -> float:
    """Returns the worst violation. Most limits are cleared without a sort, by a bound from their spread alone."""
    quantities, room = trial.quantities, trial.room
    spread = np.sqrt((trial.response**2).sum(axis=1))
    side, index = (largest_tail_mean(quantities.risk) * spread > room + TOLERANCE).nonzero()
    if not len(index):
        return 0.0
    directions, has_risk = SIGNS[side, None] * trial.response[index], quantities.risk > 0 and model.rank > 0
    tails = tail_averages(model.noise, directions, quantities.risk) if has_risk else 0 * directions
    excess = (tails * directions).sum(axis=1) - room[side, index]
    violated = (-excess).argsort(kind="stable")[: np.count_nonzero(excess > TOLERANCE)]
    if (is_new := quantities.level[index[violated]] < 0).any():
        violated = violated[~is_new | (np.cumsum(is_new) <= _FLOWS_AT_A_TIME)]
        model.enter_flows(np.unique(index[violated]))
    if len(violated) and has_risk:
        model.add_cuts(quantities, side[violated], index[violated], directions, tails, violated)
    return float(excess.max())
