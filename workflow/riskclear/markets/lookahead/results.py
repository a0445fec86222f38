"""A window's record."""

import numpy as np

from riskclear.clearing.pricing_run import PRICING_RUN, keep_both_runs
from riskclear.clearing.records import cost_curve_error, device_variables, fill_schedule, fill_setpoints, new_record
from riskclear.clearing.reserves import fill_awards
from riskclear.clearing.stored_energy import hand_overs
from riskclear.cubes.record import Record
from riskclear.markets.lookahead import SCHEMES, pricing
from riskclear.markets.lookahead.certificates import Certified
from riskclear.markets.lookahead.settings import LookaheadSettings
from riskclear.markets.lookahead.variables import BY_SCHEME, EVIDENCE, PRODUCT_EVIDENCE, STORAGE_EVIDENCE, WINDOW
from riskclear.markets.lookahead.window import Duals, Plan, Window
from riskclear.system.model import System


def blank_record(system: System, settings: LookaheadSettings) -> Record:
    record = new_record(system, SCHEMES)
    record.declare(WINDOW | device_variables(system, "planned_", ", as advised for later intervals", ("lead",)))
    record.declare({name: meta for name, meta in BY_SCHEME.items() if name.removeprefix("scheme_") in record})
    record.declare(EVIDENCE | device_variables(system, "ex_post_", " in the ex-post run", audit_only=True))
    if settings.pricing_penalty:
        record.declare(PRICING_RUN)
        record.fill(has_pricing_run=0)
    if system.storage:
        record.declare(STORAGE_EVIDENCE)
    if system.reserves is not None:
        record.declare(PRODUCT_EVIDENCE)
    return record


def window_record(window: Window, found: Certified, settings: LookaheadSettings) -> Record:
    """Its `objective` is the binding interval's, and its `gap` the window's."""
    plan, duals, penalty = found.plan, found.solver.duals(found.kept), settings.pricing_penalty
    ex_post = pricing.ex_post_run(window, plan, settings.price_band, penalty)
    record = _planned(window, plan, duals, settings)
    record.fill(removed_scenarios=np.flatnonzero(~found.kept))
    if settings.policy == "scenario":
        _fill_certificate(record, window, found)
    if penalty and pricing.needs_pricing_run(window, plan, duals, penalty):
        scheduling, eased = record.copy(), pricing.for_pricing(window, plan, penalty)
        _fill_prices(scheduling, window, plan, duals, ex_post)
        solver = found.solver.for_window(eased)
        eased_plan, duals = solver.solve(found.kept), solver.duals(found.kept)
        priced = _planned(eased, eased_plan, duals, settings)
        priced.fill(removed_scenarios=record["removed_scenarios"], scenario_count=record["scenario_count"])
        _fill_prices(priced, eased, eased_plan, duals, ex_post)
        keep_both_runs(record, scheduling, priced)
        record.fill(has_pricing_run=1)
    _fill_prices(record, window, plan, duals, ex_post)
    return record


def _planned(window: Window, plan: Plan, duals: Duals, settings: LookaheadSettings) -> Record:
    """With a plan and its costs, but no prices."""
    system = window.system.at(0)
    costs, record = plan.costs(window), blank_record(system, settings)
    dispatch, setpoints, shed = plan.dispatch[0], plan.setpoints[0], plan.shed[0]
    flow = window.power_flow.flow(system.injection(dispatch, setpoints) + shed)
    fill_schedule(record, system, dispatch, setpoints, flow)
    fill_awards(record, system, plan.awards[0])
    fill_setpoints(record, system, plan.setpoints[1:], "planned_")
    record.fill(
        window_status="relaxed" if plan.is_relaxed.any() else "optimal",
        objective=costs[:, 0].sum(),
        gap=abs(plan.total_cost(window) - duals.lower_bound) / max(abs(duals.lower_bound), 1),
        window_cost=plan.total_cost(window),
        nominal_cost=costs[0, 0],
        penalty_cost=costs[1, 0],
        cost_curve_error=cost_curve_error(system, settings, dispatch),
        load_shed=shed,
        violation=plan.excess[0].max(),
        lowest_output=window.first_range[0],
        highest_output=window.first_range[1],
        planned_dispatch=plan.dispatch[1:],
        planned_load_shed=plan.shed[1:],
    )
    return record


def _fill_prices(record: Record, window: Window, plan: Plan, duals: Duals, ex_post: tuple[Plan, Duals]) -> None:
    pricing.fill_both_schemes(record, window, plan, duals, *ex_post)
    if storage := window.system.storage:
        *_, energy = storage.parts(window.system.of_storage(plan.setpoints))
        by_name = hand_overs(window.system, energy, duals.storage_value)
        record.fill(**{name: values[0] for name, values in by_name.items()})
        record.fill(storage_value=duals.storage_value[0], planned_storage_value=duals.storage_value[1:])
        record.fill(objective=record["objective"] - record["final_credit"])


def _fill_certificate(record: Record, window: Window, found: Certified) -> None:
    # A plan that sheds or overloads breaks the real limits, whatever the errors.
    is_sound = not found.plan.is_relaxed[1:].any() and found.beta < 1
    path = np.full((3, max(found.path, default=-1) + 1), np.nan)
    for count, (plan, risk) in found.path.items():
        path[:, count] = (
            plan.total_cost(window),
            plan.costs(window)[0, 0],
            np.nan if plan.is_relaxed[1:].any() else risk,
        )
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
