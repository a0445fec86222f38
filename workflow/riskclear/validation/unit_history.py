"""The audit of each unit through a committed day, by walking its runs of hours on and off."""

from itertools import groupby

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record
from riskclear.grid.fleet import Fleet
from riskclear.grid.operating_day import OperatingDay


def check_units(findings: Findings, day: OperatingDay, record: Record) -> None:
    fleet, on = day.fleet, record["commitment"] > 0.5
    findings.equal("commitment", record["commitment"], (on | fleet.must_run) & day.is_available)
    switching = np.zeros(on.shape)
    for unit in np.flatnonzero(fleet.is_committable).tolist():
        switching[:, unit] = _walk(findings, fleet, unit, on[:, unit])
    findings.equal("costs", record["switching_cost"], switching)
    output, reserve = record["dispatch"], record["reserve_up"]
    findings.within("limits", output + reserve, output, day.maximum * on)
    findings.at_most("limits", reserve * ~fleet.holds_reserve, 0)
    findings.at_most("limits", day.reserve, reserve.sum(axis=1))
    _check_ramps(findings, day, on, output, reserve)


def _walk(findings: Findings, fleet: Fleet, unit: int, on: Bools) -> Floats:
    """Check minimum times, and return the cost of each hour's start or stop."""
    before, cost, hour = fleet.initial, np.zeros(len(on)), 0
    was_on, length = (before.is_on[unit], before.hours[unit]) if before.is_known[unit] else (on[0], np.inf)
    for is_on, run in groupby(on.tolist()):
        if is_on != was_on:
            findings.at_most("commitment", float(length < (fleet.min_up if was_on else fleet.min_down)[unit]), 0)
            tier = np.flatnonzero(np.isfinite(fleet.start_lags[unit]) & (fleet.start_lags[unit] <= length))[-1]
            cost[hour], length = fleet.start_costs[unit, tier] if is_on else fleet.stop_cost[unit], 0
        count = len(list(run))
        was_on, length, hour = is_on, length + count, hour + count
    return cost


def _check_ramps(findings: Findings, day: OperatingDay, on: Bools, output: Floats, reserve: Floats) -> None:
    fleet, before = day.fleet, day.fleet.initial
    was_on = np.vstack([np.where(before.is_known, before.is_on, on[0]), on[:-1]])
    earlier, held = np.vstack([before.output, output[:-1]]), np.vstack([0 * reserve[0], reserve[:-1]])
    is_known, (up, down) = ~np.isnan(earlier), day.ramp_limits
    runs, starts, stops = was_on & on & is_known, ~was_on & on, was_on & ~on & is_known
    lowest_before = np.vstack([day.minimum[0], day.minimum[:-1]])
    for where, value, limit in (
        (runs, output + reserve - earlier, up),
        (runs, earlier - output, down),
        (starts, output + reserve, fleet.start_limit),
        (stops, earlier + held, fleet.stop_limit),
        (starts & fleet.ramps_from_minimum, output + reserve - day.minimum, up),
        (stops & fleet.ramps_from_minimum, earlier - lowest_before, down),
    ):
        findings.at_most("ramps", value[where], np.broadcast_to(limit, on.shape)[where])
