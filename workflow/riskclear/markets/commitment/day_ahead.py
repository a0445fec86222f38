"""The day-ahead program: choosing a commitment, and the pricing run of a chosen one."""

import logging
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.flow_limits import FlowLimits
from riskclear.markets.commitment.formulation import DISPATCH, Formulation
from riskclear.markets.commitment.settings import DayAheadSettings
from riskclear.network.outages import Outages
from riskclear.solvers.highs import Termination
from riskclear.solvers.mixed import Incumbent, MixedProgram

logger = logging.getLogger(__name__)

# A limit this loaded in the relaxation is likely to bind in a schedule, and a row costs less than another search.
_NEARLY_FULL = 0.9


@dataclass(frozen=True)
class Schedule:
    """A commitment with its best dispatch, which meets or pays for every flow limit."""

    on: Bools
    cost: float
    values: Floats
    duals: Floats


@dataclass(frozen=True)
class Committed:
    termination: Termination
    schedule: Schedule | None
    bound: float


class DayAhead:
    def __init__(self, formulation: Formulation, outages: Outages, settings: DayAheadSettings) -> None:
        self.formulation, self.settings = formulation, settings
        self.day = day = formulation.day
        self.lp, self.on = self.formulation.program.relaxation(), self.formulation.columns["on"]
        self.lowest, self.highest = (bound[self.on] > 0 for bound in self._bounds)
        """Which units must be on, and which may be, by hour."""
        emergency = day.emergency_limits(settings.emergency_rating) if len(outages) else np.zeros(0)
        self.limits = FlowLimits(
            self.lp, self.formulation.columns["injection"], day, outages, emergency, settings.violation_penalty
        )
        if settings.method == "direct":
            for hour, grid in enumerate(day.grids):
                self.limits.add_intact(hour, np.arange(len(grid.monitored[1])))

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        return self.formulation.program.lower, self.formulation.program.upper

    def commit(self, clock: Clock) -> Committed:
        """The cheapest commitment. The search is repeated only if limits that it left out spoil its gap.

        If time runs out before it finds any, the relaxation rounded up stands in, or else every unit on.
        """
        termination = self._relax(self.lowest, self.highest, _NEARLY_FULL, clock.seconds_left)
        if termination != "optimal":
            return Committed(termination, self.dispatch(self.highest) if termination == "time_limit" else None, -np.inf)
        best, bound, gap = None, self.lp.objective, self.settings.mip_gap
        # The relaxation is tight, so a first search among the units that it leaves undecided is often the last.
        relaxed = self.lp.values[self.on]
        is_open = (np.abs(relaxed - np.round(relaxed)) > 1e-6).any(axis=0)
        window = [np.where(is_open, own, relaxed > 0.5) for own in (self.lowest, self.highest)]
        while True:
            start, rows = best and self.start_from(best), len(self.limits.rows)
            found = self.search(self.program(*window), gap / 4 if window else gap, clock, start)
            bound = bound if window else max(bound, found.bound)
            if found.values is not None and (schedule := self.dispatch(found.values[self.on] > 0.5)):
                best = schedule if best is None or schedule.cost < best.cost else best
            logger.info(
                "%s: %.2f, bound %.2f, %d flow limits, %.2f s",
                found.termination,
                best.cost if best else np.nan,
                bound,
                rows,
                clock.elapsed,
            )
            if best and best.cost - bound <= gap * abs(best.cost):
                return Committed("optimal", best, bound)
            if not window and (found.termination != "optimal" or len(self.limits.rows) == rows):
                if found.termination == "time_limit":
                    best = best or self.dispatch(relaxed > 1e-6) or self.dispatch(self.highest)
                return Committed(found.termination, best, bound)
            window = []

    def program(self, lowest: Bools | None = None, highest: Bools | None = None) -> MixedProgram:
        """With the limits found so far, and the commitment between the two given ones."""
        program = MixedProgram.of(self.lp, self.formulation.program.integers)
        program.lower[self.on] = self.lowest if lowest is None else lowest
        program.upper[self.on] = self.highest if highest is None else highest
        return program

    def search(self, program: MixedProgram, gap: float, clock: Clock, start: Floats | None) -> Incumbent:
        if self.settings.solver == "highs":
            return program.solve(gap, clock.seconds_left, start)
        from riskclear.solvers.other_solvers import solve_mixed

        return solve_mixed(program, self.settings.solver, gap, clock.seconds_left)

    def dispatch(self, on: Bools) -> Schedule | None:
        """The pricing run, whose duals stay in `lp`. Nothing, if the units cannot follow this commitment."""
        if self._relax(on, on) != "optimal":
            return None
        return Schedule(on, self.lp.objective, self.lp.values, self.lp.row_duals)

    def relaxation(self, hours: Ints, on: Floats | None, seconds: float) -> Schedule | None:
        """The cheapest day if units could be partly on; in `hours`, as far as `on` says, which starts from the last.

        Nothing, if there is none or time runs out.
        """
        lowest, highest = self.lowest.astype(float), self.highest.astype(float)
        if on is not None:
            lowest[hours] = highest[hours] = on
        if self._relax(lowest, highest, seconds=seconds, presolves=on is None) != "optimal":
            return None
        return Schedule(self.lp.values[self.on] > 0.5, self.lp.objective, self.lp.values, self.lp.row_duals)

    def dispatch_columns(self, in_hours: Bools) -> Ints:
        """Every column of some hours but those of the commitment."""
        own = [self.formulation.columns.get(name, self.on[:, :0])[in_hours].ravel() for name in DISPATCH]
        slacks = [row.slacks for limit, row in self.limits.rows.items() if in_hours[limit.hour]]
        columns = np.concatenate([*own, *slacks])
        return columns[columns >= 0]

    def start_from(self, schedule: Schedule) -> Floats:
        """A schedule met the limits that were added after it, so their slacks are zero."""
        return np.pad(schedule.values, (0, self.lp.column_count - len(schedule.values)))

    def _relax(
        self,
        lowest: Bools | Floats,
        highest: Bools | Floats,
        loading: float = 1.0,
        seconds: float = np.inf,
        *,
        presolves: bool = True,
    ) -> Termination:
        self.lp.set_bounds(self.on.ravel(), lowest.ravel(), highest.ravel())
        clock = Clock(max(seconds, 1e-9))
        termination = self.lp.solve(seconds, presolves=presolves)
        while termination == "optimal" and self.limits.add_violated(self.lp.values):
            termination = self.lp.solve(clock.seconds_left)
        if termination == "optimal" and loading < 1 and self.limits.add_violated(self.lp.values, loading):
            termination = self.lp.solve(clock.seconds_left)
        return termination
