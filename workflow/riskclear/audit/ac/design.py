"""The audit of `ccopf`."""

import numpy as np

from riskclear.audit.ac.certificate import MULTIPLIERS, Certificate
from riskclear.audit.ac.model import ConvexModel
from riskclear.audit.ac.money import check_payments, check_prices
from riskclear.audit.ac.network import AcNetwork
from riskclear.audit.ac.schedule import check_costs, check_equations, check_limits
from riskclear.audit.ac.units import Suppliers
from riskclear.audit.dc.point import Point
from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record


def audit(point: Point) -> None:
    if np.isnan(point.record["objective"]):
        return
    network = AcNetwork(point.network, point.settings)
    point.findings.equal("elements", float(is_same := _has_same_elements(network, point.record)), 1)
    if is_same:
        _check(point.findings, ConvexModel(network, point.record, point.settings, point.samples))


def _has_same_elements(network: AcNetwork, record: Record) -> bool:
    system = network.system
    names = {
        "bus": system.buses.names,
        "branch": system.branches.names,
        "generator": system.units.names,
        "farm": system.farms.names,
        **system.devices.names,
        "interface": network.interfaces,
    }
    return all(list(record.labels.get(dim, ())) == list(own) for dim, own in names.items())


def _check(findings: Findings, model: ConvexModel) -> None:
    suppliers = Suppliers(model)
    check_equations(findings, model)
    check_limits(findings, model)
    check_costs(findings, model, suppliers)
    check_prices(findings, model)
    check_payments(findings, model, suppliers)
    if all(name in model.record for name in MULTIPLIERS):
        Certificate(findings, model, suppliers).run()
    else:
        findings.unproven = "the point holds no multipliers, so clear it again"
