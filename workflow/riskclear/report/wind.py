"""`cvar_ed` along a sweep: cost, prices, regulation prices, the surplus, and how the limits hold out of sample."""

from dataclasses import replace

import numpy as np
import xarray as xr

from riskclear.cubes.point_names import point_name
from riskclear.report import charts
from riskclear.report.answer import Answer
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.caveats import STATUS_MEANINGS, price_qualifier, price_warning
from riskclear.report.charts import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, figure, line
from riskclear.report.findings import deficits
from riskclear.report.market_layout import Layout, Risk
from riskclear.report.measures import Measure, market_answer, mean_price, operators_balance
from riskclear.report.payment_table import farm_tables
from riskclear.report.series import Series
from riskclear.report.wording import number

SCHEME = "risk-LMP"
_KINDS = {"branch": ("Flows", BLUE), "generator": ("Generators", ORANGE)}
_SETS = {"held_out": "held-out samples", "fresh": "fresh draws", "training": "training samples, as none were held out"}
_LIMITS_PER_KIND = 6
_MOST_COMPARED = 60


def series_blocks(series: Series) -> list[Block]:
    blocks: list[Block] = []
    if series.solved and len(series.x) > 1:
        blocks += [
            _cost_chart(series),
            _lines(series, "price", "bus"),
            _lines(series, "regulation_price", "farm"),
            _rate_chart(series),
        ]
    return [*blocks, _points_table(series)]


def _worst(series: Series, name: str) -> np.ndarray:
    worst = np.nan_to_num(series.values(name), nan=-np.inf).max(axis=(1, 2), initial=-np.inf)
    return np.where(np.isfinite(worst), worst, np.nan)


def answer(series: Series) -> Answer:
    kind = "generator" if series.axis == "gamma" else "branch"
    measures = [
        Measure("Expected cost", "the expected cost", series.values("nominal_cost"), "$/h"),
        Measure(
            f"Chance of {kind} overload",
            f"the chance that wind errors overload the most exposed {kind}",
            100 * _worst(series, f"{kind}_violation_rate"),
            "%",
        ),
        mean_price(series, SCHEME),
        operators_balance(series, SCHEME),
    ]
    told, tested_on = market_answer(series, measures, SCHEME), set(series.values("validation_set").tolist())
    return replace(
        told, notes=[f"Chances are measured on {words}." for name, words in _SETS.items() if name in tested_on]
    )


def _cost_chart(series: Series) -> Chart:
    traces = [line("Expected cost", series.x, series.values("nominal_cost"), GREEN, flagged=series.flagged)]
    if np.nan_to_num(series.values("cost_risk")).any():
        traces.append(
            line("+ CVaR of offsetting errors", series.x, series.values("objective"), PURPLE, flagged=series.flagged)
        )
    return Chart("Cost", "Of the schedule, as offered.", figure(traces, series.x_title, "Cost ($/h)"))


def _lines(series: Series, name: str, dim: str) -> Chart:
    """One line per bus or farm: those that move most, if there are many."""
    values, labels = series.values(name, **({"scheme": SCHEME} if name == "price" else {})), series.data[dim].values
    present = np.flatnonzero(np.isfinite(values[series.solved]).any(axis=0))
    swing = np.nanmax(values[:, present], axis=0) - np.nanmin(values[:, present], axis=0)
    shown = np.sort(present[np.argsort(-swing, kind="stable")[: len(PALETTE)]])
    traces = [
        line(f"{dim} {labels[i]}", series.x, values[:, i].round(6), colour, flagged=series.flagged)
        for i, colour in zip(shown, PALETTE, strict=False)
    ]
    some = f" The {len(shown)} that move most." if len(shown) < len(present) else ""
    if name == "price":
        return Chart(
            "Risk-LMPs", f"Without errors they are plain LMPs.{some}", figure(traces, series.x_title, "Price ($/MWh)")
        )
    return Chart(
        "Regulation prices",
        f"What each farm pays for its errors. They depend on the reference bus.{some}",
        figure(traces, series.x_title, "Regulation price ($/h)"),
    )


def _rate_chart(series: Series) -> Chart:
    traces = []
    for kind, (title, colour) in _KINDS.items():
        traces.append(
            line(title, series.x, 100 * _worst(series, f"{kind}_violation_rate"), colour, flagged=series.flagged)
        )
        traces.append(
            line(f"{title}, promised", series.x, 100 * series.values(f"{kind}_promised_rate"), colour, dash="dot")
        )
    caption = f"The worst limit of each kind, on {_SETS[series.values('validation_set')[0]]}."
    return Chart(
        "How often limits are broken",
        caption,
        figure(traces, series.x_title, "Samples beyond the limit (%)", from_zero=True),
    )


def _points_table(series: Series) -> Table:
    guaranteed = series.values("surplus_is_guaranteed")
    return Table(
        "Results",
        {
            "Point": series.point_names,
            "Status": [status.replace("_", " ") for status in series.status],
            "Objective ($/h)": series.values("objective").tolist(),
            "Highest cost ($/h)": series.values("realised_highest_cost").tolist(),
            "Worst flow excess (MW)": _worst(series, "branch_worst_violation").tolist(),
            "Worst output excess (MW)": _worst(series, "generator_worst_violation").tolist(),
            "Operator's surplus ($/h)": series.values("merchandising_surplus", scheme=SCHEME).tolist(),
            "A surplus is guaranteed": ["–" if np.isnan(holds) else "yes" if holds else "no" for holds in guaranteed],
            "Gap (%)": (100 * series.values("gap")).tolist(),
            "Audit": [verdict.split(":")[0] for verdict in series.values("audit").tolist()],
        },
        "The highest cost and the worst excesses are over the samples that test the schedule.",
    )


