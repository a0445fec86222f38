"""The audit's findings, as variables of the record."""

import logging
from collections.abc import Iterable

import numpy as np

from riskclear.audit.findings import CHECKS, Findings
from riskclear.cubes.record import TEXT, Record, Variable

logger = logging.getLogger(__name__)

WORST_FIRST = ("failed", "no solution", "unproven", "passed")
AUDIT = {
    "audit": Variable((), TEXT, "`passed`; `failed` or `unproven`, with the reasons; or `no solution`"),
    "audited_gap": Variable((), "1", "Relative gap between the cost and the bound that the audit gets from the prices"),
    "audit_error": Variable(("check",), "1", "Each check's worst error over its tolerance; above 1 fails"),
    "infeasibility": Variable((), "MW", "For an infeasible point, the least mismatch at buses of the intact grid"),
}


def add_verdict(record: Record, findings: Findings, source: str) -> None:
    record.labels["check"] = np.array(list(CHECKS))
    record.declare(AUDIT)
    verdict = "passed" if findings.worst else "no solution"
    if findings.unproven:
        verdict = f"unproven: {findings.unproven}"
    if failures := findings.failures():
        verdict = f"failed: {'; '.join(failures)}"
        logger.warning("The audit of %s %s.", source, verdict)
    errors = [findings.worst.get(check, np.nan) / tolerance for check, (tolerance, _) in CHECKS.items()]
    record.fill(audit=verdict, audit_error=errors, audited_gap=findings.gap, infeasibility=findings.infeasibility)


def worst_verdict(verdicts: Iterable[str]) -> str:
    """The first of the worst kind."""
    return min(verdicts, key=lambda verdict: WORST_FIRST.index(verdict.partition(":")[0]))
