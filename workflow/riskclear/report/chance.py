"""`ccopf`: the paper's Table I, how prices spread, and promised against observed violation rates."""

import numpy as np
import xarray as xr

from riskclear.cubes.labels import label
from riskclear.report.answer import Answer
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.charts import BLUE, GREEN, ORANGE, PALETTE, PURPLE, bars, boxes, dots, figure
from riskclear.report.doubts import doubts_of
from riskclear.report.findings import deficits
from riskclear.report.market_layout import Layout
from riskclear.report.measures import Measure, market_answer, mean_price, operators_balance
from riskclear.report.payment_table import farm_tables
from riskclear.report.series import Series, point_table
from riskclear.report.wording import amount, capitalised

STATUS_MEANINGS = {
    "infeasible": "Infeasible{}: no schedule was found that meets the limits, so there are no prices.",
    "time_limit": "Stopped by a limit on time or rounds{}: any schedule shown is the last one found. It is not "
    "yet an AC power flow, and its prices are approximate.",
}
_VARIANCES = {
    "reactive_sd": "Reactive output (MVAr²)",
    "voltage_sd": "Voltage (%²)",
    "active_flow_sd": "Active flow (MW²)",
    "reactive_flow_sd": "Reactive flow (MVAr²)",
}
_UNITS = {"active": "MW", "reactive": "MVAr", "voltage": "per unit", "flow": "MVA"}
_MOST_BOXES, _MOST_FAULTS = 24, 5


def study_blocks(cube: xr.Dataset) -> list[Block]:
    variances = {}
    for name, title in _VARIANCES.items():
        own = [dim for dim in cube[name].dims if dim not in cube.status.dims]
        variances[title] = ((cube[name] * (100 if name == "voltage_sd" else 1)) ** 2).sum(own, min_count=1)
    columns = {
        "Objective ($/h)": cube.objective,
        "Expected cost ($/h)": cube.expected_cost,
        "Above AC OPF (%)": 100 * (cube.expected_cost / cube.ac_opf_cost - 1),
        "Balancing price ($/h)": cube.balancing_price,
        **variances,
    }
    caption = "The last four figures are variances under wind errors, summed over buses or branches' ends."
    return [point_table("Cost, balancing price and variances", cube, columns, caption)]


def answer(series: Series) -> Answer:
    flow, voltage = (100 * series.values("violation_rate", limit_kind=kind) for kind in ("flow", "voltage"))
    measures = [
        Measure("Expected cost", "the expected cost", series.values("expected_cost"), "$/h"),
        Measure("Chance of branch overload", "the chance that wind errors overload the most exposed branch", flow, "%"),
        Measure(
            "Chance of a voltage violation", "the chance that the most exposed voltage leaves its range", voltage, "%"
        ),
        mean_price(series, "LMP"),
        operators_balance(series, "LMP"),
    ]
    doubts = doubts_of(series).also("approximate", series.values("linearisation_error") > 1)
    return market_answer(series, measures, "LMP", doubts)


def findings(series: Series) -> list[str]:
    sentences = []
    for index in dict.fromkeys(series.solved[:1] + series.solved[-1:]):
        point = series.point(index)
        above = float(point.expected_cost - point.ac_opf_cost)
        sentence = f"{series.opening(index)}the expected cost is {amount(float(point.expected_cost), '$/h')}"
        sentence += f", which is {amount(above, '$/h')} above that of the AC OPF" * (above >= 0.005)
        if point.validation_count > 0:
            flow, voltage = point.violation_rate.sel(limit_kind=["flow", "voltage"]).values
            sentence += f". The most exposed branch is overloaded in {flow:.1%} of AC power flows"
            sentence += f", and the most exposed voltage is out of range in {voltage:.1%}"
        sentences.append(capitalised(f"{sentence}."))
    return [*sentences, *deficits(series.data)]


