"""One interval's CVaR limits, each on a partition of the samples, for the interior-point method."""

import numpy as np

from riskclear.arrays import SIGNS, Floats, Ints
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.wind.partition import Partition
from riskclear.markets.wind.problem import COST, FLOW, TOLERANCE, UNIT, Duals, Policy, Tails, WindProblem
from riskclear.solvers.interior.tail_rows import TailRows, Term
from riskclear.solvers.sums import Sum
from riskclear.uncertainty.tails import largest_tail_mean, tail_means

_FLOWS_AT_A_TIME = 5
_NO_PRICE = 1e-9
_NEARLY_FULL = 1.3
"""When flows enter, so do those that margins this much larger would overload."""
_UNSEEN_SHARE = 0.15
"""Of the room that a limit seems to have. Groups that hide more are split, so the search stays inside the limit."""


class GroupModel:
    """Its quantities are the outputs that can follow errors, the cost, and then the monitored flows.

    Each side of a quantity that has entered has a row: sign·level + CVaR(sign·response·noise) - relief <= bound.
    """

    def __init__(self, problem: WindProblem, program: DispatchProgram, interval: int) -> None:
        self.problem, self._program, self._interval = problem, program, interval
        self._noise, self._mixing = problem.whitened
        units, flow_bounds = problem.system.generators, problem.system.monitored.bounds
        self._units = np.flatnonzero(problem.can_follow)
        self._islands = np.unique(problem.system.buses.island[units.bus[self._units]])
        counts = len(self._units), 1, flow_bounds.shape[1]
        self._kind, self._first_flow = np.repeat([UNIT, COST, FLOW], counts), len(self._units) + 1
        self._index = np.concatenate([self._units, [0], np.arange(counts[2])])
        self._risk = np.repeat([problem.gamma, problem.alpha, problem.beta], counts) * (len(self._mixing) > 0)
        unit_bounds = np.array([units.maximum, -units.minimum])[:, self._units]
        self._bounds = np.hstack([unit_bounds, np.array([[0], [np.inf]]), flow_bounds])
        # The cost's CVaR is a level below zero that its tail must not lift above zero.
        cost = program.lp.add_columns([-problem.cost_scale], -np.inf, 0)
        self._level = np.concatenate([program.units.dispatch[interval, self._units], cost, np.full(counts[2], -1)])
        self._rows: dict[tuple[int, int], int] = {}
        self._relief: dict[tuple[int, int], int] = {}
        self._partitions: dict[tuple[int, int], Partition] = {}
        """All three by quantity and side."""
        self.tails: TailRows | None = None
        self._responses = np.zeros((len(self._kind), len(self._mixing)))

    @property
    def relief(self) -> list[int]:
        return list(self._relief.values())

    @property
    def can_offset_errors(self) -> bool:
        """Not if there are any in an island where no unit can follow them."""
        by_island = self.problem.membership[:, self.problem.system.farms.bus] @ self._mixing.T
        return bool(np.abs(np.delete(by_island, self._islands, axis=0)).max(initial=0) <= TOLERANCE)

    def begin(self, values: Floats) -> None:
        """From a schedule that leaves no room for errors."""
        self._observe(values, -self.problem.shared_by_range[self._units] @ self._mixing.T)
        self._add_limits(np.arange(self._first_flow))
        self.enter_flows()

    def observe(self, values: Floats) -> None:
        """Take the method's present point as the one to judge."""
        responses = self.tails.responses if self.tails else self._responses
        self._observe(values, responses[: len(self._units)])

    @property
    def violation(self) -> float:
        return float((self._margins - self._room).max())

    @property
    def misses_a_flow(self) -> bool:
        return bool((self._margins - self._room)[:, self._level < 0].max(initial=0) > TOLERANCE / 10)

    def enter_flows(self) -> None:
        excess = np.where(self._level < 0, (_NEARLY_FULL * self._margins - self._room).max(axis=0), 0)
        most = max(_FLOWS_AT_A_TIME, np.count_nonzero(self._level[self._first_flow :] >= 0) // 2)
        new = np.argsort(-excess, kind="stable")[: min(np.count_nonzero(excess > 0), most)]
        if len(new):
            self._level[new] = self._program.limits.add_flow_columns(self._interval, self._index[new])
            self._add_limits(new)

    def state_tails(self, first_own_row: int) -> TailRows | None:
        """Afresh, with the limits that have entered. None if no limit has any risk."""
        problem, system = self.problem, self.problem.system
        derived = [quantity for quantity in sorted({key[0] for key in self._rows}) if self._kind[quantity] != UNIT]
        self._quantities = np.append(np.arange(len(self._units)), derived).astype(np.intp)
        if not self._rows:
            return None
        # The responses in an island add up to nothing, and those of the cost and the flows follow from the units'.
        flows = [self._index[quantity] for quantity in derived if self._kind[quantity] == FLOW]
        by_bus = np.vstack([problem.membership[self._islands], problem.shift_factors(np.array(flows, np.intp))])
        by_unit, by_farm = by_bus[:, system.generators.bus[self._units]], by_bus[:, system.farms.bus]
        if problem.alpha > 0:
            by_unit = np.insert(by_unit, len(self._islands), self._cost_slopes, axis=0)
            by_farm = np.insert(by_farm, len(self._islands), 0, axis=0)
        sums = np.hstack([by_unit, -np.eye(len(by_unit))[:, len(self._islands) :]])
        self.tails = TailRows(self._terms(), sums, -by_farm @ self._mixing.T, first_own_row)
        return self.tails

    def split_groups(self, negligible: float) -> None:
        """Of the limits whose groups hide too much of their CVaR."""
        before = dict(self._partitions)
        for (quantity, side), partition in before.items():
            margin = self._margins[side, quantity]
            room = self._room[side, quantity] + self._values[self._relief[quantity, side]]
            if margin <= max(_UNSEEN_SHARE * room, negligible):
                continue
            direction, risk = SIGNS[side] * self._responses[quantity], self._risk[quantity]
            seen = partition.tail_mean(direction, risk)
            if margin - seen > max(_UNSEEN_SHARE * (room - seen), TOLERANCE / 100):
                self._partitions[quantity, side] = partition.split(self._noise, direction, risk)
        if all(self._partitions[key] is before[key] for key in before):
            return
        parents, first = [], 0
        for key in sorted(before):
            is_same = self._partitions[key] is before[key]
            count = len(before[key].sizes)
            parents.append(first + (np.arange(count) if is_same else self._partitions[key].parents(before[key])))
            first += count
        assert self.tails is not None
        self.tails.split(self._terms(), np.concatenate(parents))

    def policy(self) -> Policy:
        units, program = self.problem.system.generators, self._program
        dispatch = np.clip(self._values[program.units.dispatch[self._interval]], units.minimum, units.maximum)
        return Policy(dispatch, self._values[program.setpoints[self._interval]], self._participation)

    def duals(self, row_duals: Floats, reduced_costs: Floats, *, with_tails: bool) -> Duals:
        """An interior point prices every limit a little. What is only rounding counts as nothing."""
        problem, entered = self.problem, np.flatnonzero((self._level >= 0) & (self._kind == FLOW))
        prices = np.zeros(self._bounds.shape)
        prices[:, entered] = -SIGNS[:, None] * reduced_costs[self._level[entered]]
        prices[prices < _NO_PRICE] = 0
        column_price, tails = np.zeros((len(problem.membership), len(problem.system.farms))), Tails()
        if self.tails:
            sum_duals = row_duals[self.tails.rows[len(self._rows) :]].reshape(-1, len(self._mixing))
            column_price[self._islands] = -sum_duals[: len(self._islands)] @ self._mixing
            for (quantity, side), weights in zip(sorted(self._rows), self.tails.tail_prices(), strict=True):
                if (price := -row_duals[self._rows[quantity, side]]) < _NO_PRICE:
                    continue
                prices[side, quantity] += price
                partition, kind = self._partitions[quantity, side], int(self._kind[quantity])
                if with_tails:
                    by_sample = (weights / partition.sizes)[partition.group] / (
                        problem.cost_scale if kind == COST else 1
                    )
                    tails[kind, side, int(self._index[quantity])] = by_sample
        limit_price = prices[:, self._first_flow :]
        return Duals.of(self._program, self._interval, row_duals, reduced_costs, limit_price, column_price, tails)

    @property
    def _cost_slopes(self) -> Floats:
        return self.problem.system.generators.offers.mean_slope[self._units] / self.problem.cost_scale

    def _observe(self, values: Floats, of_units: Floats) -> None:
        problem, self._values = self.problem, values
        responses = np.zeros((len(problem.system.generators), len(self._mixing)))
        responses[self._units] = of_units
        self._participation = problem.participation(responses)
        flows = problem.flow_response(self._participation) @ self._mixing.T
        self._responses = np.vstack([of_units, self._cost_slopes @ of_units, flows])
        flow = problem.system.monitored.weights @ problem.flow(self.policy())
        self._room = self._bounds - SIGNS[:, None] * np.append(values[self._level[: self._first_flow]], flow)
        # Most limits are cleared without a sort, by a bound from their spread alone. Their margins stay at zero.
        self._margins, spread = np.zeros(self._room.shape), np.linalg.norm(self._responses, axis=1)
        concern = np.where(self._level < 0, 1 / _NEARLY_FULL, _UNSEEN_SHARE) * self._room
        for risk in np.unique(self._risk).tolist():
            side, quantity = np.nonzero((self._risk == risk) & (largest_tail_mean(risk) * spread > concern))
            directions = SIGNS[side, None] * self._responses[quantity]
            self._margins[side, quantity] = tail_means(self._noise, directions, risk)

    def _add_limits(self, quantities: Ints) -> None:
        """The side with less room starts with groups all round. The other has one group until it needs more."""
        quantities = quantities[self._risk[quantities] > 0]
        if not len(quantities):
            return
        lp, (side, place) = self._program.lp, np.nonzero(np.isfinite(self._bounds[:, quantities]))
        quantity, relief = quantities[place], lp.add_columns(np.zeros(len(side)), 0, np.inf)
        level = Sum.of(self._level[quantity]) * SIGNS[side] - Sum.of(relief)
        rows = lp.add_short_rows(-np.inf, self._bounds[side, quantity], level)
        whole, all_round = Partition.whole(self._noise), Partition.by_axis(self._noise)
        is_nearer = side == self._room[:, quantity].argmin(axis=0)
        for index, key in enumerate(zip(quantity.tolist(), side.tolist(), strict=True)):
            self._rows[key], self._relief[key] = rows[index], relief[index]
            self._partitions[key] = all_round if is_nearer[index] else whole

    def _terms(self) -> list[Term]:
        terms = []
        for (quantity, side), partition in sorted(self._partitions.items()):
            shares = partition.sizes / ((1 - self._risk[quantity]) * len(self._noise))
            place = int(np.searchsorted(self._quantities, quantity))
            terms.append(Term(self._rows[quantity, side], place, side, partition.means, shares))
        return terms
