"""The answer of a period, in any dispatch market."""

from dataclasses import replace

import numpy as np

from riskclear.report.answer import Answer
from riskclear.report.blocks import Chart
from riskclear.report.caveats import price_qualifier
from riskclear.report.charts import BLUE, figure, line
from riskclear.report.doubts import STATUS_WORDS, doubts_of
from riskclear.report.measures import Measure, answer_between, operators_balance
from riskclear.report.period.point import Point
from riskclear.report.period.totals import Totals, distinct_schemes
from riskclear.report.series import Series
from riskclear.report.wording import hours_text

_MOST_HOURS_DRAWN = 14 * 24


def period_answer(series: Series, totals: list[Totals], base: int, other: int, point: Point | None) -> Answer:
    """`point` is the `other` in detail, if the page has room for that."""
    per_hour = len({each.coverage for each in totals if each.solved_hours}) > 1
    money, energy, mass = ("$/h", "MW", "t/h") if per_hour else ("$", "MWh", "t")
    hours = np.array([(each.solved_hours or np.nan) if per_hour else 1 for each in totals])
    cost, shed, emitted, bill, balance = (
        np.array(
            [(each.cost, each.expected_shed, each.emissions, each.load_payment, each.balance[-1]) for each in totals]
        ).T
        / hours
    )
    what = "cost of energy and reserves" if any(each.reserve_cost > 0 for each in totals) else "cost of energy"
    measures = [Measure(what.capitalize(), f"the {what}", cost, money)]
    if np.nansum(shed) > 0:
        measures.append(Measure("Expected load shed", "the load that outages are expected to cut off", shed, energy))
    measures += [
        Measure("Loads' bill", "the loads' bill", bill, money, is_priced=True),
        Measure("CO₂ emitted", "the CO₂ emitted", emitted, mass),
        operators_balance(series, list(distinct_schemes(series.data, totals))[-1], balance, money),
    ]
    statuses = {kind: np.array([each.trouble_hours[kind] > 0 for each in totals]) for kind in STATUS_WORDS}
    chart = _price_chart(point) if point and base == other else None
    told = answer_between(series, measures, doubts_of(series, statuses), base, other, chart)
    if per_hour:
        return replace(told, notes=["These are means per hour, as the schedules cover different hours."])
    own = totals[other]
    over = hours_text(own.solved_hours) + " with a schedule" * (own.solved_hours < own.hours)
    return replace(told, notes=[f"These are totals over {over}."])


def _price_chart(point: Point) -> Chart:
    intervals = point.intervals
    price, hours = intervals.hourly(point.price), intervals.hours
    is_long = len(hours) > _MOST_HOURS_DRAWN
    if is_long:
        day, is_known = hours // 24 - hours[0] // 24, np.isfinite(price)
        count = np.bincount(day, is_known)
        price = np.bincount(day, np.nan_to_num(price)) / np.where(count > 0, count, np.nan)
        hours = 24 * np.unique(hours // 24)
    x = (60 * hours).astype("M8[m]").astype(str).tolist() if intervals.is_dated else hours.tolist()
    trace = line("Price", x, price.round(2), BLUE)
    drawing = figure([trace], "" if intervals.is_dated else "Hours from the start", "Price ($/MWh)")
    if intervals.is_dated:
        drawing["layout"]["xaxis"] |= {"type": "date", "nticks": 0}
    caption = f"Each {'day' if is_long else 'hour'}'s mean over the zones, weighted by their energy."
    return Chart(f"The price through the period{price_qualifier(point.data)}", caption, drawing)
