"""Security-constrained dispatch: Madavan, Dahlin, Bose and Tong; and chapter 2 of Bose, Madavan and Ndrio.

Equation numbers such as (8) are from the first text, and those such as (2.2) from the second.
"""

from typing import Any

from riskclear.clearing.products import Products
from riskclear.markets.descriptor import Detail, Effort, Market, Part

SCHEMES = ("N-LMP", "S-LMP")
RESERVES = ("reserve_up", "reserve_down")
_WITH_OUTAGES = Effort(megabytes=60, seconds=40)


def _weight_of_outages(period: Any) -> Any:
    risk = period["reserve_cost"] + period["cvar_recourse_cost"] + period["penalty_cost"]
    return abs(risk) + abs(period["outage_rent"]).sum(axis=1)


def _market(name: str, title: str, settings: str, effort: Effort) -> Market:
    return Market(
        name,
        title,
        settings=Part(f"{__name__}.settings", settings),
        clearing=Part(f"{__name__}.clearing"),
        schemes=SCHEMES,
        period=Part("riskclear.system.dispatch_period", "dispatch_period"),
        products=Products(reserves=RESERVES, prices_errors=True),
        audit=Part("riskclear.audit.dc.security.design", "audit"),
        frontier=Part(f"{__name__}.frontier", "trace"),
        report=Part("riskclear.report.security", "LAYOUT"),
        effort=effort,
        detail=Detail(("contingency", "rank", "limit", "sample"), _weight_of_outages),
        upward_reserve=lambda interval: interval["reserve_up"],
    )


MARKETS = (
    _market("ed", "Economic dispatch", "DispatchSettings", Effort(megabytes=30, seconds=2)),
    _market("psced", "Preventive security-constrained dispatch", "PreventiveSettings", _WITH_OUTAGES),
    _market("csced", "Corrective security-constrained dispatch", "CorrectiveSettings", _WITH_OUTAGES),
    _market("rsced", "Risk-sensitive security-constrained dispatch", "RiskSensitiveSettings", _WITH_OUTAGES),
)
