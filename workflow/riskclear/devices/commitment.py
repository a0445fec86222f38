"""Units that are switched on and off: minimum times, start costs and spinning reserve.

The rows are the tight ones that Knueven, Ostrowski and Watson compare in "On mixed-integer programming formulations
for the unit commitment problem": minimum times as sums of starts, and limits that shrink beside a start or a stop.
"""

from dataclasses import dataclass, replace

import numpy as np

from riskclear.arrays import Bools, ByTime, Floats, Ints, one_earlier, sum_by
from riskclear.devices.generator import Generators, segment_totals
from riskclear.devices.ramps import add_ramp_rows
from riskclear.devices.reserve_rows import AwardColumns, holds_any
from riskclear.devices.reserves import Reserves
from riskclear.devices.state import State
from riskclear.solvers.highs import LinearProgram
from riskclear.solvers.mixed import MixedProgram
from riskclear.solvers.separable import solve_separately
from riskclear.solvers.sums import Sum

# Limits are stored as shares of capacity, so two that the case made equal can differ by this many MW.
ROUNDING = 1e-7


@dataclass(frozen=True)
class Commitment(ByTime):
    """By generator, in hours and MW. A unit that is not committable is always on."""

    BY_TIME = ("first_output", "last_output", "reserve_requirement")

    is_committable: Bools
    must_run: Bools
    holds_reserve: Bools
    min_up: Ints
    min_down: Ints
    startup_limit: Floats
    """The most output and reserve in the hour of a start."""
    shutdown_limit: Floats
    """The most in the last hour before a stop."""
    first_output: Floats
    last_output: Floats
    """By hour too: the most output alone in those two hours."""
    start_lags: Floats
    """By unit and tier, hottest first: the hours off from which each of `start_costs` applies. Padded with infinity."""
    start_costs: Floats
    stop_cost: Floats
    reserve_requirement: Floats
    """By hour."""

    def forced(self, units: Generators, before: State) -> tuple[Bools, Bools]:
        """By hour: which units must be on, and which must be off."""
        hour = np.arange(len(units.minimum))[:, None]
        hours_owed = np.where(before.is_on, self.min_up, self.min_down) - before.hours
        is_held = before.is_known & (hour < hours_owed)
        cannot_stop = (hour == 0) & (before.output > self.last_output[0] + ROUNDING)
        stays_on = self.must_run | (before.is_on & (is_held | cannot_stop))
        stays_off = self.is_committable & ((~before.is_on & is_held) | ~units.is_available)
        return stays_on, stays_off

    def best_profits(
        self,
        units: Generators,
        before: State,
        price: Floats,
        reserve_price: Floats,
        products: Reserves | None = None,
        award_price: Floats | None = None,
    ) -> Floats:
        """What each unit could earn at given prices, if it chose its own starts, stops and output."""
        lp = LinearProgram()
        columns = CommitmentColumns(lp, units, self, before, products)
        earned = columns.output * price + Sum.of(columns.reserve) * reserve_price[:, None]
        if columns.awards and award_price is not None:
            earned += columns.awards.total(award_price)
        loss = lp.costs - sum_by(earned.columns.ravel(), earned.weights.ravel(), lp.column_count)
        owner = columns.owner
        values = solve_separately(replace(MixedProgram.of(lp, columns.integers), cost=loss), owner)
        return -sum_by(owner, loss * values, len(units))


