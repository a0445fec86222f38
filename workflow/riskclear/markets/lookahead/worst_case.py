"""`method: worst_case`: a program of deterministic size, in which each limit leaves room for its worst scenario."""

import numpy as np

from riskclear.arrays import SIGNS, Bools, Floats
from riskclear.clearing.clock import OutOfTimeError
from riskclear.clearing.program import DispatchProgram
from riskclear.clearing.relief import relief
from riskclear.devices.controls import Controls
from riskclear.errors import SolverError
from riskclear.markets.lookahead.error_sets import ErrorSet
from riskclear.markets.lookahead.window import Duals, Plan, Window
from riskclear.solvers.highs import Termination
from riskclear.solvers.sums import Sum


class WorstCase:
    def __init__(self, window: Window, errors: ErrorSet) -> None:
        self.window, self.errors = window, errors
        self._relief = relief(window.voll, window.sheddable, window.may_dump)
        self.program = program = DispatchProgram(window.system, window.power_flow, [self._relief, _surplus(window)])
        self._relief_columns, self._surplus_columns = program.extras
        program.lp.set_bounds(program.units.dispatch[0], *window.first_range)
        program.limits.bounds = window.bounds[..., window.island_count :]
        program.limits.penalty, program.limits.margins = window.flow_penalty, self._flow_margins
        self._limit_balances()
        self._prepare_tie_breaks()

    def solve(self, kept: Bools) -> Plan:
        self.program.lp.set_costs(self._priced, self._prices + self._tie_breaks)
        self._withstand(kept)
        return self._plan()

    def duals(self, kept: Bools) -> Duals:
        self.solve(kept)
        return self.duals_of_last_plan()

    def for_window(self, window: Window) -> "WorstCase":
        return WorstCase(window, self.errors)

    def duals_of_last_plan(self) -> Duals:
        """The limits that the plan needed are enough, as the others have no multiplier at it."""
        program = self.program
        program.lp.set_costs(self._priced, self._prices)
        _require_plan(program.lp.solve(self.window.clock.seconds_left))
        row_duals = program.lp.row_duals
        bound = program.lp.objective + program.fixed_cost
        prices = program.shadow_prices(row_duals)
        return Duals(bound, prices, self._multipliers(row_duals), program.storage_values(row_duals))

    def _limit_balances(self) -> None:
        lp, window = self.program.lp, self.window
        self._balances = np.argwhere(np.isfinite(window.bounds[..., : window.island_count]))
        interval, side, island = self._balances.T
        self._balance_excess = lp.add_columns(np.full(len(side), window.penalty), 0, np.inf)
        level = Sum.of(self._surplus_columns[interval, island]) * SIGNS[side]
        self._balance_rows = lp.add_short_rows(-np.inf, 0, level - Sum.of(self._balance_excess))

    def _prepare_tie_breaks(self) -> None:
        program, ties, bus = self.program, self.window.tie_breaks, self._relief.bus[:, 0]
        relief_ties = np.where(self._relief.injection[..., 0] > 0, ties.shed[:, bus], ties.dump[:, bus])
        self._priced = np.hstack([program.units.dispatch, program.setpoints, self._relief_columns])
        self._prices = program.lp.costs[self._priced]
        self._tie_breaks = np.hstack([ties.output, ties.setpoints, relief_ties])

    @property
    def _flow_limits(self) -> np.ndarray:
        """Those that have entered, as rows of interval, side and limit."""
        rows = self.program.limits.rows
        return np.column_stack([rows.interval, rows.side, self.window.island_count + rows.element])

    def _withstand(self, kept: Bools) -> None:
        self._kept, count = kept, len(self._balances)
        shift = self.errors.worst(np.vstack([self._balances, self._flow_limits]), kept)[0]
        most_surplus = self.window.bounds[tuple(self._balances.T)] - shift[:count]
        self.program.lp.set_row_bounds(self._balance_rows, -np.inf, most_surplus)
        self.program.limits.set_margins(shift[count:])

    def _flow_margins(self, flow_room: Floats) -> Floats:
        room, margin = np.full(self.window.bounds.shape, np.inf), np.full(self.window.bounds.shape, -np.inf)
        room[..., self.window.island_count :] = flow_room
        threatened = self.errors.threatened(room)
        margin[tuple(threatened.T)] = self.errors.worst(threatened, self._kept)[0]
        return margin[..., self.window.island_count :]

    def _plan(self) -> Plan:
        program = self.program
        self.window.clock.check()
        _require_plan(program.solve(self.window.clock))
        assert program.optimum is not None
        values = program.optimum.values
        return Plan(
            values[program.units.dispatch],
            values[program.setpoints],
            self._relief.by_bus(values[self._relief_columns], len(self.window.system.buses)),
            np.hstack([values[self._surplus_columns], program.limits.monitored.level(program.optimum.flow)]),
            self._by_limit(np.maximum(values[self._balance_excess], 0), program.limits.excess(values)),
            self._multipliers(program.lp.row_duals),
            program.awards(values),
        )

    def _multipliers(self, row_duals: Floats) -> Floats:
        return self._by_limit(-row_duals[self._balance_rows], -row_duals[self.program.limits.rows.row])

    def _by_limit(self, of_balances: Floats, of_flows: Floats) -> Floats:
        rows, spread = self.program.limits.rows, np.zeros(self.window.bounds.shape)
        spread[tuple(self._balances.T)] = of_balances
        spread[rows.interval, rows.side, self.window.island_count + rows.element] = of_flows
        return spread


def _surplus(window: Window) -> Controls:
    """Each island's, which its slack buses take out of the grid."""
    buses, shape = np.flatnonzero(window.slack.any(axis=(0, 1))), window.slack.shape[:2]
    terminals = np.tile(buses, (window.island_count, 1))
    unlimited = np.full(shape, np.inf)
    return Controls(-unlimited, unlimited, np.zeros(shape), terminals, -window.slack[..., buses])


def _require_plan(termination: Termination) -> None:
    if termination == "time_limit":
        raise OutOfTimeError
    if termination != "optimal":
        raise SolverError("HiGHS found no plan for a window, though shedding and penalties always allow one.")
