"""The audit of a period, or of one part of a long one: each interval, the windows that link them, and the totals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskclear.arrays import Bools
from riskclear.audit.dc.dispatch import Design, with_hard_limits
from riskclear.audit.dc.feasibility import confirm_infeasibility, least_mismatch
from riskclear.audit.dc.period.links import Links, may_be_broken_up
from riskclear.audit.dc.period.storage import follow_storage
from riskclear.audit.dc.period.totals import check_totals
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.ramps import OWN_RAMPS, firm_ramp_limits, ramp_rates
from riskclear.audit.dc.reading import read_system
from riskclear.audit.dc.reserves.reading import with_products
from riskclear.audit.dc.schedule import has_same_elements
from riskclear.audit.dc.storage.ledger import before_final_credit
from riskclear.audit.dc.system import System
from riskclear.audit.dc.timeline import Timeline, period_step
from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record

_BLOCK_ENTRIES = 1_000_000


def audit_period(point: Point, design: Design) -> None:
    settings, first = point.settings, int(point.record.attrs["first_interval"])
    point.count, hours = len(point.record.labels["time"]), period_step(point.network) / 60
    window, ahead = (round(settings[name] / hours) for name in ("window_hours", "lookahead_hours"))
    # The ramps into an interval depend on the limits of the one before.
    earlier = min(first, 1)
    timeline = Timeline.period(point.network, settings, first - earlier, first + point.count + ahead)
    whole = with_products(point, timeline, read_system(timeline, settings, fixes_farms=design.fixes_farms))
    if not has_same_elements(point, whole):
        return
    if timeline.count < earlier + point.count:
        point.findings.equal("elements", 0, 1)
        return
    system = whole.during(slice(earlier, None))
    intervals = replace(point, record=_as_moments(point.record))
    findings = point.findings.by_interval = [Findings() for _ in range(point.count)]
    rates = ramp_rates(timeline, whole.units, OWN_RAMPS, assumes_rates=False)
    stored = follow_storage(intervals, system, findings, hours, window, ahead)
    links = None
    if settings["ramps"] and np.isfinite(rates).any():
        before = point.record["dispatch_before"] if first else timeline.initial_output()[system.units.rows]
        links = Links(intervals, system, firm_ramp_limits(rates, whole.units)[:, earlier:], before)
        intervals.ramping = links.ramping
    if links or system.storage:
        # The gap is a window's, and may lie all in one of its intervals.
        intervals.record.values["gap"] = point.record["gap"] * min(window + ahead, timeline.count)
    for start in range(0, point.count, window):
        bound, storage = range(start, min(start + window, point.count)), stored.whole.get(start)
        if links:
            links.check_window(findings, bound, ahead, design, storage, is_broken_up=start in stored.broken_up)
        elif start in stored.broken_up:
            mismatch = least_mismatch(
                with_hard_limits(point, system.during(slice(start, bound.stop + ahead))), storage=storage
            )
            may_be_broken_up(findings, bound, mismatch, design)
    is_solved = ~np.isnan(intervals["objective"])
    for block in _blocks(is_solved, system):
        _check_block(intervals, stored.system, block, design, links)
    for time in np.flatnonzero(~is_solved & (intervals["status"] == "infeasible")).tolist():
        alone = with_hard_limits(point, system.during(slice(time, time + 1)))
        if links:
            reach = links.ramping.during(slice(time, time + 1))
            alone = replace(alone, units=replace(alone.units, minimum=reach.lowest, maximum=reach.highest))
        storage = stored.alone.get(time)
        confirm_infeasibility(
            findings[time], alone, has_other_hard_limits=design.has_other_hard_limits, storage=storage
        )
    co2_rates = timeline.numbers(timeline.network["generators"], "co2_rate", np.nan)[earlier : earlier + point.count]
    check_totals(point, system.during(slice(point.count)), hours, co2_rates)


def _as_moments(record: Record) -> Record:
    """Each interval's own objective and status, under the names that they have in a moment."""
    record = record.copy()
    for name in ("objective", "status"):
        record.variables[name], record.values[name] = record.variables[f"interval_{name}"], record[f"interval_{name}"]
    return before_final_credit(record)


def _blocks(is_solved: Bools, system: System) -> Iterator[slice]:
    """Runs of intervals that have a schedule, each short enough to be checked at once."""
    widest = max(len(system.units.offers[0].owner), len(system.buses.rows), system.limits.upper.shape[1])
    size = max(_BLOCK_ENTRIES // widest, 1)
    for start, end in np.flatnonzero(np.diff(is_solved, prepend=False, append=False)).reshape(-1, 2).tolist():
        yield from (slice(first, min(first + size, end)) for first in range(start, end, size))


def _check_block(point: Point, system: System, block: slice, design: Design, links: Links | None) -> None:
    """Only if something is wrong are the intervals taken apart, to tell which."""
    together = point.during(block)
    design.check(together, system.during(block))
    if links:
        links.check_ramps(together.findings, block)
    if together.count > 1 and (together.findings.failures() or together.findings.unproven):
        for time in range(block.start, block.stop):
            _check_block(point, system, slice(time, time + 1), design, links)
    else:
        for findings in point.findings.by_interval[block]:
            findings.include(together.findings)
