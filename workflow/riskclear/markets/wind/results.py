"""Risk-LMPs (4.9) and everything else that a solution means, written into the point's record."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.records import cost_curve_error, fill_schedule, new_record
from riskclear.cubes.record import Record
from riskclear.markets.wind.problem import COST, FLOW, Duals, Policy, Problem, Solution, Tails
from riskclear.markets.wind.settings import WindSettings
from riskclear.markets.wind.variables import MULTIPLIERS, WIND
from riskclear.uncertainty.tails import tail_weights

# In $/MWh. A cheaper limit moves an approximate bound too little to be worth a weight for each sample.
_WORTH_A_TAIL = 1e-4


def wind_record(problem: Problem, solution: Solution, settings: WindSettings, seconds: float) -> Record:
    grid, farms, policy = problem.grid, problem.grid.farms, solution.policy
    record = new_record(grid, ("risk-LMP",))
    record.labels |= {"farm": farms.names, "side": np.array(["upper", "lower"])}
    record.declare(WIND | MULTIPLIERS)
    record.fill(
        status=solution.termination,
        solve_seconds=seconds,
        rounds=solution.rounds,
        sample_count=len(problem.errors),
        forecast=farms.forecast,
        farm_bus=grid.buses.names[farms.bus],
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
        cost_curve_error=cost_curve_error(grid, problem.offers, policy.dispatch)
        if settings.cost_model == "piecewise"
        else 0,
    )
    _fill_prices(record, problem, policy, solution.duals, _fill_policy(record, problem, policy))
    tails = solution.duals.tails
    if not solution.is_exact and not tails:
        tails = _own_tails(problem, policy, solution.duals)
    record.fill(
        side_price=solution.duals.limit_price,
        offset_price=solution.duals.column_price[grid.buses.island[grid.generators.bus]],
        tail_limits=np.reshape(list(tails), (-1, 3)),
        tail_weights=np.reshape(list(tails.values()), (-1, len(problem.errors))),
    )
    return record


def _own_tails(problem: Problem, policy: Policy, duals: Duals) -> Tails:
    """For a method that weighs no samples: those that are worst for its policy."""
    side, limit = np.nonzero(duals.limit_price > _WORTH_A_TAIL)
    directions = (1 - 2 * side)[:, None] * problem.flow_response(policy.participation)[limit]
    weights = tail_weights(problem.errors, directions, problem.beta, np.arange(len(limit)))
    tails: Tails = {}
    for place, own in zip(zip(side.tolist(), limit.tolist(), strict=True), weights, strict=True):
        tails[FLOW, *place] = duals.limit_price[place] * own
    cost_response = -(problem.offers.mean_slope @ policy.participation)[None]
    (tails[COST, 0, 0],) = tail_weights(problem.errors, cost_response, problem.alpha, np.arange(1))
    return tails


def _fill_policy(record: Record, problem: Problem, policy: Policy) -> Floats:
    """Returns the margins of all monitored flows."""
    grid, units, flow = problem.grid, problem.grid.generators, problem.flow(policy)
    weights, lower, upper = grid.monitored
    fill_schedule(record, grid, policy.dispatch, policy.dc_flow, flow)
    output_margin = problem.margins(-policy.participation, problem.gamma)
    flow_margin, level = problem.margins(problem.flow_response(policy.participation), problem.beta), weights @ flow
    excess = (
        output_margin + np.array([policy.dispatch - units.maximum, units.minimum - policy.dispatch]),
        flow_margin + np.array([level - upper, lower - level]),
    )
    record.fill(
        participation=policy.participation,
        output_margin=output_margin,
        flow_margin=flow_margin[:, : len(grid.branches)],
        violation=max(part.max(initial=0) for part in excess),
    )
    return flow_margin


def _fill_prices(record: Record, problem: Problem, policy: Policy, duals: Duals, flow_margin: Floats) -> None:
    grid, island = problem.grid, problem.grid.buses.island
    weights, lower, upper = grid.monitored
    signed, count = duals.limit_price[0] - duals.limit_price[1], len(grid.branches)
    energy, congestion = duals.island_price[island], 0.0 - problem.power_flow.sensitivity(weights.T @ signed)
    cushion, priced = np.array([upper, -lower]) - flow_margin, duals.limit_price > 0
    record.fill(
        price=energy + congestion,
        price_energy=energy,
        price_congestion=congestion,
        generator_price=(energy + congestion)[grid.generators.bus],
        branch_price=signed[:count],
        congestion_rent=signed @ (weights @ record["flow"]),
        phase_shifter_rent=0.0 - signed @ (weights @ problem.power_flow.shifter_flow),
        regulation_price=duals.column_price[island[grid.farms.bus], np.arange(len(grid.farms.bus))] + 0.0,
        regulation_earned=policy.participation * duals.column_price[island[grid.generators.bus]],
        risk_adjusted_rent=duals.limit_price[priced] @ cushion[priced],
        surplus_is_guaranteed=(cushion >= -1e-9).all() or duals.limit_price.max(initial=0) < 1e-9,
    )
    if len(grid.interfaces):
        record.fill(interface_price=signed[count:])
