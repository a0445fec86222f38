"""The family's entry points."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cache

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.clearing.periods import clear_dispatch, fill_ramp_prices, one_by_one
from riskclear.clearing.pricing_run import EXTRA_RATING, PRICING_RUN, keep_both_runs
from riskclear.clearing.records import cost_curve_error, relative_gap
from riskclear.clearing.stored_energy import fill_hand_overs
from riskclear.clearing.warm_start import Relay
from riskclear.config.messages import SettingError
from riskclear.cubes.record import Record
from riskclear.devices.bid import refuse_bids
from riskclear.markets.inputs import Inputs
from riskclear.markets.security import methods, pricing_run, results
from riskclear.markets.security.methods import Cleared
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.settings import DispatchSettings, PreventiveSettings
from riskclear.markets.security.variables import UNPAID_RESERVE
from riskclear.markets.security.workspace import Workspace, open_workspace, states_of
from riskclear.system.model import System

# The same in every interval of a period.
_TIMELESS = ("probability", "excluded_outage", "excluded_demand", "excluded_capacity", "sample_count")
_DETAILED_OUTAGES_IN_A_PERIOD = 10
_NO_PRICING_RUN = "A pricing run found no solution within `time_limit`, so the prices there are the schedule's own."


def check(inputs: Inputs, settings: DispatchSettings) -> None:
    SecurityProblem.of(inputs.system.at(0), states_of(inputs, settings), settings)
    if settings.method == "cre":
        refuse_bids(inputs.system.devices, "method", "cre", "`benders`")
    if settings.method == "cre" and inputs.system.storage:
        raise SettingError(("method",), "`cre` cannot model storage. Use `benders`, or give the case `storage: false`.")
    if settings.method == "cre" and inputs.system.is_linked:
        raise SettingError(("method",), "`cre` clears each interval by itself. Use `benders`, or set `ramps: false`.")


def clear(inputs: Inputs, settings: DispatchSettings) -> Record:
    if settings.method == "cre":
        check(inputs, settings)
    with ExitStack() as stack:
        # The first window's clock also covers the factorisation and the screen, which all windows share.
        shared = cache(lambda: stack.enter_context(open_workspace(inputs, settings, None)))

        def clear_together(window: System, clock: Clock) -> list[Record]:
            workspace = replace(shared(), clock=clock)
            if len(window) == 1 or window.is_linked or settings.method == "direct":
                return _clear_together(window, settings, workspace)
            # Each window starts cold, so that no result depends on where a period is cut into parts.
            workspace = replace(workspace, relay=Relay())
            return one_by_one(window, lambda interval: _clear_together(interval, settings, workspace))

        return clear_dispatch(inputs.period, settings, clear_together, _TIMELESS)


def _clear_together(window: System, settings: DispatchSettings, workspace: Workspace) -> list[Record]:
    problems = SecurityProblem.by_interval(window, workspace.states, workspace.samples, settings)
    cleared = methods.solve(window, problems, settings, pricing_run.with_time_kept_back(workspace, settings))
    priced = pricing_run.solve(window, cleared, settings, workspace)

    def records_of(schedule: Cleared, prices: Cleared) -> list[Record]:
        return _records(window, problems, schedule, prices, settings, workspace)

    records = records_of(cleared, cleared)
    if priced and priced.outcomes:
        runs, records = (records, records_of(priced, priced)), records_of(cleared, priced)
        for run in runs:
            fill_hand_overs(run, window)
        for record, scheduling, pricing, schedule in zip(records, *runs, priced.solution.schedules, strict=True):
            pricing.declare(EXTRA_RATING)
            pricing.fill(extra_rating=schedule.extra_rating)
            keep_both_runs(record, scheduling, pricing)
            record.fill(has_pricing_run=1)
    elif priced:
        for record in records:
            record.fill(status="time_limit", price_quality="approximate")
            record.attrs["notes"] = [_NO_PRICING_RUN]
    return records


def _records(
    window: System,
    problems: list[SecurityProblem],
    cleared: Cleared,
    priced: Cleared,
    settings: DispatchSettings,
    workspace: Workspace,
) -> list[Record]:
    """With the schedule of one solve, and the prices of the same or another."""
    solution, all_duals, seconds = cleared.solution, priced.solution.duals, workspace.clock.elapsed
    records = results.unsolved_records(problems)
    for record in records:
        record.fill(status=cleared.status, solve_seconds=seconds, rounds=solution.rounds)
        if settings.pricing_penalty:
            record.declare(PRICING_RUN)
            record.fill(has_pricing_run=0)
        if settings.pricing_penalty and problems[0].buys_reserve:
            record.declare(UNPAID_RESERVE)
    if window.generators.ramps is not None:
        ramp_prices = [duals.ramp_price for duals in all_duals] or np.zeros(window.generators.minimum.shape)
        fill_ramp_prices(records, np.array(ramp_prices))
    if not cleared.outcomes:
        return records
    cost = sum(each.objective + each.problem.extra_rating_cost(each.schedule) for each in cleared.outcomes)
    credit = window.final_credit(np.array([schedule.setpoints for schedule in solution.schedules]))
    gap = relative_gap(cost - credit, solution.lower_bound)
    is_cut_short = "time_limit" in (cleared.status, priced.status)
    for record, outcome, duals in zip(records, cleared.outcomes, all_duals, strict=True):
        results.fill_solution(record, outcome, duals, workspace.power_flow, _detailed_outages(window, settings))
        record.fill(
            status="time_limit" if is_cut_short else methods.status_of(solution, [outcome]),
            price_quality="approximate" if is_cut_short else "exact",
            gap=gap,
            cost_curve_error=cost_curve_error(outcome.problem.system, settings, outcome.schedule.dispatch),
        )
    return records


def _detailed_outages(window: System, settings: DispatchSettings) -> int:
    if not isinstance(settings, PreventiveSettings):
        return 0
    if settings.detailed_outages is not None:
        return settings.detailed_outages
    most = results.DETAIL_VALUES // len(window.buses)
    return min(most, _DETAILED_OUTAGES_IN_A_PERIOD) if settings.period_hours() else most
