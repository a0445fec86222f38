"""How far each unit can move from one interval to the next."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.dc.system import Units
from riskclear.audit.dc.timeline import Timeline

# Shares of capacity per minute, for units that state no rate: by a word in the fuel's name, or else by size.
_BY_FUEL = {"nuclear": 0.005} | dict.fromkeys(("coal", "lignite"), 0.01) | dict.fromkeys(("ng", "gas", "oil"), 0.02)
_BY_FUEL |= dict.fromkeys(("hydro", "wind", "solar"), np.inf)

OWN_RAMPS = {"ramp_rate": None, "ramp_scale": 1.0}
"""The settings that leave each unit the rates that its case gives it."""


def ramp_rates(timeline: Timeline, units: Units, settings: Mapping[str, Any], *, assumes_rates: bool) -> Floats:
    """MW per interval: up, then down. The setting comes first, then PyPSA's shares, then MATPOWER's MW."""
    table = timeline.network["generators"].only(units.rows)
    size = table.numbers("p_nom")
    shares = np.array([table.numbers(f"ramp_limit_{way}", np.nan) for way in ("up", "down")])
    sources = [shares * np.where(shares == 0, 0, size) / timeline.snapshot_minutes]
    for minutes in (10, 30):
        stated = table.numbers(f"ramp_{minutes}")
        sources.append(np.where(stated > 0, stated / minutes, np.nan))
    assumed = np.array([_assumed(fuel, mw) for fuel, mw in zip(table.text("carrier").tolist(), size, strict=True)])
    sources.append(np.where(units.is_farm | units.is_unlimited | (not assumes_rates), np.inf, assumed))
    rates = np.tile(units.each(settings["ramp_rate"], np.nan), (2, 1))
    for source in sources:
        rates = np.where(np.isnan(rates), source, rates)
    return rates * timeline.minutes * settings["ramp_scale"]


def ramp_limits(rates: Floats, units: Units) -> Floats:
    """Up, then down; by the interval that is reached. A unit can always keep up with its own limits."""
    forced = [np.diff(limit, axis=0, prepend=limit[:1]) for limit in (units.minimum, -units.maximum)]
    return np.maximum(rates[:, None], forced)


def firm_ramp_limits(rates: Floats, units: Units) -> Floats:
    """The same for a period, in which a unit is let off its rates only as it starts or stops."""
    switches = np.diff(units.is_available, axis=0, prepend=units.is_available[:1])
    return np.where(switches, ramp_limits(rates, units), rates[:, None])


def widened_to_reach(ramps: Floats, units: Units, last_output: Floats) -> Floats:
    """With whatever more a unit needs to get within its limits, though it moved towards them as fast as it could."""
    ramps, reach = ramps.copy(), np.array([last_output, last_output])
    for time, limits in enumerate(zip(units.minimum, units.maximum, strict=True)):
        up, down = ramps[:, time] = np.fmax(ramps[:, time], [limits[0] - reach[1], reach[0] - limits[1]])
        reach = np.array([np.fmax(reach[0] - down, limits[0]), np.fmin(reach[1] + up, limits[1])])
    return ramps


def _assumed(fuel: str, size: float) -> float:
    known = [_BY_FUEL[word] for word in re.findall("[a-z]+", fuel.lower()) if word in _BY_FUEL]
    share = known[0] if known else 0.01 if size >= 400 else 0.02
    return share * (size if size > 0 else 1)
