"""The layout of the security markets."""

from riskclear.report import security_point, security_series
from riskclear.report.caveats import STATUS_MEANINGS
from riskclear.report.findings import deficits
from riskclear.report.market_layout import Layout, Risk

_OUTAGE_RISK = Risk(
    "cvar_recourse_cost",
    "The risk from outages",
    "Risk is the mean cost of shed load and redispatch over the worst 1 − alpha of outcomes (the CVaR), at the "
    "point's own alpha. If the study has samples, the outcomes include forecast errors.",
)
_ABOUT = {
    "ed": "The cheapest way to meet demand within the grid's limits, with no thought for outages.",
    "psced": "The cheapest schedule that survives each outage with no help from the operator.",
    "csced": "The cheapest schedule from which the operator can recover after each outage.",
    "rsced": "The market weighs the cost of guarding against outages against the load that they would cut off.",
}
LAYOUT = Layout(
    STATUS_MEANINGS,
    security_series.answer,
    lambda series: deficits(series.data),
    security_series.series_blocks,
    security_point.point_blocks,
    security_point.case_blocks,
    about=_ABOUT,
    risks={"rsced": _OUTAGE_RISK},
)
