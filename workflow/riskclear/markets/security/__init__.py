"""Security-constrained dispatch: Madavan, Dahlin, Bose and Tong; and PSERC report 21-11, chapter 2.

Equation numbers such as (8) are the paper's; those such as (2.2) are the report's.
"""

from riskclear.clearing.products import Products
from riskclear.markets.descriptor import Effort, Market, Part

SCHEMES = ("N-LMP", "S-LMP")


def _market(name: str, title: str, settings: str) -> Market:
    return Market(
        name,
        title,
        settings=Part(f"{__name__}.settings", settings),
        clearing=Part(f"{__name__}.clearing"),
        schemes=SCHEMES,
        products=Products(reserves=("reserve_up", "reserve_down")),
        audit=Part("riskclear.audit.dc.security.design", "audit"),
        frontier=Part(f"{__name__}.frontier", "trace"),
        report=Part("riskclear.report.security", "LAYOUT"),
        effort=Effort(megabytes=60, seconds=40),
        upward_reserve=lambda interval: interval["reserve_up"],
    )


MARKETS = (
    _market("ed", "Economic dispatch", "DispatchSettings"),
    _market("psced", "Preventive security-constrained dispatch", "PreventiveSettings"),
    _market("csced", "Corrective security-constrained dispatch", "CorrectiveSettings"),
    _market("rsced", "Risk-sensitive security-constrained dispatch", "RiskSensitiveSettings"),
)