def series_blocks(series: Series) -> list[Block]:
    faults = [(index, text) for index, text in enumerate(series.values("limits_at_fault").tolist()) if text]
    blocks: list[Block] = [
        Text(f"What stands in the way{series.where([index])}: {text}.", True) for index, text in faults[:_MOST_FAULTS]
    ]
    if (is_rough := series.values("linearisation_error") > 1).any():
        text = (
            f"The schedule is approximate{series.where(is_rough)}: it misses the AC equations by over 1 MVA at a bus."
        )
        blocks.append(Text(text, is_warning=True))
    if not series.solved:
        return blocks
    shown = [
        series.solved[i] for i in np.unique(np.linspace(0, len(series.solved) - 1, _MOST_BOXES).round().astype(int))
    ]
    x = [label(series.x[index]) or series.case for index in shown]

    def spread(title: str, name: str, units: str, colour: str) -> Chart:
        trace = boxes(title, dict(zip(x, series.values(name)[shown], strict=True)), colour)
        drawing = figure([trace], series.x_title, f"Price ({units})")
        drawing["layout"]["hovermode"] = "closest"
        return Chart(title, "Boxes hold the middle half of the buses, and whiskers all.", drawing)

    parts = figure(
        [
            bars(part.capitalize(), x, series.values(f"balancing_price_{part}")[shown], colour)
            for part, colour in (("cost", BLUE), ("headroom", ORANGE), ("network", GREEN))
        ],
        series.x_title,
        "Price ($/h)",
    )
    parts["layout"]["barmode"] = "relative"
    blocks += [
        spread("Active prices", "price", "$/MWh", BLUE),
        spread("Reactive prices", "reactive_price", "$/MVArh", PURPLE),
        Chart("The balancing price, by part", "What the farms together pay for offsetting their errors.", parts),
    ]
    if np.isfinite(rates := 100 * series.values("violation_rate")[shown]).any():
        traces = [bars(kind.capitalize(), x, rates[:, index], PALETTE[index]) for index, kind in enumerate(_UNITS)]
        promised = 100 * series.values("promised_rate")[shown]
        for index, kind in enumerate(_UNITS):
            marks = dots("Promised", x, promised[:, index].tolist(), "#000", "line-ew-open") | {"showlegend": not index}
            traces[index]["offsetgroup"] = marks["offsetgroup"] = kind
            traces.append(marks | {"marker": marks["marker"] | {"size": 16, "line": {"width": 2}}})
        drawing = figure(traces, series.x_title, "Power flows (%)", from_zero=True)
        drawing["layout"]["scattermode"] = "group"
        blocks.append(
            Chart(
                "How often limits are broken",
                "Of each kind's most often broken limit, in full AC power flows.",
                drawing,
            )
        )
    return blocks


def point_blocks(point: xr.Dataset) -> list[Block]:
    blocks: list[Block] = []
    if (lacking := float(point.make_whole_payment.sum())) >= 0.005:
        blocks.append(Text(f"At these prices, units fail to recover {amount(lacking, '$/h')} of their costs."))
    if point.validation_count > 0:
        table = {
            "Kind": list(_UNITS),
            "Promised (%)": (100 * point.promised_rate.values).tolist(),
            "Observed (%)": (100 * point.violation_rate.values).tolist(),
            "Most often broken": point.worst_limit.values.tolist(),
            "Its mean excess": point.mean_violation.values.tolist(),
            "Largest excess": point.worst_violation.values.tolist(),
            "Unit": list(_UNITS.values()),
            "Large only (%)": (100 * point.large_violation_rate.values).tolist(),
        }
        caption = (
            f"In {int(point.validation_count):,} full AC power flows on "
            f"{point.validation_set.item().replace('_', '-')} "
            f"errors, {int(point.unsolved_count):,} of them unsolved. Large is over 1 MW, MVAr or MVA, or 0.001 per "
            "unit. "
            "No margin covers what is not linear. Changes in losses need full margins and slack_margin."
        )
        blocks.append(Table("Promised against observed violations", table, caption))
    return [*blocks, *farm_tables(point.sel(scheme="LMP"))]


LAYOUT = Layout(
    STATUS_MEANINGS,
    answer,
    findings,
    series_blocks,
    point_blocks,
    per_study=study_blocks,
    about={"ccopf": "The market keeps safety margins on the full AC grid, so that wind errors seldom break a limit."},
    point_heading="Prices, violations and payments",
)
