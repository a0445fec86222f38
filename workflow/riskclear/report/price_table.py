"""The table of a point's prices by bus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from riskclear.arrays import Floats
from riskclear.report.blocks import MOST_ROWS, Table
from riskclear.report.caveats import price_qualifier
from riskclear.report.series import READ_AT_ONCE


@dataclass(frozen=True)
class OverTime:
    """By bus, over the intervals that have a value."""

    mean: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, values: xr.DataArray) -> Self:
        """A long period is read a block at a time."""
        size = values.sizes["bus"]
        total, count, (lowest, highest) = np.zeros(size), np.zeros(size), np.full((2, size), np.nan)
        at_once = max(10 * READ_AT_ONCE // size, 1)
        for start in range(0, values.sizes["time"], at_once):
            block = values.variable.isel(time=slice(start, start + at_once)).values
            total += np.nansum(block, axis=0)
            count += np.isfinite(block).sum(axis=0)
            lowest, highest = np.fmin(lowest, np.fmin.reduce(block)), np.fmax(highest, np.fmax.reduce(block))
        return cls(total / np.where(count > 0, count, np.nan), lowest, highest)


def price_table(point: xr.Dataset) -> Table:
    """Under each scheme that the point has; the last one comes first."""
    schemes = [_heading(scheme) for scheme in point.scheme.values.tolist()][::-1]
    prices = [point.price.isel(scheme=-1 - place) for place in range(len(schemes))]
    if "time" in point.price.dims:
        summaries = [OverTime.of(price) for price in prices]
        columns = {f"Mean {name} ($/MWh)": each.mean for name, each in zip(schemes, summaries, strict=True)}
        columns |= {"Lowest ($/MWh)": summaries[0].lowest, "Highest ($/MWh)": summaries[0].highest}
        columns["Mean demand (MW)"] = OverTime.of(point.demand).mean
        caption = f"Each interval counts alike in the mean. The lowest and highest are of the {schemes[0]}."
    else:
        columns = {f"{name} ($/MWh)": price.values for name, price in zip(schemes, prices, strict=True)}
        last = point.isel(scheme=-1)
        parts = {f"Of which {part} ($/MWh)": f"price_{name}" for name, part in _PARTS.items()}
        columns |= {heading: last[name].values for heading, name in parts.items() if _is_shown(last, name)}
        if "reactive_price" in point:
            columns["Reactive price ($/MVArh)"] = point.reactive_price.values
        columns |= {"Demand (MW)": point.demand.values, "Loads pay ($/h)": last.load_payment.values}
        caption = f"The payments, and any parts of a price, are those of the {schemes[0]}."
    return table_by_bus(f"Bus prices{price_qualifier(point)}", point.bus.values, columns, caption)


_PARTS = {"congestion": "congestion", "security": "outages", "losses": "losses"}


def _heading(scheme: str) -> str:
    if scheme == "CHP":
        return "convex-hull price"
    return scheme if scheme.endswith("LMP") else f"{scheme} price"


def _is_shown(point: xr.Dataset, part: str) -> bool:
    return part in point and bool((np.abs(point[part].values) >= 0.005).any())


def table_by_bus(title: str, buses: np.ndarray, columns: Mapping[str, Floats], caption: str) -> Table:
    """The first column is a price. A cube lists the buses of all its cases, and only this one's have a price."""
    price = next(iter(columns.values()))
    rows = np.flatnonzero(np.isfinite(price))
    if len(rows) > MOST_ROWS:
        rows = rows[np.argsort(-price[rows], kind="stable")]
        caption += " The highest prices come first."
    cells: dict[str, Sequence[str | float]] = {"Bus": buses[rows].tolist()}
    cells |= {heading: (values[rows].round(4) + 0.0).tolist() for heading, values in columns.items()}
    return Table(title, cells, caption)
