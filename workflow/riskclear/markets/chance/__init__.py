"""Chance-constrained AC dispatch and its prices: Mieth, Kim and Dvorkin."""

from riskclear.markets.descriptor import Market, Part

SCHEMES = ("LMP",)
MARKETS = (
    Market(
        "ccopf",
        "Chance-constrained AC dispatch",
        settings=Part(f"{__name__}.settings", "ChanceSettings"),
        clearing=Part(f"{__name__}.clearing"),
        schemes=SCHEMES,
        period=Part("riskclear.ac.model", "ac_moment"),
        settlement=Part("riskclear.ac.settlement", "add_payments"),
        audit=Part("riskclear.audit.ac.design", "audit"),
        validation=Part("riskclear.validation.ac_violations", "count_violations"),
        report=Part("riskclear.report.chance", "LAYOUT"),
        is_dc=False,
    ),
)
