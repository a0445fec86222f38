"""The pricing run in the record: the schedule, its costs, and the duals with commitments fixed."""

from dataclasses import dataclass, replace

import numpy as np

from riskclear.arrays import Bools, Floats, Labels
from riskclear.clearing.prices import fill_prices
from riskclear.clearing.pricing_limits import VIOLATION_TOLERANCE, PricingLimits, Widening, exceeds_penalty
from riskclear.clearing.pricing_run import EXTRA_RATING, keep_both_runs
from riskclear.clearing.records import cost_curve_error, declare_by_interval, fill_schedule
from riskclear.clearing.reserves import fill_awards
from riskclear.clearing.stored_energy import hand_overs
from riskclear.cubes.along_time import padded
from riskclear.cubes.record import Record
from riskclear.errors import SolverError
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.formulation import PricingRun

# Less than this many MW is the solver's rounding, and no reason to call a schedule relaxed.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class PricedBy:
    """The solve whose duals are the LMP: the schedule's own, or a pricing run."""

    record: Record
    day_ahead: DayAhead
    schedule: Schedule


def fill_day(record: Record, day_ahead: DayAhead, schedule: Schedule, pricing_penalty: float | None) -> PricedBy:
    """Into a record that holds the costs and the worst corner."""
    run = priced = day_ahead.pricing_run(schedule)
    _fill_schedule(record, day_ahead, schedule.on, run)
    solve, is_violated = PricedBy(record, day_ahead, schedule), run.largest_excess.max() > VIOLATION_TOLERANCE
    if pricing_penalty and (is_violated or exceeds_penalty(run.limit_prices, pricing_penalty)):
        eased = DayAhead(day_ahead.day, day_ahead.outages, day_ahead.settings, pricing_limits(run, pricing_penalty))
        if not (repriced := eased.dispatch(schedule.on)):
            raise SolverError("The pricing run found no solution, though the schedule is one.")
        priced = eased.pricing_run(repriced)
        own = record_of_solve(record, eased, schedule.on, priced, repriced.cost, pricing_penalty)
        solve = PricedBy(own, eased, repriced)
        keep_both_runs(record, record_of_solve(record, day_ahead, schedule.on, run, schedule.cost, None), own)
    if pricing_penalty:
        record.fill(has_pricing_run=priced is not run)
    fill_duals(record, day_ahead, priced)
    day, price = day_ahead.day, record["generator_price"][:, 0]
    assert day.commitment is not None
    award_price = record.values.get("reserve_price")
    best = day.commitment.best_profits(
        day.generators, day.state, price, priced.reserve_price, day.reserves, award_price
    )
    record.fill(best_profit=best)
    return solve


def record_of_solve(
    record: Record, day_ahead: DayAhead, on: Bools | Floats, run: PricingRun, cost: float, pricing_penalty: float | None
) -> Record:
    """A copy with one solve's own solution and duals. Its `day_ahead_cost` leaves out any extra rating."""
    solve = record.copy()
    _fill_schedule(solve, day_ahead, on, run)
    fill_duals(solve, day_ahead, run)
    solve.fill(day_ahead_cost=cost - (pricing_penalty or 0) * run.extra_rating.sum())
    if pricing_penalty:
        declare_by_interval(solve, EXTRA_RATING)
        none_bought = np.zeros((len(run.output), day_ahead.day.monitored.weights.shape[0]))
        solve.fill(extra_rating=run.extra_rating if run.extra_rating.size else none_bought)
    return solve


def pricing_limits(run: PricingRun, penalty: float) -> list[PricingLimits]:
    """By hour."""
    hour, violations = run.violations[:, 0], run.violations[:, 1:]
    return [PricingLimits(penalty, Widening.of(violations[hour == each])) for each in range(len(run.output))]


def fill_duals(record: Record, day_ahead: DayAhead, run: PricingRun) -> None:
    prices = run.prices if run.prices.after_outages is not None else replace(run.prices, after_outages=0 * run.shed)
    fill_prices(record, day_ahead.day, day_ahead.formulation.power_flow, [prices])
    hour, priced = run.outage_limits[:, 0], run.outage_limits[:, 1:]
    record.fill(
        reserve_up_price=run.reserve_price[:, None],
        outage_limit_prices=padded([priced[hour == each] for each in range(len(run.output))], np.nan),
    )
    if "limit_price" in record:
        _name_outage_limits(record, day_ahead)
    if day_ahead.day.storage:
        by_name = hand_overs(day_ahead.day, record["state_of_charge"], run.storage_value)
        record.fill(storage_value=run.storage_value, **by_name)


def _name_outage_limits(record: Record, day_ahead: DayAhead) -> None:
    """What the audit gets by number, the cube gets by name."""
    outage, branch, price = np.moveaxis(record["outage_limit_prices"], -1, 0)

    def named(index: Floats, names: Labels) -> Labels:
        return np.where(np.isnan(index), "", names[np.nan_to_num(index).astype(int)])

    record.fill(
        limit_outage=named(outage, day_ahead.outages.names),
        limit_branch=named(branch, day_ahead.day.branches.names),
        limit_price=price,
    )


def _fill_schedule(record: Record, day_ahead: DayAhead, on: Bools | Floats, run: PricingRun) -> None:
    day, settings = day_ahead.day, day_ahead.settings
    fill_schedule(record, day, run.output, run.setpoints, run.flow)
    fill_awards(record, day, run.awards)
    record.fill(
        commitment=on,
        production_cost=run.production_cost,
        switching_cost=run.switching_cost,
        nominal_cost=run.production_cost.sum(axis=1) + day.controls.total_cost(run.setpoints),
        cost_curve_error=cost_curve_error(day, settings, run.output, on),
        penalty_cost=(settings.voll or 0) * np.abs(run.shed).sum(axis=1)
        + settings.violation_penalty * run.total_excess,
        load_shed=run.shed,
        violation=run.largest_excess,
        reserve_up=run.reserve,
    )


def is_relaxed(day: Record) -> bool:
    return bool(max(np.abs(day["load_shed"]).max(), day["violation"].max()) > _ROUNDING)
