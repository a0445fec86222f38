"""`method: worst_case`: an LP of deterministic size, which takes each limit once it is violated."""

import numpy as np

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.errors import SolverError
from riskclear.markets.dispatch_columns import DispatchColumns
from riskclear.markets.lookahead.error_sets import ErrorSet
from riskclear.markets.lookahead.window import SIGNS, TOLERANCE, Plan, Window
from riskclear.solvers.highs import LinearProgram

_LIMITS_AT_A_TIME = 40


class WorstCase:
    def __init__(self, window: Window, errors: ErrorSet) -> None:
        self.window, self.errors, self.lp = window, errors, LinearProgram()
        intervals = window.intervals
        self.energy = [DispatchColumns(self.lp, part.grid, part.offers, is_balanced=False) for part in intervals]
        self.relief = [
            self.lp.add_columns(np.full(len(part.relief[0]), window.voll), 0, part.relief[2]) for part in intervals
        ]
        self.lp.set_bounds(self.energy[0].dispatch, *window.reach)
        self._add_ramps()
        self._priced = np.concatenate(
            [np.concatenate([e.dispatch, e.dc_flow, r]) for e, r in zip(self.energy, self.relief, strict=True)]
        )
        self._prices = self.lp.costs[self._priced]
        self._tie_breaks = np.concatenate(
            [np.concatenate(part.tie_breaks(index)) for index, part in enumerate(intervals)]
        )
        self._limits, self._rows, self._excess = np.zeros((0, 3), np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._offset, self._shift = np.zeros(0), np.zeros(0)
        self._has_entered = np.zeros(window.bounds.shape, bool)
        balances = np.argwhere(np.isfinite(window.bounds[..., : len(intervals[0].membership)]))
        self._enter(balances, np.zeros(len(balances)))

    def solve(self, kept: Bools) -> Plan:
        self.lp.set_costs(self._priced, self._prices + self._tie_breaks)
        self._withstand(kept)
        while True:
            plan = self._plan()
            room = plan.room(self.window)
            limits = self.errors.threatened(np.where(self._has_entered, np.inf, room))
            shift = self.errors.worst(limits, kept)[0]
            beyond = shift - room[tuple(limits.T)]
            worst = np.argsort(-beyond, kind="stable")[
                : min(np.count_nonzero(beyond > TOLERANCE / 10), _LIMITS_AT_A_TIME)
            ]
            if not len(worst):
                return plan
            self._enter(limits[worst], shift[worst])

    def duals(self, kept: Bools) -> tuple[float, Floats]:
        """The limits that the plan needed are enough, as the others have no multiplier at it."""
        self.solve(kept)
        self.lp.set_costs(self._priced, self._prices)
        multipliers = self._plan().multipliers
        return self.lp.objective + sum(energy.constant for energy in self.energy), multipliers

    def _add_ramps(self) -> None:
        for index, (up, down) in enumerate(self.window.ramps):
            earlier, later = (interval.grid.generators for interval in self.window.intervals[index : index + 2])
            slow = np.flatnonzero((up < later.maximum - earlier.minimum) | (down < earlier.maximum - later.minimum))
            columns = np.column_stack([self.energy[index + 1].dispatch[slow], self.energy[index].dispatch[slow]])
            self.lp.add_short_rows(-down[slow], up[slow], columns, np.tile(SIGNS, (len(slow), 1)))

    def _withstand(self, kept: Bools) -> None:
        shift = self.errors.worst(self._limits, kept)[0]
        moved = np.flatnonzero(shift != self._shift)
        self.lp.set_row_bounds(self._rows[moved], np.full(len(moved), -np.inf), (self._offset - shift)[moved])
        self._shift = shift

    def _enter(self, limits: Ints, shift: Floats) -> None:
        for index in np.unique(limits[:, 0]):
            interval, chosen = self.window.intervals[index], limits[:, 0] == index
            _, side, number = limits[chosen].T
            factors, (bus, sign, _) = SIGNS[side, None] * interval.factors(number), interval.relief
            offset = self.window.bounds[index, side, number] - SIGNS[side] * interval.idle[number]
            excess = self.lp.add_columns(np.full(len(side), self.window.penalty), 0, np.inf)
            terms = (*self.energy[index].injection_terms(factors), (self.relief[index], factors[:, bus] * sign))
            rows = self.lp.add_rows(-np.inf, offset - shift[chosen], *terms, (excess, -np.eye(len(side))))
            self._limits = np.vstack([self._limits, limits[chosen]])
            self._rows, self._excess = np.append(self._rows, rows), np.append(self._excess, excess)
            self._offset, self._shift = np.append(self._offset, offset), np.append(self._shift, shift[chosen])
        self._has_entered[tuple(limits.T)] = True

    def _plan(self) -> Plan:
        if self.lp.solve() != "optimal":
            raise SolverError("HiGHS found no plan for a window, though shedding and penalties always allow one.")
        values, parts = self.lp.values, []
        for interval, energy, relief in zip(self.window.intervals, self.energy, self.relief, strict=True):
            grid, (bus, sign, _) = interval.grid, interval.relief
            dispatch, dc_flow = values[energy.dispatch], values[energy.dc_flow]
            shed = sum_by(bus, sign * values[relief], len(grid.buses))
            parts.append((dispatch, dc_flow, shed, interval.levels(grid.injection(dispatch, dc_flow) + shed)))
        excess, multipliers = np.zeros((2, *self.window.bounds.shape))
        excess[tuple(self._limits.T)] = np.maximum(values[self._excess], 0)
        multipliers[tuple(self._limits.T)] = -self.lp.row_duals[self._rows]
        dispatch, dc_flow, shed, levels = map(np.array, zip(*parts, strict=True))
        return Plan(dispatch, dc_flow, shed, levels, excess, multipliers)
