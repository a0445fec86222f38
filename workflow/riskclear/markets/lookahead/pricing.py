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


def ex_post_multipliers(window: Window, plan: Plan, band: float) -> Floats:
    """One interval, the congested limits alone, and each unit near its dispatch and within its reach."""
    bounds = np.where(plan.room(window)[:1] < _CONGESTED, window.bounds[:1], np.inf)
    reach = np.clip([plan.dispatch[0] - band, plan.dispatch[0] + band], *window.reach)
    run = replace(window, intervals=window.intervals[:1], bounds=bounds, reach=reach, ramps=[])
    return WorstCase(run, Box(run, np.zeros(0), np.zeros(0))).duals(np.ones(1, bool))[1]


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
