"""An AC schedule meets the convex model's equations and limits, and costs what it says."""

import numpy as np

from riskclear.audit.ac.equations import Equations
from riskclear.audit.ac.model import ConvexModel
from riskclear.audit.ac.risk import rating_margins
from riskclear.audit.ac.units import Suppliers
from riskclear.audit.findings import Findings

# Voltages, angles and shares are checked in ten-thousandths where powers are in hundredths of a MW.
_FINER = 100


def check_equations(findings: Findings, model: ConvexModel) -> None:
    record, network, flow = model.record, model.network, model.quantities["flow"].level
    findings.at_most("ac_equations", np.hypot(*model.imbalance.reshape(2, -1)), 0)
    findings.equal("ac_equations", np.append(record["active_flow"], record["reactive_flow"]), flow)
    findings.equal("ac_equations", record["demand"] + 1j * record["reactive_demand"], network.load)
    findings.equal("ac_equations", record["forecast"], model.system.farms.forecast[0])
    findings.equal("ac_equations", record.values.get("interface_flow", ()), model.quantities["interface"].level)
    findings.equal("flows", record["flow"], record["active_flow"][0])
    missed = Equations(network, model.state).injection - model.scheduled_injection
    error = np.hypot(*missed.reshape(2, -1)).max()
    findings.equal("ac_equations", record["linearisation_error"], error)
    if model.settings["relinearise"] and record["status"] == "optimal":
        findings.at_most("ac_equations", error, model.settings["linearisation_tolerance"])


def check_limits(findings: Findings, model: ConvexModel) -> None:
    record, network, devices, flow = model.record, model.network, model.system.devices, model.quantities["flow"]
    for name, limit in model.limits.items():
        findings.at_most("ac_limits", -limit.room * (_FINER if name in ("voltage", "angle") else 1), 0)
    beyond, alone = rating_margins(model.settings)
    bands = np.maximum(np.abs(flow.level) + beyond * flow.spread, alone * flow.spread)
    findings.at_most("ac_limits", np.hypot(*bands.reshape(2, -1)), network.rating)
    findings.within("ac_limits", record["reactive_dispatch"], *network.reactive_limits)
    findings.within("ac_limits", model.setpoints, devices.lower[0], devices.upper[0])
    findings.within("ac_limits", _FINER * model.ratios, *(_FINER * model.ratio_limits))
    findings.within("ac_limits", _FINER * model.shares, 0, _FINER * model.may_balance)
    total_spread = np.sqrt(model.total_variance)
    findings.equal("ac_limits", max(total_spread, _FINER) * (model.shares.sum() - model.is_uncertain), 0)
    findings.equal("ac_limits", record["total_error_sd"], total_spread)
    if model.is_uncertain:
        findings.equal("ac_limits", np.append(record["active_flow_sd"], record["reactive_flow_sd"]), flow.spread)
        findings.equal("ac_limits", record["reactive_sd"], model.quantities["reactive"].spread)
        findings.equal("ac_limits", _FINER * record["voltage_sd"], _FINER * model.quantities["voltage"].spread)


def check_costs(findings: Findings, model: ConvexModel, suppliers: Suppliers) -> None:
    record, system, output = model.record, model.system, model.record["dispatch"]
    offered, exact = suppliers.cost(output).sum(), system.units.offers[0].exact_cost(output).sum()
    nominal = offered + system.devices.cost[0] @ model.setpoints
    expected = nominal + suppliers.share_cost @ model.shares**2
    variance_cost = model.power_penalty * model.total_variance * model.shares @ model.shares
    variance_cost += sum(each.penalty * each.spread @ each.spread for each in model.quantities.values())
    for name, value in (
        ("nominal_cost", nominal),
        ("cost_curve_error", offered - exact),
        ("expected_cost", expected),
        ("variance_cost", variance_cost),
        ("objective", expected + variance_cost),
    ):
        findings.equal("costs", record[name], value, abs(nominal))
