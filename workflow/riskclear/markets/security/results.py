"""Writing a solution into the point's record."""

from collections.abc import Callable

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.records import fill_schedule, new_record
from riskclear.cubes.record import Record
from riskclear.markets.security.limits import Limit, Rents
from riskclear.markets.security.outcome import Outcome
from riskclear.markets.security.prices import SCHEMES, Prices
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.recourse import VIOLATION_TOLERANCE
from riskclear.markets.security.solution import Duals
from riskclear.markets.security.variables import EVIDENCE, SECURITY
from riskclear.network.outage_state import OutageTopology

DETAIL_VALUES = 500_000


def unsolved_record(problem: Problem) -> Record:
    outages, record = problem.outages, new_record(problem.grid, SCHEMES)
    record.labels["contingency"] = outages.names
    record.declare(SECURITY | EVIDENCE)
    record.fill(
        probability=outages.probability,
        excluded_outage=outages.excluded,
        excluded_demand=outages.excluded_demand,
        excluded_capacity=outages.excluded_capacity,
    )
    return record


def fill_outcome(record: Record, outcome: Outcome) -> None:
    schedule, probability = outcome.schedule, outcome.problem.outages.probability
    fill_schedule(record, outcome.problem.grid, schedule.dispatch, schedule.dc_flow, outcome.flow)
    record.fill(
        objective=outcome.objective,
        nominal_cost=outcome.nominal_cost,
        reserve_cost=outcome.reserve_cost,
        penalty_cost=outcome.penalty_cost,
        reserve_up=schedule.reserve_up,
        reserve_down=schedule.reserve_down,
        load_shed=outcome.load_shed,
        recourse_cost=outcome.recourse_cost,
        expected_load_shed=probability @ outcome.load_shed,
        expected_shed_cost=probability @ outcome.shed_cost,
        cvar_shed_cost=outcome.cvar(outcome.shed_cost),
        cvar_recourse_cost=outcome.cvar(outcome.recourse_cost),
        violation=outcome.violation.sum(),
        outage_violation=outcome.violation,
        generator_actions=_actions(outcome, outcome.redispatch),
        shed_actions=_actions(outcome, outcome.shed),
    )


def fill_prices(record: Record, problem: Problem, duals: Duals, prices: Prices, rents: Rents) -> None:
    only_security = np.array([[0], [1]])
    record.fill(
        price=prices.by_scheme,
        price_energy=prices.energy,
        price_congestion=prices.congestion,
        price_security=only_security * prices.security + 0.0,
        generator_price=prices.by_scheme[:, problem.grid.generators.bus] - only_security * prices.not_earned,
        full_shed_value=prices.full_shed_value,
        branch_price=duals.branch_price + 0.0,
        reserve_up_price=duals.reserve_up_price * problem.buys_reserve + 0.0,
        reserve_down_price=duals.reserve_down_price * problem.buys_reserve + 0.0,
        congestion_rent=rents.congestion,
        phase_shifter_rent=rents.phase_shifters,
        recourse_rent=rents.recourse,
        outage_rent=rents.by_outage,
    )
    if len(problem.grid.interfaces):
        record.fill(interface_price=duals.interface_price + 0.0)
    _fill_limits(record, problem, rents.limits)
    _fill_multipliers(record, problem, prices)


def fill_detail(record: Record, outcome: Outcome, prices: Prices, most: int | None) -> None:
    """Bus-by-bus detail, for the outages that matter most."""
    grid = outcome.problem.grid
    effect = np.zeros(len(outcome.problem.outages))
    effect[list(prices.by_outage)] = [np.abs(share).mean() for share in prices.by_outage.values()]
    acting = [outage for outage, response in outcome.responses.items() if response.amounts.sum() > VIOLATION_TOLERANCE]
    matter = np.array(sorted({*prices.by_outage, *acting}), np.intp)
    ranked = matter[np.lexsort((-outcome.recourse_cost[matter], -effect[matter]))].tolist()
    ranked, others = np.split(ranked, [DETAIL_VALUES // len(grid.buses) if most is None else most])
    nothing = np.zeros(len(grid.buses))
    record.fill(
        ranked_outage=[outcome.problem.outages.names[outage] for outage in ranked],
        price_outage=np.reshape([prices.by_outage.get(outage, nothing) for outage in ranked], (-1, len(grid.buses))),
        price_other_outages=sum((prices.by_outage.get(outage, nothing) for outage in others), nothing),
        redispatch=np.reshape([outcome.redispatch(outage) for outage in ranked], (-1, len(grid.generators))),
        shed_by_bus=np.reshape([outcome.shed(outage) for outage in ranked], (-1, len(grid.buses))),
    )


def _fill_limits(record: Record, problem: Problem, limits: list[Limit]) -> None:
    buses, branches = problem.grid.buses.names, problem.grid.branches.names
    record.fill(
        limit_outage=[problem.outages.names[limit.outage] for limit in limits],
        limit_stage=[limit.stage for limit in limits],
        limit_branch=["" if limit.stage == "balance" else branches[limit.element] for limit in limits],
        limit_bus=[buses[limit.element] if limit.stage == "balance" else "" for limit in limits],
        limit_flow=[limit.flow for limit in limits],
        limit_price=[limit.price for limit in limits],
        limit_violation=[limit.violation for limit in limits],
    )


def _fill_multipliers(record: Record, problem: Problem, prices: Prices) -> None:
    """With the limits' prices, these give every bus's price in every outage."""
    weights, rows = np.zeros(len(problem.outages)), [np.zeros((0, 3))]
    for state in prices.states:
        if state.stage == "after":
            weights[state.outage] = state.risk_weight
            island = OutageTopology.of(problem.grid, problem.outages, state.outage).island
            buses = np.unique(island, return_index=True)[1]
            rows.append(np.column_stack([np.full(len(buses), state.outage), buses, state.nodal[buses]]))
    record.fill(risk_weight=weights, island_prices=np.vstack(rows))


def _actions(outcome: Outcome, of_outage: Callable[[int], Floats]) -> Floats:
    rows = [np.zeros((0, 3))]
    for outage in outcome.responses:
        amounts = of_outage(outage)
        acting = np.flatnonzero(amounts)
        rows.append(np.column_stack([np.full(len(acting), outage), acting, amounts[acting]]))
    return np.vstack(rows)
