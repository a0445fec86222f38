"""The grid as a map: buses coloured by price, congested branches marked, at whichever point is chosen."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from riskclear.arrays import Floats, Ints
from riskclear.errors import listing
from riskclear.report.blocks import Block, Chart
from riskclear.report.caveats import is_repriced
from riskclear.report.charts import PURPLE, RED, plain
from riskclear.report.layout import graph_layout
from riskclear.report.series import Series, prices_of

_CONGESTION = {
    "Congested": {"color": RED, "width": 5},
    "At its limit after an outage": {"color": PURPLE, "width": 4, "dash": "dot"},
}
_PRICED = 1e-3
_MOST_OUTLINED, _MOST_ON_A_TINY_MAP = 300, 15
_SPAN = 3000
"""Places are whole numbers up to this."""


def map_blocks(series: Series, shown: list[int]) -> list[Block]:
    """`shown` lists the points of the menu. A day is drawn at the time when the last one's prices part most."""
    scheme = _last_shared_scheme(series, shown)
    points, when = [series.point(index).isel(scheme=scheme) for index in shown], ""
    if "time" in points[-1].dims:
        times = [set(point.time.values[point.price.notnull().any("bus").values]) for point in points]
        last = points[-1].price.sel(time=sorted(set.intersection(*times) or times[-1]))
        time = (last.max("bus") - last.min("bus")).idxmax("time").item()
        points, when = (
            [point.sel(time=time) for point in points],
            f" at {time.replace('T', ' ')}, when prices part most",
        )
    grid = points[-1]
    present, joined = grid.price.notnull().values, grid.branch_from.values != ""
    if present.sum() < 2:
        return []
    buses = grid.bus.values[present].tolist()
    place_of = {name: index for index, name in enumerate(buses)}
    ends = np.array(
        [[place_of[bus] for bus in grid[side].values[joined]] for side in ("branch_from", "branch_to")], np.intp
    )
    places, source = _places(grid, present, ends)
    frames = [_frame(point, present, joined, places, ends) for point in points]
    for frame, point in zip(frames, points, strict=True):
        frame["note"] = _binding_interfaces(point)
    drawing = {"data": _traces(frames, buses, places, ends), "layout": _layout(places), "points": frames}
    caption = (
        f"The {prices_of(grid.scheme.item())}{when}. {source} The colours end at the 2nd and 98th percentile of prices."
    )
    caption += " Zoom in for more names." * (len(buses) > _MOST_ON_A_TINY_MAP)
    if any(point.status == "relaxed" and not is_repriced(point) for point in points):
        caption += " Penalties drive the prices of a relaxed point."
    return [Chart("Map of prices and congestion", caption, drawing, is_wide=True)]


def _last_shared_scheme(series: Series, shown: list[int]) -> int:
    """A sweep may ask for a scheme at only some points."""
    schemes = reversed(range(series.data.sizes["scheme"]))
    prices = [series.point(index).price for index in shown]
    return next((scheme for scheme in schemes if all(price.isel(scheme=scheme).count() for price in prices)), 0)


def _places(grid: xr.Dataset, present: np.ndarray, ends: Ints) -> tuple[Floats, str]:
    if "bus_x" in grid and np.isfinite(places := np.array([grid.bus_x.values, grid.bus_y.values]).T[present]).all():
        if (np.abs(places) <= [180, 90]).all():
            places[:, 0] *= np.cos(np.radians(places[:, 1].mean()))
        source = "Buses stand at the case's coordinates."
    else:
        places, source = (
            _laid_out(int(present.sum()), ends.tobytes()),
            "The case has no coordinates, so buses are laid out by their connections.",
        )
    return np.round(_SPAN * (places - places.min(axis=0)) / (np.ptp(places, axis=0).max() or 1)).astype(int), source


@lru_cache(4)
def _laid_out(size: int, ends: bytes) -> Floats:
    return graph_layout(size, *np.frombuffer(ends, np.intp).reshape(2, -1))


def _segments(places: Floats, ends: Ints, axis: int) -> list[int | None]:
    return [value for pair in places[ends.T, axis].tolist() for value in (*pair, None)]


def _frame(point: xr.Dataset, present: np.ndarray, joined: np.ndarray, places: Floats, ends: Ints) -> dict[str, Any]:
    """What changes from point to point, for the traces of the two kinds of congestion and of the buses."""
    names, intact = point.branch.values[joined], np.abs(point.branch_price.values[joined]) > _PRICED
    after = (
        np.isin(names, point.limit_branch.values) & ~intact if "limit_branch" in point else np.zeros(len(names), bool)
    )
    prices = [None if np.isnan(price) else price for price in point.price.values[present].round(2).tolist()]
    lines = {
        axis: [_segments(places, ends[:, marked], index) for marked in (intact, after)]
        for index, axis in enumerate("xy")
    }
    texts = [np.repeat([f"branch {plain(name)}" for name in names[marked]], 3).tolist() for marked in (intact, after)]
    return {**lines, "text": texts, "prices": prices}


def _traces(frames: list[dict[str, Any]], buses: list[str], places: Floats, ends: Ints) -> list[dict[str, Any]]:
    """The page fills in the prices and the congested branches of the point chosen."""
    line = {"type": "scatter", "mode": "lines"}
    low, high = np.nanpercentile(np.array([frame["prices"] for frame in frames], float), [2, 98])
    marker = {
        "colorscale": "Viridis",
        "cmin": float(min(low, high - 0.5)),
        "cmax": float(max(high, low + 0.5)),
        "size": float(np.clip(120 / np.sqrt(len(buses)), 3, 14)),
        "line": {"color": "#fff", "width": 0.5 * (len(buses) <= _MOST_OUTLINED)},
        "colorbar": {
            "title": {"text": "Price ($/MWh)", "side": "right"},
            "thickness": 10,
            "len": 0.7,
            "outlinewidth": 0,
        },
    }
    wires = {axis: _segments(places, ends, index) for index, axis in enumerate("xy")}
    return [
        line | wires | {"line": {"color": "#c3cad2", "width": 1}, "hoverinfo": "skip", "showlegend": False},
        *(line | {"name": name, "line": style, "hoverinfo": "text"} for name, style in _CONGESTION.items()),
        {"type": "scatter", "mode": "markers", "x": places[:, 0].tolist(), "y": places[:, 1].tolist(), "marker": marker}
        | {
            "hovertext": list(map(plain, buses)),
            "hovertemplate": "bus %{hovertext}: %{marker.color:,.2f} $/MWh<extra></extra>",
            "showlegend": False,
        },
    ]


def _binding_interfaces(point: xr.Dataset) -> str:
    names = point.interface.values[np.abs(point.interface_price.values) > _PRICED] if "interface" in point.dims else []
    return plain(f"Interfaces at their limits: {listing(names)}") if len(names) else ""


def _layout(places: Floats) -> dict[str, Any]:
    """The page labels the buses. Around a few, it needs more room for that."""
    is_tiny = len(places) <= _MOST_ON_A_TINY_MAP
    room = _SPAN * (0.2 if is_tiny else 0.06)
    x_range, y_range = ([-room, end + room] for end in places.max(axis=0).tolist())
    return {
        "xaxis": {"visible": False, "range": x_range},
        "yaxis": {"visible": False, "range": y_range, "scaleanchor": "x"},
        "height": 320 if is_tiny else 540,
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "annotations": [{"text": "", "showarrow": False, "xref": "paper", "yref": "paper", "x": 0, "y": 0}],
        "modebar": {"orientation": "v"},
        "margin": {"l": 0, "r": 26, "t": 30, "b": 10},
        "hovermode": "closest",
    }
