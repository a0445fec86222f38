"""The family's entry points."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from riskclear.arrays import one_earlier
from riskclear.clearing.clock import Clock
from riskclear.clearing.periods import clear_dispatch, fill_ramp_prices
from riskclear.config.messages import SettingError
from riskclear.config.samples import SampleSettings
from riskclear.cubes.record import Record
from riskclear.devices.bid import refuse_bids
from riskclear.errors import InputError
from riskclear.markets.inputs import Inputs
from riskclear.markets.wind import results, search
from riskclear.markets.wind.fixed_policy import best_so_far
from riskclear.markets.wind.problem import TOLERANCE, Progress, Solution, WindProblem
from riskclear.markets.wind.settings import WindSettings
from riskclear.network.power_flow import PowerFlow
from riskclear.system.model import System

logger = logging.getLogger(__name__)

SAMPLES_IN_TAIL = 10
_KEPT_SHARE = 0.5
"""Of an interval's equal part of a `time_limit`, what the intervals before it may not use."""


def check(inputs: Inputs, settings: WindSettings) -> None:
    if not len(inputs.system.farms):
        raise InputError(f"{inputs.system.source} has no wind farms, which cvar_ed needs. Give the case `wind`.")
    if settings.method == "primal_dual":
        refuse_bids(inputs.system.devices, "method", "primal_dual", "`cutting_plane`")
    if settings.method == "primal_dual" and inputs.system.storage:
        cause = "`primal_dual` cannot model storage. Use `cutting_plane`, or give the case `storage: false`."
        raise SettingError(("method",), cause)
    if settings.method == "primal_dual" and inputs.system.is_linked:
        cause = "`primal_dual` clears each interval by itself. Use `cutting_plane`, or set `ramps: false`."
        raise SettingError(("method",), cause)


def clear(inputs: Inputs, settings: WindSettings) -> Record:
    check(inputs, settings)
    samples, shared_power_flow = inputs.samples, cache(lambda: PowerFlow(inputs.system))
    assert samples is not None, "the settings request samples"

    def clear_together(window: System, clock: Clock) -> list[Record]:
        intervals = (
            [window.at(slice(index, index + 1)) for index in range(len(window))] if len(window) > 1 else [window]
        )
        problems = [WindProblem.of(interval, shared_power_flow(), samples, settings) for interval in intervals]
        solutions = _solve(window, problems, settings, clock)
        records = [
            results.wind_record(*each, settings, clock.elapsed) for each in zip(problems, solutions, strict=True)
        ]
        if window.generators.ramps is not None:
            none = np.zeros(len(window.generators))
            fill_ramp_prices(
                records, np.array([none + (each.duals.ramp_price if each.duals else 0) for each in solutions])
            )
        return records

    record = clear_dispatch(inputs.period, settings, clear_together, ("sample_count", "samples_needed"))
    level = max(settings.alpha, settings.beta, settings.gamma)
    needed, count = int(np.ceil(round(SAMPLES_IN_TAIL / (1 - level), 6))), int(record["sample_count"])
    record.fill(samples_needed=needed)
    warnings = []
    if count < needed:
        warnings.append(f"Too few samples: a level of {level:g} needs {needed:,}, and there are {count:,}.")
    if len(samples.held_out) and settings.samples.validation_count != SampleSettings().validation_count:
        warnings.append(
            f"`samples.validation_count` has no effect: validation takes all {len(samples.held_out):,} held-out rows."
        )
    for warning in warnings:
        logger.warning(warning)
        record.attrs["notes"] = [*record.attrs.get("notes", []), warning]
    return record


