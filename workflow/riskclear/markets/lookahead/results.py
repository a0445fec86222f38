"""A window's record."""

import numpy as np

from riskclear.clearing.records import cost_curve_error, fill_schedule, new_record
from riskclear.cubes.record import Record
from riskclear.markets.lookahead import pricing
from riskclear.markets.lookahead.certificates import Certified
from riskclear.markets.lookahead.settings import LookaheadSettings
from riskclear.markets.lookahead.variables import EVIDENCE, WINDOW
from riskclear.markets.lookahead.window import Window
from riskclear.network.grid import Grid


def blank_record(grid: Grid) -> Record:
    record = new_record(grid, pricing.SCHEMES)
    variables = WINDOW | EVIDENCE
    record.declare({name: meta for name, meta in variables.items() if "dc_line" not in meta.dims or len(grid.dc_lines)})
    return record


def window_record(window: Window, found: Certified, settings: LookaheadSettings) -> Record:
    """Its `objective` is the binding interval's, and its `gap` the window's."""
    interval, plan = window.intervals[0], found.plan
    grid, costs, record = interval.grid, plan.costs(window), blank_record(interval.grid)
    dispatch, dc_flow, shed = plan.dispatch[0], plan.dc_flow[0], plan.shed[0]
    fill_schedule(record, grid, dispatch, dc_flow, interval.power_flow.flow(grid.injection(dispatch, dc_flow) + shed))
    lower_bound, multipliers = found.solver.duals(found.kept)
    ex_post = pricing.ex_post_run(window, plan, settings.price_band)
    pricing.fill_prices(record, interval, np.array([multipliers[0], ex_post.multipliers[0]]))
    pricing.fill_multipliers(record, window, multipliers, ex_post)
    record.fill(
        window_status="relaxed" if plan.is_relaxed.any() else "optimal",
        objective=costs[:, 0].sum(),
        gap=abs(costs.sum() - lower_bound) / max(abs(lower_bound), 1),
        window_cost=costs.sum(),
        nominal_cost=costs[0, 0],
        penalty_cost=costs[1, 0],
        cost_curve_error=cost_curve_error(grid, interval.offers, dispatch) if settings.cost_model == "piecewise" else 0,
        load_shed=shed,
        violation=plan.excess[0].max(),
        lowest_output=window.reach[0],
        highest_output=window.reach[1],
        planned_dispatch=plan.dispatch[1:],
        planned_load_shed=plan.shed[1:],
        removed_scenarios=np.flatnonzero(~found.kept),
    )
    if len(grid.dc_lines):
        record.fill(planned_dc_flow=plan.dc_flow[1:])
    if settings.policy == "scenario":
        _fill_certificate(record, window, found)
    return record


def _fill_certificate(record: Record, window: Window, found: Certified) -> None:
    # A plan that sheds or overloads breaks the real limits, whatever the errors.
    is_sound = not found.plan.is_relaxed[1:].any() and found.beta < 1
    path = np.full((3, max(found.path, default=-1) + 1), np.nan)
    for count, (plan, risk) in found.path.items():
        costs = plan.costs(window)
        path[:, count] = costs.sum(), costs[0, 0], np.nan if plan.is_relaxed[1:].any() else risk
    record.fill(
        risk_bound=found.risk if is_sound else np.nan,
        confidence=1 - found.beta if is_sound else np.nan,
        scenario_count=len(found.kept),
        support_count=found.support,
        dimension=found.dimension,
        discarded_count=found.discarded,
        discard_window_cost=path[0],
        discard_binding_cost=path[1],
        discard_risk_bound=path[2],
    )
