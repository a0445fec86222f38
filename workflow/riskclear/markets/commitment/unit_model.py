"""Each unit's own constraints and costs, in linopy: eqs. (2) and (5) to (7), with what PGLib-UC adds.

The forms are the tight ones that Knueven, Ostrowski and Watson compare in "On mixed-integer programming formulations
for the unit commitment problem": minimum times as sums of starts, and limits that shrink beside a start or a stop.
"""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model, Variable

from riskclear.arrays import Bools, Floats
from riskclear.system.committed_day import OperatingDay

_ROUNDING = 1e-7


class UnitModel:
    def __init__(self, model: Model, day: OperatingDay) -> None:
        self.model, self.day, self.fleet = model, day, day.fleet
        self.hour = pd.RangeIndex(len(day), name="hour")
        self.unit = pd.RangeIndex(len(day.grid.generators), name="unit")
        self._start, self._width, slope = _segments(day)
        self._add_variables()
        self.output = self.on * self.by_hour(day.minimum) + self.fill.sum("segment")
        self._link_starts_and_stops()
        self._keep_minimum_times()
        self._limit_segments()
        self._limit_output_and_reserve()
        self._limit_ramps()
        no_load = np.array([offers.floor_cost for offers in day.offers])
        self.cost = (
            (self.on * self.by_hour(no_load)).sum()
            + (self.fill * self.by_hour(slope)).sum()
            + (self.stop * self.by_hour(self.fleet.stop_cost)).sum()
            + self._start_up_cost()
        )

    def by_hour(self, values: np.ndarray) -> xr.DataArray:
        """Values by unit; by hour and unit; or by hour, unit and segment."""
        if values.ndim == 3:
            return xr.DataArray(values, [self.hour, self.unit, pd.RangeIndex(values.shape[2], name="segment")])
        return xr.DataArray(np.broadcast_to(values, (len(self.hour), len(self.unit))), [self.hour, self.unit])

    def _add_variables(self) -> None:
        fleet, before, add = self.fleet, self.fleet.initial, self.model.add_variables
        hour = np.arange(len(self.hour))[:, None]
        stays = before.is_known & (hour < np.where(before.is_on, fleet.min_up, fleet.min_down) - before.hours)
        cannot_stop = (hour == 0) & (before.output > self.day.edge_outputs[1, 0] + _ROUNDING)
        stays_on = fleet.must_run | (before.is_on & (stays | cannot_stop))
        stays_off = (fleet.is_committable & ~before.is_on & stays) | ~self.day.is_available
        self.on = add(self.by_hour(1.0 * stays_on), self.by_hour(1.0 * ~stays_off), name="on", integer=True)
        switches = self.by_hour(1.0 * (fleet.is_committable & (before.is_known | (hour > 0))))
        self.start, self.stop = (add(0, switches, name=name, integer=True) for name in ("start", "stop"))
        fill = add(0, self.by_hour(self._width), name="fill", mask=self.by_hour(self._width > 0))
        self.fill = 1 * fill.fillna(0)
        self._holds = (self.day.reserve[:, None] > 0) & fleet.holds_reserve
        self.reserve = add(0, self.by_hour(self._holds * (self.day.maximum - self.day.minimum)), name="reserve")

    def _require(self, name: str, excess: LinearExpression, where: Bools, most: Floats | float = 0.0) -> None:
        if where.any():
            limit = most if isinstance(most, float) else self.by_hour(most)
            self.model.add_constraints(excess <= limit, name=name, mask=self.by_hour(where))

    def _link_starts_and_stops(self) -> None:
        """Eq. (5)."""
        before, is_first = self.fleet.initial, np.arange(len(self.hour))[:, None] == 0
        self.model.add_constraints(
            self.on - _shifted(1 * self.on, 1) - self.start + self.stop == self.by_hour(1.0 * is_first * before.is_on),
            name="switching",
            mask=self.by_hour(before.is_known | ~is_first),
        )

    def _keep_minimum_times(self) -> None:
        fleet = self.fleet
        self._require("min_up", self._recent(self.start, 0, fleet.min_up) - self.on, fleet.is_committable)
        self._require("min_down", self._recent(self.stop, 0, fleet.min_down) + self.on, fleet.is_committable, 1.0)

    def _recent(self, variable: Variable, first: np.ndarray | int, end: np.ndarray) -> LinearExpression:
        """For each unit, the sum of `variable` from `first` hours ago to, but without, `end` hours ago."""
        lag = np.arange(np.clip(end.max(), 1, len(self.hour)), dtype=int)
        earlier = np.arange(len(self.hour))[:, None] - lag
        counts = (earlier >= 0)[:, None] & (lag >= np.reshape(first, (-1, 1))) & (lag < end[:, None])
        labels, dims = variable.labels.values[earlier].transpose(0, 2, 1), ("hour", "unit", "_term")
        terms = {"vars": (dims, np.where(counts, labels, -1)), "coeffs": (dims, 1.0 * counts)}
        return LinearExpression(xr.Dataset(terms, {"hour": self.hour, "unit": self.unit}), self.model)

    def _limit_segments(self) -> None:
        """Eqs. (2) and (6), one segment of the offer at a time."""
        width, is_curve = self._width, (self._width > 0).sum(axis=2, keepdims=True) > 1
        at_start, at_stop = (np.clip(edge[..., None] - self._start, 0, width) for edge in self.day.edge_outputs)
        where = is_curve & (width > 0) & self.fleet.is_committable[:, None]
        self._fit("segment", self.fill, width, at_start, at_stop, where)

    def _limit_output_and_reserve(self) -> None:
        day, fleet = self.day, self.fleet
        room = day.maximum - day.minimum
        at_start, at_stop = (np.minimum(limit - day.minimum, room) for limit in (fleet.start_limit, fleet.stop_limit))
        level = self.fill.sum("segment") + self.reserve
        self._fit("capacity", level, room, _tidy(at_start), _tidy(at_stop), fleet.is_committable | self._holds)

    def _fit(
        self, name: str, level: LinearExpression, room: Floats, at_start: Floats, at_stop: Floats, where: Bools
    ) -> None:
        """Keep `level` within `room` while the unit is on, and within less in its first and last hour."""
        is_brief = (self.fleet.min_up == 1).reshape(-1, *[1] * (room.ndim - 2))
        spare, stop_next = level - self.on * self.by_hour(room), _shifted(1 * self.stop, -1)

        def excess(on_start: Floats, on_stop: Floats) -> LinearExpression:
            return spare + self.start * self.by_hour(_tidy(on_start)) + stop_next * self.by_hour(_tidy(on_stop))

        # A unit that may run for a single hour starts and stops together, and must not give up its room twice.
        on_stop = np.where(is_brief, np.maximum(at_start - at_stop, 0), room - at_stop)
        self._require(name, excess(room - at_start, on_stop), where)
        brief = where & is_brief & (np.maximum(at_start, at_stop) < room - _ROUNDING)
        self._require(f"{name}_of_one_hour", excess(np.maximum(at_stop - at_start, 0), room - at_stop), brief)

    def _limit_ramps(self) -> None:
        """Eq. (7). A row is left out where the unit's range is no wider than its ramp."""
        day, before = self.day, self.fleet.initial
        first_output, last_output = day.edge_outputs

        def an_hour_earlier(values: Floats, initially: Floats | float) -> Floats:
            return np.vstack([np.broadcast_to(initially, len(self.unit)), values[:-1]])

        lowest, highest = (an_hour_earlier(limit, before.output) for limit in (day.minimum, day.maximum))
        up, down = day.ramp_limits
        rises, falls = up < day.maximum - lowest - _ROUNDING, down < highest - day.minimum - _ROUNDING
        # The output before the day is a number, so in the first hour it moves into the limit.
        initial = an_hour_earlier(np.zeros(up.shape), np.nan_to_num(before.output))
        stays_on, change = self.on - self.start, self.output - _shifted(self.output, 1)
        rise = (
            stays_on * self.by_hour(np.where(rises, initial + up, 0))
            + self.start * self.by_hour(first_output)
            - self.stop * self.by_hour(an_hour_earlier(day.minimum, 0))
        )
        fall = (
            stays_on * self.by_hour(np.where(falls, down - initial, 0))
            + self.stop * self.by_hour(an_hour_earlier(last_output, 0))
            - self.start * self.by_hour(day.minimum)
        )
        self._require("ramp_up", change + self.reserve - rise, rises)
        self._require("ramp_down", -change - fall, falls)

    def _start_up_cost(self) -> LinearExpression:
        """A start pays the coldest tier, less a rebate that a recent enough stop unlocks."""
        lags, costs, before = self.fleet.start_lags, self.fleet.start_costs, self.fleet.initial
        cost, claims = (self.start * self.by_hour(costs[:, -1])).sum(), -1 * self.start
        hours_off = np.where(before.is_on, np.inf, before.hours) + np.arange(len(self.hour))[:, None]
        for tier in range(lags.shape[1] - 1):
            rebate = costs[:, -1] - costs[:, tier]
            first, end = np.maximum(lags[:, tier], 1), np.where(rebate > 0, lags[:, tier + 1], 0)
            claim = self.model.add_variables(0, self.by_hour(1.0 * (rebate > 0)), name=f"start_tier_{tier}")
            is_open = (rebate > 0) & ~(hours_off < end)
            self._require(f"stopped_for_tier_{tier}", claim - self._recent(self.stop, first, end), is_open)
            cost, claims = cost - (claim * self.by_hour(rebate)).sum(), claims + claim
        self._require("one_tier", claims, costs[:, -1] > costs[:, 0])
        return cost


def _segments(day: OperatingDay) -> Floats:
    """Start, width and slope by hour, unit and segment. Units with fewer segments get some of no width."""
    most = max(int((offers.last - offers.first).max()) + 1 for offers in day.offers)
    table = np.zeros((3, *day.minimum.shape, most))
    for hour, offers in enumerate(day.offers):
        place = np.arange(len(offers.owner)) - offers.first[offers.owner]
        table[:, hour, offers.owner, place] = offers.start, offers.end - offers.start, offers.slope
    return table


def _shifted(expression: LinearExpression, hours: int) -> LinearExpression:
    """Its value `hours` earlier; zero outside the day."""
    return expression.shift(hour=hours).fillna(0)


def _tidy(values: Floats) -> Floats:
    """Limits are stored as shares of capacity, so two that the case made equal can differ by rounding."""
    return np.where(np.abs(values) < _ROUNDING, 0, values)