def _solve(window: System, problems: list[WindProblem], settings: WindSettings, clock: Clock) -> list[Solution]:
    if clock.is_limited:
        recording = len(problems) * results.seconds_to_record(problems[0])
        if recording > clock.with_overtime().seconds_left:
            return [Solution("time_limit", rounds=0)] * len(problems)
        clock = clock.earlier_by(recording)
    if settings.method == "direct":
        return _with_own_bounds(window, problems, _solve_directly(window, problems, settings, clock))
    if window.storage and len(window) > 1:
        return _with_own_bounds(window, problems, search.solve(window, problems, clock, _guesses(problems, clock)))
    # Each interval's own optimum is the quicker to find, and where no ramp is broken those are the window's.
    alone: list[Solution] = []
    kept_for_each = _KEPT_SHARE * max(clock.seconds_left, 0) / len(problems) if clock.is_limited else 0
    for index, problem in enumerate(problems):
        own_clock = clock.earlier_by((len(problems) - 1 - index) * kept_for_each)
        alone.append(_solve_alone(problem, settings, own_clock, _guesses([problem], clock, alone[-1:])))
        if window.generators.ramps is not None and alone[-1].termination == "infeasible":
            return [alone[-1]] * len(problems)
    if window.generators.ramps is None or _keeps_to_ramps(window, alone):
        return _with_own_bounds(window, problems, alone) if window.storage else alone
    # Leaving the ramps out relaxes the window, so the intervals' own duals and bounds hold for it.
    duals = [each.duals for each in alone if each.duals]
    relaxed = Progress([], duals if len(duals) == len(alone) else None, sum(each.lower_bound for each in alone))
    known = _guesses(problems, clock, alone).joined(relaxed)
    return _with_own_bounds(window, problems, search.solve(window, problems, clock, known))


def _guesses(problems: list[WindProblem], clock: Clock, similar: Sequence[Solution] = ()) -> Progress:
    """Factors to fall back on if time runs out: those of similar problems, or shares in proportion to units' ranges."""
    if not clock.is_limited:
        return Progress([])
    by_range = [problem.shared_by_range for problem in problems]
    factors = [each.policy.participation for each in similar if each.policy]
    return Progress([factors, by_range] if len(factors) == len(problems) else [by_range])


def _solve_directly(
    window: System, problems: list[WindProblem], settings: WindSettings, clock: Clock
) -> list[Solution]:
    # A solver that is stopped leaves neither a schedule nor the time to make one, so that comes first.
    guessed = best_so_far(window, problems, _guesses(problems, clock), clock.with_overtime())
    from riskclear.markets.wind import direct  # linopy takes longer to load than most solves

    solutions = direct.solve(window, problems, settings.solver, clock)
    return guessed if guessed and solutions[0].termination == "time_limit" else solutions


def _solve_alone(problem: WindProblem, settings: WindSettings, clock: Clock, known: Progress) -> Solution:
    window = problem.window
    if window.is_linked:
        problem = replace(problem, window=replace(window, generators=replace(window.generators, ramps=None)))
    if settings.method != "primal_dual":
        return search.solve(problem.window, [problem], clock, known)[0]
    from riskclear.markets.wind import primal_dual  # numba is slow to load too

    (optimum,) = search.solve(problem.window, [problem], clock.earlier_by(max(clock.seconds_left, 0) / 2), known)
    return primal_dual.solve(problem, settings, clock, optimum)


def _keeps_to_ramps(window: System, solutions: list[Solution]) -> bool:
    dispatch = np.array([solution.policy.dispatch for solution in solutions if solution.policy])
    if len(dispatch) < len(window):
        return False
    units, last_output = window.generators, one_earlier(dispatch, window.state.output)
    assert units.ramps is not None
    lowest, highest = units.range_from(last_output)
    # Only the first interval's past is given. Later ones may not be left out of reach of the unit's limits.
    lowest[1:], highest[1:] = (last_output - units.ramps.down)[1:], (last_output + units.ramps.up)[1:]
    return bool(((dispatch >= lowest - TOLERANCE) & (dispatch <= highest + TOLERANCE)).all())


def _with_own_bounds(window: System, problems: list[WindProblem], solutions: list[Solution]) -> list[Solution]:
    """Intervals that were solved as one share one bound. Each takes an equal part of the distance to it."""
    objectives = [
        problem.objective(each.policy) for problem, each in zip(problems, solutions, strict=True) if each.policy
    ]
    if not objectives:
        return solutions
    credit = window.final_credit(np.array([each.policy.setpoints for each in solutions if each.policy]))
    distance = (sum(objectives) - credit - solutions[0].lower_bound) / len(objectives)
    return [replace(each, lower_bound=own - distance) for each, own in zip(solutions, objectives, strict=True)]
