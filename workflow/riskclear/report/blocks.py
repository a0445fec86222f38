"""What a section is made of. Text in a block is plain; the template escapes it."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar
from urllib.parse import quote

from riskclear.cubes.formulas import marked_as_text
from riskclear.report.wording import number

MOST_ROWS, MOST_DOWNLOADED = 200, 5000
_LARGE = 100_000
_OWN_WORDS = ("Status", "Audit", "Prices", "Scheme", "Measure", "So it is")


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    texts: list[str]


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    caption: str
    figure: dict[str, Any]
    is_wide: bool = False

    @property
    def labels(self) -> str:
        """The words in its legend, along its axes and above its panels."""
        layout = self.figure["layout"]
        texts = [trace.get("name", "") for trace in self.figure["data"] if layout.get("showlegend")]
        texts += [layout.get(axis, {}).get("title", {}).get("text", "") for axis in ("xaxis", "yaxis")]
        return "; ".join([*texts, *(note["text"] for note in layout.get("annotations", []))])


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    title: str
    columns: dict[str, Sequence[str | float]]
    """Each heading carries its unit."""
    caption: str = ""
    is_folded: bool = False
    is_half: bool = False
    has_users_headings: bool = False
    """If so, no word in them is taken for a term."""

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def is_numeric(self) -> list[bool]:
        return [not all(isinstance(cell, str) for cell in cells) for cells in self.columns.values()]

    @property
    def is_explained(self) -> list[bool]:
        """Which columns hold the report's own words. In the others, a name is no term, whatever it looks like."""
        return [heading in _OWN_WORDS for heading in self.columns]

    @property
    def rows(self) -> list[list[str]]:
        shown = {heading: cells[:MOST_ROWS] for heading, cells in self.columns.items()}
        money = {heading for heading in shown if heading.endswith(("($)", "($/h)"))}
        # Beside large amounts, decimals are noise. The file has them.
        large = {heading for heading, cells in shown.items() if any(map(_is_large, cells))}
        rounded = large | money if large & money else large
        columns = [
            [_written(cell, has_decimals=name not in rounded) for cell in cells] for name, cells in shown.items()
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    @property
    def download(self) -> str:
        """The table as the address of a CSV file, with the mark that makes spreadsheets read it as UTF-8."""
        text = io.StringIO()
        rows = zip(*(cells[:MOST_DOWNLOADED] for cells in self.columns.values()), strict=True)
        csv.writer(text).writerows(map(_cell, row) for row in (self.columns, *rows))
        return "data:text/csv;charset=utf-8," + quote("\ufeff" + text.getvalue(), safe=",:/()$ =")

    @property
    def file_name(self) -> str:
        return re.sub(r"[^a-z]+", "-", self.title.lower()).strip("-") + ".csv"


def _is_large(cell: str | float) -> bool:
    return not isinstance(cell, str) and _LARGE <= abs(cell) < math.inf


def _written(cell: str | float, *, has_decimals: bool) -> str:
    if isinstance(cell, str):
        return cell
    return number(cell if has_decimals or not math.isfinite(cell) else round(cell))


def _cell(value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value:.12g}" if math.isfinite(value) else ""
    return marked_as_text(value)


@dataclass(frozen=True)
class Choice:
    """Alternatives of which the reader sees one at a time."""

    kind: ClassVar[str] = "choice"
    label: str
    options: dict[str, list["Block"]]
    selected: int = 0
    shared: Sequence["Block"] = ()
    """Shown above every option: a map, which follows the choice by itself."""


@dataclass(frozen=True)
class ByDay:
    """Charts of which the reader sees one day at a time. Their traces have 24 `x`, and 24 `y` for each day."""

    kind: ClassVar[str] = "by_day"
    label: str
    days: list[str]
    blocks: list["Block"]
    selected: int = 0


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


Block = Text | Bullets | Chart | Table | Choice | ByDay | Heading
