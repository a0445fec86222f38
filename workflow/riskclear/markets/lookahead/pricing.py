"""The binding interval's prices: from the window's own duals, and from the ex-post run (13), (14)."""

from dataclasses import replace

import numpy as np

from riskclear.clearing.prices import fill_prices
from riskclear.clearing.pricing_limits import MARGIN, VIOLATION_TOLERANCE, exceeds_penalty
from riskclear.clearing.records import fill_setpoints
from riskclear.cubes.record import Record
from riskclear.markets.lookahead.error_sets import Box
from riskclear.markets.lookahead.window import Duals, Plan, Window
from riskclear.markets.lookahead.worst_case import WorstCase

_CONGESTED = 1e-5


def needs_pricing_run(window: Window, plan: Plan, duals: Duals, penalty: float) -> bool:
    is_violated = plan.excess.max() > VIOLATION_TOLERANCE
    return bool(is_violated) or exceeds_penalty(duals.multipliers[..., window.island_count :], penalty)


def for_pricing(window: Window, plan: Plan, penalty: float) -> Window:
    """The window of a pricing run. With no outages, a branch has one limit, whose excess is its extra rating."""
    violation = plan.excess.max(axis=1, keepdims=True)
    width = np.where(violation > VIOLATION_TOLERANCE, violation + MARGIN, 0)
    return replace(window, bounds=window.bounds + width, flow_penalty=penalty)


def fill_both_schemes(
    record: Record, window: Window, plan: Plan, duals: Duals, ex_post: Plan, ex_post_duals: Duals
) -> None:
    binding = window.system.at(0)
    fill_prices(record, binding, window.power_flow, [duals.prices.at(0), ex_post_duals.prices.at(0)])
    limit_price = np.array([each.prices.limit_price[0] for each in (duals, ex_post_duals)]) + 0.0
    record.fill(scheme_branch_price=limit_price[:, : len(binding.branches)])
    if len(binding.interfaces):
        record.fill(scheme_interface_price=limit_price[:, len(binding.branches) :])
    # The rest is what the audit needs beside those prices.
    later, run = duals.multipliers[1:, :, window.island_count :], ex_post_duals.prices.limit_price[0]
    record.fill(
        planned_price=duals.prices.nodal[1:],
        planned_limit_prices=np.column_stack([np.argwhere(later), later[later != 0]]),
        ex_post_dispatch=ex_post.dispatch[0],
        ex_post_load_shed=ex_post.shed[0],
        ex_post_limit_prices=np.column_stack([np.flatnonzero(run), run[run != 0]]),
    )
    fill_setpoints(record, binding, ex_post.setpoints[0], "ex_post_")
    if binding.reserves is not None and (prices := duals.prices.reserves):
        record.fill(
            planned_awards=plan.awards[1:],
            planned_reserve_price=binding.reserves.award_price(prices)[1:],
            planned_largest_unit_price=prices.largest_unit[1:],
            ex_post_awards=ex_post.awards[0],
        )


def ex_post_run(window: Window, plan: Plan, band: float, pricing_penalty: float | None) -> tuple[Plan, Duals]:
    """One interval, the congested limits alone, storage as scheduled, and each unit near its dispatch."""
    is_congested = plan.room(window)[:1] < _CONGESTED
    if pricing_penalty:
        window = for_pricing(window, plan, pricing_penalty)
    run = replace(
        window,
        system=window.system.with_storage_held(plan.setpoints).at(slice(1)),
        slack=window.slack[:1],
        response={},
        bounds=np.where(is_congested, window.bounds[:1], np.inf),
        first_range=np.clip([plan.dispatch[0] - band, plan.dispatch[0] + band], *window.first_range),
    )
    solver = WorstCase(run, Box(run, np.zeros(0), np.zeros(0)))
    return solver.solve(np.ones(1, bool)), solver.duals_of_last_plan()
