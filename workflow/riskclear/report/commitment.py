"""`scuc`: what risk awareness saves, which units it adds, and how costs spread out of sample."""

import numpy as np
import xarray as xr

from riskclear.cubes.labels import label
from riskclear.errors import listing
from riskclear.report.bids import load_served
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.caveats import is_repriced
from riskclear.report.charts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    bars,
    boxes,
    clock_times,
    figure,
    grid,
    line,
    side_by_side,
)
from riskclear.report.commitment_answer import answer
from riskclear.report.convex_hull import convex_hull_blocks, convex_hull_findings, convex_hull_warnings
from riskclear.report.findings import deficits
from riskclear.report.market_layout import Layout
from riskclear.report.series import Series, point_table
from riskclear.report.wording import amount, capitalised

STATUS_MEANINGS = {
    "unproven": "Not proven optimal{}: each schedule is feasible, and its costs and prices are exact, but a better "
    "one may exist, up to the proven gap.",
    "relaxed": "Relaxed{}: the day-ahead schedule sheds load, dumps power or exceeds a flow limit.",
    "infeasible": "Infeasible{}: no commitment meets the units' own limits, the reserve and the demand.",
    "time_limit": "Stopped by a limit on time or rounds{}: any schedule shown is the best found.",
}
_MOST_UNITS, _HOUR = 40, "Hour (UTC, if dated)"
_TESTS = {"cone": "Severe", "uniform": "Uniform", "held_out": "Held out"}


def study_blocks(cube: xr.Dataset) -> list[Block]:
    """The paper's Tables I and III as one."""
    deterministic = cube.objective + cube.saving
    columns = {
        "Day-ahead cost (k$)": cube.day_ahead_cost / 1e3,
        "Above deterministic (k$)": (cube.day_ahead_cost - cube.deterministic_day_ahead_cost) / 1e3,
        "Consumer cost (k$)": cube.consumer_cost / 1e3,
        "Consumer cost if deterministic (k$)": cube.deterministic_consumer_cost / 1e3,
        "Saving (k$)": cube.saving / 1e3,
        "Saving (%)": 100 * cube.saving / deterministic.where(deterministic != 0),
        "Search's own gap (%)": 100 * cube.search_gap,
        "Proven gap (%)": 100 * cube.gap,
    }
    caption = (
        "The saving is in day-ahead cost plus rho times the consumer cost under the worst stress. The proven gap is "
        "to the best of all commitments; the other is only to those that the search considered. k$ is $1,000."
    )
    return [point_table("Cost and saving", cube, columns, caption)]


def findings(series: Series) -> list[str]:
    return [*convex_hull_findings(series), *deficits(series.data)]


def series_blocks(series: Series) -> list[Block]:
    if not series.solved:
        return []
    blocks: list[Block] = [*convex_hull_warnings(series)]
    if (is_estimated := series.values("cut_quality") == "heuristic").any():
        text = (
            "flow or ramp limits can bind in real time, so the search's own gap is an estimate. Rely on the proven gap."
        )
        blocks.append(Text(capitalised(f"{series.where(is_estimated)}, {text}".lstrip(" ,"))))
    if len(series.x) == 1:
        return blocks
    x, extra = (
        [label(value) for value in series.x],
        series.values("day_ahead_cost") - series.values("deterministic_day_ahead_cost"),
    )
    paid = [
        bars("Deterministic", x, series.values("deterministic_consumer_cost") / 1e3, GREY),
        bars("Risk-aware", x, series.values("consumer_cost") / 1e3, BLUE),
    ]
    return [
        *blocks,
        Chart(
            "What risk awareness costs",
            "Day-ahead cost above the deterministic schedule's.",
            figure([bars("Extra cost", x, extra / 1e3, ORANGE)], series.x_title, "Extra cost (k$)"),
        ),
        Chart(
            "What it buys",
            "What consumers pay in real time for unforecast load, under each schedule's worst stress.",
            figure(paid, series.x_title, "Consumer cost (k$)"),
        ),
    ]


def point_blocks(point: xr.Dataset) -> list[Block]:
    point = point.isel(time=np.flatnonzero(point.is_critical.notnull())).sortby("time")
    by_scheme, point = point, point.sel(scheme="LMP")
    times = clock_times(point.time.values.tolist())
    critical = listing(np.array(times)[point.is_critical.values > 0])
    return [
        _changes(point, times, critical),
        _capacity(point, times),
        _prices(point, times),
        *convex_hull_blocks(by_scheme, times, _HOUR),
        *_tests(point),
        _uplift(point),
    ]


