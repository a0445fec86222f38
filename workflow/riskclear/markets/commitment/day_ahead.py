"""The day-ahead program: choosing a commitment, and the pricing run of a chosen one."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.clearing.clock import UNLIMITED, Clock
from riskclear.clearing.pricing_limits import PricingLimits
from riskclear.markets.commitment.by_block.search import BlockSearch
from riskclear.markets.commitment.by_block.tightening import tighten
from riskclear.markets.commitment.by_hour.split import Split
from riskclear.markets.commitment.formulation import Formulation, LazyFormulation, PricingRun
from riskclear.markets.commitment.settings import DayAheadSettings
from riskclear.network.outages import Outages
from riskclear.solvers.highs import Termination
from riskclear.solvers.mixed import Incumbent, MixedProgram
from riskclear.system.model import System

logger = logging.getLogger(__name__)

# A limit this loaded in the relaxation is likely to bind in a schedule, and a row costs less than another search.
_NEARLY_FULL = 0.9
FEWEST_CHOICES = 400
"""The unit-hours to decide from which a day is searched by hour or by block."""
LARGE_FLEET = 250
"""The units to decide from which it is searched by prices instead."""
_NEARLY_OFF = 1e-6
_MOST_RAMPS_A_CHOICE = 0.1
# The share of the cost that the search by hour may miss, for the ramps that it leaves out, and its schedule still do.
_MISLED_BY = 0.01
_NODES_BEFORE_HIGHS = 5000
# A relative gap that is only the arithmetic's.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Schedule:
    """A commitment with its best dispatch, which meets or pays for every flow limit."""

    on: Bools
    cost: float
    values: Floats
    duals: Floats


@dataclass(frozen=True)
class Committed:
    termination: Termination | Literal["unproven"]
    schedule: Schedule | None
    bound: float


class DayAhead:
    def __init__(
        self, day: System, outages: Outages, settings: DayAheadSettings, pricing: Sequence[PricingLimits] = ()
    ) -> None:
        self.day, self.outages, self.settings = day, outages, settings
        kind, clock = _formulation_of(settings.method), Clock(None)
        self.formulation = kind(day, outages, settings, pricing)
        self.lp, self.on = self.formulation.lp, self.formulation.on
        _, lower, upper = self.lp.columns_from(0)
        self.lowest, self.highest = lower[self.on] > 0, upper[self.on] > 0
        """Which units must be on, and which may be, by hour."""
        self.build_seconds = clock.elapsed
        self.deadline = UNLIMITED
        """For a dispatch. It may outlast the search's clock, since without one there is no schedule."""

    def units_alone(self) -> MixedProgram:
        """The leading columns and rows, in which nothing ties one unit to another."""
        whole, own = self.program(), slice(self.formulation.unit_rows)
        leading = replace(whole, rows=whole.rows[own], row_lower=whole.row_lower[own], row_upper=whole.row_upper[own])
        return leading.part(np.arange(len(self.formulation.owner)))

    def commit(self, clock: Clock) -> Committed:
        """The cheapest commitment. If time runs out before any is found, every unit is on."""
        method = self._first_method()
        if method in (None, "by block"):
            return self._search_whole_day(clock, None, -np.inf, by_block=method == "by block")
        if clock.seconds_left <= 0:
            return Committed("time_limit", self.dispatch(self.highest), -np.inf)
        best, bound, is_misled = self._search_compiled(clock, by_prices=method == "by prices")
        if self.is_proven(best, bound):
            return Committed("optimal", best, bound)
        if clock.seconds_left <= 0:
            return Committed("time_limit", best or self.dispatch(self.highest), bound)
        if best and not is_misled and self.settings.search_nodes is not None:
            return Committed("unproven", best, bound)
        return self._search_whole_day(clock, best, bound, by_block=is_misled)

    def is_proven(self, best: Schedule | None, bound: float) -> bool:
        return best is not None and best.cost - bound <= max(self.settings.mip_gap, _ROUNDING) * abs(best.cost)

    def _first_method(self) -> Literal["by prices", "by hour", "by block"] | None:
        """One that is faster on this day than HiGHS's own. A small day is solved before any has set itself up."""
        is_choice = self.lowest < self.highest
        if not isinstance(self.formulation, LazyFormulation) or self.settings.solver != "highs":
            return None
        if is_choice.sum() < FEWEST_CHOICES:
            return None
        if is_choice.any(axis=0).sum() >= LARGE_FLEET:
            return "by prices"
        ramps = np.count_nonzero(self.formulation.program.units.ramp_hours)
        return "by hour" if ramps <= _MOST_RAMPS_A_CHOICE * is_choice.sum() else "by block"

    def _split(self) -> Split:
        assert isinstance(self.formulation, LazyFormulation)
        return Split(self.formulation, self.program())

    def _search_compiled(self, clock: Clock, *, by_prices: bool) -> tuple[Schedule | None, float, bool]:
        """The first use after an installation leaves some of the time for HiGHS, in case compiling takes too long."""
        from riskclear.markets.commitment.by_hour import compiling  # numba is slow to load
        from riskclear.markets.commitment.by_hour.by_prices import PriceSearch

        try:
            with compiling.within_share_of(clock):
                if not by_prices:
                    return self._search_by_hour(self._split(), clock)
                search = PriceSearch(self, self._split(), clock)
                search.run()
                return search.best, search.bound, False
        except compiling.NotCompiledError:
            logger.warning("`time_limit` is too short to compile the fast search. One run without it does so for good.")
            return None, -np.inf, not by_prices

    def _search_by_hour(self, split: Split, clock: Clock) -> tuple[Schedule | None, float, bool]:
        """With the bound, and whether it was misled: its schedule is infeasible, or far dearer than it thought."""
        from riskclear.markets.commitment.by_hour.search import Search

        search, nodes = Search(split, self.settings.mip_gap, clock), self.settings.search_nodes
        search.run(_NODES_BEFORE_HIGHS if nodes is None else nodes, ends_if_stalled=nodes is None)
        if search.best is None:
            return None, search.bound, False
        best = self.dispatch(split.commitment(search.best[split.on] > 0.5))
        return best, search.bound, best is None or best.cost - search.cost > _MISLED_BY * abs(best.cost)

    def _search_whole_day(self, clock: Clock, best: Schedule | None, bound: float, *, by_block: bool) -> Committed:
        """From the relaxation, a first search for a good schedule; and then the solver's, which proves it."""
        if by_block:
            assert isinstance(self.formulation, LazyFormulation)
            tighten(self.formulation.program)
            best = best and (self.dispatch(best.on) or best)  # for its values of the new columns
        termination = self.relax(self.lowest, self.highest, clock, _NEARLY_FULL)
        if termination == "time_limit":
            return Committed(termination, best or self.dispatch(self.highest), bound)
        if termination == "infeasible":
            return Committed(termination, best, bound)
        bound, relaxed = max(bound, self.lp.objective), self.lp.values[self.on]
        is_open = (np.abs(relaxed - np.round(relaxed)) > _NEARLY_OFF).any(axis=0)
        if not is_open.any():
            best = _cheaper(best, self.dispatch(relaxed > 0.5))
        blocks = BlockSearch(self, self._split(), relaxed) if by_block else None
        if blocks and not self.is_proven(best, bound):
            best = blocks.run(best, bound, clock)
        is_polished = best is not None and (by_block or self._first_method() == "by hour")
        if not is_polished and not self.is_proven(best, bound):
            # The relaxation is tight, so a search among the units that it leaves undecided is often the last.
            lowest, highest = (np.where(is_open, own, relaxed > 0.5) for own in (self.lowest, self.highest))
            best = self.improve(best, lowest, highest, self.settings.mip_gap / 4, clock)[0]
        found = self._prove(best, bound, clock)
        if blocks and found.schedule and found.termination == "optimal":
            return replace(found, schedule=blocks.without_relief(found.schedule, found.bound, clock))
        if found.termination == "time_limit" and not found.schedule:
            found = replace(found, schedule=self.dispatch(relaxed > _NEARLY_OFF) or self.dispatch(self.highest))
        # The solver reports its limit on nodes as one on time.
        if found.termination == "time_limit" and self.settings.search_nodes is not None and clock.seconds_left > 0:
            return replace(found, termination="unproven")
        return found

    def _prove(self, best: Schedule | None, bound: float, clock: Clock) -> Committed:
        """The solver's search is repeated only if limits that it left out spoil its gap."""
        while not self.is_proven(best, bound):
            rows = self.lp.row_count
            best, found = self.improve(best, self.lowest, self.highest, self.settings.mip_gap, clock)
            bound = max(bound, found.bound)
            if not self.is_proven(best, bound) and (found.termination != "optimal" or self.lp.row_count == rows):
                return Committed(found.termination, best, bound)
        return Committed("optimal", best, bound)

    def improve(
        self, best: Schedule | None, lowest: Bools, highest: Bools, gap: float, clock: Clock
    ) -> tuple[Schedule | None, Incumbent]:
        """One search by the solver, between two commitments."""
        if clock.seconds_left <= 0:
            return best, Incumbent("time_limit", None, -np.inf)
        start = self.start_from(best) if best else None
        found = self.search(self.program(lowest, highest), gap, clock, start, self.settings.search_nodes)
        if found.values is not None:
            best = _cheaper(best, self.dispatch(found.values[self.on] > 0.5))
        figures = best.cost if best else np.nan, found.bound, self.lp.row_count, clock.elapsed
        logger.info("%s: %.2f, bound %.2f, %d rows, %.2f s", found.termination, *figures)
        return best, found

    def program(self, lowest: Bools | None = None, highest: Bools | None = None) -> MixedProgram:
        """With the limits found so far, and the commitment between the two given ones."""
        program = MixedProgram.of(self.lp, self.formulation.integers)
        program.lower[self.on] = self.lowest if lowest is None else lowest
        program.upper[self.on] = self.highest if highest is None else highest
        return program

    def search(
        self, program: MixedProgram, gap: float, clock: Clock, start: Floats | None, nodes: int | None = None
    ) -> Incumbent:
        if self.settings.solver == "highs":
            return program.solve(gap, clock.seconds_left, start, None if nodes is None else max(nodes, 1))
        from riskclear.solvers.other_solvers import solve_mixed

        return solve_mixed(program, self.settings.solver, gap, clock.seconds_left)

    def dispatch(self, on: Bools) -> Schedule | None:
        """The pricing run, whose duals stay in `lp`.

        Nothing, if the units cannot follow this commitment, or if the `deadline` passes.
        """
        is_allowed = ((self.lowest <= on) & (on <= self.highest)).all()
        if not is_allowed or self.relax(on, on, self.deadline) != "optimal":
            return None
        return Schedule(on, self.lp.objective, self.lp.values, self.lp.row_duals)

    def relaxation(self, hours: Ints, on: Floats | None, clock: Clock) -> Schedule | None:
        """The cheapest day if units could be partly on; in `hours`, as far as `on` says, which starts from the last.

        Nothing, if there is none or time runs out.
        """
        lowest, highest = self.lowest.astype(float), self.highest.astype(float)
        if on is not None:
            lowest[hours] = highest[hours] = on
        if self.relax(lowest, highest, clock, presolves=on is None) != "optimal":
            return None
        return Schedule(self.lp.values[self.on] > 0.5, self.lp.objective, self.lp.values, self.lp.row_duals)

    def pricing_run(self, schedule: Schedule) -> PricingRun:
        return self.formulation.pricing_run(self.start_from(schedule), self.duals_of(schedule))

    def duals_of(self, schedule: Schedule) -> Floats:
        """The limits that were added after it have no price."""
        return np.pad(schedule.duals, (0, self.lp.row_count - len(schedule.duals)))

    def start_from(self, schedule: Schedule) -> Floats:
        """A schedule met the limits that were added after it, so their slacks are zero."""
        return np.pad(schedule.values, (0, self.lp.column_count - len(schedule.values)))

    def relax(
        self,
        lowest: Bools | Floats,
        highest: Bools | Floats,
        clock: Clock,
        loading: float = 1.0,
        *,
        presolves: bool = True,
    ) -> Termination:
        """Solve `lp` with the commitment anywhere between two given ones."""
        if clock.seconds_left <= 0:
            return "time_limit"
        self.lp.set_bounds(self.on, lowest, highest)
        return self.formulation.relax(clock, loading, presolves=presolves)


def _formulation_of(method: str) -> Callable[[System, Outages, DayAheadSettings, Sequence[PricingLimits]], Formulation]:
    if method == "lazy":
        return LazyFormulation
    from riskclear.markets.commitment.direct import DirectFormulation  # linopy is slow to load

    return DirectFormulation


def _cheaper(best: Schedule | None, other: Schedule | None) -> Schedule | None:
    return other if other and (best is None or other.cost < best.cost) else best
