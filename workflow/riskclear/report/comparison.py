"""A comparison: each design's cost against its risk, and which differences the replay can tell from chance."""

import json
from dataclasses import replace

import numpy as np

from riskclear.config.comparison import COMPARISON
from riskclear.markets import market_named
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.charts import GREY, PALETTE, dots, figure
from riskclear.report.comparison_answer import Lowest, answer
from riskclear.report.market_layout import Layout
from riskclear.report.payment_table import table_by_generator
from riskclear.report.price_table import OverTime, table_by_bus
from riskclear.report.series import MARKET_PRICED, Series
from riskclear.report.wording import amount, joined

STATUS_MEANINGS = {
    "unproven": "Not proven optimal{}: the schedule replayed is the best found, and the design's own market may "
    "have a better one, up to the gap in the cube.",
    "relaxed": "Relaxed{}: the design's own market exceeded a penalised limit. Its schedule is replayed like any "
    "other, but penalties drive its prices and payments, unless it sets pricing_penalty for a pricing run.",
    "infeasible": "Infeasible{}: there is no schedule to replay.",
    "time_limit": "Stopped by a limit{}: any schedule replayed is the best found.",
}
_MOST_PRICED = 12
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "star", "hexagon")
_MEASURES = {
    "expected_cost": "Expected cost ($)",
    "cvar_cost": "CVaR of cost ($)",
    "expected_unserved_energy": "Unserved energy (MWh)",
    "loss_of_load_probability": "Loss of load (%)",
    "consumer_payment": "Consumers pay ($)",
    "uplift": "Uplift ($)",
    "operator_revenue": "Operator's balance ($)",
}


def findings(series: Series) -> list[str]:
    """Each design is measured against the first."""
    if not series.solved:
        return []
    names = series.point_names
    sentences = [
        _lowest(series, "expected_cost", "expected cost"),
        _lowest(series, "cvar_cost", "CVaR of cost"),
        _lowest(series, "expected_unserved_energy", "unserved energy"),
    ]
    priced = [index for index in series.solved if series.status[index] in MARKET_PRICED]
    revenue = {index: series.data.operator_revenue.values[index] for index in priced}
    if short := [f"{names[index]} ({amount(-value)})" for index, value in revenue.items() if value < -0.005]:
        sentences.append(f"The operator expects a deficit under {joined(short)}.")
    elif revenue:
        kinds = "optimal or unproven " if "unproven" in series.status else "optimal "
        sentences.append(f"The operator stays solvent under every {kinds * (len(priced) < len(names))}design.")
    return sentences


def _lowest(series: Series, measure: str, words: str) -> str:
    lowest, names = Lowest.of(series, measure), series.point_names
    value, units = amount(lowest.value, lowest.units), lowest.units
    if lowest.is_shared_by_all:
        return f"The {words} is {value}{' under every design' * (len(series.solved) > 1)}."
    if lowest.design == lowest.first:
        return f"No design has a lower {words} than {names[lowest.first]}, at {value}."
    spread = f"confidence interval {amount(lowest.low, units)} to {amount(lowest.high, units)}"
    spread = f" ({spread}{', so within the noise' * lowest.is_noise})" * (lowest.high > lowest.low)
    schedule = series.data.nominal_cost.sum("time").values
    extra = schedule[lowest.design] - schedule[lowest.first]
    return (
        f"{names[lowest.design]} has the lowest {words}, {value}. That is {amount(lowest.saving, units)} below "
        f"{names[lowest.first]}{spread}, for a schedule that costs {amount(abs(extra))} "
        f"{'more' if extra >= 0 else 'less'}."
    )


def _scatter_charts(series: Series) -> list[Block]:
    if not series.solved:
        return []
    confidence = json.loads(series.data.attrs["settings"])["confidence"]
    caption = f"Bars are {100 * confidence:g}% confidence intervals. A cross is a design that is not optimal."
    return [
        _against(
            series, "Cost against risk", "cvar_cost", f"What each schedule costs with no error and no outage. {caption}"
        ),
        _against(
            series, "Cost against reliability", "expected_unserved_energy", "The same, against the load that is shed."
        ),
    ]


