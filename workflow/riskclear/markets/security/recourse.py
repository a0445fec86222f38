"""Recourse on one topology, eq. (24), as a small LP that keeps its basis from one state and schedule to the next.

Flow limits enter when they are violated, and moves when their reduced cost is negative. So the LP stays at a few
rows and some hundred columns on any grid.
"""

import numpy as np

from riskclear.arrays import SIGNS, Bools, Floats, Ints, sum_by
from riskclear.clearing.clock import Clock, OutOfTimeError
from riskclear.clearing.pricing_limits import VIOLATION_TOLERANCE
from riskclear.errors import SolverError
from riskclear.markets.security.answers import MOVED, Response, Support
from riskclear.markets.security.moves import Moves, OperatingPoint
from riskclear.markets.security.problem import SecurityProblem
from riskclear.network.outage_state import OutageFlow
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import OVERLOAD_TOLERANCE
from riskclear.solvers.highs import DUAL_TOLERANCE, FEASIBILITY_TOLERANCE, FINEST_TOLERANCE, LinearProgram

_FIRST_MOVES, _FIRST_LIMITS = 250, 8
_ATTRACTIVE = 1e-9
COST_ROW = 0
# An LP with more entries than this drops the limits and moves that its last solution did not use.
_MANY_ENTRIES = 4000


