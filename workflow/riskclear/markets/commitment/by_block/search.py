"""Which blocks of hours are searched, and which units may move in each."""

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.by_block.block import Block, Goal
from riskclear.markets.commitment.by_block.forecasts import Forecasts
from riskclear.markets.commitment.by_hour.branching import WHOLE, Counts
from riskclear.markets.commitment.by_hour.merit_order import average_costs
from riskclear.markets.commitment.by_hour.split import Split

if TYPE_CHECKING:
    from riskclear.markets.commitment.day_ahead import DayAhead, Schedule

logger = logging.getLogger(__name__)

# In hours. The day is swept twice with each length, the second time across the first's edges.
_LENGTHS = (16, 24)
# The hours on either side of a block in which the dispatch may follow its commitment.
_MARGIN = 3
# Of each kind: the cheapest idle units, which may come on too.
_SPARE_UNITS = 3
# The share of `mip_gap` that a block must be able to gain, to be searched.
_WORTHWHILE = 0.02
# As a share of the day's cost.
_LARGEST_RISE = 0.01
_ROUNDING_MW = 1e-6


class BlockSearch:
    """It proves nothing: the bound is that of the relaxation."""

    def __init__(self, day_ahead: "DayAhead", split: Split, relaxed: Floats) -> None:
        """`relaxed` is the relaxation's commitment."""
        self._day_ahead, self._split, self._relaxed, self._counts = day_ahead, split, relaxed, Counts(split)
        self._hours = np.arange(len(relaxed))

    def run(self, known: "Schedule | None", bound: float, clock: Clock) -> "Schedule | None":
        """From the rounded relaxation, or from a `known` schedule if that is cheaper."""
        day_ahead, gap = self._day_ahead, self._day_ahead.settings.mip_gap
        starts = [schedule for schedule in (self._rounded(), known) if schedule]
        if not (best := min(starts, key=lambda schedule: schedule.cost, default=None)):
            return None
        forecasts, enough = Forecasts(self._counts, _LARGEST_RISE * abs(bound)), self._enough(bound)
        for hours in _blocks(len(self._hours)):
            if day_ahead.is_proven(best, bound) or clock.seconds_left <= 0:
                break
            # Close to the gap, a small gain is all that is needed.
            goal = Goal(best.cost, min(_WORTHWHILE * gap * abs(bound), best.cost - enough), enough)
            found = self._searched(self._block(best, hours), forecasts, goal, clock)
            best = found if found and found.cost < best.cost else best
            figures = hours.start, hours.stop - 1, best.cost, bound, clock.elapsed
            logger.info("hours %d to %d: %.2f, bound %.2f, %.2f s", *figures)
        return best

    def without_relief(self, best: "Schedule", bound: float, clock: Clock) -> "Schedule":
        """A loose gap has room for a schedule that sheds a little load. One that is as proven and sheds none is better.

        Each block with such an hour is searched again, with shedding and dumping forbidden.
        """
        day_ahead, relief = self._day_ahead, self._split.program.extras[0]
        forecasts, enough = Forecasts(self._counts, _LARGEST_RISE * abs(bound)), self._enough(bound)
        least_gain = _WORTHWHILE * day_ahead.settings.mip_gap * abs(bound)
        goal = Goal(enough + least_gain, least_gain, enough)
        for hours in _blocks(len(self._hours)):
            relieved = best.values[relief].sum(axis=1)
            if relieved[hours].sum() > _ROUNDING_MW and clock.seconds_left > 0:
                may_relieve = (relieved > _ROUNDING_MW) & ~np.isin(self._hours, hours)
                found = self._searched(self._block(best, hours, relief[~may_relieve]), forecasts, goal, clock)
                if found and day_ahead.is_proven(found, bound) and found.values[relief].sum() < relieved.sum():
                    best = found
        return best

    def _enough(self, bound: float) -> float:
        """The highest cost that the `bound` proves."""
        gap = self._day_ahead.settings.mip_gap
        return bound / (1 - gap if bound > 0 else 1 + gap)

    def _searched(self, block: Block, forecasts: Forecasts, goal: Goal, clock: Clock) -> "Schedule | None":
        """The whole day's dispatch may find flow limits that the block did not know."""
        values = block.improved(forecasts, goal, clock)
        return None if values is None else self._day_ahead.dispatch(values[self._day_ahead.on] > 0.5)

    def _rounded(self) -> "Schedule | None":
        """Rounding the running totals of starts and of stops, and not the hours themselves, keeps the minimum times."""
        day_ahead, change = self._day_ahead, np.diff(self._relaxed, axis=0, prepend=0)
        started, stopped = (np.floor(np.maximum(way, 0).cumsum(axis=0) + 0.501) for way in (change, -change))
        dispatch = day_ahead.dispatch
        return dispatch(started > stopped) or dispatch(self._relaxed > WHOLE) or dispatch(day_ahead.highest)

    def _block(self, schedule: "Schedule", hours: range, forbidden: Ints | None = None) -> Block:
        """The `forbidden` columns stay at zero."""
        day_ahead, split, columns = self._day_ahead, self._split, self._split.program.units
        whole, hour = day_ahead.program(), self._hours
        is_inside = (hour >= hours.start) & (hour < hours.stop)
        is_near = (hour >= hours.start - _MARGIN) & (hour < hours.stop + _MARGIN)
        is_free = whole.lower < whole.upper
        is_free[day_ahead.formulation.dispatch_columns(~is_near)] = False
        is_free[columns.on[~is_inside]] = False
        cannot_switch = ~is_inside & (hour != hours.stop)
        is_free[columns.start[cannot_switch]] = is_free[columns.stop[cannot_switch]] = False
        is_free[: columns.column_count] &= ~np.isin(columns.owner, split.units[~self._may_move(schedule, is_near)])

        if forbidden is not None:
            whole.upper[forbidden] = 0

        in_plan = self._counts.sums
        entries = in_plan.data, split.planned[in_plan.indices], in_plan.indptr
        sums = sparse.csr_array(entries, shape=(in_plan.shape[0], len(is_free)))
        return Block(whole, day_ahead.start_from(schedule), is_free, sums)

    def _may_move(self, schedule: "Schedule", in_hours: Bools) -> Bools:
        """The units that run then, in the schedule or in the relaxation, and some spare ones."""
        split, order = self._split, np.argsort(average_costs(self._split), kind="stable")
        runs = schedule.on | (self._relaxed > WHOLE)
        may_move = np.asarray(runs[in_hours][:, split.units].any(axis=0))
        idle = order[(~may_move & split.highest[in_hours].any(axis=0))[order]]
        for kind in np.unique(split.kinds):
            may_move[idle[split.kinds[idle] == kind][:_SPARE_UNITS]] = True
        return may_move


def _blocks(hours: int) -> Iterator[range]:
    """A block that would reach past the day's end is moved back, unless it has been searched already."""
    searched = set()
    for length in _LENGTHS:
        for first in (*range(0, hours, length), *range(length // 2, hours - length // 2, length)):
            end = min(first + length, hours)
            if (block := range(max(end - length, 0), end)) not in searched:
                searched.add(block)
                yield block
