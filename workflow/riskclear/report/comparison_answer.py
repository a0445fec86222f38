"""The answer of a comparison: which design is cheapest on average, and which when things go wrong."""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.comparison.estimates import interval
from riskclear.report.answer import NO_SCHEDULE, Answer, FigureRow, KeyFigure
from riskclear.report.blocks import Chart
from riskclear.report.charts import BLUE, ORANGE, dots, figure, named_rows, plain
from riskclear.report.doubts import Doubts, doubts_of
from riskclear.report.series import MARKET_PRICED, Series
from riskclear.report.wording import brief, percent

_MOST_DRAWN = 16


@dataclass(frozen=True)
class Lowest:
    """The design with the least of a measure, against the first that has a schedule."""

    design: int
    first: int
    value: float
    units: str
    saving: float
    low: float
    high: float
    """The ends of the saving's confidence interval."""
    is_shared_by_all: bool

    @classmethod
    def of(cls, series: Series, measure: str) -> Self:
        data, first = series.data, series.solved[0]
        values, units = data[measure].values, data[measure].attrs["units"]
        tolerance, best = 0.005 if units == "$" else 5e-5, int(np.nanargmin(values))
        best = first if values[first] - values[best] < tolerance else best
        # Designs meet the same errors in each batch, so their difference is known better than either.
        batches = data[f"{measure}_by_batch"].values
        low, high = interval(batches[first] - batches[best], _setting(series, "confidence")).tolist()
        is_shared = bool(np.nanmax(values) - values[best] < tolerance)
        return cls(best, first, float(values[best]), units, float(values[first] - values[best]), low, high, is_shared)

    @property
    def is_noise(self) -> bool:
        return self.design != self.first and self.low <= 0


def _setting(series: Series, name: str) -> float:
    return float(json.loads(series.data.attrs["settings"])[name])


def answer(series: Series) -> Answer:
    if not series.solved:
        return NO_SCHEDULE
    doubts = doubts_of(series).also("overload not costed", series.data.overload_probability.values > 0)
    worst = f"the worst {100 * (1 - _setting(series, 'cvar_level')):.3g}% of outcomes"
    mean, tail, unserved = (
        Lowest.of(series, name) for name in ("expected_cost", "cvar_cost", "expected_unserved_energy")
    )
    figures = [
        _figure(series, "Lowest expected cost", mean, doubts),
        _figure(series, "Lowest CVaR of cost", tail, doubts),
        _figure(series, "Least unserved energy", unserved, doubts),
        *_deficits(series),
    ]
    sentence = f"{_verdict(series, mean, 'on average')} {_verdict(series, tail, f'in {worst}')}"
    return Answer(sentence, [FigureRow("", figures)], _chart(series, doubts, worst))


def _verdict(series: Series, lowest: Lowest, when: str) -> str:
    name, first = (series.point_names[index] for index in (lowest.design, lowest.first))
    if lowest.is_shared_by_all:
        return f"{'Every design' if len(series.solved) > 1 else first} costs {brief(lowest.value)} {when}."
    if lowest.design == lowest.first:
        return f"No design is cheaper than {first} {when}."
    before = lowest.value + lowest.saving
    saving = percent(lowest.saving / before) if before > 0 else brief(lowest.saving)
    return f"{name} is cheapest {when}, {saving} below {first}{', which is within the noise' * lowest.is_noise}."


def _figure(series: Series, label: str, lowest: Lowest, doubts: Doubts) -> KeyFigure:
    is_shared = lowest.is_shared_by_all and len(series.solved) > 1
    notes = ["under every design" if is_shared else series.point_names[lowest.design]]
    if lowest.design != lowest.first:
        saving = f"{brief(lowest.saving, lowest.units)} below {series.point_names[lowest.first]}"
        notes.append(saving + ", within the noise" * lowest.is_noise)
    return KeyFigure(
        label, brief(lowest.value, lowest.units), notes, doubts.of_schedules([lowest.design, lowest.first])
    )


def _deficits(series: Series) -> list[KeyFigure]:
    """Only designs whose prices are market prices support a claim about money."""
    is_priced = series.is_solved & np.isin(series.status, MARKET_PRICED)
    if not is_priced.any():
        return []
    balance = np.where(is_priced, series.data.operator_revenue.values, np.nan)
    count, worst = int((balance < -0.005).sum()), int(np.nanargmin(balance))
    notes = [f"lowest: {brief(balance[worst])}, under {series.point_names[worst]}"]
    notes += ["of the designs with market prices"] * (not is_priced.all())
    value = f"{count} of {is_priced.sum()} in deficit" if count else "No deficit"
    flags = doubts_of(series).of_schedules(np.flatnonzero(is_priced).tolist())
    return [KeyFigure("Operator's balance", value, notes, flags)]


def _chart(series: Series, doubts: Doubts, worst: str) -> Chart:
    data = series.data
    cheapest = sorted(series.solved, key=lambda index: data.expected_cost.values[index])[:_MOST_DRAWN]
    is_flagged, traces = [bool(doubts.of_schedules([index])) for index in cheapest], []
    for name, measure, colour, symbol in (
        ("On average", "expected_cost", BLUE, "circle"),
        ("CVaR", "cvar_cost", ORANGE, "diamond"),
    ):
        values, (low, high) = data[measure].values[cheapest], data[f"{measure}_interval"].values[cheapest].T
        trace = dots(name, values, list(range(len(cheapest))), colour, symbol)
        trace["marker"] |= {"size": 10, "symbol": ["x" if flag else symbol for flag in is_flagged]}
        trace["error_x"] = {"array": (high - values).tolist(), "arrayminus": (values - low).tolist(), "width": 0}
        trace["hovertext"] = [plain(series.labels[index]) for index in cheapest]
        traces.append(trace | {"hovertemplate": "%{hovertext}: $%{x:,.0f}<extra></extra>"})
    drawing = figure(traces, "Cost ($)", "")
    axis, height = named_rows([series.labels[index] for index in cheapest])
    drawing["layout"] |= {"yaxis": axis | {"showgrid": True}, "hovermode": "closest", "height": height + 80}
    caption = f"The CVaR is the mean of {worst}. Lines are confidence intervals."
    caption += " A cross marks a design that has a warning." * any(is_flagged)
    caption += f" The {len(cheapest)} cheapest of {len(series.solved):,}." * (len(cheapest) < len(series.solved))
    return Chart("What each design costs", caption, drawing)
