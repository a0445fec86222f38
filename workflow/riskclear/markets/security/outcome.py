"""What a schedule leads to in every state, and so what it really costs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskclear.arrays import SIGNS, Floats, sum_by
from riskclear.clearing.clock import UNLIMITED, Clock
from riskclear.clearing.pricing_limits import VIOLATION_TOLERANCE
from riskclear.markets.security.answers import Response
from riskclear.markets.security.moves import DEVICE, LOAD, UNIT, Moves
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.solution import Schedule
from riskclear.markets.security.subproblems import Subproblems
from riskclear.network.outages import INTACT
from riskclear.network.screening import Overloads
from riskclear.uncertainty.cvar import conditional_value_at_risk


@dataclass(frozen=True)
class Outcome:
    problem: SecurityProblem
    moves: Moves
    schedule: Schedule
    flow: Floats
    overloads: Overloads
    """Before recourse."""
    responses: dict[int, Response]
    """Of the states that need one."""

    @classmethod
    def of(cls, subproblems: Subproblems, schedule: Schedule, clock: Clock = UNLIMITED) -> Self:
        problem, point = subproblems.problem, subproblems.operating_point(schedule)
        rating = problem.with_extra_rating(problem.rating_before, schedule)
        overloads = subproblems.workspace.screen.overloads(point.flow, rating)
        if problem.pricing:
            overloads = problem.pricing.flows.remaining(overloads)
        overloads = overloads[overloads.excess > VIOLATION_TOLERANCE]
        outcome = cls(problem, subproblems.moves, schedule, point.flow, overloads, subproblems.responses(point, clock))
        up, down = outcome._reserve_used()
        used = replace(schedule, reserve_up=up, reserve_down=down, device_reserve=outcome._device_reserve_used())
        return replace(outcome, schedule=used)

    def redispatch(self, state: int) -> Floats:
        """Each generator's change of output, that of a lost one or of a farm that lacks wind included."""
        problem, dispatch = self.problem, self.schedule.dispatch
        change = self._moved(state, UNIT, len(dispatch))
        if state in self.responses:
            if problem.states.has_errors[state]:
                forced = np.clip(dispatch, 0, problem.ceiling(state)) - dispatch
                change += forced * problem.system.generators.is_farm
            lost = problem.outages.generators(problem.states.outage[state])
            change[lost] = -dispatch[lost]
        return change

    def shed(self, state: int) -> Floats:
        return self._moved(state, LOAD, len(self.problem.system.buses))

    def device_redispatch(self, state: int) -> Floats:
        return self._moved(state, DEVICE, len(self.problem.device_bus))

    def injection_change(self, state: int) -> Floats:
        system = self.problem.system
        change = sum_by(system.generators.bus, self.redispatch(state), len(system.buses))
        change += self.shed(state) - self.problem.extra_demand(state)
        if self.problem.flexibility:
            change += sum_by(self.problem.device_bus, self.device_redispatch(state), len(change))
        if response := self.responses.get(state):
            change[response.anchors] += response.shortfall
        return change

    @cached_property
    def load_shed(self) -> Floats:
        return self._by_state({state: self.shed(state).sum() for state in self.responses})

    @cached_property
    def shed_cost(self) -> Floats:
        return self._by_state({state: float(self.shed(state) @ self.problem.voll) for state in self.responses})

    @cached_property
    def recourse_cost(self) -> Floats:
        return self._by_state({state: response.cost for state, response in self.responses.items()})

    @cached_property
    def violation(self) -> Floats:
        after = {k: response.excess.sum() + np.abs(response.shortfall).sum() for k, response in self.responses.items()}
        return self._by_state(after) + sum_by(self.overloads.outage, self.overloads.excess, len(self.problem.states))

    @cached_property
    def overload(self) -> Floats:
        """The MW by which each monitored flow of the intact grid exceeds its limit; none where those are hard."""
        problem = self.problem
        if np.isinf(problem.overload_penalty):
            return np.zeros(0)
        monitored = problem.system.monitored
        level = monitored.level(self.flow)
        excess = np.maximum(level - monitored.upper, monitored.lower - level)
        if problem.pricing:
            excess -= problem.pricing.flows.in_outage(INTACT, len(excess)) + self.schedule.extra_rating
        return np.where(excess > VIOLATION_TOLERANCE, excess, 0)

    @property
    def is_relaxed(self) -> bool:
        return bool(self.violation.any() or self.overload.any())

    @cached_property
    def nominal_cost(self) -> float:
        return self.problem.nominal_cost(self.schedule)

    @property
    def reserve_cost(self) -> float:
        return self.problem.reserve_cost(self.schedule)

    @property
    def penalty_cost(self) -> float:
        problem = self.problem
        cost = problem.overload_penalty * self.overload.sum() if len(self.overload) else 0.0
        if np.isfinite(problem.penalty):
            cost += problem.penalty * (self.violation.sum() - self._free_imbalance())
        return float(cost)

    @property
    def certain_cost(self) -> float:
        """The part of the objective outside the CVaR."""
        return self.nominal_cost + self.reserve_cost + self.penalty_cost + self.problem.shortage_cost(self.schedule)

    @cached_property
    def objective(self) -> float:
        return self.certain_cost + self.cvar(self.recourse_cost)

    def cvar(self, cost_by_state: Floats) -> float:
        if not cost_by_state.any():
            return 0.0
        return conditional_value_at_risk(
            np.append(cost_by_state, 0), self.problem.state_probability, self.problem.alpha
        )

    def _free_imbalance(self) -> float:
        """The MW of the `violation` that lie within the widened balances of a pricing run."""
        if not (pricing := self.problem.pricing):
            return 0.0
        free = 0.0
        for state, response in self.responses.items():
            width = pricing.balances.at(np.full(len(response.anchors), state), response.anchors)
            free += np.minimum(np.abs(response.shortfall), width).sum()
        return free

    def _moved(self, state: int, actor: int, count: int) -> Floats:
        response = self.responses.get(state)
        return self.moves.total(actor, response.moves, response.amounts, count) if response else np.zeros(count)

    def _device_reserve_used(self) -> Floats:
        used = np.zeros((2, len(self.problem.device_bus)))
        for state in self.responses if self.problem.buys_reserve and self.problem.flexibility else ():
            used = np.maximum(used, SIGNS[:, None] * self.device_redispatch(state))
        return used + 0.0

    def _by_state(self, values: dict[int, float]) -> Floats:
        array = np.zeros(len(self.problem.states))
        array[list(values)] = list(values.values())
        return array

    def _reserve_used(self) -> tuple[Floats, Floats]:
        """Reserve offered at zero is arbitrary in the LP, so the schedule keeps only what some state calls on."""
        problem = self.problem
        up, down = np.zeros((2, len(problem.move_limit)))
        for states in problem.states.by_topology(np.fromiter(self.responses, np.intp)) if problem.buys_reserve else ():
            change = np.array([self.redispatch(state) for state in states.tolist()])
            falls, rises = problem.unbound_units(states[0], problem.topology(states[0]))
            up, down = np.maximum(up, change.max(axis=0) * ~rises), np.maximum(down, -change.min(axis=0) * ~falls)
        return up, down + 0.0
