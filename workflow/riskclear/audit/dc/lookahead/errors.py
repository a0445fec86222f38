"""How forecast errors shift the limits of a window's later intervals."""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.system import System
from riskclear.audit.dc.timeline import Timeline

_BLOCK_VALUES = 2_000_000


class Sites:
    """Where each sampled error enters: a farm's at its bus, and a zone's or area's at each of its loads."""

    def __init__(self, point: Point, timeline: Timeline, system: System) -> None:
        samples, units, loads, buses = point.samples, system.units, timeline.network["loads"], timeline.network["buses"]
        site_of = {key: site for site, key in enumerate(zip(samples.is_load, samples.sites.tolist(), strict=True))}
        bus_row = buses.rows(loads.text("bus"))
        zones = zip(loads.text("site").tolist(), buses.codes("area", 1)[bus_row], strict=True)
        load_site = np.array([site_of.get((True, zone or f"area {area}"), -1) for zone, area in zones], np.intp)
        kept = loads.flags("active", True) & (load_site >= 0) & np.isin(bus_row, system.buses.rows)
        farm_site = np.array([site_of[False, name] for name in units.names[units.is_farm].tolist()], np.intp)
        given = np.where(samples.is_relative[farm_site], units.maximum[:, units.is_farm], 1.0)
        forecast, share = timeline.numbers(loads, "p_set")[:, kept], loads.numbers("site_share")[kept]
        taken = np.where(samples.is_relative[load_site[kept]], forecast, share)
        self._site, self._weight = np.append(farm_site, load_site[kept]), np.hstack([given, -taken])
        self._bus = np.append(units.bus[units.is_farm], np.searchsorted(system.buses.rows, bus_row[kept]))
        self._shape = len(samples.sites), len(system.buses.rows)

    def injection(self, time: int) -> Floats:
        """Site by bus, per unit of error."""
        injection = np.zeros(self._shape)
        np.add.at(injection, (self._site, self._bus), self._weight[time])
        return injection


@dataclass(frozen=True)
class Box:
    """Every error within `radius` of `centre`, by site."""

    centre: Floats
    radius: Floats

    def worst_shift(self, response: Floats, matters_above: Floats) -> Floats:
        return self.centre @ response + self.radius @ np.abs(response)


@dataclass(frozen=True)
class Scenarios:
    errors: Floats
    """Scenario by site."""

    def worst_shift(self, response: Floats, matters_above: Floats) -> Floats:
        """Of each limit, whose `response` is by site. One that cannot reach `matters_above` is only bounded."""
        shift = np.abs(self.errors).max(axis=0) @ np.abs(response)
        near, size = np.flatnonzero(shift > matters_above), max(_BLOCK_VALUES // len(self.errors), 1)
        for block in (near[first : first + size] for first in range(0, len(near), size)):
            shift[block] = (self.errors @ response[:, block]).max(axis=0)
        return shift

    def exceed(self, response: Floats, room: Floats) -> Bools:
        is_rated = np.isfinite(room)
        return (self.errors @ response[:, is_rated] - room[is_rated]).max(axis=1, initial=0) > 0
