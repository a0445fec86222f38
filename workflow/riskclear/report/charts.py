"""Plotly figures, as the plain data that plotly.js takes."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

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

Trace = dict[str, Any]


def plain(text: object) -> str:
    """Plotly reads tags and entities in any label, so names from users' files are escaped."""
    return html.escape(str(text), quote=False)


def _data(values: Iterable[Any]) -> list[Any]:
    return [
        plain(value) if isinstance(value, str) else float(f"{value:.9g}") if math.isfinite(value) else None
        for value in values
    ]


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
    marker: dict[str, Any] = {"size": 4 if steps else 7}
    if flagged is not None and any(flagged):
        marker = {
            "size": [12 if flag else 7 for flag in flagged],
            "symbol": ["x" if flag else "circle" for flag in flagged],
        }
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": plain(name),
        "x": _data(x),
        "y": _data(y),
        "line": {"color": colour, "dash": dash, "width": 2, "shape": "hv" if steps else "linear"},
        "marker": marker,
    }


def dots(name: str, x: Iterable[Any], y: Sequence[float], colour: str, symbol: str = "circle") -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": 7 if len(y) < 400 else 3}
    return {"type": "scatter", "mode": "markers", "name": plain(name), "x": _data(x), "y": _data(y), "marker": marker}


def bars(name: str, x: Iterable[Any], y: Iterable[float], colour: str) -> Trace:
    return {"type": "bar", "name": plain(name), "x": _data(x), "y": _data(y), "marker": {"color": colour}}


def figure(traces: list[Trace], x_title: str, y_title: str, *, from_zero: bool = False) -> dict[str, Any]:
    x_axis: dict[str, Any] = {"title": {"text": plain(x_title)}, "automargin": True, "zeroline": False}
    if any(isinstance(value, str) for value in traces[0]["x"]):
        x_axis |= {"type": "category", "nticks": 30, "showgrid": False}
    y_axis = {"title": {"text": plain(y_title), "standoff": 10}, "automargin": True, "zerolinecolor": "#444"}
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis | {"rangemode": "tozero" if from_zero else "normal", "hoverformat": ",.2f"},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "showlegend": len(traces) > 1,
        # The buttons stand in the right margin, clear of the legend.
        "modebar": {"orientation": "v"},
        "margin": {"l": 10, "r": 30, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "hovermode": "x unified",
    }
    return {"data": traces, "layout": layout}