def _against(series: Series, title: str, risk: str, caption: str) -> Chart:
    data, traces = series.data, []
    markets = list(dict.fromkeys(data.market.values.tolist()))
    for index in series.solved:
        design = data.isel(design=index)
        market, (low, high), x = design.market.item(), design[f"{risk}_interval"].values, design[risk].item()
        symbol = "x" if series.flagged[index] else _SYMBOLS[index % len(_SYMBOLS)]
        trace = dots(
            series.labels[index],
            [x],
            [design.nominal_cost.sum().item()],
            (GREY, *PALETTE)[markets.index(market) % 7],
            symbol,
        )
        trace["marker"]["size"] = 11
        traces.append(trace | {"error_x": {"array": [high - x], "arrayminus": [x - low], "thickness": 1, "width": 3}})
    drawing = figure(traces, _MEASURES[risk], "Cost of the schedule ($)")
    drawing["layout"] |= {"hovermode": "closest", "showlegend": True, "height": 340}
    return Chart(title, caption, drawing)


def series_blocks(series: Series) -> list[Block]:
    data, names = series.data, series.labels
    scale = {name: 100 if name == "loss_of_load_probability" else 1 for name in _MEASURES}
    means = {title: (scale[name] * data[name].values).tolist() for name, title in _MEASURES.items()}
    widths = {
        f"± {title}": (scale[name] * np.diff(data[f"{name}_interval"].values)[:, 0] / 2).tolist()
        for name, title in _MEASURES.items()
    }
    brings = {
        "Market": [market_named(name).title for name in data.market.values.tolist()],
        "Prices": data.pricing_scheme.values.tolist(),
        "Status": [status.replace("_", " ") for status in series.status],
        "Cost of the schedule ($)": data.nominal_cost.sum("time", min_count=1).values.tolist(),
        "Mean upward reserve (MW)": data.reserve.mean("time").values.tolist(),
        "Paid for reserve ($)": data.reserve_payment.values.tolist(),
        "Audit": [verdict.split(":")[0] for verdict in data.audit.values.tolist()],
    }
    blocks: list[Block] = [
        *_scatter_charts(series),
        Table("The designs in one replay", {"Design": names, **means}, f"Over the period's {data.sizes['time']} h."),
        Table("Half-widths of the confidence intervals", {"Design": names, **widths}, is_folded=True),
        Table("What each design brings", {"Design": names, **brings}),
        *_price_tables(series),
        *_payment_tables(series),
    ]
    if (is_overloaded := data.overload_probability.values > 0).any():
        text = f"Some outcomes leave an overload{series.where(is_overloaded)}, which is not costed."
        blocks.insert(0, Text(text, is_warning=True))
    return blocks


def _price_tables(series: Series) -> list[Table]:
    if not series.solved:
        return []
    columns = {}
    for index in series.solved[:_MOST_PRICED]:
        columns[f"{_heading(series, index)} ($/MWh)"] = OverTime.of(series.point(index).price).mean
    caption = f"Each design's mean over the hours.{_cut_short(series)}"
    return [replace(table_by_bus("Bus prices", series.data.bus.values, columns, caption), has_users_headings=True)]


def _payment_tables(series: Series) -> list[Table]:
    """Cubes of earlier releases have no payments by generator."""
    if not series.solved or "generator_revenue" not in series.data:
        return []
    paid = series.values("generator_revenue") + series.values("generator_uplift")
    columns = {f"{_heading(series, index)} ($)": paid[index] for index in series.solved[:_MOST_PRICED]}
    caption = (
        "For each design's schedule: energy, reserves, regulation and uplift. What the replay pays for moves comes on "
        f"top.{_cut_short(series)}"
    )
    first = series.solved[0]
    table = table_by_generator("Generators' payments", series.point(first), columns, paid[first], caption)
    return [replace(table, has_users_headings=True)]


def _heading(series: Series, design: int) -> str:
    status = series.status[design]
    return series.labels[design] + f", {status.replace('_', ' ')}" * (status not in MARKET_PRICED)


def _cut_short(series: Series) -> str:
    return f" These are the first {_MOST_PRICED} designs." * (len(series.solved) > _MOST_PRICED)


_ABOUT = "Each design makes its own schedule. All then meet the same outages and forecast errors."
LAYOUT = Layout(STATUS_MEANINGS, answer, findings, series_blocks, None, about={COMPARISON: _ABOUT})
