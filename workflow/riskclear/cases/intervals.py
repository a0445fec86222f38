"""A network at each interval of a rolling day, and at those that its last window looks ahead to."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from riskclear.arrays import Floats, Labels
from riskclear.cases.tables import Component, NetworkTables, Profile
from riskclear.config.day import DaySettings
from riskclear.config.messages import SettingError
from riskclear.config.times import minutes
from riskclear.network.from_tables import dc_grid
from riskclear.network.grid import Grid

_MINUTE = np.timedelta64(1, "m")


class Day:
    """A snapshot's values hold at its middle, and change in a straight line from one middle to the next.

    An interval that is longer than a snapshot has the mean of those that it covers.
    """

    def __init__(self, network: NetworkTables, time: str | None, settings: DaySettings) -> None:
        self.settings = settings
        self.notes: list[str] = []
        step = minutes(settings.step)
        elapsed = step * np.arange(settings.intervals + settings.horizon - 1)
        self.snapshot_minutes = _snapshot_minutes(network)
        if settings.frozen:
            network, time = network.at(time), None
        is_dated = network.has_times and len(network.snapshots) > 1
        starts = (
            (network.snapshots - network.snapshots[0]) / _MINUTE
            if is_dated
            else 60.0 * np.arange(len(network.snapshots))
        )
        first = self._first_minute(network, time, starts, is_dated)
        if len(starts) > 1 and first + step * settings.intervals > starts[-1] + self.snapshot_minutes:
            raise SettingError(
                ("intervals",),
                f"{settings.intervals} of {settings.step} run past the last snapshot, {network.label(-1)}.",
            )
        parts = int(np.ceil(step / self.snapshot_minutes))
        middles = first + elapsed[:, None] + step * (np.arange(parts) + 0.5) / parts
        position = np.interp(middles, starts + self.snapshot_minutes / 2, np.arange(len(starts)))
        if is_dated:
            snapshots = network.snapshots[0].astype("M8[m]") + (int(first) + elapsed) * _MINUTE
        else:
            digits = max(len(str(elapsed[-1] // 60)), 2)  # so that the labels sort
            snapshots = np.array([f"{minute // 60:0{digits}}:{minute % 60:02}" for minute in elapsed])
        components = {name: _interpolated(table, position) for name, table in network.components.items()}
        self.network = NetworkTables(network.source, components, network.meta, snapshots)
        self.labels: Labels = snapshots.astype(str)
        self._follow_load_profile()
        self._require_one_network()
        self.grid = lru_cache(2 * settings.horizon + 2)(self._grid)

    @classmethod
    def of(cls, network: NetworkTables, settings: Mapping[str, Any]) -> Self:
        """From the settings that a point was cleared with."""
        return cls(network, settings["time"], DaySettings.among(settings))

    def _grid(self, interval: int) -> Grid:
        return dc_grid(self.network, str(self.labels[interval]))

    def _first_minute(self, network: NetworkTables, time: str | None, starts: np.ndarray, is_dated: bool) -> float:
        snapshot = network.snapshot(time)
        if is_dated:
            start = (
                np.datetime64(time) if time else max(network.snapshots[snapshot].astype("M8[D]"), network.snapshots[0])
            )
            if time is None:
                self.notes.append("No `time` was set, so the intervals start on the day of highest demand.")
            return float((start - network.snapshots[0]) / _MINUTE)
        if len(starts) > 1:
            self.notes.append(
                "The snapshots are not times, so each is taken as an hour; without `time`, the first is the start."
            )
        elif self.settings.load_profile is None and self.settings.intervals > 1 and not self.settings.frozen:
            self.notes.append("The case has one snapshot and there is no `load_profile`, so no forecast changes.")
        return float(starts[snapshot]) if time else 0.0

    def _require_one_network(self) -> None:
        """All intervals share one power flow."""
        for branches in (self.network["lines"], self.network["transformers"]):
            for column in sorted(branches.profiles.keys() & {"phase_shift", "x", "tap_ratio", "active"}):
                profile, is_steady = branches.profiles[column], np.ones(len(branches), bool)
                is_steady[profile.rows] = np.isclose(profile.values, profile.values[0], rtol=1e-12, atol=0).all(axis=0)
                branches.require(is_steady, f"a {column} that varies through the day is not modelled")

    def _follow_load_profile(self) -> None:
        if self.settings.load_profile is None:
            return
        loads, factors = self.network["loads"], np.array(self.settings.load_profile)
        factors = factors[np.minimum(np.arange(len(self.labels)), len(factors) - 1)]
        for column in ("p_set", "q_set"):
            values = np.array([loads.at(index).numbers(column) * factor for index, factor in enumerate(factors)])
            loads.profiles[column] = Profile(np.arange(len(loads)), values)


def _snapshot_minutes(network: NetworkTables) -> float:
    is_dated = network.has_times and len(network.snapshots) > 1
    return float(np.median(np.diff(network.snapshots) / _MINUTE)) if is_dated else 60.0


def _interpolated(table: Component, position: Floats) -> Component:
    before, after, share = np.floor(position).astype(int), np.ceil(position).astype(int), (position % 1)[..., None]
    profiles = {}
    for name, profile in table.profiles.items():
        early, late = profile.values[before], profile.values[after]
        # An absent or unlimited value has nothing between it and its neighbour.
        is_smooth = np.isfinite(early) & np.isfinite(late)
        between = (1 - share) * np.where(is_smooth, early, 0) + share * np.where(is_smooth, late, 0)
        profiles[name] = Profile(
            profile.rows, np.where(is_smooth, between, np.where(share < 0.5, early, late)).mean(axis=1)
        )
    return replace(table, profiles=profiles)
