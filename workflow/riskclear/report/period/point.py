"""One point of a period in detail: its calendars, its costliest hours and the branches that bind most."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riskclear.arrays import Floats, Ints
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.market_layout import Risk
from riskclear.report.period.calendar_map import calendar_map
from riskclear.report.period.intervals import TROUBLES, Intervals
from riskclear.report.wording import whole

_MOST_LISTED = 10
_MOST_DAYS_IN_HALF_THE_WIDTH = 62


@dataclass(frozen=True)
class Point:
    name: str
    data: xr.Dataset
    intervals: Intervals
    price: Floats
    """By interval, the mean over the zones."""

    def costliest_hours(self) -> Ints:
        """Their places among the `hours` of the intervals."""
        cost = self.intervals.hourly(self.intervals.cost)
        return np.argsort(-cost, kind="stable")[: min(np.isfinite(cost).sum(), _MOST_LISTED)]

    def binding_branches(self) -> Ints:
        hours, rent = np.nan_to_num(self.data.binding_hours.values), np.nan_to_num(self.data.branch_rent.values)
        return np.lexsort((-np.abs(rent), -hours))[: np.count_nonzero(hours)]


def price_span(points: Sequence[Point]) -> tuple[float, float]:
    """One scale for all the points' calendars, which neither a spike nor a penalty flattens."""
    prices = np.concatenate([point.price[point.intervals.has_market_prices] for point in points])
    if not len(prices):
        prices = np.concatenate([point.price for point in points])
    low, high = np.nanpercentile(prices, [2, 98]).tolist()
    return min(low, high - 0.5), max(high, low + 0.5)


def calendars(point: Point, span: tuple[float, float], risk: Risk | None) -> list[Block]:
    intervals = point.intervals
    has_risk = risk is not None and np.nanmax(np.abs(intervals.risk)) >= 0.005
    is_wide = not has_risk or len(intervals.hours) > 24 * _MOST_DAYS_IN_HALF_THE_WIDTH
    blank = " Hours with no schedule are blank." * (not intervals.is_solved.all())
    prices = calendar_map(intervals, point.price, "Price ($/MWh)", "Viridis", span, marks_troubles=True)
    caption = f"Each hour's mean over the zones. The colours end at the 2nd and 98th percentile of prices.{blank}"
    blocks: list[Block] = [Chart("Calendar of prices", caption, prices, is_wide)]
    if risk and has_risk:
        hourly = intervals.hourly(intervals.risk)
        ends = min(float(np.nanmin(hourly)), 0), float(np.nanmax(hourly))
        drawing = calendar_map(intervals, intervals.risk, "Risk ($/h)", "Cividis", ends, marks_troubles=False)
        blocks.append(Chart("Calendar of risk", risk.meaning + blank, drawing, is_wide))
    elif risk:
        blocks.append(Text(f"{risk.meaning} Here it is zero in every hour, so it has no calendar."))
    return blocks


def costliest_table(point: Point, risk: Risk | None) -> Table:
    intervals, top = point.intervals, point.costliest_hours()
    troubled = {TROUBLES[kind].lower(): intervals.hourly(chosen) > 0 for kind, chosen in intervals.troubles.items()}
    columns: dict[str, Sequence[str | float]] = {
        "Hour from": [intervals.hour_name(hour) for hour in intervals.hours[top]],
        "Cost ($/h)": intervals.hourly(intervals.cost)[top].tolist(),
        "Price ($/MWh)": intervals.hourly(point.price)[top].tolist(),
    }
    if risk:
        columns["Risk ($/h)"] = intervals.hourly(intervals.risk)[top].tolist()
    columns["Status"] = [", ".join(kind for kind in troubled if troubled[kind][hour]) or "optimal" for hour in top]
    return Table("The costliest hours", columns, "By the cost of energy and reserves, without penalties.", is_half=True)


def branch_table(point: Point) -> Block:
    data, binding = point.data, point.binding_branches()
    if not len(binding):
        return Text("No branch's limit binds in any hour.")
    top = binding[:_MOST_LISTED]
    ends = zip(data.branch_from.values[top], data.branch_to.values[top], strict=True)
    hours = data.binding_hours.values[top]
    columns = {
        "Branch": data.branch.values[top].tolist(),
        "Between buses": [f"{start} and {end}" for start, end in ends],
        "Hours": [whole(each) for each in hours.tolist()],
        "Share (%)": (100 * hours / data.solved_hours.item()).tolist(),
        "Rent ($)": data.branch_rent.values[top].tolist(),
    }
    caption = (
        "A branch binds when its limit, intact or after an outage, has a price. Rent is that price times the flow."
    )
    caption += f" These are {len(top)} of {len(binding):,}." * (len(top) < len(binding))
    return Table("The branches that bind most", columns, caption, is_half=True)
