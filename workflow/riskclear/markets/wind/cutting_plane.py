"""`method: cutting_plane`. A sample's CVaR is its largest tail average, so one partial sort gives a limit's cut.

With many units and farms, an LP that has few cuts swings from one useless policy to another. Cones then find a good
policy first, and the cuts work within a box around it that moves and grows until it no longer binds.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskclear.arrays import SIGNS, Floats
from riskclear.clearing.clock import Clock
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.wind.cut_model import CutModel, Trial
from riskclear.markets.wind.fixed_policy import best_schedule
from riskclear.markets.wind.problem import TOLERANCE, Duals, Solution, WindProblem
from riskclear.solvers.highs import DUAL_TOLERANCE, Termination
from riskclear.system.model import System
from riskclear.uncertainty.tails import largest_tail_mean, tail_averages

logger = logging.getLogger(__name__)

# Cuts need no help with few farms or few participation factors. Past the most factors, they would take hours to finish.
FEW_FARMS, FEW_FACTORS, MOST_FACTORS = 4, 60, 2500
_MOST_ROUNDS_IN_BOXES = 400
_SAME_COST = 1e-7
_FIRST_BOX = 0.002
_FLOWS_AT_A_TIME = 10


def solve(problem: WindProblem, clock: Clock) -> Solution:
    units, start = problem.system.generators, None
    factors = np.count_nonzero(units.maximum > units.minimum) * len(problem.whitened[1])
    if (
        factors > FEW_FACTORS
        and len(problem.whitened[1]) > FEW_FARMS
        and max(problem.alpha, problem.beta, problem.gamma) > 0
    ):
        from riskclear.markets.wind import cones

        start = cones.solve(problem, clock, is_large=bool(factors > MOST_FACTORS))
    if start and (start.policy is None or factors > MOST_FACTORS or clock.seconds_left <= 0):
        return replace(start, solver="clarabel")
    return replace(_cut(problem, clock, start), solver="clarabel+highs" if start else "highs")


def solve_linked(window: System, problems: Sequence[WindProblem], clock: Clock) -> list[Solution]:
    """By interval, where ramps or storage tie them together. The `lower_bound` of each is that of them all."""
    program = DispatchProgram(window, problems[0].power_flow)
    models = [CutModel(problem, program, interval) for interval, problem in enumerate(problems)]
    relief, lp, rounds = _Relief(*models), program.lp, 0
    for model in models:
        _add_first_cuts(model, model.rank)
    while (termination := lp.solve(clock.seconds_left)) == "optimal":
        rounds, values = rounds + 1, lp.values
        if relief.is_used(values):
            if (termination := relief.make_dearer(clock)) != "optimal":
                break
            continue
        if max(_cut_violated_limits(model, trial) for model in models for trial in model.trials(values)) <= TOLERANCE:
            cost, duals = lp.objective + program.fixed_cost, (lp.row_duals, lp.reduced_costs)
            return [Solution("optimal", model.policy(values), model.duals(*duals), cost, rounds) for model in models]
    return [Solution(termination, rounds=rounds)] * len(window)


class _Round(NamedTuple):
    values: Floats
    row_duals: Floats
    reduced_costs: Floats
    cost: float


class _Box:
    """Bounds on the units' responses, around a known policy."""

    def __init__(self, model: CutModel, participation: Floats) -> None:
        outputs = model.outputs
        movable = (outputs.bounds.sum(axis=0) > 0) | (outputs.risk == 0)
        self._lp, self._columns = model.lp, outputs.response[movable].ravel()
        self._radius = _FIRST_BOX * float(np.linalg.norm(model.mixing, axis=1).mean())
        self._centre_on(-(participation[movable] @ model.mixing.T).ravel())

    def binds(self) -> bool:
        return bool(np.abs(self._lp.reduced_costs[self._columns]).max() > DUAL_TOLERANCE)

    def move(self, values: Floats) -> None:
        self._radius *= 2
        self._centre_on(values[self._columns])

    def _centre_on(self, centre: Floats) -> None:
        self._lp.set_bounds(self._columns, centre - self._radius, centre + self._radius)


