"""The one chart of a market's answer: two measures along a sweep, or the prices of a lone point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from riskclear.arrays import Floats
from riskclear.report.blocks import Chart
from riskclear.report.caveats import price_qualifier
from riskclear.report.charts import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    bars,
    clock_times,
    figure,
    line,
    named_rows,
    plain,
)
from riskclear.report.doubts import Doubts
from riskclear.report.series import Series, prices_of
from riskclear.report.wording import brief, signed

_MOST_NUMBERS_AS_BARS, _MOST_NAMES_AS_BARS, _MOST_BUSES_AS_BARS = 4, 8, 24
_PANEL_TITLE = 34
"""Its height, in pixels."""


@dataclass(frozen=True)
class Panel:
    title: str
    values: Floats
    """By point, and NaN where there is no schedule."""
    units: str


def sweep_chart(series: Series, panels: list[Panel], doubts: Doubts, base: int) -> Chart:
    """The first panel is a cost."""
    flags = [doubts.of_schedules([point]) for point in range(len(series.x))]
    most_bars = _MOST_NAMES_AS_BARS if isinstance(series.x[0], str) else _MOST_NUMBERS_AS_BARS
    if len(series.x) <= most_bars:
        cost = panels[0]
        extra = Panel(f"Change in {cost.title[0].lower()}{cost.title[1:]}", cost.values - cost.values[base], cost.units)
        drawing = _bar_panels(series, [extra, *panels[1:]], flags)
        caption = f"The change is against {series.point_names[base]}."
    else:
        drawing = _line_panels(series, panels, flags)
        caption = "A cross marks a result that has a warning." * any(flags)
        caption += " Results with no schedule are left out." * (not series.is_solved.all())
    return Chart("What changes", caption.strip(), drawing)


def _line_panels(series: Series, panels: list[Panel], flags: list[list[str]]) -> dict[str, Any]:
    flagged = [bool(each) for each in flags]
    traces = [
        line(panel.title, series.x, panel.values.round(4), colour, flagged=flagged)
        for panel, colour in zip(panels, (BLUE, ORANGE), strict=False)
    ]
    drawing = figure(traces, series.x_title, "")
    layout = drawing["layout"]
    axes = [layout["yaxis"] | {"nticks": 5, "zeroline": False} for _ in panels]
    for axis, panel in zip(axes, panels, strict=True):
        if "$" not in panel.units:
            axis["rangemode"] = "tozero"
    _stack(drawing, [f"{panel.title} ({panel.units})" for panel in panels], axes, panel_height=95)
    layout["xaxis"]["anchor"] = traces[-1]["yaxis"]
    layout["height"] += 45
    return drawing


def _bar_panels(series: Series, panels: list[Panel], flags: list[list[str]]) -> dict[str, Any]:
    rows, height = named_rows(series.point_names)
    traces = [
        bars(panel.title, np.nan_to_num(panel.values).round(4), range(len(flags)), colour)
        | {"orientation": "h", "width": 0.62, "hoverinfo": "skip", "xaxis": f"x{suffix}"}
        for panel, colour, suffix in zip(panels, (BLUE, ORANGE), ("", "2"), strict=False)
    ]
    drawing = figure(traces, "", "")
    _stack(drawing, [panel.title for panel in panels], [rows] * len(panels), panel_height=height)
    for panel, trace in zip(panels, traces, strict=True):
        low, high = min(*trace["x"], 0), max(*trace["x"], 0)
        room_for_text = (high - low or 1) * (2.6 if any(flags) else 0.8)
        axis = {"range": [low, high + room_for_text], "anchor": trace["yaxis"], "zerolinecolor": "#aab4bf"}
        axis |= {"showticklabels": False, "showgrid": False, "fixedrange": True}
        drawing["layout"][trace["xaxis"].replace("x", "xaxis")] = axis
        for row, value in enumerate(panel.values.tolist()):
            text = _beside_bar(value, panel.units, flags[row], is_change=panel is panels[0])
            place = {"x": max(trace["x"][row], 0), "y": row, "xref": trace["xaxis"], "yref": trace["yaxis"]}
            drawing["layout"]["annotations"].append(place | {"text": text, "xanchor": "left", "showarrow": False})
    return drawing


def _beside_bar(value: float, units: str, flags: list[str], *, is_change: bool) -> str:
    if np.isnan(value):
        return ", ".join(flags[:1])
    written = brief(value, units)
    if is_change:
        written = signed(value, units) if abs(value) >= 0.005 else "none"
    return ", ".join([written, *flags[:1]])


def _stack(drawing: dict[str, Any], titles: list[str], axes: list[dict[str, Any]], panel_height: int) -> None:
    """Gives each trace a panel of its own, with its title above it."""
    layout, count = drawing["layout"], len(titles)
    height = count * (panel_height + _PANEL_TITLE) - _PANEL_TITLE
    layout |= {"showlegend": False, "annotations": [], "height": height + _PANEL_TITLE + 5}
    layout["margin"] |= {"t": _PANEL_TITLE - 5}
    for place, (trace, title, axis) in enumerate(zip(drawing["data"], titles, axes, strict=True)):
        suffix, top = str(place + 1) if place else "", 1 - place * (panel_height + _PANEL_TITLE) / height
        trace["yaxis"] = f"y{suffix}"
        layout[f"yaxis{suffix}"] = axis | {"domain": [max(top - panel_height / height, 0), top]}
        layout[f"yaxis{suffix}"]["anchor"] = trace.get("xaxis", "x")
        heading = {"text": f"<b>{plain(title)}</b>", "showarrow": False, "xref": "paper", "yref": "paper"}
        layout["annotations"].append(heading | {"x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"})


def price_chart(point: xr.Dataset) -> Chart:
    """Under the one scheme that the point has."""
    price, scheme = point.price.load(), prices_of(point.scheme.item())
    doubt = price_qualifier(point)
    if "time" in price.dims:
        price = price.dropna("time", how="all").sortby("time")
        times = clock_times(price.time.values.tolist())
        ends = (("Highest", price.max("bus"), PURPLE), ("Lowest", price.min("bus"), GREEN))
        traces = [line(name, times, each.values.round(2), colour) for name, each, colour in ends]
        drawing = figure(traces, "Time", "Price ($/MWh)")
        drawing["layout"]["xaxis"]["nticks"] = 7
        return Chart(f"Prices through the day{doubt}", f"The {scheme}, over the buses.", drawing)
    price = price.dropna("bus")
    if price.size <= _MOST_BUSES_AS_BARS:
        trace = bars("Price", price.bus.values.tolist(), price.values.round(2), BLUE)
        return Chart(f"The price at each bus{doubt}", f"The {scheme}.", figure([trace], "Bus", "Price ($/MWh)"))
    shares = np.linspace(0, 100, 201)
    levels = np.quantile(price.values, 1 - shares / 100, method="nearest").round(2)
    trace = line("Price", shares, levels, BLUE, steps=True) | {"mode": "lines"}
    drawing = figure([trace], "Share of the buses (%)", "Price ($/MWh)")
    return Chart(f"The buses' prices, highest first{doubt}", f"The {scheme}.", drawing)
