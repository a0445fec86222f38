"""The LP that cuts refine. It has no row or column per sample.

Errors are whitened: they are `noise` @ `mixing`, with uncorrelated noise of unit variance. Each uncertain quantity is
then a nominal level and a vector of responses to the noise, in MW, which keeps the LP well scaled.
"""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import SIGNS, Floats, Ints
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.wind.problem import COST, FLOW, UNIT, Duals, Policy, Tails, WindProblem
from riskclear.solvers.sums import Sum
from riskclear.uncertainty.tails import tail_weights


@dataclass(frozen=True)
class Quantities:
    """Units' outputs, monitored flows or the cost, with their columns; -1 until a quantity has entered the LP."""

    level: Ints
    response: Ints
    bounds: Floats
    """For each side, the most that sign·level + CVaR(sign·deviation) may be."""
    risk: float


@dataclass(frozen=True)
class Trial:
    """Some quantities at one solution, whether or not they are in the LP."""

    quantities: Quantities
    level: Floats
    response: Floats

    @property
    def room(self) -> Floats:
        return self.quantities.bounds - SIGNS[:, None] * self.level


class CutModel:
    def __init__(self, problem: WindProblem, program: DispatchProgram, interval: int) -> None:
        self.problem, self.program = problem, program
        self.lp, self._interval, self._setpoints = self.program.lp, interval, self.program.setpoints[interval]
        system, units = problem.system, problem.system.generators
        self.noise, self.mixing = problem.whitened
        self.rank = len(self.mixing)
        most = np.repeat(np.where(problem.can_follow, np.inf, 0), self.rank)
        response = self.lp.add_columns(np.zeros(len(most)), -most, most).reshape(len(units), self.rank)
        self.outputs = Quantities(
            self.program.units.dispatch[interval], response, np.array([units.maximum, -units.minimum]), problem.gamma
        )
        self._column_rows = self._add_response_rows(problem.membership, None)
        bounds = system.monitored.bounds
        absent = np.full((bounds.shape[1], 1 + self.rank), -1)
        self.flows = Quantities(absent[:, 0], absent[:, 1:], bounds, problem.beta)
        self.cost = self._add_cost()
        self.relief = self.lp.add_columns([0.0], 0, 0)
        """Eases every risk row, once it is given room."""
        self._flow_rows = [np.zeros((0, 3), np.intp)]
        self._cuts: list[tuple[Quantities, Floats, Ints]] = []
        self._farm_injection = np.zeros((len(system.buses), 1 + self.rank))
        np.add.at(self._farm_injection[:, 1:], system.farms.bus, self.mixing.T)

    def trials(self, values: Floats) -> list[Trial]:
        system, outputs = self.problem.system, self.outputs
        injection = self._farm_injection.copy()
        injection[:, 0] = system.injection(values[outputs.level], values[self._setpoints]) + system.withdrawal
        np.add.at(injection[:, 1:], system.generators.bus, values[outputs.response])
        flows = system.monitored.weights @ self.problem.power_flow.flow_change(injection)
        trials = [
            Trial(outputs, values[outputs.level], values[outputs.response]),
            Trial(self.flows, self.problem.idle_flow + flows[:, 0], flows[:, 1:]),
        ]
        if self.problem.alpha > 0:
            trials.append(Trial(self.cost, values[self.cost.level], values[self.cost.response]))
        return trials

    def enter_flows(self, limits: Ints) -> None:
        if not len(limits := limits[self.flows.level[limits] < 0]):
            return
        flows = self.flows
        flows.level[limits] = self.program.limits.add_flow_columns(self._interval, limits)
        if flows.risk > 0:
            flows.response[limits] = self._free_columns(len(limits))
            self._add_response_rows(self.problem.shift_factors(limits), flows.response[limits])

    def _add_risk_rows(self, quantities: Quantities, side: Ints, index: Ints, columns: Ints, weights: Floats) -> Ints:
        """sign·level + weights·columns stays within the bound of its side."""
        shape = len(index), 2 + columns.shape[1]
        used, factors = np.empty(shape, np.intp), np.empty(shape)
        used[:, 0], used[:, 1], used[:, 2:] = quantities.level[index], self.relief, columns
        factors[:, 0], factors[:, 1], factors[:, 2:] = SIGNS[side], -1, weights
        rows = self.lp.add_short_rows(-np.inf, quantities.bounds[side, index], Sum(used, factors))
        if quantities is self.flows:
            self._flow_rows.append(np.column_stack([rows, side, index]))
        return rows

    def add_cuts(
        self, quantities: Quantities, side: Ints, index: Ints, directions: Floats, tails: Floats, chosen: Ints
    ) -> None:
        """`tails` are the tail averages of `directions`, and `chosen` says which one each limit is cut by."""
        rows = self._add_risk_rows(
            quantities, side, index, quantities.response[index], SIGNS[side, None] * tails[chosen]
        )
        self._cuts.append((quantities, directions, np.column_stack([rows, side, index, chosen])))

    def policy(self, values: Floats) -> Policy:
        units, participation = self.problem.system.generators, self.problem.participation(values[self.outputs.response])
        dispatch = np.clip(values[self.outputs.level], units.minimum, units.maximum)
        return Policy(dispatch, values[self._setpoints], participation)

    def duals(self, row_duals: Floats, reduced_costs: Floats) -> Duals:
        limit_price, entered = np.zeros(self.flows.bounds.shape), np.flatnonzero(self.flows.level >= 0)
        limit_price[:, entered] = np.maximum(-SIGNS[:, None] * reduced_costs[self.flows.level[entered]], 0)
        rows, side, limit = np.vstack(self._flow_rows).T
        np.add.at(limit_price, (side, limit), -row_duals[rows])
        column_price = -row_duals[self._column_rows].reshape(len(self.problem.membership), self.rank) @ self.mixing
        tails = self._tails(row_duals)
        return Duals.of(self.program, self._interval, row_duals, reduced_costs, limit_price, column_price, tails)

    def _tails(self, row_duals: Floats) -> Tails:
        tails: Tails = {}
        for quantities, directions, cuts in self._cuts:
            kind = UNIT if quantities is self.outputs else FLOW if quantities is self.flows else COST
            priced = cuts[row_duals[cuts[:, 0]] < 0]
            weights = tail_weights(self.noise, directions, quantities.risk, priced[:, 3])
            for (row, side, index, _), own in zip(priced.tolist(), weights, strict=True):
                price = -row_duals[row] / (self.problem.cost_scale if kind == COST else 1)
                tails[kind, side, index] = tails.get((kind, side, index), 0) + price * own
        return tails

    def _free_columns(self, count: int) -> Ints:
        return self.lp.add_columns(np.zeros(count * self.rank), -np.inf, np.inf).reshape(count, self.rank)

    def _add_response_rows(self, by_bus: Floats, result: Ints | None) -> Ints:
        """The units' and the farms' responses, weighted by bus, add up to `result`, or to nothing."""
        system = self.problem.system
        return self._add_sums(by_bus[:, system.generators.bus], result, -by_bus[:, system.farms.bus] @ self.mixing.T)

    def _add_sums(self, by_unit: Floats, result: Ints | None, total: Floats) -> Ints:
        columns, weights = np.tile(self.outputs.response.T, (len(by_unit), 1)), np.repeat(by_unit, self.rank, axis=0)
        if result is not None:
            columns, weights = (
                np.column_stack([columns, result.ravel()]),
                np.column_stack([weights, -np.ones(result.size)]),
            )
        return self.lp.add_short_rows(total.ravel(), total.ravel(), Sum(columns, weights))

    def _add_cost(self) -> Quantities:
        """The cost's CVaR, as a level below zero that its tail must not lift above zero; in MW of the dearest unit."""
        slopes = self.problem.system.generators.offers.mean_slope
        level, response = self.lp.add_columns([-self.problem.cost_scale], -np.inf, 0), np.full((1, self.rank), -1)
        if self.problem.alpha > 0:
            response = self._free_columns(1)
            self._add_sums(slopes[None] / self.problem.cost_scale, response, np.zeros((1, self.rank)))
        return Quantities(level, response, np.array([[0], [np.inf]]), self.problem.alpha)
