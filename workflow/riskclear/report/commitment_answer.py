"""The answer of `scuc`. Each point has a deterministic schedule of its own to be set against."""

from dataclasses import replace

import numpy as np

from riskclear.report.answer import NO_SCHEDULE, Answer, FigureRow, KeyFigure
from riskclear.report.answer_charts import price_chart
from riskclear.report.doubts import doubts_of
from riskclear.report.measures import (
    Measure,
    chart_of,
    key_figure,
    market_answer,
    mean_price,
    moved_from,
    operators_balance,
)
from riskclear.report.series import Series
from riskclear.report.wording import brief, capitalised, percent


def answer(series: Series) -> Answer:
    """At the point where risk awareness saves most, if it saves anything."""
    if not series.solved:
        return NO_SCHEDULE
    cost = Measure("Day-ahead cost", "the day-ahead cost", series.values("day_ahead_cost"), "$")
    doubts, saving = doubts_of(series), np.nan_to_num(series.values("saving"))
    sound = [point for point in series.solved if doubts.is_sound(point)]
    best = max(sound or series.solved, key=lambda point: saving[point])
    if saving[best] < 0.005:
        return market_answer(series, [cost, *_price_and_balance(series)], "LMP")

    exposure = Measure("Consumer cost, worst stress", "", series.values("consumer_cost"), "$")
    point = series.point(best)
    plain_cost, plain_exposure = float(point.deterministic_day_ahead_cost), float(point.deterministic_consumer_cost)
    extra = cost.values[best] - plain_cost
    share = f" ({percent(abs(extra) / plain_cost)})" if plain_cost > 0 else ""
    sentence = (
        f"{series.opening(best)}risk-aware commitment costs {brief(abs(extra))}{share} "
        f"{'more' if extra >= 0 else 'less'} day ahead, and takes what consumers would pay for the worst forecast "
        f"errors from {brief(plain_exposure)} to {exposure.text(best)}."
    )
    figures = [
        KeyFigure(measure.label, measure.text(best), [moved_from(before, measure.values[best], "$")])
        for measure, before in ((cost, plain_cost), (exposure, plain_exposure))
    ]
    if np.isfinite(saved := float(point.test_saving.sel(test="held_out"))):
        label = f"Mean {'saving' if saved >= 0 else 'loss'} on held-out days"
        figures.append(KeyFigure(label, brief(abs(saved)), ["day-ahead and consumer cost together"]))
    figures.append(key_figure(operators_balance(series, "LMP", units="$"), best, best, doubts))
    title = capitalised(f"{series.opening(best)}against the deterministic schedule")
    if len(series.solved) > 1:
        chart = chart_of(series, [cost, exposure], doubts, series.solved[0])
    else:
        chart = price_chart(point.sel(scheme="LMP"))
    return Answer(capitalised(sentence), [FigureRow(title, figures, doubts.of_schedules([best]))], chart)


def _price_and_balance(series: Series) -> list[Measure]:
    """Under the LMP; but where a sweep sets convex-hull prices against it, under each point's own scheme."""
    price = mean_price(series, "LMP")
    if series.axis != "convex_hull" or len(series.solved) < 2:
        return [price, operators_balance(series, "LMP", units="$")]
    has_hull = series.values("convex_hull")
    prices = np.where(has_hull, mean_price(series, "CHP").values, price.values)
    under_hull, under_lmp = (series.values("total_revenue", scheme=scheme) for scheme in ("CHP", "LMP"))
    balances = np.where(has_hull, under_hull, under_lmp)
    return [replace(price, values=prices), operators_balance(series, "", balances, "$")]
