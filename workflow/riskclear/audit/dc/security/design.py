"""The audit of `ed`, `psced`, `csced` and `rsced`."""

import numpy as np

from riskclear.audit.dc.moment import check_dispatch, solved_moment
from riskclear.audit.dc.money import check_payments
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.security.certificate import Certificate
from riskclear.audit.dc.security.recourse import RecourseAudit
from riskclear.audit.dc.security.terms import Terms


def audit(point: Point) -> None:
    record, findings = point.record, point.findings
    if record.labels["contingency"].tolist() != point.outages.names.tolist():
        findings.equal("elements", 0, 1)
        return
    has_hard_outages = point.settings.get("violation_penalty", 0) is None
    if not (system := solved_moment(point, has_other_hard_limits=has_hard_outages)):
        return
    terms, flow = Terms.of(point, system), check_dispatch(point, system)
    RecourseAudit(point, system, terms).run()
    reserves = sum(point[side] * point[f"{side}_price"] for side in ("reserve_up", "reserve_down"))
    check_payments(point, system, point.schedule(), reserves=reserves, recourse_rent=point["recourse_rent"])
    by_outage = record["price_outage"].sum(axis=0) + record["price_other_outages"]
    findings.equal("prices", by_outage, record["price_security"][-1])
    intact = float(np.sum(point.limit_price * system.limits.levels(flow)))
    after_outages = float((record["limit_price"] * record["limit_flow"])[record["limit_branch"] != ""].sum())
    findings.equal("rents", record["congestion_rent"], [intact, intact + after_outages], abs(after_outages))
    if "after" not in terms.rating or point.has_multipliers("risk_weight", "island_prices"):
        Certificate(point, system, terms).run()
