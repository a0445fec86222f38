"""The layout of the security markets."""

from riskclear.report import security_point, security_series
from riskclear.report.caveats import STATUS_MEANINGS
from riskclear.report.market_layout import Layout

LAYOUT = Layout(
    STATUS_MEANINGS,
    security_series.findings,
    security_series.series_blocks,
    security_point.point_blocks,
    security_point.case_blocks,
)
