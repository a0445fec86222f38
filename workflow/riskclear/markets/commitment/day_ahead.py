"""The day-ahead program: choosing a commitment, and the pricing run of a chosen one."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.clearing.clock import Clock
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
# How far, in typical prices, each round follows the relaxation's prices to find more choices to leave open.
_PRICE_REACHES = (1, 3, 10, 30)
# The rest of the gap is left for rounding up.
_GAP_BEFORE_ROUNDING = 0.7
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
        self._unsolved = MixedProgram.of(self.lp, self.formulation.integers)
        self.lowest, self.highest = self._unsolved.lower[self.on] > 0, self._unsolved.upper[self.on] > 0
        """Which units must be on, and which may be, by hour."""
        self.build_seconds = clock.elapsed

    def units_alone(self) -> MixedProgram:
        """The leading columns and rows, in which nothing ties one unit to another."""
        whole, own = self._unsolved, slice(self.formulation.unit_rows)
        leading = replace(whole, rows=whole.rows[own], row_lower=whole.row_lower[own], row_upper=whole.row_upper[own])
        return leading.part(np.arange(len(self.formulation.owner)))

    def commit(self, clock: Clock) -> Committed:
        """The cheapest commitment. If time runs out before any is found, every unit is on."""
        method, is_misled = self._first_method(), False
        if method == "by prices":
            best, bound = self._search_by_prices(self._split(), clock)
        elif method == "by hour":
            best, bound, is_misled = self._search_by_hour(self._split(), clock)
        else:
            return self._search_whole_day(clock, None, -np.inf, by_block=method == "by block")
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
        if self.lp.row_count > len(self._unsolved.row_lower):
            return Split(self.formulation, self.program())
        lower, upper = self._unsolved.lower.copy(), self._unsolved.upper.copy()
        lower[self.on], upper[self.on] = self.lowest, self.highest
        return Split(self.formulation, replace(self._unsolved, lower=lower, upper=upper))

    def _search_by_hour(self, split: Split, clock: Clock) -> tuple[Schedule | None, float, bool]:
        """With the bound, and whether it was misled: its schedule is infeasible, or far dearer than it thought."""
        from riskclear.markets.commitment.by_hour.search import Search  # numba is slow to load

        search, nodes = Search(split, self.settings.mip_gap, clock), self.settings.search_nodes
        search.run(_NODES_BEFORE_HIGHS if nodes is None else nodes)
        if search.best is None:
            return None, search.bound, False
        best = self.dispatch(split.commitment(search.best[split.on] > 0.5))
        return best, search.bound, best is None or best.cost - search.cost > _MISLED_BY * abs(best.cost)

    def _search_by_prices(self, split: Split, clock: Clock) -> tuple[Schedule | None, float]:
        """Only units that are nearly indifferent at the prices are left to the relaxation, which is rounded up."""
        from riskclear.markets.commitment.by_hour.self_schedules import SelfSchedules  # numba is slow to load

        units = SelfSchedules(split)
        units.raise_bound(clock)
        answers = units.near_prices()
        on, cost = np.any(answers, axis=0), np.inf
        for reach in _PRICE_REACHES:
            lowest, highest = split.commitment(np.all(answers, axis=0)), split.commitment(np.any(answers, axis=0))
            termination = self._relax(lowest, highest, seconds=clock.seconds_left)
            if termination == "time_limit":
                break
            if termination == "infeasible":
                answers += [units.towards(np.full(self.lp.row_count, way), reach) for way in (0, np.inf)]
                continue
            on = self.lp.values[self.on][:, split.units] > _NEARLY_OFF
            logger.info("prices: relaxed %.2f, bound %.2f, %.2f s", self.lp.objective, units.bound, clock.elapsed)
            gain, cost = cost - self.lp.objective, self.lp.objective
            if min(gain, cost - units.bound) <= _GAP_BEFORE_ROUNDING * self.settings.mip_gap * abs(cost):
                break
            answers.append(units.towards(self.lp.row_duals, reach))
        return self.dispatch(split.commitment(units.covering(on))), units.bound

    def _search_whole_day(self, clock: Clock, best: Schedule | None, bound: float, *, by_block: bool) -> Committed:
        """From the relaxation, a first search for a good schedule; and then the solver's, which proves it."""
        if by_block:
            assert isinstance(self.formulation, LazyFormulation)
            tighten(self.formulation.program)
            best = best and self.dispatch(best.on)  # for its values of the new columns
        termination = self._relax(self.lowest, self.highest, _NEARLY_FULL, clock.seconds_left)
        if termination == "time_limit":
            return Committed(termination, best or self.dispatch(self.highest), bound)
        if termination == "infeasible":
            return Committed(termination, best, bound)
        bound, relaxed = max(bound, self.lp.objective), self.lp.values[self.on]
        is_open = (np.abs(relaxed - np.round(relaxed)) > _NEARLY_OFF).any(axis=0)
        if not is_open.any():
            best = _cheaper(best, self.dispatch(relaxed > 0.5))
        if by_block and not self.is_proven(best, bound):
            best = BlockSearch(self, self._split(), relaxed).run(best, bound, clock)
        if not (by_block and best) and not self.is_proven(best, bound):
            # The relaxation is tight, so a search among the units that it leaves undecided is often the last.
            lowest, highest = (np.where(is_open, own, relaxed > 0.5) for own in (self.lowest, self.highest))
            best = self._improve(best, lowest, highest, self.settings.mip_gap / 4, clock)[0]
        found = self._prove(best, bound, clock)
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
            best, found = self._improve(best, self.lowest, self.highest, self.settings.mip_gap, clock)
            bound = max(bound, found.bound)
            if not self.is_proven(best, bound) and (found.termination != "optimal" or self.lp.row_count == rows):
                return Committed(found.termination, best, bound)
        return Committed("optimal", best, bound)

    def _improve(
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
        """The pricing run, whose duals stay in `lp`. Nothing, if the units cannot follow this commitment."""
        is_allowed = ((self.lowest <= on) & (on <= self.highest)).all()
        if not is_allowed or self._relax(on, on) != "optimal":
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

    def pricing_run(self, schedule: Schedule) -> PricingRun:
        return self.formulation.pricing_run(self.start_from(schedule), self.duals_of(schedule))

    def duals_of(self, schedule: Schedule) -> Floats:
        """The limits that were added after it have no price."""
        return np.pad(schedule.duals, (0, self.lp.row_count - len(schedule.duals)))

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
        if seconds <= 0:
            return "time_limit"
        self.lp.set_bounds(self.on, lowest, highest)
        return self.formulation.relax(Clock(seconds), loading, presolves=presolves)


def _formulation_of(method: str) -> Callable[[System, Outages, DayAheadSettings, Sequence[PricingLimits]], Formulation]:
    if method == "lazy":
        return LazyFormulation
    from riskclear.markets.commitment.direct import DirectFormulation  # linopy is slow to load

    return DirectFormulation


def _cheaper(best: Schedule | None, other: Schedule | None) -> Schedule | None:
    return other if other and (best is None or other.cost < best.cost) else best
