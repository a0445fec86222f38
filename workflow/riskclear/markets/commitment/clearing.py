"""The family's entry points."""

import logging
from collections.abc import Callable

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.clearing.pricing_run import PRICING_RUN
from riskclear.clearing.records import declare_by_interval, relative_gap
from riskclear.config.messages import SettingError
from riskclear.cubes.record import Record
from riskclear.errors import SolverError
from riskclear.markets.commitment import pricing, results, time_budget
from riskclear.markets.commitment.adversary import Adversary
from riskclear.markets.commitment.convex_hull.results import add_convex_hull, add_scheme
from riskclear.markets.commitment.day_ahead import DayAhead
from riskclear.markets.commitment.hedging import hedge
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.markets.commitment.variables import BASELINE, OUTAGE_LIMITS
from riskclear.markets.commitment.with_storage import CONDITIONAL_GAP, hedge_with_storage
from riskclear.markets.inputs import Inputs
from riskclear.realtime.critical_hours import CriticalHours, critical_hours
from riskclear.system.model import System
from riskclear.uncertainty.samples import Samples

logger = logging.getLogger(__name__)

_NO_TIME = "`time_limit` is too short to find a schedule for this day and price it."


def check(inputs: Inputs, settings: CommitmentSettings) -> None:
    critical_hours(inputs.system, settings.critical_hours)
    if settings.contingencies:
        inputs.system.branches.short_term_limit("emergency_rating", settings.emergency_rating)


def clear_baseline(inputs: Inputs, settings: CommitmentSettings) -> Record:
    """The deterministic commitment, which no risk setting changes."""
    clock, day = Clock(settings.search_seconds()), inputs.system
    day_ahead = DayAhead(day, inputs.outages, settings)
    day_ahead.deadline = time_budget.for_last_dispatch(clock, day_ahead.build_seconds, settings)
    found = day_ahead.commit(time_budget.for_deterministic_search(clock, day_ahead.build_seconds, settings))
    record = Record({"time": day.times, "generator": day.generators.names})
    record.declare(BASELINE)
    record.fill(status=found.termination, bound=found.bound, solve_seconds=clock.elapsed)
    if found.schedule:
        record.fill(commitment=found.schedule.on)
    return record


def clear(inputs: Inputs, settings: CommitmentSettings) -> Record:
    day = inputs.system

    def stressed(system: System) -> CriticalHours:
        return CriticalHours(system, inputs.samples or Samples.none(), settings, settings.violation_penalty)

    critical = stressed(day)
    if settings.rho and not (inputs.samples and inputs.samples.is_load.any()):
        raise SettingError(
            ("rho",),
            f"consumers pay for unforecast load, and nothing makes the load of {day.source} uncertain. Set "
            "`samples.load_sigma`, or give the case a `load` series.",
        )
    baseline = inputs.baseline or clear_baseline(inputs, settings)
    # The deterministic search has had its share of the time.
    seconds = settings.time_limit and max(settings.time_limit - float(baseline["solve_seconds"]), 1e-9)
    clock, record = Clock(seconds), results.unsolved_record(day, critical)
    if settings.pricing_penalty:
        record.declare(PRICING_RUN)
    if len(inputs.outages):
        declare_by_interval(record, OUTAGE_LIMITS)
    if np.isnan(baseline["commitment"]).any():
        record.fill(status=baseline["status"])
        if baseline["status"] == "time_limit":
            logger.warning(_NO_TIME)
            record.attrs["notes"] = [*record.attrs.get("notes", []), _NO_TIME]
        if settings.convex_hull:
            add_scheme(record, record.copy())
    else:
        _hedge(record, DayAhead(day, inputs.outages, settings), critical, stressed, baseline, settings, clock)
    record.fill(
        deterministic_seconds=baseline["solve_seconds"], solve_seconds=baseline["solve_seconds"] + clock.elapsed
    )
    return record


def _hedge(
    record: Record,
    day_ahead: DayAhead,
    critical: CriticalHours,
    stressed: Callable[[System], CriticalHours],
    baseline: Record,
    settings: CommitmentSettings,
    clock: Clock,
) -> None:
    started = clock.elapsed
    if not (deterministic := day_ahead.dispatch(baseline["commitment"] > 0.5)):
        raise SolverError("HiGHS found no dispatch for the deterministic commitment.")
    bound = float(baseline["bound"])
    search_clock = time_budget.for_risk_aware_search(clock, clock.elapsed - started, settings)
    if storage := day_ahead.day.storage:
        found, adversary = hedge_with_storage(day_ahead, stressed, deterministic, bound, settings, search_clock)
        own = storage.schedule(day_ahead.day.of_storage(day_ahead.pricing_run(deterministic).setpoints))
        record.fill(deterministic_storage_dispatch=own["storage_dispatch"])
        if found.rounds:
            record.attrs["notes"] = [*record.attrs.get("notes", []), CONDITIONAL_GAP]
    else:
        adversary = Adversary(critical)
        found = hedge(day_ahead, adversary, deterministic, bound, settings, search_clock)
    best, plain = found.best, found.deterministic
    is_out_of_time = baseline["status"] == "time_limit" or (settings.rho > 0 and search_clock.seconds_left <= 0)
    is_stopped = is_out_of_time or found.rounds >= settings.max_rounds
    results.fill_worst_case(record, adversary, best.attack)
    record.fill(
        price_quality="exact",
        objective=best.objective,
        gap=relative_gap(best.objective, found.bound),
        search_gap=relative_gap(best.objective, found.search_bound),
        cut_quality=found.cut_quality,
        rounds=found.rounds,
        day_ahead_cost=best.schedule.cost,
        consumer_cost=best.attack.cost,
        saving=plain.objective - best.objective,
        deterministic_commitment=deterministic.on,
        deterministic_day_ahead_cost=deterministic.cost,
        deterministic_consumer_cost=plain.attack.cost,
        deterministic_gap=relative_gap(deterministic.cost, bound),
    )
    lmp = pricing.fill_day(record, day_ahead, best.schedule, settings.pricing_penalty)
    record.fill(status=_status(best.is_within(settings.mip_gap, found.bound), is_stopped, pricing.is_relaxed(record)))
    if record["status"] == "unproven":
        logger.warning("The commitment is unproven: a better one may exist, by up to %.3g%%.", 100 * record["gap"])
    if settings.convex_hull:
        add_convex_hull(record, lmp, day_ahead, best.schedule, settings, clock)


def _status(is_proven: bool, is_stopped: bool, is_relaxed: bool) -> str:
    """The worst that applies."""
    if is_stopped and not is_proven:
        return "time_limit"
    if is_relaxed:
        return "relaxed"
    return "optimal" if is_proven else "unproven"
