"""What a section is made of. Text in a block is plain; the template escapes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

MOST_ROWS = 200


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    caption: str
    figure: dict[str, Any]
    is_wide: bool = False


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    title: str
    columns: dict[str, Sequence[str | float]]
    """Each heading carries its unit."""
    caption: str = ""
    is_folded: bool = False

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def is_numeric(self) -> list[bool]:
        return [not all(isinstance(cell, str) for cell in cells) for cells in self.columns.values()]

    @property
    def rows(self) -> list[list[str]]:
        columns = [
            [cell if isinstance(cell, str) else number(cell) for cell in cells[:MOST_ROWS]]
            for cells in self.columns.values()
        ]
        return [list(row) for row in zip(*columns, strict=True)]


@dataclass(frozen=True)
class Choice:
    """Alternatives of which the reader sees one at a time."""

    kind: ClassVar[str] = "choice"
    label: str
    options: dict[str, list["Block"]]
    selected: int = 0


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


Block = Text | Chart | Table | Choice | Heading


def number(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    if not math.isfinite(value):
        return "–"
    if 5e-5 < abs(value) < 0.01:
        return f"{value:.2g}".replace("-", "−")
    return f"{round(value, 2) + 0.0:,.2f}".replace("-", "−")
