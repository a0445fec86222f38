"""The binding interval's prices: from the pricing run (13), (14), and from the window's own duals."""

from dataclasses import replace

import numpy as np

from riskclear.arrays import Floats
from riskclear.cubes.record import Record
from riskclear.markets.lookahead.error_sets import Box
from riskclear.markets.lookahead.window import Interval, Plan, Window
from riskclear.markets.lookahead.worst_case import WorstCase

SCHEMES = ("window", "ex-post")
_CONGESTED = 1e-5


def ex_post_run(window: Window, plan: Plan, band: float) -> Plan:
    """One interval, the congested limits alone, and each unit near its dispatch and within its reach."""
    bounds = np.where(plan.room(window)[:1] < _CONGESTED, window.bounds[:1], np.inf)
    reach = np.clip([plan.dispatch[0] - band, plan.dispatch[0] + band], *window.reach)
    run = replace(window, intervals=window.intervals[:1], bounds=bounds, reach=reach, ramps=[])
    solver, kept = WorstCase(run, Box(run, np.zeros(0), np.zeros(0))), np.ones(1, bool)
    return replace(solver.solve(kept), multipliers=solver.duals(kept)[1])


def fill_multipliers(record: Record, window: Window, multipliers: Floats, ex_post: Plan) -> None:
    """What the audit needs beside the binding interval's prices."""
    islands, prices = len(window.intervals[0].membership), []
    for interval, (upper, lower) in zip(window.intervals[1:], multipliers[1:], strict=True):
        priced = np.flatnonzero(upper - lower)
        prices.append((lower - upper)[priced] @ interval.factors(priced))
    later, run = multipliers[1:, :, islands:], np.subtract(*ex_post.multipliers[0, :, islands:])
    record.fill(
        planned_price=np.reshape(prices, (-1, len(record.labels["bus"]))),
        planned_limit_prices=np.column_stack([np.argwhere(later), later[later != 0]]),
        ex_post_dispatch=ex_post.dispatch[0],
        ex_post_load_shed=ex_post.shed[0],
        ex_post_limit_prices=np.column_stack([np.flatnonzero(run), run[run != 0]]),
    )
    if "ex_post_dc_flow" in record:
        record.fill(ex_post_dc_flow=ex_post.dc_flow[0])


def fill_prices(record: Record, interval: Interval, multipliers: Floats) -> None:
    """`multipliers` are scheme by side by limit."""
    grid, islands, weights = interval.grid, len(interval.membership), interval.grid.monitored[0]
    signed = multipliers[:, 0] - multipliers[:, 1]
    flow_price = signed[:, islands:]
    congestion = 0.0 - interval.power_flow.sensitivity(weights.T @ flow_price.T).T
    # The LP's flows are relative to the slack, and the parts of a price to the reference bus.
    energy = (0.0 - signed[:, :islands] - (congestion * interval.slack) @ interval.membership.T)[:, grid.buses.island]
    record.fill(
        price=energy + congestion,
        price_energy=energy,
        price_congestion=congestion,
        generator_price=(energy + congestion)[:, grid.generators.bus],
        branch_price=flow_price[0, : len(grid.branches)],
        congestion_rent=flow_price @ (weights @ record["flow"]),
        phase_shifter_rent=0.0 - flow_price @ (weights @ interval.power_flow.shifter_flow),
    )
    if len(grid.interfaces):
        record.fill(interface_price=flow_price[0, len(grid.branches) :])
