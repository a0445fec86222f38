"""For a market without a layout of its own: its points, and the map and payments that every market gets."""

from riskclear.report.caveats import STATUS_MEANINGS
from riskclear.report.findings import deficits
from riskclear.report.market_layout import Layout
from riskclear.report.series import point_table

LAYOUT = Layout(
    STATUS_MEANINGS,
    lambda series: deficits(series.data),
    lambda _: [],
    lambda _: [],
    per_study=lambda cube: [point_table("Points", cube, {"Objective ($/h)": cube.objective}, "")],
)
