"""Risk-LMPs (4.9) and everything else that a solution means, written into the point's record."""

import time

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.prices import ShadowPrices, fill_prices
from riskclear.clearing.records import cost_curve_error, fill_schedule, new_record
from riskclear.cubes.record import Record
from riskclear.markets.wind import SCHEMES, SIDES
from riskclear.markets.wind.problem import COST, FLOW, Duals, Policy, Solution, Tails, WindProblem
from riskclear.markets.wind.settings import WindSettings
from riskclear.markets.wind.variables import MULTIPLIERS, WIND
from riskclear.uncertainty.tails import tail_weights

# In $/MWh. A cheaper limit moves an approximate bound too little to be worth a weight for each sample.
_WORTH_A_TAIL = 1e-4
_TRIAL_MARGINS = 32


def seconds_to_record(problem: WindProblem) -> float:
    """Nearly all go on the margins, which take a partial sort for every unit and branch. A few are timed."""
    count = len(problem.system.generators) + len(problem.idle_flow)
    trials, started = min(count, _TRIAL_MARGINS), time.perf_counter()
    problem.margins(np.ones((trials, len(problem.system.farms))), max(problem.beta, problem.gamma))
    return (time.perf_counter() - started) * count / trials


def wind_record(problem: WindProblem, solution: Solution, settings: WindSettings, seconds: float) -> Record:
    system, farms, policy = problem.system, problem.system.farms, solution.policy
    record = new_record(system, SCHEMES)
    record.labels["side"] = np.array(SIDES)
    record.declare(WIND | MULTIPLIERS)
    record.fill(
        status=solution.termination,
        solve_seconds=seconds,
        rounds=solution.rounds,
        sample_count=len(problem.errors),
        forecast=farms.forecast,
        farm_bus=system.buses.names[farms.bus],
        removed_mean=problem.removed_mean,
    )
    if policy is None or solution.duals is None:
        return record
    nominal, risk = problem.nominal_cost(policy), problem.cost_risk(policy.participation)
    distance = nominal + risk - solution.lower_bound
    record.fill(
        price_quality="exact" if solution.is_exact else "approximate",
        objective=nominal + risk,
        nominal_cost=nominal,
        cost_risk=risk,
        distance_from_optimum=distance,
        gap=abs(distance) / max(abs(nominal + risk), 1),
        cost_curve_error=cost_curve_error(system, settings, policy.dispatch),
    )
    _fill_prices(record, problem, policy, solution.duals, _fill_policy(record, problem, policy))
    if system.storage and solution.duals.storage_value is not None:
        record.fill(storage_value=solution.duals.storage_value)
    tails = solution.duals.tails
    if not solution.is_exact and not tails:
        tails = _own_tails(problem, policy, solution.duals)
    record.fill(
        side_price=solution.duals.limit_price,
        offset_price=solution.duals.column_price[system.buses.island[system.generators.bus]],
        tail_limits=np.reshape(list(tails), (-1, 3)),
        tail_weights=np.reshape(list(tails.values()), (-1, len(problem.errors))),
    )
    return record


def _own_tails(problem: WindProblem, policy: Policy, duals: Duals) -> Tails:
    """For a method that weighs no samples: those that are worst for its policy."""
    side, limit = np.nonzero(duals.limit_price > _WORTH_A_TAIL)
    directions = (1 - 2 * side)[:, None] * problem.flow_response(policy.participation)[limit]
    weights = tail_weights(problem.errors, directions, problem.beta, np.arange(len(limit)))
    tails: Tails = {}
    for place, own in zip(zip(side.tolist(), limit.tolist(), strict=True), weights, strict=True):
        tails[FLOW, *place] = duals.limit_price[place] * own
    cost_response = -(problem.system.generators.offers.mean_slope @ policy.participation)[None]
    (tails[COST, 0, 0],) = tail_weights(problem.errors, cost_response, problem.alpha, np.arange(1))
    return tails


def _fill_policy(record: Record, problem: WindProblem, policy: Policy) -> Floats:
    """Returns the margins of all monitored flows."""
    system, units, flow = problem.system, problem.system.generators, problem.flow(policy)
    weights, lower, upper = system.monitored
    fill_schedule(record, system, policy.dispatch, policy.setpoints, flow)
    output_margin = problem.margins(-policy.participation, problem.gamma)
    flow_margin, level = problem.margins(problem.flow_response(policy.participation), problem.beta), weights @ flow
    excess = (
        output_margin + np.array([policy.dispatch - units.maximum, units.minimum - policy.dispatch]),
        flow_margin + np.array([level - upper, lower - level]),
    )
    record.fill(
        participation=policy.participation,
        output_margin=output_margin,
        flow_margin=flow_margin[:, : len(system.branches)],
        violation=max(part.max(initial=0) for part in excess),
    )
    return flow_margin


def _fill_prices(record: Record, problem: WindProblem, policy: Policy, duals: Duals, flow_margin: Floats) -> None:
    system, island = problem.system, problem.system.buses.island
    signed = duals.limit_price[0] - duals.limit_price[1]
    prices = ShadowPrices.of_intact_grid(problem.power_flow, system.monitored, duals.island_price[island], signed)
    fill_prices(record, system, problem.power_flow, [prices])
    cushion, priced = system.monitored.bounds - flow_margin, duals.limit_price > 0
    record.fill(
        regulation_price=duals.column_price[island[system.farms.bus], np.arange(len(system.farms.bus))] + 0.0,
        regulation_earned=policy.participation * duals.column_price[island[system.generators.bus]],
        risk_adjusted_rent=duals.limit_price[priced] @ cushion[priced],
        surplus_is_guaranteed=(cushion >= -1e-9).all() or duals.limit_price.max(initial=0) < 1e-9,
    )