class _Relief:
    """A dear slack on every cut. HiGHS often fails to prove such an LP infeasible, but can always minimise this."""

    def __init__(self, *models: CutModel) -> None:
        self._lp, self._column = models[0].lp, np.concatenate([model.relief for model in models])
        self._price = 1e4 * max(model.cost_scale for model in models)
        self._lp.set_bounds(self._column, 0, np.inf)
        self._lp.set_costs(self._column, self._price)

    def is_used(self, values: Floats) -> bool:
        return bool(values[self._column].max() > TOLERANCE / 10)

    def make_dearer(self, clock: Clock) -> Termination:
        """It may merely have been too cheap. If no price would keep it out of use, the problem is infeasible."""
        costs, columns = self._lp.arrays()[0], np.arange(self._lp.column_count)
        self._lp.set_costs(columns, np.isin(columns, self._column))
        if (termination := self._lp.solve(clock.with_overtime().seconds_left)) != "optimal":
            return termination
        if self.is_used(self._lp.values):
            return "infeasible"
        costs[self._column] = self._price = 100 * self._price
        self._lp.set_costs(columns, costs)
        return "optimal"


def _cut(problem: WindProblem, clock: Clock, best: Solution | None) -> Solution:
    model, rounds = CutModel(problem), best.rounds if best else 0
    box = _Box(model, best.policy.participation) if best and best.policy else None
    relief, last = _Relief(model), None
    _add_first_cuts(model, 1 if box else model.rank)
    while (termination := model.program.solve_as_it_is(clock if best or last else clock.with_overtime())) == "optimal":
        rounds += 1
        values, cost = model.lp.values, model.lp.objective + model.program.fixed_cost
        if relief.is_used(values):
            if (termination := relief.make_dearer(clock)) != "optimal":
                break
            continue
        is_held_back = box is not None and box.binds()
        if best and best.policy and not is_held_back:
            best = replace(best, lower_bound=max(best.lower_bound, cost))
            if best.policy and cost >= problem.objective_alone(best.policy) - _SAME_COST:
                # The cuts prove the known policy optimal, so their duals are its prices.
                return Solution("optimal", best.policy, _duals(model), cost, rounds)
        if best or clock.is_limited:
            last = _Round(values, model.lp.row_duals, model.lp.reduced_costs, cost)
        worst = max(_cut_violated_limits(model, trial) for trial in model.trials(values))
        logger.info("Round %d: cost %.2f, worst violation %.2e MW, %.2f s", rounds, cost, worst, clock.elapsed)
        if worst <= TOLERANCE and not is_held_back:
            return Solution("optimal", model.policy(values), _duals(model), cost, rounds)
        if best and box and worst <= TOLERANCE:
            best = replace(best, policy=model.policy(values))
            box.move(values)
        if clock.seconds_left <= 0:
            termination = "time_limit"
            break
        if best and rounds >= _MOST_ROUNDS_IN_BOXES:
            break
    if best is None and termination == "infeasible":
        return Solution(termination, rounds=rounds)
    if last:
        best = _with_last_policy(model, last, best, clock.with_overtime())
    termination = "time_limit" if termination == "time_limit" else "optimal"
    return replace(best or Solution(termination), termination=termination, rounds=rounds, is_exact=False)


def _duals(model: CutModel) -> Duals:
    return model.duals(model.lp.row_duals, model.lp.reduced_costs)


def _with_last_policy(model: CutModel, last: _Round, best: Solution | None, clock: Clock) -> Solution | None:
    """It still breaks some limits, but a schedule can often be found that leaves room for its participation factors."""
    problem = model.problem
    policy = best_schedule(problem, model.policy(last.values).participation, clock)
    if policy is None:
        return best
    if best is None:
        reduced_costs = np.append(last.reduced_costs, np.zeros(model.lp.column_count - len(last.reduced_costs)))
        return Solution(
            "time_limit", policy, model.duals(model.program.padded(last.row_duals), reduced_costs), last.cost
        )
    assert best.policy is not None
    return replace(best, policy=min(best.policy, policy, key=problem.objective_alone))


def _add_first_cuts(model: CutModel, axes: int) -> None:
    """Cuts along the total error and further axes. Without them, unit after unit would follow everything for free."""
    outputs = model.outputs
    if outputs.risk > 0 and model.rank:
        movable, along = np.flatnonzero(outputs.bounds.sum(axis=0) > 0), np.eye(axes, model.rank)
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
