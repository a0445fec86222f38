"""What the report shows of each family of markets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import xarray as xr

from riskclear.report import caveats, chance, commitment, comparison, lookahead, security_point, security_series, wind
from riskclear.report.blocks import Block
from riskclear.report.findings import deficits
from riskclear.report.series import Series, point_table


@dataclass(frozen=True)
class Layout:
    """A market's sentences and blocks: along a sweep, at one point, once per case, and once per study."""

    status_meanings: Mapping[str, str]
    findings: Callable[[Series], list[str]]
    along_sweep: Callable[[Series], list[Block]]
    at_point: Callable[[xr.Dataset], list[Block]] | None
    per_case: Callable[[xr.Dataset], list[Block]] = lambda _: []
    per_study: Callable[[xr.Dataset], list[Block]] = lambda _: []
    headline: Callable[[Series], list[Block]] = lambda _: []
    """For the top of the page."""
    point_heading: str = "Prices and payments"
    highlight: str | None = None
    """The section opens on the series in which this variable is largest."""


# For a family that is not listed: its points, and the map and payments that every market gets.
PLAIN = Layout(
    caveats.STATUS_MEANINGS,
    lambda series: deficits(series.data),
    lambda _: [],
    lambda _: [],
    per_study=lambda cube: [point_table("Points", cube, {"Objective ($/h)": cube.objective}, "")],
)
LAYOUTS = {
    "security": Layout(
        caveats.STATUS_MEANINGS,
        security_series.findings,
        security_series.series_blocks,
        security_point.point_blocks,
        security_point.case_blocks,
    ),
    "wind": Layout(
        caveats.STATUS_MEANINGS,
        wind.findings,
        wind.series_blocks,
        wind.point_blocks,
        per_study=wind.study_blocks,
    ),
    "lookahead": Layout(
        lookahead.STATUS_MEANINGS,
        lookahead.findings,
        lookahead.series_blocks,
        lookahead.point_blocks,
    ),
    "commitment": Layout(
        commitment.STATUS_MEANINGS,
        commitment.findings,
        commitment.series_blocks,
        commitment.point_blocks,
        per_study=commitment.study_blocks,
        point_heading="Schedule, prices and tests",
        highlight="saving",
    ),
    "chance": Layout(
        chance.STATUS_MEANINGS,
        chance.findings,
        chance.series_blocks,
        chance.point_blocks,
        per_study=chance.study_blocks,
        point_heading="Prices, violations and payments",
    ),
    "comparison": Layout(
        comparison.STATUS_MEANINGS,
        comparison.findings,
        comparison.series_blocks,
        None,
        headline=comparison.headline_charts,
    ),
}