def _changes(point: xr.Dataset, times: list[str], critical: str) -> Block:
    on, plain = point.commitment, point.deterministic_commitment
    size = (abs(on - plain) * point.generator_capacity).sum("time").values
    if not size.any():
        return Text(f"The commitment is the deterministic one. The critical hours begin at {critical}.")
    shown = np.argsort(-size, kind="stable")[: min(np.count_nonzero(size), _MOST_UNITS)]
    capacity = point.generator_capacity.max("time").values
    names = [f"{point.generator.values[unit]} ({capacity[unit]:,.0f} MW)" for unit in shown]
    states = {"Off": "#edf0f3", "Switched off": PURPLE, "Switched on": ORANGE, "On in both": "#b8c2cc"}
    part = (
        f" The {len(shown)} largest of {np.count_nonzero(size)} changes." if len(shown) < np.count_nonzero(size) else ""
    )
    return Chart(
        "Which units change, and when",
        f"Against the deterministic schedule. The critical hours begin at {critical}.{part}",
        grid((2 * on + plain).values.T[shown], times, names, states, _HOUR),
        is_wide=True,
    )


def _capacity(point: xr.Dataset, times: list[str]) -> Chart:
    def spare(on: xr.DataArray) -> np.ndarray:
        return ((on * point.generator_capacity).sum("generator") - point.demand.sum("bus")).values

    traces = [
        line("Deterministic", times, spare(point.deterministic_commitment), GREY, dash="dot"),
        line("Risk-aware", times, spare(point.commitment), BLUE),
    ]
    caption = "Capacity that is on, less the forecast demand."
    return Chart("Spare capacity", caption, figure(traces, _HOUR, "Spare capacity (MW)", from_zero=True))


def _prices(point: xr.Dataset, times: list[str]) -> Chart:
    served = load_served(point)
    traces = [
        line("Highest", times, point.price.max("bus").values, PURPLE),
        line("Paid by loads", times, (point.load_payment.sum("bus") / served.where(served != 0)).values, BLUE),
        line("Lowest", times, point.price.min("bus").values, GREEN),
    ]
    title = "Day-ahead prices"
    if is_repriced(point):
        title += " (from the pricing run)"
    elif point.penalty_cost.max() > 0.01:
        title += " (penalty-driven in some hours)"
    return Chart(title, "The LMP, with the commitment fixed, over the buses.", figure(traces, _HOUR, "Price ($/MWh)"))


def _uplift(point: xr.Dataset) -> Text:
    made_whole, forgone = (amount(float(point[name].sum())) for name in ("make_whole_payment", "lost_opportunity_cost"))
    return Text(f"At the LMP, units lose {made_whole} and forgo {forgone}. Uplift pays the larger claim of each.")


def _tests(point: xr.Dataset) -> list[Block]:
    tests = [test for test in _TESTS if point.test_sample_count.sel(test=test) > 0]
    if not tests:
        return []
    point = point.sel(test=tests)
    own, plain = point.sel(schedule="risk_aware"), point.sel(schedule="deterministic")
    panels = [
        [
            boxes(name, {_TESTS[test]: (cost + each.test_consumer_cost.sel(test=test)).values / 1e3}, colour)
            for name, each, cost, colour in (
                ("Deterministic", plain, 0, GREY),
                ("Risk-aware", own, point.day_ahead_cost - point.deterministic_day_ahead_cost, BLUE),
            )
        ]
        for test in tests
    ]
    drawing = side_by_side(panels, "Cost (k$)")
    caption = (
        "Consumer cost at 5-minute steps, plus any extra day-ahead cost. Severe errors are near the worst stress, "
        "uniform ones anywhere within it, and held-out ones those of other days. Boxes hold the middle half, and "
        "whiskers all."
    )
    table = {
        "Test": [_TESTS[test] for test in tests],
        "Samples": point.test_sample_count.values.astype(int).tolist(),
        "Mean saving (k$)": (point.test_saving.values / 1e3).tolist(),
        "Spread (k$)": (own.test_cost_spread.values / 1e3).tolist(),
        "Deterministic spread (k$)": (plain.test_cost_spread.values / 1e3).tolist(),
        "Mean shed (MWh)": own.test_mean_shed.values.tolist(),
        "Deterministic shed (MWh)": plain.test_mean_shed.values.tolist(),
    }
    return [
        Chart("Cost out of sample", caption, drawing, is_wide=True),
        Table(
            "Tests out of sample", table, "The spread is a standard deviation. Both schedules meet the same samples."
        ),
    ]


LAYOUT = Layout(
    STATUS_MEANINGS,
    answer,
    findings,
    series_blocks,
    point_blocks,
    per_study=study_blocks,
    about={
        "scuc": "The day-ahead market chooses which units run, and can add some to shield consumers from price spikes."
    },
    point_heading="Schedule, prices and tests",
    highlight="saving",
)
