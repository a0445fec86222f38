"""A period as a calendar: a column for each day, and a row for each hour of the day."""

import math
from typing import Any

import numpy as np

from riskclear.arrays import Floats
from riskclear.report.charts import RED, Trace, figure, plain
from riskclear.report.period.intervals import TROUBLES, Intervals

_SYMBOLS = {
    "relaxed": "x-thin",
    "infeasible": "circle-open",
    "time_limit": "square-open",
    "unproven": "diamond-open",
    "failed": "cross-thin",
}
_MOST_DAYS_NAMED = 10


def calendar_map(
    intervals: Intervals, values: Floats, title: str, colours: str, span: tuple[float, float], *, marks_troubles: bool
) -> dict[str, Any]:
    """`values` are by interval, and `span` has those at which the colours end."""
    day, hour = np.divmod(intervals.hours, 24)
    days = np.arange(day[0], day[-1] + 1)
    names = days.astype("M8[D]").astype(str) if intervals.is_dated else days + 1
    cells = np.full((24, len(days)), np.nan)
    cells[hour, day - day[0]] = intervals.hourly(values)
    heat = {
        "type": "heatmap",
        "x": _edges(days, is_dated=intervals.is_dated),
        "y": list(range(24)),
        "z": [[round(cell, 2) if math.isfinite(cell) else None for cell in row] for row in cells.tolist()],
        "zmin": span[0],
        "zmax": span[1],
        "colorscale": colours,
        "colorbar": {"title": {"text": plain(title), "side": "right"}, "thickness": 12},
        "hoverongaps": False,
        "hovertemplate": "Day " * (not intervals.is_dated) + "%{x}, %{y}:00<br>%{z:,.2f}<extra></extra>",
    }
    marks = _marks(intervals, names[day - day[0]], hour, size=7 if len(days) < 100 else 3) if marks_troubles else []
    drawing = figure([heat, *marks], "Day", "Hour of the day")
    drawing["layout"]["xaxis"] = _day_axis(names, is_dated=intervals.is_dated)
    drawing["layout"]["yaxis"] |= {"range": [23.5, -0.5], "dtick": 3, "showgrid": False, "zeroline": False}
    drawing["layout"]["yaxis"]["hoverformat"] = "02d"
    drawing["layout"]["legend"]["itemsizing"] = "constant"
    drawing["layout"] |= {"hovermode": "closest", "height": 360}
    return drawing


def _edges(days: np.ndarray, *, is_dated: bool) -> list[Any]:
    """Given its edges, even a lone day is drawn a day wide."""
    starts = np.append(days, days[-1] + 1)
    return list((24 * starts - 12).astype("M8[h]").astype(str).tolist() if is_dated else (starts + 0.5).tolist())


def _day_axis(names: np.ndarray, *, is_dated: bool) -> dict[str, Any]:
    axis: dict[str, Any] = {"type": "linear", "title": {"text": "Day"}}
    if is_dated:
        axis = {"type": "date", "hoverformat": "%a %Y-%m-%d"}
    if len(names) <= _MOST_DAYS_NAMED:
        axis |= {"tickvals": names.tolist(), "tickformat": "%a %-d %b" if is_dated else "d"}
    return axis | {"automargin": True, "showgrid": False, "zeroline": False}


def _marks(intervals: Intervals, day: np.ndarray, hour: np.ndarray, size: int) -> list[Trace]:
    traces = []
    for kind, chosen in intervals.troubles.items():
        if (marked := intervals.hourly(chosen) > 0).any():
            marker = {"symbol": _SYMBOLS[kind], "size": size, "color": RED, "line": {"color": RED, "width": size / 4}}
            trace = {"type": "scatter", "mode": "markers", "name": TROUBLES[kind], "marker": marker, "showlegend": True}
            traces.append(trace | {"x": day[marked].tolist(), "y": hour[marked].tolist(), "hoverinfo": "skip"})
    return traces
