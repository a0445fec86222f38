"""A chance-constrained point's record, from per unit to MW and dollars."""

import numpy as np

from riskclear.ac.model import AcGrid
from riskclear.arrays import Floats, sum_by
from riskclear.clearing.records import fill_schedule, new_record
from riskclear.cubes.record import Record
from riskclear.markets.chance import SCHEMES
from riskclear.markets.chance.evidence import fill_evidence
from riskclear.markets.chance.network_limits import limit_duals
from riskclear.markets.chance.problem import ChanceProblem
from riskclear.markets.chance.solving import Solution
from riskclear.markets.chance.variables import EVIDENCE, INTERFACE_EVIDENCE, PRICES, SCHEDULE


def blank_record(ac: AcGrid) -> Record:
    record, farms = new_record(ac.system, SCHEMES), ac.system.farms
    record.labels |= {"farm": farms.names, "side": np.array(["lower", "upper"]), "end": np.array(["from", "to"])}
    record.declare(SCHEDULE | PRICES | EVIDENCE | (INTERFACE_EVIDENCE if "interface" in record.labels else {}))
    record.fill(
        demand=ac.load.real * ac.base,
        reactive_demand=ac.load.imag * ac.base,
        forecast=farms.forecast,
        farm_bus=ac.system.buses.names[farms.bus],
    )
    return record


def fill_solution(record: Record, solution: Solution) -> None:
    model, values, problem = solution.model, solution.found.values, solution.model.problem
    ac, quantities, base, alpha = problem.ac, problem.quantities, problem.ac.base, solution.alpha
    active, setpoints = values[model.active], values[model.setpoints] * base
    flows = [base * solution.level[each].reshape(2, -1) for each in (quantities.active_flow, quantities.reactive_flow)]
    fill_schedule(record, ac.system, active * base, setpoints, flows[0][0])
    offered = problem.costs.at(active).sum()
    nominal = offered + ac.system.controls.cost @ setpoints
    expected = nominal + problem.total_variance * problem.costs.terms[2] @ alpha**2
    variance = (solution.spread[quantities.penalised] ** 2).sum() + problem.total_variance * alpha @ alpha
    is_linear = problem.settings.cost_model == "linear"
    record.fill(
        objective=(objective := expected + problem.penalty * variance),
        gap=solution.found.gap / max(abs(objective), 1),
        nominal_cost=nominal,
        cost_curve_error=0 if is_linear else problem.costs.overstated(ac.system.generators, active, base),
        expected_cost=expected,
        variance_cost=problem.penalty * variance,
        linearisation_error=solution.mismatch * base,
        linearised_at=model.at.state,
        voltage=solution.state[ac.size :],
        angle=np.degrees(solution.angle),
        reactive_dispatch=base * _shared(ac, sum_by(quantities.held, values[model.reactive], ac.size)),
        active_flow=flows[0],
        reactive_flow=flows[1],
        reactive_ratio=values[model.gamma],
        participation=alpha,
    )
    if len(problem.balancing):
        record.fill(**_by_kind(problem, solution.spread, "sd", base))
    _fill_prices(record, solution)
    fill_evidence(record, solution)


def _fill_prices(record: Record, solution: Solution) -> None:
    model, duals, problem = solution.model, solution.found.duals, solution.model.problem
    ac, quantities, base = problem.ac, problem.quantities, problem.ac.base
    price, reference = (
        duals[model.active_balance] / base,
        ac.system.with_reference(problem.settings.reference_bus).price_reference,
    )
    factors = model.at.delivery_factors()
    delivered, ratings = price[reference] * factors / factors[reference], solution.limits.rating_prices(duals)
    scalar = limit_duals(duals, solution.limits.scalar_rows)
    reactive, voltage = np.zeros((2, 2, ac.size))
    reactive[:, quantities.held], voltage[:, quantities.floating] = (
        scalar[:, quantities.reactive],
        scalar[:, quantities.voltage],
    )
    voltage[:, quantities.held] = limit_duals(duals, model.held_voltage_limits)
    interface = (scalar[1] - scalar[0])[quantities.interface] / base
    rent = ratings @ np.nan_to_num(ac.end_rating, posinf=0) + base * interface @ solution.level[quantities.interface]
    zeta = solution.limits.risk_prices(duals)
    if len(problem.balancing) and ((zeta > 1e-4 * problem.typical_price) & (solution.spread < 1e-7)).any():
        record.attrs["notes"] = [
            "A binding limit has no spread at all, so `balancing_price` may be one of many valid duals."
        ]
    zeta[quantities.penalised] += 2 * problem.penalty * solution.spread[quantities.penalised]
    record.fill(
        price=price,
        price_energy=price[reference],
        price_losses=delivered - price[reference],
        price_congestion=price - delivered,
        generator_price=price[ac.system.generators.bus],
        branch_price=ratings.reshape(2, -1).sum(axis=0) * np.sign(record["flow"]) / base,
        congestion_rent=rent,
        reactive_price=duals[model.reactive_balance] / base,
        active_limit_price=limit_duals(duals, model.active_limits) / base,
        slack_limit_price=sum_by(quantities.slacks, (scalar[1] - scalar[0])[quantities.slack], ac.size) / base,
        reactive_limit_price=reactive / base,
        voltage_limit_price=voltage,
        **_by_kind(problem, zeta, "sd_price", 1 / base),
    )
    if len(interface):
        record.fill(interface_price=interface)
    _fill_balancing_price(record, solution)


def _fill_balancing_price(record: Record, solution: Solution) -> None:
    """Each part is the mean over the units, weighted by their shares. The duals of the shares' floors drop out."""
    model, duals, problem, alpha = solution.model, solution.found.duals, solution.model.problem, solution.alpha
    units, count = problem.balancing, len(solution.alpha)
    network = sum_by(units, solution.spreads.network_price(duals) if solution.spreads else 0 * alpha[units], count)
    record.fill(
        balancing_price=duals[model.shares].sum(),
        balancing_price_cost=2 * problem.total_variance * (problem.costs.terms[2] + problem.penalty) @ alpha**2,
        balancing_price_headroom=model.headroom * limit_duals(duals, model.active_limits).sum(axis=0) @ alpha,
        balancing_price_network=network @ alpha,
        network_balancing_price=network,
        participation_floor_price=sum_by(units, duals[model.floors], count),
    )


def _by_kind(problem: ChanceProblem, values: Floats, suffix: str, scale: float) -> dict[str, Floats]:
    """Values by quantity, as the record's variables. Voltages stay in per unit."""
    quantities, size = problem.quantities, problem.ac.size
    return {
        f"reactive_{suffix}": scale * sum_by(quantities.held, values[quantities.reactive], size),
        f"voltage_{suffix}": sum_by(quantities.floating, values[quantities.voltage], size),
        f"active_flow_{suffix}": scale * values[quantities.active_flow].reshape(2, -1),
        f"reactive_flow_{suffix}": scale * values[quantities.reactive_flow].reshape(2, -1),
    }


def _shared(ac: AcGrid, pooled: Floats) -> Floats:
    """Each unit's part of its bus's reactive output: from the level nearest zero, by its room in the needed way."""
    bus, (lowest, highest) = ac.system.generators.bus, np.clip(ac.reactive_limits, -1e3, 1e3)
    idle = np.clip(0, lowest, highest)
    needed = (pooled - sum_by(bus, idle, ac.size))[bus] * ac.holds_voltage[bus]
    room = np.where(needed > 0, highest - idle, idle - lowest)
    total = sum_by(bus, room, ac.size)[bus]
    return idle + needed * np.divide(room, total, out=1 / np.bincount(bus)[bus], where=total > 0)