class RecourseLp:
    def __init__(
        self, problem: SecurityProblem, power_flow: PowerFlow, moves: Moves, state: int, *, keeps_factors: bool = True
    ) -> None:
        """It serves every state that has the same outage as this one.

        Kept for every outage of a large grid, the factors would be a dense array of branches by outages. So unless
        it `keeps_factors`, it works them out again for each schedule.
        """
        self._keeps_factors, self._has_factors = keeps_factors, False
        self._problem, self._power_flow, self._moves = problem, power_flow, moves
        self._topology = topology = problem.topology(state)
        self._falls, self._rises = problem.unbound_units(state, topology)
        self._lp = lp = LinearProgram()
        self._first_limit_row = 1 + topology.island_count
        self._branches, self._factors = np.zeros(0, np.intp), np.zeros((0, len(problem.system.buses)))
        self._entered, self._columns = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._slack_cost, self._slack_limit, self._move_cost = 1.0, np.inf, 0.0
        self._free_imbalance = np.zeros(0, np.intp)
        """By anchor, where a pricing run has widened an island's balance."""
        # Row 0 is recourse cost - y <= z, with y the cost above the threshold, all in units of the dearest move so
        # that the solver's tolerance means as much here as in the rows in MW. Each island's balance follows.
        self._above = lp.add_columns([0.0], 0, np.inf)
        lp.add_rows(0, 0, (self._above, -np.eye(self._first_limit_row, 1)))
        entries = self._entries(topology.anchors, np.ones(len(topology.anchors)))
        self._imbalance = lp.add_columns(np.ones(2 * len(entries)), 0, np.inf, np.vstack([entries, -entries]))
        self._slacks = self._imbalance
        if problem.pricing and problem.pricing.balances.by_outage:
            self._free_imbalance = lp.add_columns(np.zeros(len(entries)), 0, 0, entries)

    def support(self, point: OperatingPoint, state: int, clock: Clock, *, keeps_response: bool = False) -> Support:
        self._clock = clock
        feasible = self._solve_as_cleared(point, state)
        duals = self._lp.row_duals
        nodal, risk_weight = self._nodal(duals), -duals[COST_ROW] / self._moves.cost_scale
        unit_price = nodal[self._problem.system.generators.bus]
        device_gain = SIGNS[:, None] * nodal[self._problem.device_bus] - risk_weight * self._problem.device_move_cost
        low_slope, high_slope = point.slopes_at_limits
        support = Support(
            value=self._lp.objective,
            feasible=feasible,
            by_lowest=np.maximum(risk_weight * low_slope - unit_price, 0) * ~self._falls,
            by_highest=np.minimum(risk_weight * high_slope - unit_price, 0) * ~self._rises,
            by_setpoint=-self._problem.system.controls.effect(nodal),
            by_device_reserve=-np.maximum(device_gain, 0).ravel(),
            risk_weight=risk_weight,
            island_price=duals[1 : self._first_limit_row],
            branches=self._branches,
            limit_price=-duals[self._first_limit_row :],
            response=self._response() if keeps_response or clock.is_limited else None,
        )
        self._drop_unused()
        self._unload()
        return support

    def _weight(self, state: int) -> float:
        return float(self._problem.tail_weight[state])

    def _solve_as_cleared(self, point: OperatingPoint, state: int) -> bool:
        """Minimise the state's share of the objective. With hard limits, find out first whether they can be met."""
        self._load(point, state)
        problem, weight = self._problem, self._weight(state) * self._moves.cost_scale
        if np.isfinite(problem.penalty):
            self._set_objective(weight, problem.penalty)
            self._optimise()
            # A violation just below zero is within the solver's tolerance, but earns the penalty and bends the duals.
            if self._lp.values[self._slacks].min(initial=0) < -FINEST_TOLERANCE:
                with self._lp.finest_tolerance():
                    is_refined = self._may_optimise()
                if not is_refined:
                    self._optimise()
            return True
        self._set_objective(0.0, 1.0)
        self._optimise()
        if self._lp.objective > VIOLATION_TOLERANCE:
            return False
        self._lp.set_bounds(self._slacks, 0, np.maximum(self._lp.values[self._slacks], 0) + FEASIBILITY_TOLERANCE)
        self._lp.set_costs(self._slacks, 0)
        self._lp.set_costs(self._above, weight)
        self._slack_cost = self._slack_limit = 0.0
        if not self._optimise():
            name = problem.states.describe(state)
            raise SolverError(f"{name} meets its hard limits too narrowly to price; set `violation_penalty`.")
        return True

    def _load(self, point: OperatingPoint, state: int) -> None:
        topology, lp = self._topology, self._lp
        if not self._has_factors:
            self._flow, self._has_factors = OutageFlow(self._power_flow, topology.opened), True
            if len(self._branches):
                self._factors = self._flow.shift_factors(self._branches)
        self._headroom, self._lost_cost = point.headroom, 0.0
        self._rating = self._problem.limit_after(state, point.schedule)
        if (pricing := self._problem.pricing) and len(self._free_imbalance):
            width = pricing.balances.at(np.full(len(topology.anchors), state), topology.anchors)
            lp.set_bounds(self._free_imbalance, -width, width)
        intact_flow, lacking = point.flow, np.zeros(topology.island_count)
        if len(topology.anchors):
            upset = point.upset(state)
            self._headroom, self._lost_cost, injection = upset.headroom, float(upset.cost), upset.injection
            unbalanced = topology.island[topology.anchors]
            lacking[unbalanced] = -sum_by(topology.island, injection, len(lacking))[unbalanced]
            intact_flow = self._power_flow.flow(injection)
            lp.set_row_bounds(1 + np.arange(len(lacking)), lacking, lacking)
        self._idle_flow = self._flow.after(intact_flow)
        threshold = (point.schedule.threshold - self._lost_cost) / self._moves.cost_scale
        lp.set_row_bounds(np.array([COST_ROW]), np.array([-np.inf]), np.array([threshold]))
        lp.set_bounds(self._columns, 0, self._headroom[self._entered])
        lp.set_row_bounds(self._first_limit_row + np.arange(len(self._branches)), *self._limit_bounds(self._branches))
        if not len(topology.anchors) and not len(self._branches):
            self._add_limits(self._idle_flow)
        if np.count_nonzero(self._headroom) <= _FIRST_MOVES:
            self._add_moves(np.flatnonzero(self._is_waiting()))

    def _unload(self) -> None:
        del self._idle_flow, self._headroom, self._rating
        if not self._keeps_factors:
            del self._flow
            self._factors, self._has_factors = np.zeros((0, self._factors.shape[1])), False

    def _drop_unused(self) -> None:
        """A poor schedule can call for hundreds of limits and most of the moves, which slow all later solves."""
        lp, first_row = self._lp, self._first_limit_row
        if len(self._branches) * len(self._entered) <= _MANY_ENTRIES:
            return
        basic_columns, basic_rows = lp.basic_variables()
        is_idle = np.isin(first_row + np.arange(len(self._branches)), basic_rows)
        is_unused = (lp.values[self._columns] == 0) & ~np.isin(self._columns, basic_columns)
        is_unused &= lp.reduced_costs[self._columns] > DUAL_TOLERANCE
        idle_slacks = self._slacks[len(self._imbalance) :][is_idle.repeat(2)]
        dropped = np.sort(np.append(self._columns[is_unused], idle_slacks))
        lp.drop(first_row + np.flatnonzero(is_idle), dropped)
        self._branches, self._factors = self._branches[~is_idle], self._factors[~is_idle]
        self._entered = self._entered[~is_unused]
        kept = self._columns[~is_unused], self._slacks[~np.isin(self._slacks, idle_slacks)]
        self._columns, self._slacks = (columns - dropped.searchsorted(columns) for columns in kept)

    def _set_objective(self, weight: float, slack_cost: float) -> None:
        self._slack_cost, self._slack_limit = slack_cost, np.inf
        self._lp.set_costs(self._above, weight)
        self._lp.set_costs(self._slacks, slack_cost)
        self._lp.set_bounds(self._slacks, 0, np.inf)

    def _optimise(self) -> bool:
        """Solve, adding moves and limits until the LP's optimum is that of the whole recourse problem."""
        while (termination := self._lp.solve(self._clock.seconds_left)) == "optimal":
            if not self._add_moves(self._attractive_moves()) and not self._add_limits(self._moved_flow()):
                return True
            self._clock.check()
        if termination == "time_limit":
            raise OutOfTimeError
        return False

    def _may_optimise(self) -> bool:
        """For a solve that only improves on an answer, and may be too ill-conditioned to finish."""
        try:
            return self._optimise()
        except SolverError:
            return False

    def _is_waiting(self) -> Bools:
        waiting = self._headroom > 0
        waiting[self._entered] = False
        return waiting

    def _gain(self, duals: Floats) -> Floats:
        """By how much a MW of each move would lower the objective."""
        moves = self._moves
        return moves.sign * self._nodal(duals)[moves.bus] + duals[COST_ROW] * moves.scaled_cost - self._move_cost

    def _attractive_moves(self) -> Ints:
        duals = self._lp.row_duals
        if not duals.any():
            return np.zeros(0, np.intp)
        gain = self._gain(duals)
        attractive = np.flatnonzero((gain > _ATTRACTIVE) & self._is_waiting())
        most = max(_FIRST_MOVES, len(self._entered))
        if len(attractive) > most:
            attractive = attractive[np.argpartition(-gain[attractive], most)[:most]]
        return attractive

    def _add_moves(self, new: Ints) -> bool:
        if len(new):
            entries = self._entries(self._moves.bus[new], self._moves.sign[new])
            entries[:, COST_ROW] = self._moves.scaled_cost[new]
            columns = self._lp.add_columns(np.full(len(new), self._move_cost), 0, self._headroom[new], entries)
            self._entered, self._columns = np.append(self._entered, new), np.append(self._columns, columns)
        return len(new) > 0

    def _entries(self, bus: Ints, sign: Floats) -> Floats:
        """The coefficients, in every row, of injecting `sign` MW at `bus`."""
        entries = np.zeros((len(bus), self._lp.row_count))
        entries[np.arange(len(bus)), 1 + self._topology.island[bus]] = sign
        entries[:, self._first_limit_row :] = (self._factors[:, bus] * sign).T
        return entries

    def _injecting_columns(self) -> tuple[Ints, Ints, Floats]:
        """The columns that inject power, with their buses and signs."""
        anchors, moves = self._topology.anchors, self._moves
        if not len(anchors):
            return self._columns, moves.bus[self._entered], moves.sign[self._entered]
        free = len(self._free_imbalance)
        return (
            np.concatenate([self._columns, self._imbalance, self._free_imbalance]),
            np.concatenate([moves.bus[self._entered], anchors, anchors, anchors[:free]]),
            np.concatenate(
                [moves.sign[self._entered], np.repeat([1.0, -1.0, 1.0], [len(anchors), len(anchors), free])]
            ),
        )

    def _moved_flow(self) -> Floats:
        columns, bus, sign = self._injecting_columns()
        change = sum_by(bus, sign * self._lp.values[columns], self._factors.shape[1])
        return (
            self._idle_flow + self._flow.after(self._power_flow.flow_change(change))
            if change.any()
            else self._idle_flow
        )

    def _add_limits(self, flow: Floats) -> bool:
        excess = np.abs(flow) - self._rating
        excess[self._branches] = 0
        new = np.flatnonzero(excess > OVERLOAD_TOLERANCE)
        if not len(new):
            return False
        new = new[np.argsort(-excess[new], kind="stable")[: max(_FIRST_LIMITS, len(self._branches))]]
        factors, identity = self._flow.shift_factors(new), np.eye(len(new))
        slacks = self._lp.add_columns(np.full(2 * len(new), self._slack_cost), 0, self._slack_limit)
        columns, bus, sign = self._injecting_columns()
        relief = (identity[:, :, None] * [-1, 1]).reshape(len(new), -1)
        self._lp.add_rows(*self._limit_bounds(new), (columns, factors[:, bus] * sign), (slacks, relief))
        self._branches, self._factors = np.append(self._branches, new), np.vstack([self._factors, factors])
        self._slacks = np.append(self._slacks, slacks)
        return True

    def _limit_bounds(self, branches: Ints) -> tuple[Floats, Floats]:
        limit, idle = self._rating[branches], self._idle_flow[branches]
        return -limit - idle, limit - idle

    def _nodal(self, duals: Floats) -> Floats:
        of_islands, of_limits = duals[1 : self._first_limit_row], duals[self._first_limit_row :]
        binding = np.flatnonzero(of_limits)
        nodal = np.dot(of_limits[binding], self._factors[binding])
        return nodal + (of_islands[0] if len(of_islands) == 1 else of_islands[self._topology.island])

    def _response(self) -> Response:
        values, anchors = self._lp.values, self._topology.anchors
        used = np.flatnonzero(values[self._columns] > MOVED)
        moves, amounts = self._entered[used], values[self._columns[used]]
        excess = values[self._slacks[len(self._imbalance) :]].reshape(-1, 2).sum(axis=1)
        shortfall = np.subtract(*values[self._imbalance].reshape(2, -1))
        if len(self._free_imbalance):
            shortfall += values[self._free_imbalance]
        over, lacking = excess > VIOLATION_TOLERANCE, np.abs(shortfall) > VIOLATION_TOLERANCE
        cost = self._lost_cost + float(self._moves.cost[moves] @ amounts)
        return Response(cost, moves, amounts, self._branches[over], excess[over], anchors[lacking], shortfall[lacking])
