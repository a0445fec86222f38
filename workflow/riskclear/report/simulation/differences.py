"""How each design differs from the first, and whether that could be luck."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riskclear.cubes import noise
from riskclear.cubes.point_names import design_names
from riskclear.report.blocks import Block, Chart, Table
from riskclear.report.charts import BLUE, GREY, dots, figure, named_rows, plain
from riskclear.report.wording import amount, quoted

MEASURES = {
    "total_cost": "Total cost",
    "daily_cost_cvar": "Cost of the worst days",
    "unserved_energy": "Unserved energy",
    "consumer_payment": "Consumers' bill",
    "operator_revenue": "Operator's balance",
}
_MOST_DRAWN = 24


@dataclass(frozen=True)
class Difference:
    """Of one measure, from the first design's."""

    value: float
    low: float
    high: float
    units: str
    solver_noise: float
    """What the commitments' proven gaps leave open, for a cost."""

    @classmethod
    def of(cls, designs: xr.Dataset, index: int, measure: str) -> "Difference":
        design, pair = designs.isel(design=index), designs.isel(design=[0, index])
        left_open = noise.left_open_by_solver(pair.gap_by_day.values, pair.day_ahead_cost_by_day.values)
        low, high = design[f"{measure}_difference_interval"].values
        units = designs[measure].attrs["units"]
        return cls(design[f"{measure}_difference"].item(), low, high, units, left_open * (measure == "total_cost"))

    @property
    def is_none(self) -> bool:
        return self.verdict == noise.SAME

    @property
    def is_clear(self) -> bool:
        return bool(self.low > 0 or self.high < 0) and not self.is_none

    @property
    def verdict(self) -> str:
        return noise.verdict(self.value, self.low, self.high, self.units)

    @property
    def interval(self) -> str:
        return "" if np.isnan(self.low) else f"{amount(self.low, self.units)} to {amount(self.high, self.units)}"


def names_of(designs: xr.Dataset) -> list[str]:
    return design_names(designs.design.values.tolist())


def setting(designs: xr.Dataset, name: str) -> float:
    """Whether or not it is swept."""
    return float(designs[name] if name in designs.coords else json.loads(designs.attrs["settings"])[name])


def difference_blocks(designs: xr.Dataset) -> list[Block]:
    names = names_of(designs)
    levels = {f"{title} ({designs[name].units})": designs[name].values.tolist() for name, title in MEASURES.items()}
    caption = (
        "Total cost is production, starts and shed load. The cost of the worst days is the mean of the costliest "
        f"{100 * (1 - setting(designs, 'cvar_level')):.3g}% of days. Consumers are paid the real-time price for what "
        "they bought day ahead and were not served. The operator's balance is their bill, less all that it pays out."
    )
    blocks: list[Block] = [Table("Each design over the whole run", {"Design": names, **levels}, caption)]
    if len(names) == 1:
        return blocks
    drawn = [measure for measure in ("consumer_payment", "unserved_energy") if _differs(designs, measure)]
    charts = [difference_chart(designs, measure) for measure in drawn]
    return [*blocks, *charts, _table(designs)]


def _differs(designs: xr.Dataset, measure: str) -> bool:
    return not all(Difference.of(designs, index, measure).is_none for index in range(1, designs.design.size))


def _table(designs: xr.Dataset) -> Table:
    names = names_of(designs)
    rows = [
        (names[index], title, Difference.of(designs, index, measure))
        for index in range(1, len(names))
        for measure, title in MEASURES.items()
    ]
    columns = {
        "Design": [name for name, _, _ in rows],
        "Measure": [title for _, title, _ in rows],
        "Difference": [amount(each.value, each.units) for *_, each in rows],
        "Confidence interval": [each.interval or "–" for *_, each in rows],
        "So it is": [each.verdict for *_, each in rows],
    }
    caption = (
        f"An interval holds the true difference with {100 * setting(designs, 'confidence'):g}% confidence, judged by "
        f"how the difference varies among {'whole weeks' if designs.block_days.max() > 1 else 'days'}. If it includes "
        "zero, the difference is within the noise: it may be luck."
    )
    return Table(f"Against {quoted(names[0])}", dict(columns), caption)


def difference_chart(designs: xr.Dataset, measure: str) -> Chart:
    (first, *others), traces = names_of(designs), []
    for row, name in enumerate(others[:_MOST_DRAWN]):
        each = Difference.of(designs, row + 1, measure)
        colour, symbol = (BLUE, "circle") if each.is_clear else (GREY, "circle-open")
        trace = dots(name, [each.value], [row], colour, symbol)
        trace["marker"] |= {"size": 12, "line": {"width": 2 * (not each.is_clear)}}
        if not np.isnan(each.low):
            trace["error_x"] = {
                "array": [each.high - each.value],
                "arrayminus": [each.value - each.low],
                "color": colour,
            }
        traces.append(trace | {"hoverinfo": "text", "hovertext": plain(f"{name}: {amount(each.value, each.units)}")})
    drawing = figure(traces, f"less ← difference ({designs[measure].units}) → more", "")
    axis, height = named_rows(others[:_MOST_DRAWN])
    drawing["layout"]["xaxis"] |= {"zeroline": True, "zerolinecolor": "#444", "rangemode": "tozero"}
    drawing["layout"] |= {"yaxis": axis, "showlegend": False, "hovermode": "closest", "height": height + 85}
    if not _differs(designs, measure):  # the axis is not stretched to show rounding
        drawing["layout"]["xaxis"]["range"] = [-1, 1]
    drawing["layout"]["margin"]["b"] = 50
    caption = "Lines are confidence intervals. A hollow point may be luck."
    caption += f" The first {_MOST_DRAWN} designs." * (len(others) > _MOST_DRAWN)
    return Chart(f"{MEASURES[measure]}, against {quoted(first)}", caption, drawing)
