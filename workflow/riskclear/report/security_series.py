"""The security markets along a sweep: cost, load shed, the operator's money, and the exact frontier."""

from dataclasses import replace

import numpy as np

from riskclear.config.case import CASE
from riskclear.report import charts
from riskclear.report.answer import Answer
from riskclear.report.blocks import Block, Chart, Heading, Table, Text
from riskclear.report.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, figure, line
from riskclear.report.measures import Measure, market_answer, mean_price, operators_balance
from riskclear.report.series import Series, evenly_spread
from riskclear.report.wording import amount

SCHEME_COLOURS = {"N-LMP": ORANGE, "S-LMP": BLUE}
_MOST_FRONTIERS = 6


def series_blocks(series: Series) -> list[Block]:
    blocks: list[Block] = []
    if series.solved and len(series.x) > 1:
        blocks += [_cost_chart(series), *_shed_charts(series), _surplus_chart(series), _balance_chart(series)]
        blocks += [_price_chart(series)] if _changes_the_case(series) else []
    return [*blocks, _points_table(series), *_frontier(series)]


def _changes_the_case(series: Series) -> bool:
    return (series.axis or "").startswith(CASE)


def _largest_shed(series: Series, name: str = "load_shed") -> np.ndarray:
    largest = np.nan_to_num(series.values(name)).max(axis=1, initial=0)
    return np.where(np.isfinite(series.values("objective")), largest, np.nan)


def _worst_shed(series: Series) -> np.ndarray:
    """After any outage, or in any sample."""
    if "sample_load_shed" in series.data:
        return np.fmax(_largest_shed(series), _largest_shed(series, "sample_load_shed"))
    return _largest_shed(series)


def _uplift(series: Series, scheme: str) -> np.ndarray:
    return series.values("merchandising_surplus", scheme=scheme) - series.values("total_revenue", scheme=scheme)


def answer(series: Series) -> Answer:
    cost = series.values("nominal_cost") + series.values("reserve_cost")
    what = "cost of energy and reserves" if np.nan_to_num(series.values("reserve_cost")).any() else "cost of energy"
    costs, price = Measure(what.capitalize(), f"the {what}", cost, "$/h"), mean_price(series, "S-LMP")
    worst = "outage or sample" if "sample_load_shed" in series.data else "outage"
    shed = Measure(f"Load shed in the worst {worst}", f"the load shed in the worst {worst}", _worst_shed(series), "MW")
    measures = [costs, price]
    if np.nan_to_num(shed.values).max() > 0.005:
        measures.insert(2 if _changes_the_case(series) else 1, shed)
    told = market_answer(series, [*measures, operators_balance(series, "S-LMP")], "S-LMP")
    return replace(told, notes=_nominal_deficit(series))


def _nominal_deficit(series: Series) -> list[str]:
    """Only points that are optimal support a claim about money."""
    nominal, secure = (series.values("total_revenue", scheme=scheme) for scheme in SCHEME_COLOURS)
    is_short = (nominal < np.minimum(secure, 0) - 0.005) & ~np.array(series.flagged)
    if not is_short.any():
        return []
    size = "up to " * bool(is_short.sum() > 1) + amount(-nominal[is_short].min(), "$/h")
    return [f"Prices that ignore outages (N-LMP) would leave the operator a deficit of {size}."]


def _line(series: Series, name: str, values: np.ndarray, colour: str, dash: str = "solid") -> charts.Trace:
    return line(name, series.x, values, colour, dash=dash, flagged=series.flagged)


def _cost_chart(series: Series) -> Chart:
    energy, reserves, risk = (series.values(name) for name in ("nominal_cost", "reserve_cost", "cvar_recourse_cost"))
    traces = [_line(series, "Energy", energy, GREY, "dot")]
    if np.nan_to_num(reserves).any():
        traces.append(_line(series, "+ reserves", energy + reserves, GREEN, "dash"))
    if np.nan_to_num(risk).any():
        traces.append(_line(series, "+ CVaR of recourse", energy + reserves + risk, PURPLE))
    return Chart(
        "Cost",
        "Each line adds to the one before. Penalties are left out.",
        figure(traces, series.x_title, "Cost ($/h)"),
    )


def _price_chart(series: Series) -> Chart:
    prices = series.values("price", scheme="S-LMP")
    traces = [
        _line(series, "Highest", np.fmax.reduce(prices, axis=1), PURPLE, "dot"),
        _line(series, "Paid by loads", mean_price(series, "S-LMP").values, BLUE),
        _line(series, "Lowest", np.fmin.reduce(prices, axis=1), GREEN, "dot"),
    ]
    return Chart("Prices", "The S-LMP, over the buses.", figure(traces, series.x_title, "Price ($/MWh)"))


