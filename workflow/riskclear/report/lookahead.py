"""`lookahead`: cost through the day, violation rates under their bounds, and what discarding scenarios saves."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from riskclear.arrays import Floats
from riskclear.errors import listing
from riskclear.report.answer import Answer
from riskclear.report.bids import load_served
from riskclear.report.blocks import Block, Chart, Choice, Heading, Table, Text
from riskclear.report.caveats import is_repriced
from riskclear.report.charts import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, Trace, figure, line
from riskclear.report.findings import deficits
from riskclear.report.market_layout import Layout
from riskclear.report.measures import Measure, market_answer, mean_price, operators_balance
from riskclear.report.series import Series, evenly_spread, interval_hours
from riskclear.report.wording import amount, capitalised, percent

STATUS_MEANINGS = {
    "relaxed": "Relaxed{}: some intervals shed load, dump power or exceed a limit, now or in their look-ahead plan. "
    "Such a plan has no risk bound, and costs leave out its penalties.",
    "time_limit": "Stopped by the time limit{}: only the earlier intervals were cleared.",
}
_DISCARD_AXES = ("discard", "max_epsilon")
_MOST_POINTS_DRAWN = 12


def series_blocks(series: Series) -> list[Block]:
    points = [_cleared(series.point(index)) for index in range(len(series.x))]
    drawn = np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS_DRAWN).round().astype(int)).tolist()
    blocks: list[Block] = [*_cost_charts(series, points, drawn)]
    if series.axis in _DISCARD_AXES and len(points) > 1:
        blocks += _sweep_trade(series, points)
    risks = {series.point_names[index]: _risk_blocks(points[index]) for index in drawn}
    certified = next((place for place, index in enumerate(drawn) if points[index].risk_bound.notnull().any()), 0)
    blocks += [_points_table(series, points), Heading("The risk in each plan")]
    return [*blocks, Choice("Point", risks, selected=certified)] if series.axis else [*blocks, *risks[series.case]]


def _cleared(point: xr.Dataset) -> xr.Dataset:
    """A cube has the times of all its cases and points. A point that cleared none keeps one, which is blank."""
    cleared = np.flatnonzero(point.window_status.values != "")
    return point.isel(time=cleared if len(cleared) else [0]).sortby("time")


def _through_day(name: str, point: xr.Dataset, values: Any, colour: str, dash: str = "solid") -> Trace:
    times, relaxed = point.time.values.tolist(), (point.window_status.values == "relaxed").tolist()
    if len({time[:10] for time in times}) == 1:
        times = [time.rpartition("T")[2] for time in times]
    trace = line(name, times, np.asarray(values), colour, dash=dash)
    return trace | {
        "marker": {
            "size": [10 * flag or 3 for flag in relaxed],
            "symbol": ["x" if flag else "circle" for flag in relaxed],
        }
    }


def _day_chart(title: str, caption: str, traces: list[Trace], units: str, *, from_zero: bool = False) -> Chart:
    drawing = figure(traces, "Start of the interval", units, from_zero=from_zero)
    drawing["layout"]["xaxis"] |= {"nticks": 9, "categoryorder": "category ascending"}
    return Chart(title, caption, drawing)


def _total(point: xr.Dataset, hourly: xr.DataArray) -> float:
    return float(hourly.sum(min_count=1)) * interval_hours(point)


def answer(series: Series) -> Answer:
    points = [_cleared(series.point(index)) for index in range(len(series.x))]
    hours = np.array([point.sizes["time"] * interval_hours(point) or np.nan for point in points])
    per_hour = len(set(hours[np.isfinite(hours)].round(6))) > 1
    words, units = ("cost", "$/h") if per_hour else ("total cost", "$")
    over = hours if per_hour else np.ones(len(points))
    cost = np.array([_total(point, point.nominal_cost) for point in points]) / over
    rate = np.array([100 * float(point.violation_rate.mean()) for point in points])
    balance = np.array([_total(point, point.total_revenue.sel(scheme="ex-post")) for point in points]) / over
    measures = [
        Measure(capitalised(words), f"the {words}", cost, units),
        Measure("Chance that a plan fails", "the chance that forecast errors break the look-ahead plan", rate, "%"),
        mean_price(series, "ex-post"),
        operators_balance(series, "ex-post", balance, units),
    ]
    notes = ["These are means per hour, as the schedules cover different hours."] if per_hour else []
    return replace(market_answer(series, measures, "ex-post"), notes=notes)


def findings(series: Series) -> list[str]:
    sentences = []
    for index in evenly_spread(series.solved, 3):
        point = _cleared(series.point(index))
        sentence = f"{series.opening(index)}the intervals cost {amount(_total(point, point.nominal_cost))}"
        if point.violation_rate.notnull().any():
            rate = percent(float(point.violation_rate.mean()))
            sentence += f", and the look-ahead plan fails in {rate} of fresh draws"
        if (point.risk_bound + point.violation_rate).notnull().any():
            above, count = int((point.violation_rate > point.risk_bound).sum()), int(point.risk_bound.count())
            sentence += f". That is above its risk bound in {above or 'none'} of the {count} intervals that have one"
        sentences.append(capitalised(f"{sentence}."))
    return [*sentences, *deficits(series.data)]


def _cost_charts(series: Series, points: list[xr.Dataset], drawn: list[int]) -> list[Chart]:
    styles = [
        (PALETTE[place % len(PALETTE)], "solid" if place < len(PALETTE) else "dot") for place in range(len(drawn))
    ]

    def traces(base: Any) -> list[Trace]:
        return [
            _through_day(
                series.point_names[i], points[i], (points[i].nominal_cost - base).reindex(time=points[i].time), *style
            )
            for i, style in zip(drawn, styles, strict=True)
        ]

    charts = [
        _day_chart(
            "Cost through the day",
            "As offered, without penalties. A cross is a relaxed interval.",
            traces(0),
            "Cost ($/h)",
        )
    ]
    if len(points) > 1:
        caption = f"Against {series.point_names[0]}."
        charts.append(_day_chart("Difference in cost", caption, traces(points[0].nominal_cost), "Cost ($/h)"))
    return charts


def _trade_charts(
    x: Any, x_title: str, bound: Floats, rate: Floats | None, cost: dict[str, Floats], whose: str
) -> list[Block]:
    risk = [line("Risk bound", x, 100 * bound, BLUE, dash="dot", steps=len(x) > 20)]
    risk += [] if rate is None else [line("Fresh draws", x, 100 * rate, ORANGE)]
    saved = [
        line(name, x, values[0] - values, colour, steps=len(x) > 20)
        for (name, values), colour in zip(cost.items(), (GREEN, PURPLE), strict=True)
    ]
    return [
        Chart("Risk as scenarios are discarded", whose, figure(risk, x_title, "Risk (%)", from_zero=True)),
        Chart("Saving as scenarios are discarded", whose, figure(saved, x_title, "Saving ($/h)")),
    ]


def _sweep_trade(series: Series, points: list[xr.Dataset]) -> list[Block]:
    bound, rate, binding, window = (
        np.array([float(point[name].mean()) for point in points])
        for name in ("risk_bound", "violation_rate", "nominal_cost", "window_cost")
    )
    cost = {"The interval itself": binding, "With its look-ahead": window}
    return _trade_charts(series.x, series.x_title, bound, rate, cost, "Means over the intervals.")


def _risk_blocks(point: xr.Dataset) -> list[Block]:
    rates = {
        "violation_rate": ("Fresh draws", ORANGE),
        "held_out_violation_rate": ("Held out", GREEN),
        "risk_bound": ("Risk bound", BLUE),
    }
    traces = [
        _through_day(title, point, 100 * point[name], colour, "dot" if name == "risk_bound" else "solid")
        for name, (title, colour) in rates.items()
        if point[name].notnull().any()
    ]
    blocks: list[Block] = []
    if len(relaxed := point.time.values[point.window_status.values == "relaxed"]):
        blocks.append(Text(f"These intervals shed, dump or overload, now or in their plan: {listing(relaxed)}.", True))
    caption = "This point has no risk bound."
    if point.risk_bound.notnull().any():
        beta = 1 - float(point.confidence.min())
        caption = f"Each risk bound on the rate of fresh draws is wrong with probability at most {beta:.2g}."
    if traces:
        blocks.append(_day_chart("How often the plan fails", caption, traces, "Plans that fail (%)", from_zero=True))
    if point.support_count.notnull().any():
        support = [_through_day("Support", point, point.support_count, GREY)]
        caption = f"Those that give the plan by themselves, of up to {int(point.scenario_count.max()):,} drawn."
        blocks.append(_day_chart("Support scenarios", caption, support, "Scenarios", from_zero=True))
    if point.discard_window_cost.count("discarded").max() > 1:
        saving = point.discard_window_cost.max("discarded") - point.discard_window_cost.min("discarded")
        best = point.isel(time=int(saving.argmax("time")))
        counts = np.flatnonzero(best.discard_window_cost.notnull())
        cost = {
            "The interval itself": best.discard_binding_cost.values[counts],
            "With its look-ahead": best.discard_window_cost.values[counts],
        }
        whose = f"In the interval at {best.time.item()}, which saves most."
        blocks += _trade_charts(
            counts.tolist(), "Scenarios discarded", best.discard_risk_bound.values[counts], None, cost, whose
        )
    return blocks


def _points_table(series: Series, points: list[xr.Dataset]) -> Table:
    return Table(
        "Results",
        {
            "Point": series.point_names,
            "Status": [status.replace("_", " ") for status in series.status],
            "Cost ($)": [_total(point, point.nominal_cost) for point in points],
            "Shed or dumped (MWh)": [_total(point, abs(point.load_shed)) for point in points],
            "Relaxed intervals": [int((point.window_status == "relaxed").sum()) for point in points],
            "Plans that fail, fresh draws (%)": [100 * float(point.violation_rate.mean()) for point in points],
            "Plans that fail, held out (%)": [100 * float(point.held_out_violation_rate.mean()) for point in points],
            "Highest risk bound (%)": [100 * float(point.risk_bound.max()) for point in points],
            "Gap (%)": (100 * series.values("gap")).tolist(),
            "Audit": [verdict.split(":")[0] for verdict in series.values("audit").tolist()],
        },
    )


def point_blocks(point: xr.Dataset) -> list[Block]:
    point = _cleared(point)
    schemes, served = point.scheme.values.tolist(), load_served(point)
    mean = point.load_payment.sum("bus") / served.where(served != 0)
    paid = [
        _through_day(name, point, mean.sel(scheme=name), colour)
        for name, colour in zip(schemes, (ORANGE, BLUE), strict=True)
    ]
    price = point.price.sel(scheme="ex-post")
    spread = [
        _through_day("Highest", point, price.max("bus"), PURPLE),
        _through_day("Lowest", point, price.min("bus"), GREEN),
    ]
    qualifier = " (penalty-driven at the crosses)" if point.status == "relaxed" and not is_repriced(point) else ""
    return [
        _day_chart(f"Price paid by loads{qualifier}", "The mean, weighted by demand.", paid, "Price ($/MWh)"),
        _day_chart(
            f"Range of ex-post prices{qualifier}",
            "Over the buses; they part under congestion.",
            spread,
            "Price ($/MWh)",
        ),
    ]


_ABOUT = "Each interval is cleared together with a plan for the next few, which has to survive forecast errors."
LAYOUT = Layout(STATUS_MEANINGS, answer, findings, series_blocks, point_blocks, about={"lookahead": _ABOUT})
