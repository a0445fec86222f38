"""CVaR dispatch under uncertain wind: chapters 3 and 4 of Bose, Madavan and Ndrio, whose equation numbers are used."""

from riskclear.markets.descriptor import Effort, Market, Part

SCHEMES, SIDES = ("risk-LMP",), ("upper", "lower")
MARKETS = (
    Market(
        "cvar_ed",
        "CVaR dispatch under wind",
        settings=Part(f"{__name__}.settings", "WindSettings"),
        clearing=Part(f"{__name__}.clearing"),
        schemes=SCHEMES,
        period=Part("riskclear.system.dispatch_period", "with_fixed_farms"),
        audit=Part("riskclear.audit.dc.wind.design", "audit"),
        validation=Part("riskclear.validation.out_of_sample", "replay_policy"),
        report=Part("riskclear.report.wind", "LAYOUT"),
        effort=Effort(megabytes=150, seconds=60),
        upward_reserve=lambda interval: interval["output_margin"][SIDES.index("upper")],
    ),
)
