"""The output limits and ramp rates in a user's table of units. A network holds them as shares of each unit's size."""

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.cases.edits import RAMP_LIMITS
from riskclear.cases.intervals import snapshot_minutes
from riskclear.cases.tables import Profile, capacity_columns
from riskclear.cases.unit_edits import UnitEdits
from riskclear.cases.unlimited import scaled

_SWITCHING_LIMITS = ("ramp_limit_start_up", "ramp_limit_shut_down")


def set_limits(edits: UnitEdits) -> None:
    """A unit whose output follows a forecast gets a new capacity, of which the forecast keeps its share."""
    minimum, maximum = (edits.given(column, may_be_negative=True) for column in ("minimum_mw", "maximum_mw"))
    is_edited, old_size = edits.states("minimum_mw", "maximum_mw"), edits.now("p_nom")
    is_farm = edits.flags("is_farm")
    follows_forecast = is_farm | edits.varies("p_max_pu")
    edits.table.require(~(is_farm & (minimum != 0) & ~np.isnan(minimum)), "minimum_mw", "a farm has no minimum")
    lowest = np.where(np.isnan(minimum), scaled(old_size, edits.now("p_min_pu")), minimum)
    old_highest = np.where(follows_forecast, old_size, scaled(old_size, edits.now("p_max_pu", 1)))
    highest = np.where(np.isnan(maximum), old_highest, maximum)
    edits.table.require(~(minimum > highest), "minimum_mw", "it cannot exceed the unit's maximum")
    edits.table.require(~(maximum < lowest), "maximum_mw", "it cannot be below the unit's minimum")
    edits.table.require(~(follows_forecast & (maximum < 0)), "maximum_mw", "a capacity cannot be negative")

    columns = capacity_columns(lowest, highest)
    size = np.where(follows_forecast, highest, columns["p_nom"])
    divisor = np.where((size > 0) & np.isfinite(size), size, 1)
    growth = np.divide(size, old_size, out=np.ones(len(size)), where=is_edited & (old_size > 0) & (old_size < np.inf))
    edits.write("p_nom", _only(is_edited, size))
    edits.write("p_max_pu", _only(is_edited & ~follows_forecast, columns["p_max_pu"]))
    keeps_series = edits.varies("p_min_pu") & np.isnan(minimum)
    edits.write("p_min_pu", _only(is_edited & ~keeps_series, lowest / divisor))
    _keep_megawatts(edits, "p_min_pu", np.where(follows_forecast | ~keeps_series, 1, growth))
    for column in (*RAMP_LIMITS, *_SWITCHING_LIMITS):
        _keep_megawatts(edits, column, growth)
    edits.write("sigma_mw", _only(growth != 1, edits.now("sigma_mw", np.nan) * growth))
    _fit_starts(edits, is_edited, lowest / divisor)
    output = edits.now("p_init", np.nan)
    edits.write("p_init", _only(is_edited & (output > 0), np.clip(output, lowest, highest)))
    is_fixed = ~np.isnan(edits.now("p_set", np.nan)) | edits.varies("p_set")
    edits.note(is_edited & is_fixed, "the limits of {} have no effect where the case fixes their output with `p_set`")


def set_ramp_rates(edits: UnitEdits) -> None:
    rate, size = edits.given("ramp_rate"), edits.now("p_nom")
    hourly = edits.given("ramp_mw_per_h")
    edits.table.require(np.isnan(rate) | np.isnan(hourly), "ramp_mw_per_h", "give this or `ramp_rate`, not both")
    rate = np.where(np.isnan(rate), hourly / 60, rate)
    has_size = (size > 0) & np.isfinite(size)
    edits.table.require(np.isnan(rate) | np.isfinite(size), "ramp_rate", "a unit with a rate needs a `maximum_mw`")
    for column in RAMP_LIMITS:
        edits.write(column, rate * snapshot_minutes(edits.network) / np.where(has_size, size, 1))
    for minutes in (10, 30):
        if f"ramp_{minutes}" in edits.units.columns:
            edits.write(f"ramp_{minutes}", rate * minutes)


def _only(where: Bools, values: Floats) -> Floats:
    return np.where(where, values, np.nan)


def _keep_megawatts(edits: UnitEdits, column: str, growth: Floats) -> None:
    """Of a share of the size, once the size has grown by this factor."""
    units, divisor = edits.units, np.ones(len(edits.units))
    divisor[edits.rows] = np.where(growth > 0, growth, 1)
    if column in units.columns:
        units.columns[column] = units.numbers(column, np.nan) / divisor
    if profile := units.profiles.get(column):
        units.profiles[column] = Profile(profile.rows, profile.values / divisor[profile.rows])


def _fit_starts(edits: UnitEdits, is_edited: Bools, minimum_share: Floats) -> None:
    """A unit that may not reach its minimum in the hour of a start could never start."""
    is_short = [is_edited & (edits.now(column, np.nan) < minimum_share - 1e-12) for column in _SWITCHING_LIMITS]
    for column, falls_short in zip(_SWITCHING_LIMITS, is_short, strict=True):
        edits.write(column, _only(falls_short, minimum_share))
    edits.note(is_short[0] | is_short[1], "the start-up and shut-down limits of {} rise to the new minimum")
