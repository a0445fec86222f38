"""A comparison: each design's cost against its risk, and which differences the replay can tell from chance."""

import json

import numpy as np
import xarray as xr

from riskclear.comparison.estimates import interval
from riskclear.errors import listing
from riskclear.report.blocks import Block, Chart, Table, Text, number
from riskclear.report.charts import GREY, PALETTE, dots, figure
from riskclear.report.series import Series

STATUS_MEANINGS = {
    "relaxed": "Relaxed at {}: the design's own market exceeded a penalised limit. Its schedule is replayed like any "
    "other, but penalties drive its prices, and so its payments.",
    "infeasible": "Infeasible at {}: there is no schedule to replay.",
    "time_limit": "Stopped by a limit at {}: any schedule replayed is the best found.",
}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "star", "hexagon")
_MEASURES = {
    "expected_cost": "Expected cost ($)",
    "cvar_cost": "CVaR of cost ($)",
    "expected_unserved_energy": "Unserved energy (MWh)",
    "loss_of_load_probability": "Loss of load (%)",
    "consumer_payment": "Consumers pay ($)",
    "uplift": "Uplift ($)",
    "operator_revenue": "Operator's revenue ($)",
}


def findings(series: Series) -> list[str]:
    if not series.solved:
        return []
    data, names, first = series.data, series.labels, series.solved[0]
    sentences = []
    for measure, words, units in (
        ("expected_cost", "expected cost", "$"),
        ("cvar_cost", "CVaR of cost", "$"),
        ("expected_unserved_energy", "unserved energy", "MWh"),
    ):
        values = data[measure].values
        best = int(np.nanargmin(values))
        if np.nanmax(values) - values[best] < 0.005:
            sentences.append(f"Every design has the same {words}, {number(values[best])} {units}.")
        elif best == first:
            sentences.append(f"No design has a lower {words} than '{names[first]}', at {number(values[best])} {units}.")
        else:
            low, high = _difference(data, measure, first, best)
            sure = f"{number(low)} to {number(high)}" + (", so it may be chance" if low <= 0 else "")
            sentences.append(
                f"'{names[best]}' has the lowest {words}, {number(values[best])} {units}. That is "
                f"{number(values[first] - values[best])} below '{names[first]}' (interval {sure})."
            )
    deficits = [f"'{names[index]}'" for index in series.solved if data.operator_revenue[index] < -0.005]
    return [
        *sentences,
        f"The operator runs a deficit under {listing(deficits)}."
        if deficits
        else "The operator stays solvent under every design.",
    ]


def _difference(data: xr.Dataset, measure: str, one: int, other: int) -> np.ndarray:
    """Designs meet the same errors in each batch, so their difference is known better than either."""
    batches = data[f"{measure}_by_batch"].values
    return interval(batches[one] - batches[other], json.loads(data.attrs["settings"])["confidence"])


def headline_charts(series: Series) -> list[Block]:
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
    drawing["layout"] |= {"hovermode": "closest", "showlegend": True, "height": 440}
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
        "Market": data.market.values.tolist(),
        "Prices": data.pricing_scheme.values.tolist(),
        "Status": [status.replace("_", " ") for status in series.status],
        "Cost of the schedule ($)": data.nominal_cost.sum("time", min_count=1).values.tolist(),
        "Mean upward reserve (MW)": data.reserve.mean("time").values.tolist(),
        "Paid for reserve ($)": data.reserve_payment.values.tolist(),
        "Audit": [verdict.split(":")[0] for verdict in data.audit.values.tolist()],
    }
    blocks: list[Block] = [
        Table("The designs in one replay", {"Design": names, **means}, f"Over the period's {data.sizes['time']} h."),
        Table("Half-widths of the confidence intervals", {"Design": names, **widths}, is_folded=True),
        Table("What each design brings", {"Design": names, **brings}),
    ]
    if len(overloaded := np.array(names)[data.overload_probability.values > 0]):
        blocks.insert(
            0, Text(f"Under {listing(overloaded)}, some outcomes leave an overload, which is not costed.", True)
        )
    return blocks
