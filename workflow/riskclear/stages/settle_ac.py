"""Settling and auditing an AC point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.ac.costs import AcCosts
from riskclear.ac.model import AcGrid
from riskclear.audit.ac.ac_audit import AcAudit
from riskclear.audit.findings import Findings
from riskclear.audit.verdict import add_verdict
from riskclear.config.chance import RiskSettings
from riskclear.config.market import OfferSettings
from riskclear.cubes.record import Record
from riskclear.grid.offers import Offers
from riskclear.settlement.ac_payments import add_ac_payments
from riskclear.uncertainty.covariance import farm_moments
from riskclear.uncertainty.samples import Samples


def settle_ac(ac: AcGrid, record: Record, settings: Mapping[str, Any], samples: Samples) -> Record:
    offered, risk, findings = OfferSettings.among(settings), RiskSettings.among(settings), Findings()
    units, (_, covariance) = ac.grid.generators, farm_moments(samples, ac.grid.farms)
    costs, offers = AcCosts.of(units, offered, ac.base), Offers.of(units, offered)
    add_ac_payments(record, ac, costs, offers, covariance, risk.margin("active"))
    if not np.isnan(record["objective"]):
        audit = AcAudit(findings, ac, record, risk, covariance)
        audit.check_schedule()
        audit.check_money(offered.cost_model, settings["variance_penalty"])
    add_verdict(record, findings, ac.grid.source)
    record.drop_evidence()
    return record
