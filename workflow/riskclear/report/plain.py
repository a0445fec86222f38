"""For a market without a layout of its own: its points, and the map, prices and payments that every market gets."""

from riskclear.report.answer import Answer
from riskclear.report.caveats import STATUS_MEANINGS
from riskclear.report.findings import deficits
from riskclear.report.market_layout import Layout
from riskclear.report.measures import Measure, market_answer, mean_price, operators_balance
from riskclear.report.series import Series, point_table


def _answer(series: Series) -> Answer:
    scheme, units = str(series.data.scheme.values[-1]), series.data.objective.attrs["units"]
    measures = [Measure("Objective", "the objective", series.values("objective"), units), mean_price(series, scheme)]
    if (balance := series.values("total_revenue", scheme=scheme)).ndim == 1:
        measures.append(operators_balance(series, scheme, balance, series.data.total_revenue.attrs["units"]))
    return market_answer(series, measures, scheme)


LAYOUT = Layout(
    STATUS_MEANINGS,
    _answer,
    lambda series: deficits(series.data),
    lambda _: [],
    lambda _: [],
    per_study=lambda cube: [point_table("Results", cube, {"Objective ($/h)": cube.objective}, "")],
)
