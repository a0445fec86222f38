"""The search of a large fleet: only units that are nearly indifferent at the prices are left to the relaxation."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.clearing.clock import Clock, OutOfTimeError
from riskclear.clearing.records import relative_gap
from riskclear.markets.commitment.by_hour.branching import WHOLE
from riskclear.markets.commitment.by_hour.self_schedules import SelfSchedules
from riskclear.markets.commitment.by_hour.split import Split
from riskclear.solvers.separable import solve_separately

if TYPE_CHECKING:
    from riskclear.markets.commitment.day_ahead import DayAhead, Schedule

logger = logging.getLogger(__name__)

# How far, in typical prices, each round follows the relaxation's prices to find more choices to leave open.
_PRICE_REACHES = (1, 3, 10, 30)
# The share of `mip_gap` that another round must be able to gain.
_WORTHWHILE = 0.1


class _Relaxed(NamedTuple):
    cost: float
    values: Floats
    reduced_costs: Floats
    duals: Floats


class PriceSearch:
    def __init__(self, day_ahead: "DayAhead", split: Split, clock: Clock) -> None:
        self._day_ahead, self._split, self._clock, self._units = day_ahead, split, clock, SelfSchedules(split)
        self._answers: list[Bools] = []
        """Commitments that the units chose at some prices. Where they differ, the relaxation decides."""
        self.best: Schedule | None = None
        self.bound = -np.inf

    def run(self) -> None:
        """The result is in `best` and `bound`."""
        self._units.raise_bound(self._clock)
        self._answers, self.bound, relaxed = self._units.near_prices(), self._units.bound, None
        with suppress(OutOfTimeError):
            for reach in _PRICE_REACHES:
                if latest := self._relax(reach):
                    relaxed = latest
                    if not self._has_more_to_gain(relaxed, reach):
                        break
        if relaxed is None:
            self._round_up(np.any(self._answers, axis=0))
        elif self.best and not self._is_proven() and self._day_ahead.settings.search_nodes is None:
            self._search_among_the_undecided(relaxed)

    def _is_proven(self) -> bool:
        return self._day_ahead.is_proven(self.best, self.bound)

    def _relax(self, reach: float) -> _Relaxed | None:
        """If the open choices are too few to meet the day, it opens more for the next round."""
        lowest, highest = (self._split.commitment(each(self._answers, axis=0)) for each in (np.all, np.any))
        termination, lp = self._day_ahead.relax(lowest, highest, self._clock), self._day_ahead.lp
        if termination == "time_limit":
            raise OutOfTimeError
        if termination == "infeasible":
            self._answers += [self._units.towards(np.full(lp.row_count, way), reach) for way in (0, np.inf)]
            return None
        return _Relaxed(lp.objective, lp.values, lp.reduced_costs, lp.row_duals)

    def _has_more_to_gain(self, relaxed: _Relaxed, reach: float) -> bool:
        """After a schedule and a bound have been taken from the relaxation, and more choices opened."""
        self._round_up(relaxed.values[self._day_ahead.on][:, self._split.units] > WHOLE)
        if self.best and not self._is_proven():
            self._answer_with_ramps(relaxed)
        figures = self.best.cost if self.best else np.nan, relaxed.cost, self.bound, self._clock.elapsed
        logger.info("prices: %.2f, relaxed %.2f, bound %.2f, %.2f s", *figures)
        self._answers.append(self._units.towards(relaxed.duals, reach))
        worthwhile = _WORTHWHILE * self._day_ahead.settings.mip_gap * abs(relaxed.cost)
        return not self._is_proven() and relaxed.cost - self.bound > worthwhile

    def _round_up(self, on: Bools) -> None:
        found = self._day_ahead.dispatch(self._split.commitment(self._units.covering(on)))
        if found and (self.best is None or found.cost < self.best.cost):
            self.best = found

    def _answer_with_ramps(self, relaxed: _Relaxed) -> None:
        """Each unit's exact best at the relaxation's prices, which include those of flow limits and storage.

        No schedule costs less than the relaxation, less all that the units gain by that.
        """
        self._clock.check()
        day_ahead, units = self._day_ahead, self._day_ahead.units_alone()
        owner, unit_rows = day_ahead.formulation.owner, day_ahead.formulation.unit_rows
        # A column's cost less its earnings is its reduced cost without the rows that concern its unit alone.
        loss = relaxed.reduced_costs[: len(owner)] + units.rows.T @ relaxed.duals[:unit_rows]
        values = solve_separately(replace(units, cost=loss), owner, self._clock.check)
        gain = float((loss * (relaxed.values[: len(owner)] - values)).sum())
        self.bound = max(self.bound, relaxed.cost - gain)
        self._answers.append(values[day_ahead.on][:, self._split.units] > 0.5)

    def _search_among_the_undecided(self, relaxed: _Relaxed) -> None:
        """Where rounding up cost too much, the solver rounds instead, within what the bound leaves of the gap."""
        day_ahead, on = self._day_ahead, relaxed.values[self._day_ahead.on]
        gap = day_ahead.settings.mip_gap - relative_gap(relaxed.cost, self.bound)
        if gap > 0:
            self.best = day_ahead.improve(self.best, on > 1 - WHOLE, on > WHOLE, gap, self._clock)[0]
