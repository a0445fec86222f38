"""Plotly figures, as the plain data that plotly.js takes."""

import html
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from riskclear.arrays import Floats

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
_MOST_LARGE_MARKERS = 60
_NAME_WIDTH = 18
_NOISE = 1e-6
"""An axis is not stretched to show values that are all below this."""

Trace = dict[str, Any]


def plain(text: object) -> str:
    """Plotly reads tags and entities in any label, so names from users' files are escaped."""
    return html.escape(str(text), quote=False)


def _data(values: Iterable[Any]) -> list[Any]:
    return [plain(value) if isinstance(value, str) else _short(value) for value in values]


def _short(value: float) -> float | None:
    if not math.isfinite(value):
        return None
    rounded = float(f"{value:.9g}")
    return int(rounded) if rounded.is_integer() else rounded


def line(
    name: str,
    x: Iterable[Any],
    y: Iterable[float],
    colour: str,
    *,
    dash: str = "solid",
    flagged: Sequence[bool] | None = None,
    steps: bool = False,
) -> Trace:
    """A line with a marker at each point; a cross marks those that are `flagged`."""
    x = _data(x)
    size, cross = (7, 12) if len(x) <= _MOST_LARGE_MARKERS else (2, 6)
    marker: dict[str, Any] = {"size": min(size, 4) if steps else size}
    if flagged is not None and any(flagged):
        marker = {
            "size": [cross if flag else size for flag in flagged],
            "symbol": ["x" if flag else "circle" for flag in flagged],
        }
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": plain(name),
        "x": x,
        "y": _data(y),
        "line": {"color": colour, "dash": dash, "width": 2, "shape": "hv" if steps else "linear"},
        "marker": marker,
    }


def dots(name: str, x: Iterable[Any], y: Sequence[float], colour: str, symbol: str = "circle") -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": 7 if len(y) < 400 else 3}
    return {"type": "scatter", "mode": "markers", "name": plain(name), "x": _data(x), "y": _data(y), "marker": marker}


def bars(name: str, x: Iterable[Any], y: Iterable[float], colour: str) -> Trace:
    return {"type": "bar", "name": plain(name), "x": _data(x), "y": _data(y), "marker": {"color": colour}}


def boxes(name: str, groups: Mapping[str, Floats], colour: str) -> Trace:
    """Quartiles and extremes of each group's values, so that the page need not hold them all."""
    ends = np.array([np.nanquantile(values, [0, 0.25, 0.5, 0.75, 1]) for values in groups.values()]).T
    quantiles = dict(zip(("lowerfence", "q1", "median", "q3", "upperfence"), map(_data, ends), strict=True))
    return {"type": "box", "name": plain(name), "x": _data(groups), "marker": {"color": colour}, **quantiles}


def grid(cells: Floats, x: Sequence[str], y: Sequence[str], states: Mapping[str, str], x_title: str) -> dict[str, Any]:
    """A figure whose cells each hold the number of one of `states`, which maps names to colours."""
    count = len(states)
    scale = [[(index + end) / count, colour] for index, colour in enumerate(states.values()) for end in (0, 1)]
    trace = {"type": "heatmap", "x": _data(x), "y": _data(y), "z": cells.astype(int).tolist(), "xgap": 1, "ygap": 1}
    trace |= {"zmin": -0.5, "zmax": count - 0.5, "colorscale": scale, "showscale": False, "hoverinfo": "x+y"}
    # These draw nothing, and give the legend its entries.
    key = [dots(name, x[:1], [math.nan], colour, "square") for name, colour in states.items()]
    drawing = figure([trace, *key], x_title, "")
    drawing["layout"]["yaxis"] |= {"type": "category", "range": [len(y) - 0.5, -0.5], "dtick": 1, "showgrid": False}
    drawing["layout"]["xaxis"] |= {"range": [-0.5, len(x) - 0.5]}
    drawing["layout"]["legend"]["itemsizing"] = "constant"
    drawing["layout"] |= {"hovermode": "closest", "height": max(120 + 16 * len(y), 200)}
    return drawing


def side_by_side(panels: list[list[Trace]], y_title: str) -> dict[str, Any]:
    """Groups of boxes, each with a scale of its own. The first one's names make the legend."""
    drawing, count = figure([trace for panel in panels for trace in panel], "", y_title), len(panels)
    layout = drawing["layout"]
    x_axis, y_axis = layout["xaxis"], layout["yaxis"]
    for index, panel in enumerate(panels):
        key = str(index + 1) if index else ""
        for trace in panel:
            trace |= {"xaxis": f"x{key}", "yaxis": f"y{key}", "showlegend": not index, "offsetgroup": trace["name"]}
        layout[f"xaxis{key}"] = x_axis | {
            "anchor": f"y{key}",
            "domain": [(index + 0.15 * bool(index)) / count, (index + 1) / count],
        }
        layout[f"yaxis{key}"] = y_axis | {"anchor": f"x{key}"} | ({"title": {}} if index else {})
    layout |= {"boxmode": "group", "hovermode": "closest"}
    return drawing


def named_rows(names: Sequence[str]) -> tuple[dict[str, Any], int]:
    """A vertical axis with these names at 0, 1, 2 and so on, wrapped to fit a phone; and its height in pixels."""
    lines = [_wrapped(name) for name in names]
    axis = {"tickvals": list(range(len(names))), "ticktext": ["<br>".join(map(plain, each)) for each in lines]}
    axis_style = {"automargin": True, "showgrid": False, "zeroline": False, "fixedrange": True, "ticklabelstandoff": 6}
    height = len(names) * (10 + 14 * max(1, *map(len, lines)))
    return {**axis, **axis_style, "range": [len(names) - 0.5, -0.5]}, height


def _wrapped(name: str) -> list[str]:
    """At a bracket, if that is enough."""
    head, bracket, tail = name.partition(" (")
    if bracket and max(len(head), len(tail) + 1) <= _NAME_WIDTH < len(name):
        return [head, f"({tail}"]
    return textwrap.wrap(name, _NAME_WIDTH, max_lines=3, placeholder="…")


def clock_times(times: list[str]) -> list[str]:
    """Without the date, where that leaves no two alike."""
    short = [time.rpartition("T")[2] for time in times]
    return short if len(set(short)) == len(times) else times


def figure(traces: list[Trace], x_title: str, y_title: str, *, from_zero: bool = False) -> dict[str, Any]:
    x_axis: dict[str, Any] = {
        "title": {"text": plain(x_title), "standoff": 8},
        "automargin": True,
        "ticklabelstandoff": 4,
        "zeroline": False,
    }
    if any(isinstance(value, str) for value in traces[0]["x"]):
        x_axis |= {"type": "category", "nticks": 24, "showgrid": False}
    y_axis: dict[str, Any] = {
        "title": {"text": plain(y_title), "standoff": 10},
        "automargin": True,
        "zerolinecolor": "#444",
    }
    if from_zero and all(abs(value or 0) < _NOISE for trace in traces for value in trace["y"]):
        y_axis["range"] = [-1, 1]
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis | {"rangemode": "tozero" if from_zero else "normal", "hoverformat": ",.2f"},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "showlegend": len(traces) > 1,
        # The buttons stand in the right margin, clear of the legend.
        "modebar": {"orientation": "v"},
        "margin": {"l": 10, "r": 26, "t": 10, "b": 10},
        "hovermode": "x unified",
    }
    return {"data": traces, "layout": layout}
