"""A market's answer from its main measures: how each moves between two points of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Floats
from riskclear.cubes.mean_price import mean_load_prices
from riskclear.report.answer import NO_SCHEDULE, Answer, FigureRow, KeyFigure
from riskclear.report.answer_charts import Panel, price_chart, sweep_chart
from riskclear.report.blocks import Chart
from riskclear.report.doubts import Doubts, doubts_of
from riskclear.report.series import Series, prices_of
from riskclear.report.setting_names import RISK_LEVELS
from riskclear.report.wording import brief, capitalised, percent

_MOST_FIGURES = 4


@dataclass(frozen=True)
class Measure:
    label: str
    words: str
    """For a sentence, such as "the expected cost"."""
    values: Floats
    """By point."""
    units: str
    is_priced: bool = False
    """Whether it follows from the prices, and not from the schedule alone."""

    def text(self, point: int) -> str:
        return brief(self.values[point], self.units)

    def is_same(self, base: int, other: int) -> bool:
        if self.units in ("$", "$/h"):
            return bool(abs(self.values[other] - self.values[base]) < 0.005)
        return self.text(base) == self.text(other)


def mean_price(series: Series, scheme: str) -> Measure:
    dimensions = {name: variable.dims for name, variable in series.data.variables.items()}

    def read(name: str) -> Floats:
        return series.values(name, scheme=scheme) if "scheme" in dimensions[name] else series.values(name)

    price = np.where(series.is_solved, mean_load_prices(dimensions, read), np.nan)
    return Measure("Mean price that loads pay", "the mean price that loads pay", price, "$/MWh", is_priced=True)


def operators_balance(series: Series, scheme: str, values: Floats | None = None, units: str = "$/h") -> Measure:
    values = series.values("total_revenue", scheme=scheme) if values is None else values
    label = "Operator's balance" + f" ({prices_of(scheme)})" * (bool(scheme) and series.data.sizes["scheme"] > 1)
    return Measure(label, "the operator's balance", values, units, is_priced=True)


def contrasted(series: Series, cost: Floats, doubts: Doubts) -> tuple[int, int]:
    """The two points that an answer sets side by side. Doubtful ones are taken only for want of two others."""
    sound = [point for point in series.solved if doubts.is_sound(point)]
    among = sound if len(sound) > 1 else series.solved
    base = series.first if series.axis not in RISK_LEVELS and series.first in among else among[0]
    return base, series.contrast(base, among, cost)


def market_answer(series: Series, measures: Sequence[Measure], scheme: str, doubts: Doubts | None = None) -> Answer:
    """The first measure is the cost, the second what that buys, and the last the operator's balance."""
    if not series.solved:
        return NO_SCHEDULE
    doubts = doubts or doubts_of(series)
    base, other = contrasted(series, measures[0].values, doubts)
    alone = price_chart(series.point(other).sel(scheme=scheme)) if base == other else None
    return answer_between(series, measures, doubts, base, other, alone)


def answer_between(
    series: Series, measures: Sequence[Measure], doubts: Doubts, base: int, other: int, alone: Chart | None
) -> Answer:
    """If the two points are one, the chart is `alone`."""
    known = [measure for measure in measures if np.isfinite(measure.values[[base, other]]).all()]
    told, shown = known[:2], [*known[:-1][: _MOST_FIGURES - 1], *known[-1:]]
    if base == other:
        levels = ", and ".join(f"{measure.words} is {measure.text(base)}" for measure in told)
        sentence, title = f"{series.opening(base)}{levels}.", series.where([base])
    else:
        names = series.point_names
        changes = [_change(measure, base, other, is_cost=not place) for place, measure in enumerate(told)]
        sentence = f"From {names[base]} to {names[other]}, {', and '.join(changes)}."
        title = f"With {names[other]}, against {names[base]}"
    figures = [key_figure(measure, base, other, doubts) for measure in shown]
    row = FigureRow(capitalised(title.strip()), figures, doubts.of_schedules([base, other]))
    return Answer(capitalised(sentence), [row], alone if base == other else chart_of(series, told, doubts, base))


def chart_of(series: Series, measures: Sequence[Measure], doubts: Doubts, base: int) -> Chart:
    panels = [Panel(each.label, np.where(series.is_solved, each.values, np.nan), each.units) for each in measures]
    return sweep_chart(series, panels, doubts, base)


def _change(measure: Measure, base: int, other: int, *, is_cost: bool) -> str:
    before, after = measure.values[[base, other]]
    if measure.is_same(base, other):
        return f"{measure.words} stays at {measure.text(base)}"
    verb = "rises" if after > before else "falls"
    if not is_cost and measure.text(base) != measure.text(other):
        return f"{measure.words} {verb} from {measure.text(base)} to {measure.text(other)}"
    share = f" ({percent(abs(after / before - 1))})" if before > 0 else ""
    return f"{measure.words} {verb} by {brief(abs(after - before), measure.units)}{share}"


def key_figure(measure: Measure, base: int, other: int, doubts: Doubts) -> KeyFigure:
    before, after = measure.values[[base, other]]
    if base == other:
        notes = []
    elif measure.is_same(base, other):
        notes = ["unchanged"]
    else:
        notes = [moved_from(before, after, measure.units)]
    flags = doubts.of_prices([base, other]) if measure.is_priced else []
    return KeyFigure(measure.label, measure.text(other), notes, flags)


def moved_from(before: float, after: float, units: str) -> str:
    """Such as "up 6.0% from $115,301/h". A large change needs no percentage to be seen."""
    is_slight = units != "%" and before > 0 and abs(after / before - 1) < 0.5
    share = f" {percent(abs(after / before - 1))}" if is_slight else ""
    return f"{'up' if after > before else 'down'}{share} from {brief(before, units)}"
