"""The checks of a schedule in the intact grid, which every DC market must pass."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.system import Schedule, System
from riskclear.audit.findings import Findings

PRICED = 1e-5
"""Below this many $/MWh, a limit need not bind."""


def has_same_elements(point: Point, system: System) -> bool:
    """If not, nothing else can be compared."""
    names = {
        "bus": system.buses.names,
        "branch": system.branches.names,
        "generator": system.units.names,
        "farm": system.farms.names,
        **system.devices.names,
        "product": np.array([product.name for product in system.products.each] if system.products else []),
        "interface": system.limits.interfaces,
    }
    is_same = all(list(point.record.labels.get(dim, ())) == list(own) for dim, own in names.items())
    if not is_same or not np.isnan(point.record["objective"]):
        point.findings.equal("elements", float(is_same), 1)
    return is_same


def check_balance(findings: Findings, system: System, schedule: Schedule) -> Floats:
    """Returns the flows."""
    injection = system.injection(schedule)
    findings.equal("balance", system.circuit.by_island(injection), 0)
    findings.within("limits", schedule.setpoints, system.devices.lower, system.devices.upper)
    return system.flow(injection)


def check_flows(point: Point, system: System, schedule: Schedule) -> Floats:
    """The schedule balances, its flows are the stored ones, and no stand-in binds. Returns the flows."""
    flow = check_balance(point.findings, system, schedule)
    point.findings.equal("balance", point["demand"], system.demand)
    point.findings.equal("flows", np.hstack([point["flow"], point["interface_flow"]]), system.limits.levels(flow))
    check_stand_ins(point, system)
    return flow


def check_flow_limits(point: Point, system: System, flow: Floats, declared: Floats | float = 0.0) -> None:
    """Flows exceed their limits by no more than the point declares, and only limits that bind have a price.

    `declared` is by time, and may be by limit too.
    """
    limits, price = system.limits, point.limit_price
    point.findings.at_most(
        "limits", limits.excess(flow), declared if np.ndim(declared) == 2 else np.reshape(declared, (-1, 1))
    )
    if point.is_exact:
        level = limits.levels(flow)
        room = np.where(price > 0, limits.upper - level, level - limits.lower)
        point.findings.at_most("priced_limits", room[np.abs(price) > PRICED], 0)


def check_stand_ins(point: Point, system: System) -> None:
    """A finite stand-in for an infinite limit must hold nobody back whose price calls for more."""
    if not point.is_exact and np.isposinf(point.record["gap"]).all():
        return  # a point that time stopped claims only that its schedule is feasible
    units, size = system.units, system.unlimited
    unit_margin = point["generator_price"] - units.offers.outer_slope(point["dispatch"])[:, None]
    device_margin = system.devices.margin(point["price"].swapaxes(0, 1)).swapaxes(0, 1)
    for level, margin in ((point["dispatch"], unit_margin), (point.setpoints(system), device_margin)):
        gain = (np.sign(level)[:, None] * margin).min(axis=1)
        point.findings.at_most("multipliers", gain[np.isclose(np.abs(level), size, rtol=1e-9)], 0)


def check_nominal_cost(point: Point, system: System, schedule: Schedule, running: Floats | float = 1.0) -> None:
    """The stored cost is that of the offers, and `cost_curve_error` how far that lies from the case's curves."""
    offered = (system.unit_costs(schedule.dispatch) * running).sum(axis=1)
    exact = system.units.offers.exact_cost(schedule.dispatch)
    point.findings.equal("costs", point["nominal_cost"], offered + system.device_cost(schedule.setpoints))
    point.findings.equal("costs", point["cost_curve_error"], offered - (exact * running).sum(axis=1))
