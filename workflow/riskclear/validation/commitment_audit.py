"""The audit of a committed day: each hour as a market of its own, its outages, the worst corner, and the totals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record
from riskclear.grid.model import Grid
from riskclear.grid.operating_day import OperatingDay
from riskclear.grid.outages import Outages
from riskclear.validation.angles import Circuit, net_injection
from riskclear.validation.schedule import check_money, check_schedule, linear_terms, optional
from riskclear.validation.unit_history import check_units

_BEYOND_ROUNDING = 1e-3


def as_run(grid: Grid, hour: Record, load_change: Floats, wind_change: Floats | float = 0.0) -> Grid:
    """The hour's grid with only the units that are on, and the load that is served."""
    units, on = grid.generators, hour["commitment"]
    highest = (units.maximum + wind_change) * on
    running = replace(units, minimum=np.minimum(units.minimum * on, highest), maximum=highest)
    return replace(grid, generators=running, buses=replace(grid.buses, demand=grid.buses.demand + load_change))


def check_hour(findings: Findings, grid: Grid, hour: Record, settings: Mapping[str, Any]) -> None:
    served, output = as_run(grid, hour, -hour["load_shed"]), hour["dispatch"]
    check_schedule(findings, served, hour, hour["violation"].item())
    check_money(findings, served, hour)
    findings.at_most("limits", hour["load_shed"], np.maximum(grid.buses.demand, 0))
    cost = linear_terms(grid) * output if settings["cost_model"] == "linear" else grid.generators.costs.at(output)
    findings.equal("costs", hour["production_cost"].sum() - hour["cost_curve_error"], cost @ hour["commitment"])
    carried = grid.dc_lines.cost @ optional(hour, "dc_flow")
    findings.equal("costs", hour["nominal_cost"], hour["production_cost"].sum() + carried)
    if hour["is_critical"]:
        _check_real_time(findings, grid, hour, settings)


def _check_real_time(findings: Findings, grid: Grid, hour: Record, settings: Mapping[str, Any]) -> None:
    served = as_run(grid, hour, hour["load_change"] - hour["real_time_load_shed"], hour["wind_change"])
    units, output, price = served.generators, hour["real_time_dispatch"], hour["real_time_price"]
    circuit, injection = Circuit(grid), net_injection(served, output, optional(hour, "real_time_dc_flow"))
    findings.equal("balance", circuit.imbalance(injection), 0)
    findings.within("limits", output, units.minimum, units.maximum)
    (weights, lower, upper), declared = grid.monitored, hour["real_time_violation"]
    findings.within("limits", weights @ circuit.flow(injection), lower - declared, upper + declared)
    shed, voll = hour["real_time_load_shed"], settings["real_time_voll"]
    findings.at_most("prices", voll, (price * np.sign(shed))[np.abs(shed) > _BEYOND_ROUNDING])
    findings.at_most("prices", np.abs(price[served.buses.demand > _BEYOND_ROUNDING]), voll)


def _check_real_time_offers(findings: Findings, day: OperatingDay, record: Record) -> None:
    """Where no ramp ties an hour to another, each unit's output is the one that it would choose at its price."""
    is_critical = np.pad(record["is_critical"] > 0, 1)
    for hour in np.flatnonzero(is_critical[1:-1] & ~is_critical[:-2] & ~is_critical[2:]):
        units = day.grids[hour].generators
        price, output = record["real_time_price"][hour, units.bus], record["real_time_dispatch"][hour]
        forgone = day.offers[hour].lost_opportunity(price, output)
        findings.at_most(
            "payments", forgone[(record["commitment"][hour] > 0) & ~units.is_farm], 1e-4 * np.abs(price).max()
        )


def check_day(findings: Findings, day: OperatingDay, record: Record, settings: Mapping[str, Any]) -> None:
    check_units(findings, day, record)
    parts = sum(record[name].sum() for name in ("nominal_cost", "switching_cost", "penalty_cost"))
    findings.equal("costs", record["day_ahead_cost"], parts, abs(parts))
    is_critical = record["is_critical"] > 0
    price = np.minimum(record["real_time_price"][is_critical], settings["real_time_voll"])
    paid = max((price * np.maximum(record["load_change"][is_critical], 0)).sum(), 0)
    findings.equal("costs", record["consumer_cost"], paid, 1e3 * paid)
    total = record["day_ahead_cost"] + settings["rho"] * record["consumer_cost"]
    findings.equal("costs", record["objective"], total, abs(total))
    plain = record["deterministic_day_ahead_cost"] + settings["rho"] * record["deterministic_consumer_cost"]
    findings.equal("costs", record["saving"], max(plain - total, 0), abs(plain))
    findings.at_most("costs", total, plain)
    _check_real_time_offers(findings, day, record)
    # The schedule is one of each unit's own options.
    findings.at_most("payments", record["profit"] - record["best_profit"], 1e-9 * np.abs(record["profit"]).max())
    # Nor can a unit do better than if its hours were not tied, and it started for free.
    most = np.zeros(len(day.grid.generators))
    for hour, (offers, (price,)) in enumerate(zip(day.offers, record["generator_price"], strict=True)):
        reserve_price = record["reserve_up_price"][hour] * day.fleet.holds_reserve
        output = offers.best_output(price - reserve_price)
        most += np.maximum(price * output + reserve_price * (day.maximum[hour] - output) - offers.cost(output), 0)
    rebates = len(day) * (np.maximum(-day.fleet.start_costs[:, 0], 0) + np.maximum(-day.fleet.stop_cost, 0))
    findings.at_most("payments", record["best_profit"], most * (1 + 1e-9) + rebates)


def check_outage_flows(
    findings: Findings, day: OperatingDay, record: Record, outages: Outages, choice: float | str
) -> None:
    grid, limit = day.grid, day.emergency_limits(choice) + record["violation"][:, None]
    incidence = Circuit(grid).incidence
    injections = incidence.T @ record["flow"].T
    for outage in range(len(outages)):
        circuit = Circuit(grid, outages.branches(outage))
        flows = circuit.response(injections) + circuit.flow(np.zeros(len(grid.buses)))[:, None]
        findings.at_most("outage_flows", np.abs(flows.T), limit)