def _shed_charts(series: Series) -> list[Chart]:
    traces, probability = [], series.values("probability")
    if (total := np.nansum(probability, axis=1)).any():
        largest, expected = _largest_shed(series), np.nansum(probability * series.values("load_shed"), axis=1)
        given_outage = expected / np.where((total > 0) & np.isfinite(largest), total, np.nan)
        traces.append(_line(series, "Worst outage", largest, PURPLE))
        traces.append(_line(series, "Mean outage", given_outage, GREEN, "dash"))
    if "sample_load_shed" in series.data:
        traces.append(_line(series, "Worst sample", _largest_shed(series, "sample_load_shed"), ORANGE, "dot"))
    if not traces:
        return []
    caption = "After the least-cost recourse. The mean weights outages by their probability."
    return [Chart("Load shed", caption, figure(traces, series.x_title, "Load shed (MW)", from_zero=True))]


def _surplus_chart(series: Series) -> Chart:
    traces = []
    for scheme, colour in SCHEME_COLOURS.items():
        traces.append(_line(series, f"{scheme} surplus", series.values("merchandising_surplus", scheme=scheme), colour))
        traces.append(_line(series, f"{scheme} uplift", _uplift(series, scheme), colour, "dot"))
    caption = "The operator's surplus is what it keeps at the market's prices, before it pays uplift."
    return Chart("Surplus and uplift", caption, figure(traces, series.x_title, "Money ($/h)", from_zero=True))


def _balance_chart(series: Series) -> Chart:
    traces = [
        _line(series, scheme, series.values("total_revenue", scheme=scheme), colour)
        for scheme, colour in SCHEME_COLOURS.items()
    ]
    caption = "Its surplus less uplift. Below zero, it runs a deficit."
    return Chart("The operator's balance", caption, figure(traces, series.x_title, "Balance ($/h)", from_zero=True))


def _points_table(series: Series) -> Table:
    columns = {
        "Point": series.point_names,
        "Status": [status.replace("_", " ") for status in series.status],
        "Objective ($/h)": series.values("objective").tolist(),
        "Energy ($/h)": series.values("nominal_cost").tolist(),
        "Reserves ($/h)": series.values("reserve_cost").tolist(),
        "Worst load shed (MW)": _worst_shed(series).tolist(),
        "Beyond limits (MW)": series.values("violation").tolist(),
        **{
            f"Operator's balance, {scheme} ($/h)": series.values("total_revenue", scheme=scheme).tolist()
            for scheme in SCHEME_COLOURS
        },
        "Gap (%)": (100 * series.values("gap")).tolist(),
        "Audit": [verdict.split(":")[0] for verdict in series.values("audit").tolist()],
    }
    return Table("Results", columns)


def _frontier(series: Series) -> list[Block]:
    if "frontier_alpha" not in series.data:
        return []
    if series.axis is None or series.axis not in series.data.frontier_status.dims:
        return _frontier_steps(series, 0, "")
    shown = evenly_spread(range(len(series.x)), _MOST_FRONTIERS)
    blocks = [block for index in shown for block in _frontier_steps(series, index, series.where([index]))]
    if len(shown) < len(series.x):
        blocks.append(Text(f"These are the frontiers of {len(shown)} of {len(series.x):,} points; the cube has all."))
    return blocks


def _frontier_steps(series: Series, index: int, where: str) -> list[Block]:
    point = series.point(index)
    steps = np.flatnonzero(np.isfinite(point.frontier_alpha.values))
    if not len(steps):
        return []
    # The last step lasts until alpha reaches 1.
    alpha = np.append(point.frontier_alpha.values[steps], 1)
    energy, reserves, largest, violation = (
        point[f"frontier_{name}"].values[np.append(steps, steps[-1])]
        for name in ("nominal_cost", "reserve_cost", "largest_load_shed", "violation")
    )
    changes = (
        f"changes at {len(steps) - 1:,} values of alpha, and nowhere between"
        if len(steps) > 1
        else "is the same at every alpha"
    )
    summary = Text(f"The schedule {changes}.")
    if point.frontier_status.item() == "time_limit":
        summary = Text(
            "The time limit stopped the frontier's search, so steps are missing and their edges are approximate.", True
        )
    blocks: list[Block] = [Heading(f"The exact frontier{where}"), summary]
    if violation.any():
        blocks.append(
            Text(
                "The frontier's steps that have a cross violate a limit after an outage; their penalty is left out.",
                True,
            )
        )
    flagged, x_title = (violation > 0).tolist(), "Risk aversion, alpha"
    cost = [line("Energy", alpha, energy, GREY, dash="dot", steps=True, flagged=flagged)]
    if reserves.any():
        cost.append(line("+ reserves", alpha, energy + reserves, GREEN, steps=True, flagged=flagged))
    worst = "outage or sample" if "sample_count" in point else "outage"
    shed = [line(f"Worst {worst}", alpha, largest, PURPLE, steps=True, flagged=flagged)]
    return [
        *blocks,
        Chart(
            "Cost at every alpha",
            "It can fall near 1, where only the worst outages count.",
            figure(cost, x_title, "Cost ($/h)"),
        ),
        Chart(
            "Load shed at every alpha",
            f"In the worst {worst}.",
            figure(shed, x_title, "Load shed (MW)", from_zero=True),
        ),
    ]
