"""One study's section, from its cube."""

import json
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import xarray as xr

from riskclear.config.comparison import COMPARISON
from riskclear.config.simulation import SIMULATION
from riskclear.cubes.point_names import setting_name
from riskclear.markets import market_named
from riskclear.report import comparison
from riskclear.report.answer import Answer
from riskclear.report.bids import bid_blocks
from riskclear.report.blocks import Block, Bullets, Choice, Heading, Table, Text
from riskclear.report.caveats import caveats
from riskclear.report.findings import carbon_notes, deficits, study_warnings
from riskclear.report.market_layout import Layout
from riskclear.report.money import money_blocks
from riskclear.report.network_map import map_blocks
from riskclear.report.period.section import PeriodPages
from riskclear.report.reserves import reserve_blocks
from riskclear.report.series import Series, all_series, evenly_spread, is_period
from riskclear.report.simulation import section as simulation
from riskclear.report.storage import storage_blocks

# These keep the page a few megabytes whatever the sweep; the cube always holds everything.
MOST_SERIES, _DETAILED_POINTS, _DETAILED_BUSES, _MAPPED_BUSES = 100, 120, 40_000, 250_000
# A map's buses and branches take about as much room as this many points' prices.
_POINTS_IN_A_MAP = 8
# With more series than this, the operator's deficits are also told for the study as a whole.
_FEW_SERIES = 3


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    about: str
    scope: str
    """Its cases and times."""
    case_count: int
    statuses: Counter[str]
    failed_audits: int
    compares_designs: bool
    answers: dict[str, Answer]
    """By case and settings held."""
    selected: int
    warnings: list[str]
    """Of the whole study, if it has several answers."""
    blocks: list[Block]

    @property
    def has_warnings(self) -> bool:
        return bool(self.warnings) or any(answer.warnings for answer in self.answers.values())

    @property
    def answer_names(self) -> list[str]:
        return [name + " (has warnings)" * bool(answer.warnings) for name, answer in self.answers.items()]


@dataclass(frozen=True)
class _Contents:
    title: str
    about: str
    views: dict[str, tuple[Answer, list[Block]]]
    """An answer and its details, by case and settings held."""
    view_count: int
    """With those that the page has no room for."""
    selected: int = 0
    per_study: list[Block] = field(default_factory=list)


def study_section(cube: xr.Dataset) -> Section:
    if cube.attrs["market"] == SIMULATION:
        own = _Contents(
            simulation.TITLE, simulation.ABOUT, simulation.contents(cube), cube.status.size // cube.design.size
        )
    else:
        own = _of_market(cube)
    warnings = study_warnings(cube) if own.view_count > 1 else []
    if own.view_count > len(own.views):
        warnings.append(f"Only the first {len(own.views)} of {own.view_count:,} cases and settings are shown.")
    notes = carbon_notes(cube)
    answers = {name: _completed(answer, blocks, notes) for name, (answer, blocks) in own.views.items()}
    details = {name: blocks for name, (_, blocks) in own.views.items()}
    blocks = [Choice("Case", details, own.selected)] if len(details) > 1 else next(iter(details.values()))
    if own.per_study:
        blocks = [*blocks, Heading("The whole study"), *own.per_study]
    return Section(
        cube.attrs["study"],
        own.title,
        own.about,
        _scope(cube),
        cube.sizes["case"],
        Counter(cube.status.values.ravel().tolist()),
        sum(verdict.startswith("failed") for verdict in cube.audit.values.ravel().tolist()),
        "design" in cube.dims,
        answers,
        own.selected,
        warnings,
        [*blocks, Heading("Where the numbers come from"), *_notes(cube), _provenance(cube)],
    )


def _completed(answer: Answer, details: list[Block], notes: list[str]) -> Answer:
    """Every warning that the details give of the case as a whole also stands with its answer."""
    warnings = [block.text for block in details if isinstance(block, Text) and block.is_warning]
    return replace(answer, warnings=list(dict.fromkeys(warnings)), notes=[*answer.notes, *notes])


def _scope(cube: xr.Dataset) -> str:
    cases, time = cube.case.values.tolist(), json.loads(cube.attrs["settings"]).get("time")
    scope = f"Case {cases[0]}" if len(cases) == 1 else f"{len(cases):,} cases"
    if time is not None and "time" not in cube.status.dims:
        scope += f", {'from' if 'time' in cube.dims else 'at'} {setting_name('time', time).removeprefix('time ')}"
        scope += " UTC" * ("day" in cube.dims)  # a simulation's case is always dated
    return f"{scope}."


