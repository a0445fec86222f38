"""The audit of `ccopf`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.audit.ac.certificate import MULTIPLIERS, Certificate
from riskclear.audit.ac.model import ConvexModel
from riskclear.audit.ac.money import check_payments, check_prices
from riskclear.audit.ac.network import AcNetwork
from riskclear.audit.ac.schedule import check_costs, check_equations, check_limits
from riskclear.audit.ac.units import Suppliers
from riskclear.audit.findings import Findings
from riskclear.audit.verdict import add_verdict
from riskclear.cases.tables import NetworkTables
from riskclear.cubes.record import Record
from riskclear.uncertainty.samples import Samples


def audit_ac(tables: NetworkTables, record: Record, settings: Mapping[str, Any], samples: Samples) -> None:
    """Add the verdict to a settled point."""
    findings = Findings()
    if not np.isnan(record["objective"]):
        network = AcNetwork(tables, settings)
        findings.equal("elements", float(is_same := _has_same_elements(network, record)), 1)
        if is_same:
            _check(findings, ConvexModel(network, record, settings, samples))
    add_verdict(record, findings, tables.source)


def _has_same_elements(network: AcNetwork, record: Record) -> bool:
    system = network.system
    names = {
        "bus": system.buses.names,
        "branch": system.branches.names,
        "generator": system.units.names,
        "farm": system.farms.names,
        "dc_line": system.dc_lines.names,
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