def point_blocks(point: xr.Dataset) -> list[Block]:
    point, qualifier, blocks = point.sel(scheme=SCHEME), price_qualifier(point), price_warning(point)
    if point.violation > 1e-4:
        blocks.append(
            Text(
                f"It exceeds a CVaR limit by {number(point.violation.item())} MW, and lies "
                f"{number(point.distance_from_optimum.item())} $/h from the exact optimum.",
                is_warning=True,
            )
        )
    price = point.price.dropna("bus")
    dots = charts.dots(SCHEME, price.bus.values.tolist(), price.values.round(3).tolist(), BLUE)
    chart = Chart(f"Prices by bus{qualifier}", "", figure([dots], "Bus", "Risk-LMP ($/MWh)"), is_wide=True)
    return [*blocks, chart, _limits_table(point), *farm_tables(point)]


def _limits_table(point: xr.Dataset) -> Block:
    rows = []
    for kind in ("branch", "interface", "generator"):
        if f"{kind}_violation_rate" in point:
            rate, mean, cvar = (
                point[f"{kind}_{name}"].values for name in ("violation_rate", "mean_violation", "realised_cvar")
            )
            promised = 100 * point[f"{kind}_promised_rate"].item()
            violated = sorted(zip(*np.nonzero(rate > 0), strict=True), key=lambda limit: -rate[limit])
            for side, index in violated[:_LIMITS_PER_KIND]:
                name = f"{kind} {point[kind].values[index]}, {point.side.values[side]}"
                rows.append((name, 100 * rate[side, index], promised, mean[side, index], cvar[side, index]))
    caption = f"On {point.validation_count.item():,.0f} {_SETS[point.validation_set.item()]}."
    if not rows:
        return Text(f"{caption[:-1]}, no limit is ever exceeded.")
    titles = ("Limit", "Violated (%)", "Promised at most (%)", "Mean violation (MW)", "CVaR beyond the limit (MW)")
    columns = dict(zip(titles, zip(*rows, strict=True), strict=True))
    return Table(
        "The limits of each kind that are violated most often",
        dict(columns),
        f"{caption} The promise is a CVaR of at most 0 beyond the limit.",
    )


def study_blocks(cube: xr.Dataset) -> list[Block]:
    return [*_price_spread(cube), *_methods_table(cube)]


def _methods_table(cube: xr.Dataset) -> list[Block]:
    """Table 3.1 of PSERC report 21-11, for a study that sweeps the method."""
    if "method" not in cube.status.dims or cube.status.size > _MOST_COMPARED:
        return []
    order = [*(str(dim) for dim in cube.status.dims if dim != "method"), "method"]
    titles = {
        "objective": "Objective ($/h)",
        "distance_from_optimum": "From the optimum ($/h)",
        "violation": "Beyond a CVaR limit (MW)",
        "realised_highest_cost": "Highest cost ($/h)",
    }
    frame = cube[[*titles, "branch_worst_violation"]].max(["side", "branch"]).to_dataframe(order).reset_index()
    columns = {"Point": [point_name(each) for each in frame[order].to_dict("records")]}
    titles["branch_worst_violation"] = "Worst flow excess (MW)"
    caption = "The highest cost and the worst excess are over the samples that test the schedule."
    return [
        Table("The methods side by side", columns | {titles[name]: frame[name].tolist() for name in titles}, caption)
    ]


def _price_spread(cube: xr.Dataset) -> list[Block]:
    """Figure 4.1b of the same report, for a study that repeats each sample count over seeds."""
    count, seed = "samples.count", "samples.seed"
    if not {count, seed} <= set(cube.status.dims):
        return []
    others = {str(dim): 0 for dim in cube.status.dims if dim not in (count, seed)}
    price = cube.price.isel(others).sel(scheme=SCHEME).transpose(count, seed, "bus").load().dropna("bus", how="all")
    if not price.size:
        return []
    spread, counts = price.max(seed) - price.min(seed), [str(value) for value in price[count].values]
    shown = np.sort(np.argsort(-spread.max(count).values, kind="stable")[: len(PALETTE)])
    means = [
        line(f"bus {price.bus.values[i]}", counts, price.mean(seed).values[:, i], colour)
        for i, colour in zip(shown, PALETTE, strict=False)
    ]
    widest = [line("Widest bus", counts, spread.max("bus").values, GREY)]
    where = point_name({dim: cube[dim].values.tolist()[0] for dim in others})
    return [
        Text(f"How prices settle as the samples grow in number: over {cube.sizes[seed]} seeds, for {where}."),
        Chart("Mean price", "Over the seeds.", figure(means, "Samples", "Price ($/MWh)")),
        Chart(
            "Spread of prices",
            "Highest less lowest over the seeds.",
            figure(widest, "Samples", "Spread ($/MWh)", from_zero=True),
        ),
    ]


_WIND_RISK = Risk(
    "cost_risk",
    "The risk from wind",
    "Risk is the mean cost of offsetting the wind's forecast errors over the worst 1 − alpha of outcomes (the CVaR), "
    "at the point's own alpha.",
)
LAYOUT = Layout(
    STATUS_MEANINGS,
    answer,
    lambda series: deficits(series.data),
    series_blocks,
    point_blocks,
    per_study=study_blocks,
    about={"cvar_ed": "The market keeps room on branches and generators for errors in the wind forecast."},
    risks={"cvar_ed": _WIND_RISK},
)
