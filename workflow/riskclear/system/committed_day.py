"""The hours of a day-ahead market: each one's grid, limits and offers, and the fleet that runs through them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.cases.intervals import Day
from riskclear.cases.tables import NetworkTables
from riskclear.config.commitment import MOST_HOURS, FleetSettings
from riskclear.config.day import DaySettings
from riskclear.config.market import OfferSettings
from riskclear.config.messages import SettingError
from riskclear.devices.offers import Offers
from riskclear.network.power_flow import PowerFlow
from riskclear.system.fleet import Fleet

MOST_UNIT_HOURS = 1_000_000


class OperatingDay:
    def __init__(
        self, network: NetworkTables, time: str | None, settings: FleetSettings, offers: OfferSettings
    ) -> None:
        network, self._offer_settings = network.with_commitment(), offers
        first = network.snapshot(time) if time else 0
        count = _hour_count(network, first, settings)
        if (size := count * len(network["generators"])) > MOST_UNIT_HOURS:
            raise SettingError(("hours",), f"this is {size:,} unit-hours, and the limit is {MOST_UNIT_HOURS:,}.")
        shared = {name: getattr(settings, name) for name in ("load_profile", "ramp_rate", "ramp_scale")}
        try:
            day = Day(network, time, DaySettings(intervals=count, step="1h", horizon=1, **shared))
        except SettingError as error:
            raise SettingError(
                ("hours",) if error.location == ("intervals",) else error.location, error.cause
            ) from None
        self.network, self.labels = day.network, day.labels
        self.grids = [day.grid(hour) for hour in range(count)]
        self.grid = self.grids[0]
        """For what does not change from hour to hour."""
        self.minimum = np.array([grid.generators.minimum for grid in self.grids])
        self.maximum = np.array([grid.generators.maximum for grid in self.grids])
        self.demand = np.array([grid.buses.demand for grid in self.grids])
        is_first = self.labels[0] == network.label(0) if network.has_times else not first
        self.fleet = Fleet.of(day, settings, begins_with_the_case=is_first)
        self.reserve = self._reserve(settings, first)
        self.notes = [*self.grid.notes, *day.notes, *self.fleet.notes]

    @classmethod
    def of(cls, network: NetworkTables, settings: Mapping[str, Any]) -> Self:
        """From the settings that a point was cleared with."""
        return cls(network, settings["time"], FleetSettings.among(settings), OfferSettings.among(settings))

    def __len__(self) -> int:
        return len(self.grids)

    @cached_property
    def offers(self) -> list[Offers]:
        return [Offers.of(grid.generators, self._offer_settings) for grid in self.grids]

    @cached_property
    def is_available(self) -> Bools:
        """By hour and unit: whether its capacity then reaches its minimum."""
        table = self.network["generators"]
        shares = [table.at(hour) for hour in range(len(self))]
        reaches = np.array([each.numbers("p_min_pu") <= each.numbers("p_max_pu", 1) for each in shares])
        return reaches[:, table.rows(self.grid.generators.names)] | ~self.fleet.is_committable

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.grid)

    @cached_property
    def ramp_limits(self) -> Floats:
        """Up, then down; by the hour that is reached, and unit."""
        units = [grid.generators for grid in self.grids]
        return np.stack(list(map(self.fleet.ramps.between, [units[0], *units[:-1]], units)), axis=1)

    @cached_property
    def edge_outputs(self) -> Floats:
        """The most output in the hour of a start, then in that before a stop; by hour and unit."""
        fleet = self.fleet
        ramped = np.where(fleet.ramps_from_minimum, self.minimum + fleet.ramps.rates[:, None], np.inf)
        return np.minimum(np.minimum(np.array([[fleet.start_limit], [fleet.stop_limit]]), ramped), self.maximum)

    def emergency_limits(self, choice: float | str) -> Floats:
        return np.array([grid.branches.short_term_limit("emergency_rating", choice) for grid in self.grids])

    def critical_hours(self, chosen: int | tuple[int, ...] | None) -> Ints:
        if chosen is None:
            is_variable = self.grid.generators.is_farm | ~self.fleet.holds_reserve
            return np.array([(self.demand.sum(axis=1) - self.maximum[:, is_variable].sum(axis=1)).argmax()])
        if np.max(chosen) >= len(self):
            raise SettingError(("critical_hours",), f"the day's hours are 0 to {len(self) - 1}.")
        return np.sort(np.atleast_1d(chosen))

    def _reserve(self, settings: FleetSettings, first: int) -> Floats:
        reserve = settings.spinning_reserve
        if reserve is None:
            reserve = self.network.meta.get("spinning_reserve", [])[first:] or 0.0
        if not isinstance(reserve, float) and len(reserve) < len(self):
            raise SettingError(("spinning_reserve",), f"it has {len(reserve)} values for {len(self)} hours.")
        stated = reserve if isinstance(reserve, float) else np.array(reserve[: len(self)], float)
        return stated + settings.spinning_reserve_share * np.maximum(self.demand.sum(axis=1), 0)


def _hour_count(network: NetworkTables, first: int, settings: FleetSettings) -> int:
    left = network.snapshots[first:]
    if settings.hours or settings.load_profile:
        return settings.hours or len(settings.load_profile or ())
    if len(network.snapshots) == 1:
        return 24
    if not network.has_times:
        if len(left) > MOST_HOURS:
            raise SettingError(("hours",), f"the case has {len(left):,} snapshots. Set `hours`, at most {MOST_HOURS}.")
        return len(left)
    span = left[-1] - left[0] + np.median(np.diff(network.snapshots))
    return int(np.clip(span // np.timedelta64(1, "h"), 1, 24))
