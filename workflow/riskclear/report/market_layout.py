"""What the report shows of a market."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import xarray as xr

from riskclear.report.answer import Answer
from riskclear.report.blocks import Block
from riskclear.report.series import Series


@dataclass(frozen=True)
class Risk:
    """A market's own measure of risk in an interval, in $/h."""

    variable: str
    name: str
    meaning: str


@dataclass(frozen=True)
class Layout:
    """A market's answer, and its details: along a sweep, at one point, once per case, and once per study."""

    status_meanings: Mapping[str, str]
    answer: Callable[[Series], Answer]
    findings: Callable[[Series], list[str]]
    along_sweep: Callable[[Series], list[Block]]
    at_point: Callable[[xr.Dataset], list[Block]] | None
    per_case: Callable[[xr.Dataset], list[Block]] = lambda _: []
    per_study: Callable[[xr.Dataset], list[Block]] = lambda _: []
    about: Mapping[str, str] = field(default_factory=dict)
    """By market, one plain sentence on what it does."""
    point_heading: str = "Prices and payments"
    highlight: str | None = None
    """The section opens on the series in which this variable is largest."""
    risks: Mapping[str, Risk] = field(default_factory=dict)
    """By market, for the report of a period."""