class CommitmentColumns:
    """By hour and unit. They are the first in their LP, and no row here ties one unit to another."""

    def __init__(
        self, lp: LinearProgram, units: Generators, rules: Commitment, before: State, products: Reserves | None = None
    ) -> None:
        self._lp, self._units, self._rules, self._before = lp, units, rules, before
        self._hour = np.arange(len(units.minimum))[:, None]
        self.room_rows: list[Ints] = []
        """Those that fit a unit's output, reserve and awards into its range in one hour."""
        self._holds_reserve = (rules.reserve_requirement[:, None] > 0) & rules.holds_reserve
        self._add_columns()
        self.awards = None if products is None else self._add_awards(products)
        self.held_above = Sum.of(self.reserve) + self.awards.upward if self.awards else Sum.of(self.reserve)
        self._link_starts_and_stops()
        self._keep_minimum_times()
        self._limit_segments()
        self._limit_output_and_reserve()
        self.ramp_rows, self.ramp_hours = self._limit_ramps()
        self._rebate_warm_starts()
        self.column_count, self.row_count = lp.column_count, lp.row_count

    @property
    def integers(self) -> Ints:
        return np.concatenate([self.on, self.start, self.stop]).ravel()

    @property
    def owner(self) -> Ints:
        """The unit of each column."""
        by_unit = np.array([self.on, self.start, self.stop, self.reserve, *self.rebates])
        owner = np.empty(self.column_count, np.intp)
        owner[by_unit], owner[self.fill] = np.arange(len(self._units)), self._units.offers.owner
        if self.awards:
            owner[self.awards.columns[self.awards.is_offered]] = np.nonzero(self.awards.is_offered)[2]
        return owner

    def costs(self, values: Floats) -> tuple[Floats, Floats]:
        """Of production, and of starts and stops."""
        spent = values * self._lp.costs
        production = spent[self.on] + sum_by(self._units.offers.owner, spent[self.fill], len(self._units))
        return production, spent[np.array([self.start, self.stop, *self.rebates])].sum(axis=0)

    def _add_columns(self) -> None:
        lp, units, rules, offers = self._lp, self._units, self._rules, self._units.offers
        everywhere = np.ones(units.minimum.shape)
        stays_on, stays_off = rules.forced(units, self._before)
        may_switch = rules.is_committable & (self._before.is_known | (self._hour > 0))
        self.on = lp.add_columns(offers.floor_cost, stays_on, ~stays_off)
        self.start = lp.add_columns(everywhere * rules.start_costs[:, -1], 0, may_switch)
        self.stop = lp.add_columns(everywhere * rules.stop_cost, 0, may_switch)
        self.fill = lp.add_columns(offers.slope, 0, offers.width)
        self.reserve = lp.add_columns(0 * everywhere, 0, self._holds_reserve * (units.maximum - units.minimum))
        self._on, self._start, self._stop = Sum.of(self.on), Sum.of(self.start), Sum.of(self.stop)
        self._above_minimum = segment_totals(offers, Sum.of(self.fill) * (offers.width > 0))
        self.output = self._on * units.minimum + self._above_minimum

    def _add_awards(self, products: Reserves) -> AwardColumns:
        """Upward awards take their room beside the spinning reserve, under all its limits."""
        units = self._units
        awards = AwardColumns(self._lp, products, products.most[:, : len(units)], units.maximum - units.minimum)
        self.room_rows.append(self._at_most(awards.downward - self._above_minimum, 0, holds_any(awards.downward)))
        awards.deliver_in_time(self._on, self._rules.is_committable)
        return awards

    def _at_most(self, level: Sum, most: Floats | float, where: Bools) -> Ints:
        return self._lp.add_sums(level, -np.inf, most, where)

    def _link_starts_and_stops(self) -> None:
        was_on = (self._hour == 0) * self._before.is_on
        change = self._on - self._on.earlier() - self._start + self._stop
        self._lp.add_sums(change, was_on, was_on, self._before.is_known | (self._hour > 0))

    def _keep_minimum_times(self) -> None:
        rules = self._rules
        self._at_most(self._recent(self.start, 0, rules.min_up) - self._on, 0, rules.is_committable)
        self._at_most(self._recent(self.stop, 0, rules.min_down) + self._on, 1, rules.is_committable)

    def _recent(self, columns: Ints, first: np.ndarray | int, end: np.ndarray) -> Sum:
        """For each unit, the sum of its `columns` from `first` hours ago to, but without, `end` hours ago."""
        lag = np.arange(np.clip(end.max(), 1, len(self._hour)), dtype=int)
        earlier = self._hour - lag
        counts = (earlier >= 0)[:, None] & (lag >= np.reshape(first, (-1, 1))) & (lag < end[:, None])
        return Sum(columns[earlier].transpose(0, 2, 1), counts.astype(float))

    def _limit_segments(self) -> None:
        offers, rules = self._units.offers, self._rules
        owner, has_width = offers.owner, offers.width > 0
        is_curved = sum_by(owner, has_width.astype(float), len(self._units)) > 1
        at_start = np.clip(rules.first_output[:, owner] - offers.start, 0, offers.width)
        at_stop = np.clip(rules.last_output[:, owner] - offers.start, 0, offers.width)
        where = has_width & (is_curved & rules.is_committable)[:, owner]
        self._fit(Sum.of(self.fill), owner, offers.width, at_start, at_stop, where)

    def _limit_output_and_reserve(self) -> None:
        units, rules = self._units, self._rules
        room = units.maximum - units.minimum
        at_start = _tidy(np.minimum(rules.startup_limit - units.minimum, room))
        at_stop = _tidy(np.minimum(rules.shutdown_limit - units.minimum, room))
        self.rooms = np.array([room, at_start, at_stop])
        """Above the minimum: in any hour, in that of a start, and in the last before a stop."""
        level, where = self._above_minimum + self.held_above, rules.is_committable | self._holds_reserve
        if self.awards:
            where = where | holds_any(self.awards.upward)
        self._fit(level, np.arange(len(units)), room, at_start, at_stop, where)

    def _fit(self, level: Sum, unit: Ints, room: Floats, at_start: Floats, at_stop: Floats, where: Bools) -> None:
        """Keep `level` within `room` while its `unit` is on, and within less in the unit's first and last hour."""
        beyond_room = level - self._on[:, unit] * room
        starts, stops_next = self._start[:, unit], self._stop[:, unit].earlier(-1)

        def give_up(for_start: Floats, for_stop: Floats, where: Bools) -> None:
            given_up = starts * _tidy(for_start) + stops_next * _tidy(for_stop)
            self.room_rows.append(self._at_most(beyond_room + given_up, 0, where))

        # A unit that may run for a single hour starts and stops together, and must not give up its room twice.
        is_brief = self._rules.min_up[unit] == 1
        give_up(room - at_start, np.where(is_brief, np.maximum(at_start - at_stop, 0), room - at_stop), where)
        gives_up_both = np.maximum(at_start, at_stop) < room - ROUNDING
        give_up(np.maximum(at_stop - at_start, 0), room - at_stop, where & is_brief & gives_up_both)

    def _limit_ramps(self) -> tuple[Ints, Ints]:
        """The rows, and the hour of each. A row is left out where the unit's range is no wider than its ramp."""
        units, rules, last_output = self._units, self._rules, self._before.output
        assert units.ramps is not None
        can_rise_too_fast = units.ramps.up < units.maximum - one_earlier(units.minimum, last_output) - ROUNDING
        can_fall_too_fast = units.ramps.down < one_earlier(units.maximum, last_output) - units.minimum - ROUNDING
        # Where the minimum varies, a start or a stop can be held back though no other move is.
        starts_low = rules.first_output < np.minimum(rules.startup_limit, units.maximum) - ROUNDING
        stops_low = rules.last_output < np.minimum(rules.shutdown_limit, units.maximum) - ROUNDING
        can_rise_too_fast[1:] |= starts_low[1:] & rules.is_committable
        can_fall_too_fast[1:] |= stops_low[:-1] & rules.is_committable
        # The output before the day is a number, so in the first hour it moves into the limit.
        initial = (self._hour == 0) * np.nan_to_num(last_output)
        stays_on, change = self._on - self._start, self.output - self.output.earlier()
        most_rise = (
            stays_on * np.where(can_rise_too_fast, initial + units.ramps.up, 0)
            + self._start * rules.first_output
            - self._stop * one_earlier(units.minimum, 0)
        )
        most_fall = (
            stays_on * np.where(can_fall_too_fast, units.ramps.down - initial, 0)
            + self._stop * one_earlier(rules.last_output, 0)
            - self._start * units.minimum
        )
        reach = np.array([np.where(self._hour == 0, initial + units.ramps.up, np.inf), rules.first_output])
        self.ramp_rooms = np.where(can_rise_too_fast, np.maximum(reach - units.minimum, 0), np.inf)
        """The room that ramps leave whatever the output of other hours: when a unit stays on, and when it starts."""
        rises = add_ramp_rows(self._lp, change + self.held_above - most_rise, 0, np.inf, can_rise_too_fast)
        falls = add_ramp_rows(self._lp, change + most_fall, np.inf, 0, can_fall_too_fast)
        return np.append(rises, falls), np.append(can_rise_too_fast.nonzero()[0], can_fall_too_fast.nonzero()[0])

    def _rebate_warm_starts(self) -> None:
        """A start pays the coldest tier, less a rebate that a recent enough stop unlocks."""
        lags, costs, before = self._rules.start_lags, self._rules.start_costs, self._before
        hours_off = np.where(before.is_on, np.inf, before.hours) + self._hour
        self.rebates: list[Ints] = []
        """For each tier but the coldest: the columns that claim it."""
        claims_beyond_starts = self._start * -1
        for tier in range(lags.shape[1] - 1):
            rebate = costs[:, -1] - costs[:, tier]
            first, end = np.maximum(lags[:, tier], 1), np.where(rebate > 0, lags[:, tier + 1], 0)
            self.rebates.append(self._lp.add_columns(np.broadcast_to(-rebate, self.on.shape), 0, rebate > 0))
            claim = Sum.of(self.rebates[-1])
            self._at_most(claim - self._recent(self.stop, first, end), 0, (rebate > 0) & (hours_off >= end))
            claims_beyond_starts += claim
        self._at_most(claims_beyond_starts, 0, costs[:, -1] > costs[:, 0])


def _tidy(values: Floats) -> Floats:
    return np.where(np.abs(values) < ROUNDING, 0, values)
