"""Clearing a dispatch market over a period, or over one part of a long one, on the rolling engine."""

import logging
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.clearing.records import OF_THE_WHOLE, worst_status
from riskclear.clearing.rolling import roll, state_after
from riskclear.clearing.stored_energy import NOTICED_MW, fill_hand_overs, notes_on_windows
from riskclear.config.period import PeriodSettings
from riskclear.cubes.along_time import stacked
from riskclear.cubes.record import TEXT, Record, Variable
from riskclear.system.model import System
from riskclear.system.period import FIRST_INTERVAL, Period

logger = logging.getLogger(__name__)

ClearTogether = Callable[[System, Clock], list[Record]]
"""From some intervals, which are cleared as one, to a record for each."""

PERIOD = {
    "objective": Variable((), "$", "Over the period, penalties included; NaN if any interval has no schedule"),
    "interval_objective": Variable(("time",), "$/h", "The interval's part of the objective"),
    "interval_status": Variable(("time",), TEXT, "The interval's own status; `status` is the worst of these"),
}
RAMP_PRICES = {
    "ramp_prices": Variable(
        ("ramp_step", "generator"),
        "$/MWh",
        "Of the ramp into the interval, then of that out of it; positive where the unit cannot rise faster",
        audit_only=True,
    )
}
_BEFORE = {"dispatch_before": Variable(("generator",), "MW", "Ahead of the first interval", audit_only=True)}
_STORED_BEFORE = {
    "stored_before": Variable(
        ("stored_part", "storage"), "MWh", "Ahead of the first interval: the energy, then the cycle's", audit_only=True
    )
}
_BROKEN_UP = "A window that has no schedule is cleared one interval at a time, each from the one before."
_OUTRUN = "Some units exceed their ramp limits, where they could not otherwise stay within their limits of output."


def clear_dispatch(
    period: Period, settings: PeriodSettings, clear: ClearTogether, timeless: Collection[str] = ()
) -> Record:
    """`timeless` are the market's own variables that are the same in every interval."""

    def clear_as_one(window: System, clock: Clock) -> list[Record]:
        records = clear(window, clock)
        fill_hand_overs(records, window)
        return records

    if period.is_moment:
        (record,) = clear_as_one(period.start, Clock(settings.time_limit))
        return record
    clock, hours = Clock(None), period.start.hours
    own_notes = notes_on_windows(period.start) if settings.period_hours() > settings.window_hours else []

    def clear_window(window: System, bound: range) -> list[Record]:
        units = window.generators.able_to_follow_limits(window.state.output)
        # A window that is broken up has one `time_limit` for all its intervals.
        clear_in_time = partial(clear_as_one, clock=Clock(settings.time_limit))
        records = clear_in_time(replace(window, generators=units))[: len(bound)]
        if len(window) > 1 and records[0]["status"] == "infeasible":
            if window.storage:
                window = window.with_storage(replace(window.storage, only_holds_on=True))
            records = one_by_one(window.at(slice(len(bound))), clear_in_time)
            if window.is_linked:
                own_notes.append(_BROKEN_UP)
        if _outruns_ramps(window, records):
            own_notes.append(_OUTRUN)
        status = worst_status(record["status"].item() for record in records)
        logger.info("%s: %s, %.2f s", window.times[0], status, clock.elapsed)
        return records

    binding, ahead = (round(length / hours) for length in (settings.window_hours, settings.lookahead_hours))
    intervals = list(roll(period, clear_window, binding, ahead))
    record = stacked(intervals, period.labels, (*OF_THE_WHOLE, *timeless))
    objective = np.array([interval["objective"] for interval in intervals])
    statuses = [interval["status"].item() for interval in intervals]
    qualities = {interval["price_quality"].item() for interval in intervals}
    record.declare(PERIOD | _BEFORE)
    record.fill(
        objective=objective.sum() * hours,
        interval_objective=objective,
        status=worst_status(statuses),
        interval_status=statuses,
        price_quality=next(quality for quality in ("approximate", "exact", "") if quality in qualities),
        gap=np.fmax.reduce([interval["gap"] for interval in intervals]),
        solve_seconds=clock.elapsed,
        dispatch_before=period.start.state.output,
    )
    if period.start.storage:
        record.declare(_STORED_BEFORE)
        record.fill(stored_before=period.start.state.stored(len(period.start.storage)))
    notes = [note for interval in intervals for note in interval.attrs.get("notes", [])]
    record.attrs = {"notes": list(dict.fromkeys(notes + own_notes)), FIRST_INTERVAL: period.first}
    return record


def _outruns_ramps(window: System, records: list[Record]) -> bool:
    if (ramps := window.generators.ramps) is None:
        return False
    change = np.diff([window.state.output, *(record["dispatch"] for record in records)], axis=0)
    excess = np.maximum(change - ramps.up[: len(records)], -change - ramps.down[: len(records)])
    return bool((excess > NOTICED_MW).any())


def one_by_one(window: System, clear: Callable[[System], list[Record]]) -> list[Record]:
    """Each interval by itself, from the state that the one before leaves."""
    state, records = window.state, []
    for index in range(len(window)):
        interval = replace(window.at(slice(index, index + 1)), state=state)
        records += clear(interval)
        state = state_after(interval, records[-1])
    return records


def fill_ramp_prices(records: list[Record], into: np.ndarray) -> None:
    """What the audit needs to certify each of some linked intervals by itself. `into` is by interval and unit."""
    out_of = np.vstack([into[1:], np.zeros(into.shape[1])])
    for record, prices in zip(records, np.stack([into, out_of], axis=1), strict=True):
        record.declare(RAMP_PRICES)
        record.fill(ramp_prices=prices)
