"""Checks of the intact grid's schedule, prices and payments, which every DC market must pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record
from riskclear.grid.model import Grid
from riskclear.validation.angles import Circuit, net_injection

PRICED = 1e-5


def optional(record: Record, name: str) -> Floats:
    return record.values.get(name, np.zeros(0))


def check_schedule(findings: Findings, grid: Grid, record: Record, declared: float = 0.0) -> None:
    """`declared` is the excess over flow limits that the record owns up to."""
    units, lines, interfaces = grid.generators, grid.dc_lines, grid.interfaces
    circuit, injection = Circuit(grid), net_injection(grid, record["dispatch"], optional(record, "dc_flow"))
    flow = circuit.flow(injection)
    findings.equal("balance", circuit.imbalance(injection), 0)
    findings.equal("flows", flow, record["flow"])
    findings.within("limits", optional(record, "dc_flow"), lines.minimum, lines.maximum)
    if "participation" in record:
        return  # its limits hold in CVaR, and have their own check
    findings.at_most("limits", np.abs(flow), grid.branches.rating + declared)
    findings.within("limits", record["dispatch"], units.minimum, units.maximum)
    findings.within("limits", interfaces.weights @ flow, interfaces.lower - declared, interfaces.upper + declared)
    for price, level, lower, upper in (
        (record["branch_price"], flow, -grid.branches.rating, grid.branches.rating),
        (optional(record, "interface_price"), interfaces.weights @ flow, interfaces.lower, interfaces.upper),
    ):
        priced = (np.abs(price) > PRICED) & (record["price_quality"] == "exact")
        beyond = np.where(price > 0, level - upper, lower - level)[priced]
        findings.within("priced_limits", beyond, 0, declared)


def mean_slopes(grid: Grid) -> Floats:
    units = grid.generators
    width, rise = units.maximum - units.minimum, units.costs.at(units.maximum) - units.costs.at(units.minimum)
    return np.divide(rise, width, out=units.costs.coefficients[:, 1].copy(), where=width > 0)


def linear_terms(grid: Grid) -> Floats:
    costs = grid.generators.costs
    return np.where(
        np.isin(np.arange(len(grid.generators)), list(costs.points)), mean_slopes(grid), costs.coefficients[:, 1]
    )


def check_nominal_cost(findings: Findings, grid: Grid, record: Record, settings: Mapping[str, Any]) -> None:
    dispatch = record["dispatch"]
    cost = linear_terms(grid) * dispatch if settings["cost_model"] == "linear" else grid.generators.costs.at(dispatch)
    exact = cost.sum() + grid.dc_lines.cost @ optional(record, "dc_flow")
    findings.equal("costs", record["nominal_cost"] - record["cost_curve_error"], exact)


def check_money(findings: Findings, grid: Grid, record: Record) -> None:
    """Payments follow from prices and add up; and the surplus is what the priced limits collect."""
    price, dispatch = record["price"], record["dispatch"]
    parts = (record.values.get(f"price_{part}", 0) for part in ("energy", "congestion", "security"))
    findings.equal("prices", sum(parts), price)
    turnover = float(
        (np.abs(price) @ np.abs(grid.buses.demand) + np.abs(record["generator_price"]) @ np.abs(dispatch)).max()
    )
    findings.equal("payments", record["load_payment"], price * grid.buses.demand)
    findings.equal("payments", record["energy_payment"], record["generator_price"] * dispatch)
    paid_in, reserves = record["load_payment"].sum(axis=1), record["reserve_payment"].sum(axis=1)
    surplus = record["merchandising_surplus"]
    if "farm_payment" in record:
        findings.equal(
            "payments",
            record["farm_payment"],
            price[:, grid.farms.bus] * grid.farms.forecast - record["regulation_price"],
        )
        paid_in = paid_in - record["farm_payment"].sum(axis=1) - record["regulation_payment"].sum(axis=1)
    findings.equal("payments", surplus, paid_in - record["energy_payment"].sum(axis=1) - reserves, turnover)
    findings.equal("payments", record["total_revenue"], surplus - record["lost_opportunity_cost"].sum(axis=1), turnover)
    findings.at_most("payments", 0, record["lost_opportunity_cost"])
    rents = (record.values.get(f"{kind}_rent", 0) for kind in ("congestion", "phase_shifter", "dc_line", "recourse"))
    findings.equal("rents", surplus + reserves, sum(rents), turnover)
