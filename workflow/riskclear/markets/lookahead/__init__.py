"""Scenario look-ahead dispatch, after Modarresi, Xie, Campi, Garatti, Carè, Thatte and Kumar."""

from riskclear.clearing.products import Products
from riskclear.markets.descriptor import Effort, Market, Part

SCHEMES = ("window", "ex-post")
MARKETS = (
    Market(
        "lookahead",
        "Scenario look-ahead dispatch",
        settings=Part(f"{__name__}.settings", "LookaheadSettings"),
        clearing=Part(f"{__name__}.clearing"),
        schemes=SCHEMES,
        period=Part("riskclear.system.period", "rolling_day"),
        products=Products(sheds_load=True),
        audit=Part("riskclear.audit.dc.lookahead.design", "audit"),
        validation=Part("riskclear.validation.windows", "validate_windows"),
        report=Part("riskclear.report.lookahead", "LAYOUT"),
        effort=Effort(megabytes=3, seconds=2, growth=1),
    ),
)
