"""Every alpha at which the schedule changes, by Proposition 1 of Bose, Madavan and Ndrio.

In the tail weight a = 1/(1 - alpha) the optimum is concave and piecewise affine, and each solve gives a tangent.
Where two tangents cross, one more solve either confirms a corner or finds a piece between them.
"""

import logging
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from riskclear.arrays import Floats
from riskclear.cubes.record import Record
from riskclear.markets.inputs import Inputs
from riskclear.markets.security import methods
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.settings import RiskSensitiveSettings
from riskclear.markets.security.variables import FRONTIER
from riskclear.markets.security.workspace import Workspace, open_workspace
from riskclear.system.model import System
from riskclear.uncertainty.cvar import conditional_value_at_risk, value_at_risk

logger = logging.getLogger(__name__)

LARGEST_TAIL_WEIGHT = 1e7


@dataclass(frozen=True)
class _Tangent:
    weight: float
    certain_cost: float
    state_cost: Floats
    probability: Floats
    summary: dict[str, float | Floats]

    @property
    def line(self) -> tuple[float, float]:
        """Intercept and slope: the objective with the schedule and its threshold held."""
        threshold = value_at_risk(self.state_cost, self.probability, 1 - 1 / self.weight)
        return self.certain_cost + threshold, float(self.probability @ np.maximum(self.state_cost - threshold, 0))

    def height(self, weight: float) -> float:
        intercept, slope = self.line
        return intercept + slope * weight

    def objective(self, weight: float) -> float:
        return self.certain_cost + conditional_value_at_risk(self.state_cost, self.probability, 1 - 1 / weight)

    def matches(self, other: "_Tangent", weight: float) -> bool:
        return self.objective(weight) <= other.objective(weight) + _tolerance(self.certain_cost)


def _tolerance(cost: float) -> float:
    return 1e-5 + 1e-11 * abs(cost)


def trace(inputs: Inputs, settings: RiskSensitiveSettings) -> Record:
    record = Record({"generator": inputs.system.generators.names})
    record.declare(FRONTIER)
    with open_workspace(inputs, settings, settings.time_limit) as workspace:
        tracer = _Tracer(inputs.system, settings, workspace)
        steps = _steps(tracer.tangents())
    status = next(name for name in ("infeasible", "time_limit", "relaxed", "optimal") if name in tracer.statuses)
    record.fill(frontier_status=status, frontier_solves=len(tracer.statuses))
    if steps:
        record.fill(
            frontier_alpha=[1 - 1 / start for start, _ in steps],
            frontier_objective=[tangent.objective(start) for start, tangent in steps],
            **{
                f"frontier_{name}": np.array([tangent.summary[name] for _, tangent in steps])
                for name in steps[0][1].summary
            },
        )
    return record


class _Tracer:
    def __init__(self, window: System, settings: RiskSensitiveSettings, workspace: Workspace) -> None:
        self.window, self.settings, self.workspace = window, settings, workspace
        (self.problem,) = SecurityProblem.by_interval(window, workspace.states, workspace.samples, settings)
        self.statuses: list[str] = []

    def tangents(self) -> list[_Tangent]:
        """Tangents that together touch every piece, in order of weight."""
        probability = self.problem.state_probability
        # Once the tail is smaller than the rarest state, the CVaR is the worst case and nothing changes again.
        last_weight = min(2 / probability[probability > 0].min(), LARGEST_TAIL_WEIGHT)
        if not (first := self._solve(1.0)) or not (last := self._solve(last_weight)):
            return [first] if first else []
        found, open_pairs = [first, last], [(first, last)]
        while open_pairs:
            left, right = open_pairs.pop(0)
            weight = _crossing(left, right)
            if left.weight < weight < right.weight:
                if not (middle := self._solve(weight)):
                    break
                if middle.height(weight) < left.height(weight) - _tolerance(left.certain_cost):
                    found.append(middle)
                    open_pairs += [(left, middle), (middle, right)]
        return sorted(found, key=lambda tangent: tangent.weight)

    def _solve(self, weight: float) -> _Tangent | None:
        if self.statuses and self.workspace.clock.seconds_left <= 0:
            self.statuses.append("time_limit")
            return None
        cleared = methods.solve(
            self.window, [replace(self.problem, alpha=1 - 1 / weight)], self.settings, self.workspace
        )
        self.statuses.append(cleared.status)
        logger.info("Frontier solve %d: alpha %.8f is %s.", len(self.statuses), 1 - 1 / weight, cleared.status)
        if cleared.status == "time_limit" or not cleared.outcomes:
            return None
        (outcome,) = cleared.outcomes
        summary: dict[str, float | Floats] = {
            "nominal_cost": outcome.nominal_cost,
            "reserve_cost": outcome.reserve_cost,
            "expected_load_shed": float(self.problem.states.probability @ outcome.load_shed),
            "largest_load_shed": outcome.load_shed.max(initial=0),
            "violation": outcome.violation.sum() + outcome.overload.sum(),
            "dispatch": outcome.schedule.dispatch,
        }
        state_cost = np.append(outcome.recourse_cost, 0)
        certain_cost = outcome.certain_cost - self.window.final_credit(outcome.schedule.setpoints[None])
        return _Tangent(weight, certain_cost, state_cost, self.problem.state_probability, summary)


def _crossing(left: _Tangent, right: _Tangent) -> float:
    """Where `right` takes over from `left`. A tangent that is as good at the other's point takes the whole span."""
    tolerance = _tolerance(left.certain_cost)
    ahead = right.height(left.weight) - left.height(left.weight)
    behind = left.height(right.weight) - right.height(right.weight)
    if ahead <= tolerance or behind <= tolerance:
        return right.weight if behind <= tolerance else left.weight
    return left.weight + (right.weight - left.weight) * ahead / (ahead + behind)


def _steps(tangents: list[_Tangent]) -> list[tuple[float, _Tangent]]:
    """Each schedule with the weight at which it starts. A corner where only the threshold moves is no step."""
    if not tangents:
        return []
    edges = [1.0, *(_crossing(left, right) for left, right in pairwise(tangents)), np.inf]
    steps: list[tuple[float, _Tangent]] = []
    for tangent, (start, end) in zip(tangents, pairwise(edges), strict=True):
        if end <= start * (1 + 1e-9):
            continue
        inside = (start + min(end, 2 * start)) / 2
        if not steps or not steps[-1][1].matches(tangent, inside):
            steps.append((start if steps else 1.0, tangent))
    return steps
