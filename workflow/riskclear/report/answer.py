"""What opens the report for each study: a plain sentence, a few figures and one chart."""

from dataclasses import dataclass, field

from riskclear.report.blocks import Chart

_MOST_FIGURES_BESIDE_THE_CHART = 4


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    notes: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    """Why this figure is in doubt, such as "penalty-driven"."""
    is_faint: bool = False
    """For a difference that may be luck."""


@dataclass(frozen=True)
class FigureRow:
    title: str
    figures: list[KeyFigure]
    flags: list[str] = field(default_factory=list)
    """Why all of them are in doubt, such as "relaxed"."""


@dataclass(frozen=True)
class Answer:
    sentence: str
    rows: list[FigureRow] = field(default_factory=list)
    chart: Chart | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def is_wide(self) -> bool:
        return any(len(row.figures) > _MOST_FIGURES_BESIDE_THE_CHART for row in self.rows)


NO_SCHEDULE = Answer("No schedule was found, so there are no costs or prices.")
