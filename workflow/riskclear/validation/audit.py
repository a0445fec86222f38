"""The audit that every solution goes through."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.audit.findings import Findings
from riskclear.audit.verdict import add_verdict
from riskclear.cubes.record import Record
from riskclear.grid.model import Grid
from riskclear.uncertainty.samples import Samples
from riskclear.validation.outages import OutageAudit
from riskclear.validation.risk_limits import check_risk_limits
from riskclear.validation.schedule import check_money, check_nominal_cost, check_schedule


def add_audit(record: Record, grid: Grid, settings: Mapping[str, Any], samples: Samples | None = None) -> None:
    findings, mismatch = Findings(), np.nan
    if not np.isnan(record["objective"]):
        check_schedule(findings, grid, record)
        check_nominal_cost(findings, grid, record, settings)
        check_money(findings, grid, record)
        if "lost_branches" in record:
            OutageAudit(findings, grid, record, settings).run()
        if samples is not None:
            check_risk_limits(findings, grid, record, settings, samples)
    elif record["status"] == "infeasible":
        mismatch = _confirm_infeasibility(findings, grid, settings)
    add_verdict(record, findings, grid.source)
    record.fill(infeasibility=mismatch)


def _confirm_infeasibility(findings: Findings, grid: Grid, settings: Mapping[str, Any]) -> float:
    """Unless there are hard limits on outages or errors, only the intact grid can be at fault."""
    from riskclear.validation.feasibility import least_mismatch  # scipy.optimize is slow to load

    mismatch = least_mismatch(grid)
    has_other_hard_limits = settings.get("violation_penalty", 0) is None or "samples" in settings
    if mismatch > 1e-8 or not has_other_hard_limits:
        findings.equal("infeasibility", float(mismatch > 1e-8), 1)
    return mismatch