def _title_and_layout(name: str) -> tuple[str, Layout]:
    if name == COMPARISON:
        return "Designs compared in one replay", comparison.LAYOUT
    market = market_named(name)
    return market.title, market.report.load()


def _of_market(cube: xr.Dataset) -> _Contents:
    market, shown = cube.attrs["market"], list(islice(all_series(cube), MOST_SERIES))
    title, layout = _title_and_layout(market)
    size = [np.nan_to_num(series.values(layout.highlight)).max() if layout.highlight else 0 for series in shown]
    order = np.argsort(np.negative(size), kind="stable").tolist()
    if is_period(cube):
        pages, per_study = PeriodPages(len(shown), layout.risks.get(market)), []
        made = {index: pages.contents(shown[index]) for index in order}
    else:
        room, per_study = _Room(len(shown)), layout.per_study(cube)
        made = {index: (layout.answer(shown[index]), _details(layout, shown[index], room)) for index in order}
    count = cube.status.size // len(shown[0].x)
    if count > _FEW_SERIES and "total_revenue" in cube and (sentences := deficits(cube)):
        per_study = [Bullets(sentences), *per_study]
    views = {series.name: made[index] for index, series in enumerate(shown)}
    return _Contents(title, layout.about.get(market, ""), views, count, order[0], per_study)


class _Room:
    """Shares the page's size among a study's series."""

    def __init__(self, series_count: int) -> None:
        self._series_count, self._mapped = series_count, 0

    def points(self, series: Series, buses: int) -> list[int]:
        return evenly_spread(
            series.solved, max(min(_DETAILED_POINTS, _DETAILED_BUSES // buses) // self._series_count, 1)
        )

    def has_map(self, points: int, buses: int) -> bool:
        is_first, self._mapped = not self._mapped, self._mapped + buses * (points + _POINTS_IN_A_MAP)
        return is_first or self._mapped <= _MAPPED_BUSES


def _details(layout: Layout, series: Series, room: _Room) -> list[Block]:
    blocks: list[Block] = [*caveats(series, layout.status_meanings)]
    if sentences := layout.findings(series):
        blocks.append(Bullets(sentences))
    blocks += layout.along_sweep(series)
    if series.solved and layout.at_point:
        buses = max(int(series.point(0).demand.count("bus").max()), 1)
        shown = room.points(series, buses)
        blocks.append(Heading(layout.point_heading))
        if len(shown) < len(series.solved):
            blocks.append(Text(f"These are drawn for {len(shown)} of {len(series.solved):,} points; the cube has all."))
        has_map = room.has_map(len(shown), buses)
        maps: list[Block] = map_blocks(series, shown) if has_map else [Text("The page has no room for this map.")]
        points = {series.point_names[index]: series.point(index) for index in shown}
        options = {
            name: [
                *layout.at_point(point),
                *storage_blocks(point),
                *bid_blocks(point),
                *reserve_blocks(point),
                *money_blocks(point),
            ]
            for name, point in points.items()
        }
        if series.axis:
            blocks.append(Choice("Point", options, selected=len(options) - 1, shared=maps))
        else:
            blocks += [*maps, *options[series.case]]
    return [*blocks, *layout.per_case(series.point(0))]


def _notes(cube: xr.Dataset) -> list[Table]:
    """Once for each case, however many series it has."""
    by_case, tables = json.loads(cube.attrs["notes"]), []
    for case in cube.case.values.tolist():
        if notes := by_case[case]:
            title = "Sources, models and repairs" + f" of {case}" * (cube.sizes["case"] > 1)
            tables.append(Table(f"{title} ({len(notes):,})", {"Note": notes}, is_folded=True))
    return tables


def _provenance(cube: xr.Dataset) -> Table:
    entries = {
        name: json.dumps(value, ensure_ascii=False) for name, value in json.loads(cube.attrs["settings"]).items()
    }
    entries |= {f"SHA-256 of {name}": value for name, value in json.loads(cube.attrs["input_checksums"]).items()}
    entries["versions"] = ", ".join(map(" ".join, json.loads(cube.attrs["package_versions"]).items()))
    return Table("Settings and provenance", {"Item": list(entries), "Value": list(entries.values())}, is_folded=True)
