"""A committed day's convex-hull prices beside its LMP: what loads pay in each hour, and what everyone forgoes."""

import numpy as np
import xarray as xr

from riskclear.arrays import Floats
from riskclear.report.bids import load_served
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.charts import BLUE, ORANGE, figure, line
from riskclear.report.series import Series
from riskclear.report.wording import amount, capitalised

_NAMES = {"LMP": "LMP", "CHP": "Convex-hull prices"}
# In dollars.
_CLOSED = 0.01


def convex_hull_findings(series: Series) -> list[str]:
    """At the first point that has these prices."""
    first = next((index for index in series.solved if _has_prices(series.point(index))), None)
    if first is None:
        return []
    point = series.point(first)
    lost, uplift = (
        [amount(float(point[variable].sel(scheme=scheme))) for scheme in _NAMES]
        for variable in ("total_lost_opportunity", "uplift")
    )
    sentence = f"all parties together forgo {lost[1]} under convex-hull prices, and {lost[0]} under the LMP."
    return [capitalised(f"{series.opening(first)}{sentence} The uplift is {uplift[1]} and {uplift[0]}.")]


def convex_hull_warnings(series: Series) -> list[Text]:
    if "convex_hull_gap" not in series.data:
        return []
    gap = np.atleast_1d(_left_open(series.data))
    if not (is_open := gap > _CLOSED).any():
        return []
    text = f"The convex-hull prices are not proven{series.where(is_open)}: others may leave up to {amount(gap.max())}"
    return [Text(f"{text} less lost opportunity.", is_warning=True)]


def convex_hull_blocks(point: xr.Dataset, times: list[str], time_title: str) -> list[Block]:
    if not _has_prices(point):
        return []
    point, served = point.sel(scheme=list(_NAMES)), load_served(point)
    paid = point.load_payment.sum("bus") / served.where(served != 0)
    traces = [
        line(name, times, paid.sel(scheme=scheme).values, colour)
        for (scheme, name), colour in zip(_NAMES.items(), (BLUE, ORANGE), strict=True)
    ]
    dollars = {
        "Loads pay": point.load_payment.sum(["time", "bus"]),
        "Uplift": point.uplift,
        "Units forgo": point.lost_opportunity_cost.sum("generator"),
        "Shortfall on lines": point.line_shortfall,
        "Shortfall on reserve": point.reserve_shortfall,
        "All forgo": point.total_lost_opportunity,
    }
    columns = {f"{name} ($)": (values.values.round(2) + 0.0).tolist() for name, values in dollars.items()}
    blocks: list[Block] = [
        Chart(
            "Convex-hull prices",
            "The mean price that loads pay. Convex-hull prices also reflect the costs of starting and of being on.",
            figure(traces, time_title, "Price ($/MWh)"),
        ),
        Table(
            "Lost opportunity by scheme",
            {"Scheme": list(_NAMES.values()), **columns},
            "A shortfall is the operator's own: it prices a line that is not full, or holds reserve beyond the "
            "requirement. The last column also counts storage, bids and load that is shed.",
        ),
    ]
    if (gap := float(_left_open(point))) > _CLOSED:
        text = f"The convex-hull prices are not proven: others may leave up to {amount(gap)} less lost opportunity."
        blocks.insert(0, Text(text, is_warning=True))
    return blocks


def _left_open(points: xr.Dataset) -> Floats:
    """The prices' gap, in dollars."""
    return np.nan_to_num(points.convex_hull_gap.values * np.maximum(np.abs(points.convex_hull_cost.values), 1))


def _has_prices(point: xr.Dataset) -> bool:
    """A sweep may ask for them at only some points."""
    return "convex_hull_cost" in point and bool(point.convex_hull_cost.notnull())
