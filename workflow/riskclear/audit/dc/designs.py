"""The entry to the audit of a DC market."""

from collections.abc import Callable

from riskclear.audit.dc import moment
from riskclear.audit.dc.commitment import design as commitment
from riskclear.audit.dc.lookahead import design as lookahead
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.security import design as security
from riskclear.audit.dc.wind import design as wind
from riskclear.audit.verdict import add_verdict

DESIGNS: dict[str, Callable[[Point], None]] = {
    "security": security.audit,
    "wind": wind.audit,
    "lookahead": lookahead.audit,
    "commitment": commitment.audit,
}


def audit_dc(design: str, point: Point) -> None:
    """Add the verdict to a settled record. A design that is not listed is audited as a plain dispatch of one moment."""
    DESIGNS.get(design, moment.audit)(point)
    add_verdict(point.record, point.findings, point.network.source)
