"""The family's entry points."""

import logging
from contextlib import suppress

import numpy as np

from riskclear.clearing.clock import Clock, OutOfTimeError
from riskclear.clearing.records import OF_THE_WHOLE
from riskclear.clearing.rolling import roll, windows
from riskclear.clearing.stored_energy import require_storage_plan
from riskclear.config.messages import SettingError
from riskclear.cubes.along_time import stacked
from riskclear.cubes.record import Record
from riskclear.errors import SolverError
from riskclear.markets.inputs import Inputs
from riskclear.markets.lookahead.planner import Planner
from riskclear.markets.lookahead.results import blank_record, window_record
from riskclear.markets.lookahead.settings import LookaheadSettings
from riskclear.system.model import System

logger = logging.getLogger(__name__)

MOST_RESULTS = 50_000_000


def check(inputs: Inputs, settings: LookaheadSettings) -> None:
    system = inputs.system
    size = settings.intervals * (settings.horizon + 10) * (len(system.buses) + len(system.generators))
    if size > MOST_RESULTS:
        raise SettingError(
            ("intervals",), f"a point would hold about {size:,} numbers, and the limit is {MOST_RESULTS:,}."
        )


def clear(inputs: Inputs, settings: LookaheadSettings) -> Record:
    check(inputs, settings)
    clock, period, planner = Clock(settings.time_limit), inputs.period, Planner(inputs, settings)

    def clear_window(system: System, bound: range) -> list[Record]:
        window = planner.window(system, clock.with_overtime())
        try:
            record = window_record(window, planner.solve(window, bound.start), settings)
        except SolverError:
            require_storage_plan(system)
            raise
        status, cost = record["window_status"], record["objective"]
        logger.info("%s: %s, cost %.2f, %.2f s", system.times[0], status, cost, clock.elapsed)
        return [record]

    done = []
    with suppress(OutOfTimeError):  # a plan has no certificate until it is finished, so half a window is dropped
        for record in roll(period, clear_window, binding=1, ahead=settings.horizon - 1):
            done.append(record)
            clock.check()
    is_cut_short = len(done) < period.length
    rest = [blank_record(each.at(0), settings) for _, each in windows(period, 1, 0, len(done))]
    day = stacked([*done, *rest], period.labels, OF_THE_WHOLE)
    finished = "relaxed" if "relaxed" in day["window_status"] else "optimal"
    day.fill(
        status="time_limit" if is_cut_short else finished,
        solve_seconds=clock.elapsed,
    )
    if done:
        day.fill(
            price_quality="exact",
            objective=np.mean([record["objective"] for record in done]),
            gap=max(record["gap"].item() for record in done),
        )
    day.attrs["notes"] = _certificate_notes(day, settings)
    return day


def _certificate_notes(day: Record, settings: LookaheadSettings) -> list[str]:
    if settings.certificate == "staged" and (missed := np.count_nonzero(day["risk_bound"] > settings.epsilon)):
        return [f"In {missed} windows the last stage ended with a bound above `epsilon`."]
    if settings.certificate == "a_priori" and (short := np.count_nonzero(day["discarded_count"] < settings.discard)):
        return [
            f"In {short} windows no plan violates exactly `discard` scenarios, as when rows are drawn more than once. "
            "Fewer are discarded there, at a lower confidence."
        ]
    return []
