"""One study's section, from its cube."""

import json
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import xarray as xr

from riskclear.report import chance, commitment, lookahead, security_point, security_series, wind
from riskclear.report.blocks import Block, Choice, Heading, Table, Text
from riskclear.report.caveats import STATUS_MEANINGS, caveats
from riskclear.report.series import Series, all_series


@dataclass(frozen=True)
class Layout:
    """A market's blocks: along a sweep, at one point, once per case, and once per study."""

    title: str
    along_sweep: Callable[[Series], list[Block]]
    at_point: Callable[[xr.Dataset], list[Block]]
    per_case: Callable[[xr.Dataset], list[Block]] = lambda _: []
    per_study: Callable[[xr.Dataset], list[Block]] = lambda _: []
    status_meanings: Mapping[str, str] = field(default_factory=lambda: STATUS_MEANINGS)
    point_heading: str = "Prices"
    highlight: str | None = None
    """The section opens on the series in which this variable is largest."""


_SECURITY = (security_series.series_blocks, security_point.point_blocks, security_point.case_blocks)
LAYOUTS = {
    "ed": Layout("Economic dispatch", *_SECURITY),
    "psced": Layout("Preventive security-constrained dispatch", *_SECURITY),
    "csced": Layout("Corrective security-constrained dispatch", *_SECURITY),
    "rsced": Layout("Risk-sensitive security-constrained dispatch", *_SECURITY),
    "cvar_ed": Layout("CVaR dispatch under wind", wind.series_blocks, wind.point_blocks, per_study=wind.study_blocks),
    "lookahead": Layout(
        "Scenario look-ahead dispatch",
        lookahead.series_blocks,
        lookahead.point_blocks,
        status_meanings=lookahead.STATUS_MEANINGS,
    ),
    "scuc": Layout(
        "Risk-aware unit commitment",
        commitment.series_blocks,
        commitment.point_blocks,
        per_study=commitment.study_blocks,
        status_meanings=commitment.STATUS_MEANINGS,
        point_heading="Schedule, prices and tests",
        highlight="saving",
    ),
    "ccopf": Layout(
        "Chance-constrained AC dispatch",
        chance.series_blocks,
        chance.point_blocks,
        per_study=chance.study_blocks,
        status_meanings=chance.STATUS_MEANINGS,
        point_heading="Payments and violations",
    ),
}
# These keep the page a few megabytes whatever the sweep; the cube always holds everything.
MOST_SERIES, _DETAILED_POINTS, _DETAILED_BUSES = 200, 250, 150_000


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    case_count: int
    statuses: Counter[str]
    failed_audits: int
    blocks: list[Block]


def study_section(cube: xr.Dataset) -> Section:
    every = list(islice(all_series(cube), MOST_SERIES + 1))
    shown, notes = every[:MOST_SERIES], json.loads(cube.attrs["notes"])
    layout = LAYOUTS[cube.attrs["market"]]
    blocks = layout.per_study(cube)
    if len(every) > MOST_SERIES:
        blocks.append(
            Text(f"Only the first {MOST_SERIES} combinations of case and settings are shown.", is_warning=True)
        )
    options = {series.name: _case_blocks(layout, series, len(shown), notes[series.case]) for series in shown}
    size = [np.nan_to_num(series.values(layout.highlight)).max() if layout.highlight else 0 for series in shown]
    blocks += [Choice("Case", options, int(np.argmax(size))), _provenance(cube)]
    return Section(
        cube.attrs["study"],
        layout.title,
        cube.sizes["case"],
        Counter(cube.status.values.ravel().tolist()),
        sum(verdict.startswith("failed") for verdict in cube.audit.values.ravel().tolist()),
        blocks,
    )


def _case_blocks(layout: Layout, series: Series, series_count: int, notes: list[str]) -> list[Block]:
    blocks: list[Block] = [*caveats(series, layout.status_meanings), *layout.along_sweep(series)]
    first = series.point(0)
    if series.solved:
        room = max(min(_DETAILED_POINTS, _DETAILED_BUSES // first.demand.count("bus").max().item()) // series_count, 1)
        spread = np.linspace(len(series.solved) - 1, 0, min(room, len(series.solved))).round().astype(int)[::-1]
        options = {
            series.point_names[series.solved[i]]: layout.at_point(series.point(series.solved[i])) for i in spread
        }
        blocks.append(Heading(layout.point_heading))
        if len(options) < len(series.solved):
            blocks.append(
                Text(f"These are drawn for {len(options)} of {len(series.solved):,} points; the cube has all.")
            )
        blocks += [Choice("Point", options, selected=len(options) - 1)] if series.axis else next(iter(options.values()))
    blocks += layout.per_case(first)
    if notes:
        blocks.append(Table(f"Sources, models and repairs ({len(notes)})", {"Note": notes}, is_folded=True))
    return blocks


def _provenance(cube: xr.Dataset) -> Table:
    entries = {
        name: json.dumps(value, ensure_ascii=False) for name, value in json.loads(cube.attrs["settings"]).items()
    }
    entries |= {f"SHA-256 of {name}": value for name, value in json.loads(cube.attrs["input_checksums"]).items()}
    entries["versions"] = ", ".join(map(" ".join, json.loads(cube.attrs["package_versions"]).items()))
    return Table("Settings and provenance", {"Item": list(entries), "Value": list(entries.values())}, is_folded=True)
