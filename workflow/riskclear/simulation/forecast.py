"""The case through the hours of a chunk, in the terms that both markets share."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from riskclear.arrays import Ints
from riskclear.cases.intervals import at_intervals, snapshot_minutes
from riskclear.cases.reserves import PRODUCTS
from riskclear.cases.tables import EVERY_BUS, HANDED_OVER, WEIGHTINGS, NetworkTables
from riskclear.config.messages import SettingError
from riskclear.config.times import minutes
from riskclear.devices.state import State
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.simulation.chunk import Chunk
from riskclear.simulation.edits import with_columns
from riskclear.system.committed_day import committed_day
from riskclear.system.model import System

HOUR, MINUTE = np.timedelta64(1, "h"), np.timedelta64(1, "m")


class Forecast:
    """Hours and intervals are counted from the start of the chunk's first day, which may be its day of warm-up."""

    def __init__(self, network: NetworkTables, chunk: Chunk) -> None:
        shared, self.network = chunk.design.shared, network
        self.step = minutes(shared.step)
        self.per_hour = 60 // self.step
        self.study_start = _first_hour(network, shared.time)
        self.start = self.study_start + 24 * chunk.first_day * HOUR
        self.binding_hours = 24 * (chunk.days.stop - chunk.first_day)
        self._lookahead_hours = shared.lookahead_hours
        self.hours = _hours_with_data(network, self.start, self.binding_hours, max(shared.lookahead_hours, 24))
        """The binding ones, and those that the last markets may see beyond them."""
        settings = chunk.design.day_ahead
        first_hour = {"time": self.label(0), "hours": 1, "ramp_rate": shared.ramp_rate, "ramp_scale": shared.ramp_scale}
        # A day of warm-up is there to find a state, so it may begin in any.
        first_hour |= {"initial_state": "free"} if chunk.days.start else {}
        self.fleet = committed_day(network, settings.model_copy(update=first_hour)).start
        """In the first hour. It says which elements there are, and by what rules units are switched."""
        self.unit_rows: Ints = network["generators"].rows(self.fleet.generators.names)
        self.settings: CommitmentSettings = settings.model_copy(update={"must_run": ()})
        """Of the day-ahead market, on the tables here."""
        self._hourly = self._restated(60)
        case_step = snapshot_minutes(network)
        self._finest = max(self.step, int(case_step)) if 60 % case_step == 0 and case_step >= 1 else 60
        self._fine = self._hourly if self._finest == 60 else self._restated(self._finest)
        self._ramps_by_step = self._ramp_columns(self.step)
        self._real_time_meta = _without_day_ahead_products(self._fine.meta)
        self.undisturbed = lru_cache(1)(self._undisturbed)

    @property
    def first_state(self) -> State:
        return self.fleet.state

    def label(self, hour: int) -> str:
        return str(self.start + hour * HOUR)

    def times(self, intervals: Ints) -> np.ndarray:
        return self.start + intervals * self.step * MINUTE

    def day_ahead_hours(self, day: int) -> range:
        return range(24 * day, min(24 * day + 24 + self._lookahead_hours, self.hours))

    def by_hour(self, hours: range) -> NetworkTables:
        return self._hourly.during(slice(hours.start, hours.stop))

    def by_interval(self, intervals: Ints) -> NetworkTables:
        """Each has the values of the snapshot in which it lies. Beyond the data, the last one goes on."""
        tables = self._fine.during(np.clip(intervals * self.step // self._finest, 0, len(self._fine.snapshots) - 1))
        tables = replace(tables, snapshots=self.times(intervals), meta=self._real_time_meta)
        return with_columns(tables, "generators", **self._ramps_by_step)

    def _undisturbed(self, day: int) -> System:
        """The day's hours with nothing out of service. All that is produced is valued at its offers."""
        hours = self.day_ahead_hours(day)
        own = {"time": self.label(hours.start), "hours": len(hours), "initial_state": "free", "reserves": None}
        return committed_day(self.by_hour(hours), self.settings.model_copy(update=own)).start

    def _restated(self, step: int) -> NetworkTables:
        """What the settings and the case's conventions say of units is written out, so that no edit changes it."""
        fleet, rules = self.fleet, self.fleet.commitment
        assert rules is not None
        tables = at_intervals(self.network, self.label(0), step, self.hours * 60 // step, setting="days")
        meta = {key: value for key, value in tables.meta.items() if key not in ("notes", WEIGHTINGS)}
        meta |= {"commitment": "decided", "states_initial_conditions": True, EVERY_BUS: True, HANDED_OVER: True}
        tables = with_columns(
            replace(tables, meta=meta), "buses", in_service=np.isin(tables["buses"].names, fleet.buses.names)
        )
        return with_columns(
            tables,
            "generators",
            committable=self.in_table(rules.is_committable, False),
            must_run=self.in_table(rules.must_run & rules.is_committable, False),
            min_up_time=self.in_table(rules.min_up, 1),
            min_down_time=self.in_table(rules.min_down, 1),
            **self._ramp_columns(step),
        )

    def _ramp_columns(self, step: int) -> dict[str, np.ndarray]:
        """PyPSA's are shares of a unit's size, so one whose size is infinite has MATPOWER's column instead."""
        units = self.fleet.generators
        assert units.ramps is not None
        size, per_minute = self.network["generators"].numbers("p_nom")[self.unit_rows], units.ramps.rates / 60
        has_size = (size > 0) & np.isfinite(size)
        up, down = np.where(has_size, per_minute * step / np.where(has_size, size, 1), np.nan)
        return {
            "ramp_limit_up": self.in_table(up, np.nan),
            "ramp_limit_down": self.in_table(down, np.nan),
            "ramp_10": self.in_table(10 * per_minute.min(axis=0), 0.0),
        }

    def in_table(self, by_unit: np.ndarray, otherwise: float | bool) -> np.ndarray:
        """By row of the generators' table, which also lists units that are not in service."""
        values = np.full((*by_unit.shape[:-1], len(self.network["generators"])), otherwise, by_unit.dtype)
        values[..., self.unit_rows] = by_unit
        return values


def _without_day_ahead_products(meta: dict[str, Any]) -> dict[str, Any]:
    """A case may say that only the day-ahead market buys some of its reserve products."""
    products = meta.get(PRODUCTS, {})
    held = {name: product for name, product in products.items() if name not in meta.get("day_ahead_reserves", ())}
    return meta | {PRODUCTS: held} if products else meta


def _first_hour(network: NetworkTables, time: str | None) -> np.datetime64:
    if not network.has_times or len(network.snapshots) < 2:
        raise SettingError(
            ("cases",),
            f"{network.source} does not change over dated snapshots, so it has no days to simulate. Give the case a "
            "`load` series.",
        )
    network.snapshot(time)
    first = np.datetime64(time, "m") if time else network.snapshots[0].astype("M8[m]")
    if not time and first != first.astype("M8[h]"):
        raise SettingError(("time",), f"{network.source} begins at {first}, which is not on the hour. Set this.")
    return first


def _hours_with_data(network: NetworkTables, start: np.datetime64, needed: int, beyond: int) -> int:
    """From `start` to the first gap in the snapshots."""
    step = snapshot_minutes(network)
    since_start = (network.snapshots - start) / MINUTE
    since_start = since_start[since_start > -step]
    is_even = np.append(since_start[:1] <= 0, np.diff(since_start) == step)
    unbroken = int(np.cumprod(is_even).sum())
    hours = int((since_start[unbroken - 1] + step) // 60) if unbroken else 0
    if hours < needed:
        raise SettingError(
            ("days",),
            f"the case on {network.source} has no snapshot at {start + hours * HOUR} UTC, which they need: its "
            "forecasts end or have a gap there. Each day is 24 hours. Simulate fewer, or extend the case's series.",
        )
    return min(hours, needed + beyond)
