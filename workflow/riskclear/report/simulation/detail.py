"""What lies behind the answer: the days' costs, the generation stack, the two markets' prices, and any one day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from riskclear.arrays import Floats
from riskclear.report.blocks import Block, ByDay, Chart, Table
from riskclear.report.charts import BLUE, ORANGE, PALETTE, Trace, bars, figure, line
from riskclear.report.simulation.differences import names_of
from riskclear.report.simulation.hours import Hours
from riskclear.report.wording import amount, quoted

# Okabe and Ito's, and then Tol's.
_KIND_COLOURS = (*PALETTE, "#F0E442", "#332288", "#999933", "#882255", "#44AA99", "#BBBBBB")
_FEW_DAYS, _COSTLIEST_DAYS = 14, 10
# A price is a spike if it is so many times the one that this share of the hours stays below.
_SPIKE, _USUAL_SHARE = 4, 0.98
_PARTS = {
    "production_cost": "Production ($)",
    "switching_cost": "Starts and stops ($)",
    "shed_cost": "Shed load ($)",
    "reserve_payment": "Paid for reserves ($)",
    "make_whole_payment": "Make-whole payments ($)",
    "curtailment": "Curtailed (MWh)",
    "emissions": "Emissions (t)",
}


def across_designs(designs: xr.Dataset) -> list[Block]:
    names, days = names_of(designs), designs.day.values.tolist()
    totals = designs[list(_PARTS)].assign(make_whole_payment=designs.make_whole_payment.sum("generator"))
    parts = {title: totals[name].values.tolist() for name, title in _PARTS.items()}
    caption = "A make-whole payment covers a unit's loss on a day on which the market's prices did not pay its costs."
    if (designs.reserve_payment < 0).any():
        caption += " Pay for reserves is below zero where units bought them back in real time, at higher prices."
    blocks: list[Block] = [Table("Costs and payments in parts", {"Design": names, **parts}, caption)]
    cost = designs.total_cost_by_day.transpose("design", "day").values
    if len(names) > 1 and len(days) > 1:
        colours = (PALETTE[index % len(PALETTE)] for index in range(len(names)))
        gained = [
            line(name, days, np.cumsum(own - cost[0]), next(colours))
            for name, own in zip(names[1:], cost[1:], strict=True)
        ]
        drawing = figure(gained, "", "Extra cost so far ($)", from_zero=True)
        drawing = drawing if len(days) <= _FEW_DAYS else _dated(drawing)
        drawing["layout"]["showlegend"] = True
        caption = "A steady slope is a cost or a saving of every day. A jump is a day that one design met better."
        blocks.append(Chart(f"How the difference from {quoted(names[0])} builds up", caption, drawing, is_wide=True))
    worst = np.argsort(-cost.max(axis=0), kind="stable")[:_COSTLIEST_DAYS]
    columns = {
        f"{name} ($)": [round(value) for value in own[worst].tolist()] for name, own in zip(names, cost, strict=True)
    }
    return [
        *blocks,
        Table("The costliest days", {"Day": [days[day] for day in worst], **columns}, has_users_headings=True),
    ]


def of_design(hours: Hours, cost_by_day: Floats, colours: dict[str, str], most_days: int) -> list[Block]:
    """`colours` keeps those of the kinds of unit alike in all designs, and gains any that it lacks."""
    for kind in hours.output:
        colours.setdefault(kind, _KIND_COLOURS[len(colours) % len(_KIND_COLOURS)])
    return [
        _generation(hours, colours),
        _prices(hours),
        _price_duration(hours),
        _days(hours, cost_by_day, colours, most_days),
    ]


def _is_short(hours: Hours) -> bool:
    return len(hours.days) <= _FEW_DAYS


def _along(hours: Hours, values: Floats) -> tuple[list[str], Floats]:
    """Each hour of a short run, and the mean of each day of a long one."""
    if _is_short(hours):
        start = np.datetime64(f"{hours.days[0]}T{hours.clock[0]}")
        return (start + np.arange(len(values)) * np.timedelta64(1, "h")).astype(str).tolist(), values
    return hours.days, values.reshape(-1, 24).mean(axis=1)


def _rounded(power: Floats) -> Floats:
    """No chart shows a tenth of a MW beside hundreds."""
    return power.round(0 if np.abs(power).max() > 200 else 1)


def _stack(x: list[str], output: Mapping[str, Floats], shed: Floats, colours: Mapping[str, str]) -> list[Trace]:
    traces = [bars(kind, x, _rounded(values), colours[kind]) for kind, values in output.items()]
    return [*traces, *([bars("shed load", x, shed.round(1), "#000000")] if shed.any() else [])]


def _stacked(traces: list[Trace], x_title: str) -> dict[str, Any]:
    drawing = figure(traces, x_title, "MW", from_zero=True)
    drawing["layout"] |= {"barmode": "relative", "bargap": 0, "showlegend": True, "height": 380}
    return drawing


def _dated(drawing: dict[str, Any]) -> dict[str, Any]:
    drawing["layout"]["xaxis"] |= {"type": "date", "nticks": 0, "ticklabelstandoff": 8}
    for trace in drawing["data"]:
        if len(trace["x"]) > 1:  # a start and a step take less room than every time
            start, second = np.array(trace.pop("x")[:2], "M8[ms]")
            trace |= {"x0": str(start), "dx": int((second - start).astype(int))}
        if trace["type"] == "scatter":
            trace["mode"] = "lines"
    return drawing


def _generation(hours: Hours, colours: Mapping[str, str]) -> Chart:
    x, shed = _along(hours, hours.shed)
    output = {kind: _along(hours, values)[1] for kind, values in hours.output.items()}
    caption = "What was produced in each hour." if _is_short(hours) else "Each day's mean of what was produced."
    return Chart("Generation", caption, _dated(_stacked(_stack(x, output, shed, colours), "")), is_wide=True)


def _prices(hours: Hours) -> Chart:
    traces = [
        line(name, *_along(hours, values.round(2)), colour)
        for name, values, colour in (
            ("day ahead", hours.day_ahead_price, BLUE),
            ("real time", hours.real_time_price, ORANGE),
        )
    ]
    caption = f"The mean of the buses' prices, weighted by their demand{', over each day' * (not _is_short(hours))}."
    return Chart("Day-ahead and real-time prices", caption, _dated(figure(traces, "", "$/MWh")))


def _price_duration(hours: Hours) -> Chart:
    # Close together at the top, where a few hours hold most of the money.
    shares = np.unique(np.append(np.geomspace(0.01, 5, 40), np.linspace(0, 100, 51))).round(3)
    traces = [
        line(name, shares, np.quantile(values, 1 - shares / 100, method="nearest"), colour) | {"mode": "lines"}
        for name, values, colour in (
            ("day ahead", hours.day_ahead_price, BLUE),
            ("real time", hours.real_time_price, ORANGE),
        )
    ]
    day_ahead, real_time = (amount(prices.mean(), "$/MWh") for prices in (hours.day_ahead_price, hours.real_time_price))
    means = f"The means are {day_ahead} day ahead, and {real_time} in real time."
    drawing = figure(traces, "Share of the hours with a higher price (%)", "$/MWh")
    prices = np.append(hours.day_ahead_price, hours.real_time_price)
    usual, lowest = np.quantile(prices, _USUAL_SHARE), min(prices.min(), 0)
    if usual > 0 and prices.max() > _SPIKE * usual:  # or one spike would flatten all the other hours
        drawing["layout"]["yaxis"]["range"] = [float(lowest), float(2 * usual)]
        means += f" A few hours lie above the chart, at up to {amount(prices.max(), '$/MWh')}."
    return Chart("Hourly prices, highest first", means, drawing)


def _days(hours: Hours, cost_by_day: Floats, colours: Mapping[str, str], most_days: int) -> ByDay:
    costliest = np.argsort(-cost_by_day, kind="stable")
    shown = np.sort(costliest[:most_days])
    rows = (24 * shown[:, None] + np.arange(24)).ravel()
    traces = _stack(
        hours.clock, {kind: values[rows] for kind, values in hours.output.items()}, hours.shed[rows], colours
    )
    for name, values, dash in (("demand", hours.demand, "solid"), ("its forecast", hours.forecast, "dot")):
        traces.append(line(name, hours.clock, _rounded(values[rows]), "#222222", dash=dash) | {"mode": "lines"})
    if hours.capacity_out.any():
        traces.append(
            line("failed units", hours.clock, hours.capacity_out[rows].round(), "#222222", dash="longdash")
            | {"mode": "lines"}
        )
    prices = [
        line(name, hours.clock, values[rows].round(2), colour, steps=True)
        for name, values, colour in (
            ("day ahead", hours.day_ahead_price, BLUE),
            ("real time", hours.real_time_price, ORANGE),
        )
    ]
    caption = "What was produced, beside demand." + " Storage is below zero while it charges." * (
        "storage" in hours.output
    )
    of_prices = "Weighted by the buses' demand."
    if hours.shed.any():
        of_prices += " Load that is shed after its interval was cleared, as by a sudden failure, does not show in them."
    blocks: list[Block] = [
        Chart("The day's generation", caption, _stacked(traces, "Hour, UTC"), is_wide=True),
        Chart("The day's prices", of_prices, figure(prices, "Hour, UTC", "$/MWh"), is_wide=True),
    ]
    names = [f"{hours.days[day]} (${cost_by_day[day]:,.0f})" for day in shown.tolist()]
    label = "One day" if len(shown) == len(hours.days) else f"One of the {len(shown):,} costliest days"
    return ByDay(label, names, blocks, selected=int(np.searchsorted(shown, costliest[0])))
