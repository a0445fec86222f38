"""The family's entry points."""

import logging

import numpy as np

from riskclear.cases.intervals import Day
from riskclear.clearing.clock import Clock
from riskclear.config.messages import SettingError
from riskclear.cubes.along_time import stacked
from riskclear.cubes.record import Record
from riskclear.devices.ramps import Ramps
from riskclear.markets.inputs import Inputs
from riskclear.markets.lookahead.results import blank_record, window_record
from riskclear.markets.lookahead.rolling import Rolling
from riskclear.markets.lookahead.settings import LookaheadSettings

logger = logging.getLogger(__name__)

MOST_RESULTS = 50_000_000
_OF_THE_DAY = ("status", "price_quality", "objective", "gap", "solve_seconds")


def check(inputs: Inputs, settings: LookaheadSettings) -> None:
    grid = inputs.grid
    size = settings.intervals * (settings.horizon + 10) * (len(grid.buses) + len(grid.generators))
    if size > MOST_RESULTS:
        raise SettingError(
            ("intervals",), f"a point would hold about {size:,} numbers, and the limit is {MOST_RESULTS:,}."
        )
    Ramps.of(Day(inputs.network, settings.time, settings))


def clear(inputs: Inputs, settings: LookaheadSettings) -> Record:
    check(inputs, settings)
    clock, rolling = Clock(settings.time_limit), Rolling(inputs, settings)
    labels, dispatch, done = rolling.day.labels[: settings.intervals], None, list[Record]()
    while len(done) < len(labels) and (not done or clock.seconds_left > 0):
        window = rolling.window(len(done), dispatch)
        record = window_record(window, rolling.solve(window, len(done)), settings)
        logger.info(
            "%s: %s, cost %.2f, %.2f s", labels[len(done)], record["window_status"], record["objective"], clock.elapsed
        )
        dispatch = record["dispatch"]
        done.append(record)
    day = stacked(
        [*done, *(blank_record(rolling.day.grid(i)) for i in range(len(done), len(labels)))], labels, _OF_THE_DAY
    )
    day.fill(
        status="time_limit"
        if len(done) < len(labels)
        else "relaxed"
        if "relaxed" in day["window_status"]
        else "optimal",
        price_quality="exact",
        objective=np.mean([record["objective"] for record in done]),
        gap=max(record["gap"].item() for record in done),
        solve_seconds=clock.elapsed,
    )
    day.attrs["notes"] = [*rolling.day.grid(0).notes, *rolling.day.notes, *rolling.ramps.notes]
    if settings.certificate == "staged" and (missed := np.count_nonzero(day["risk_bound"] > settings.epsilon)):
        day.attrs["notes"].append(f"In {missed} windows the last stage ended with a bound above `epsilon`.")
    if settings.certificate == "a_priori" and (short := np.count_nonzero(day["discarded_count"] < settings.discard)):
        day.attrs["notes"].append(
            f"In {short} windows no plan violates exactly `discard` scenarios, as when rows are drawn more than once. "
            "Fewer are discarded there, at a lower confidence."
        )
    return day
