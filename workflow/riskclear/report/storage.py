"""Storage at one point: when it gives and takes, what it holds, and what each unit earns."""

import math
from collections.abc import Sequence

import xarray as xr

from riskclear.report.blocks import Block, Chart, Table
from riskclear.report.charts import BLUE, GREEN, ORANGE, bars, clock_times, figure, line
from riskclear.report.series import hours_of_an_interval, prices_of
from riskclear.report.wording import hours_text

_MOST_BARS = 200
_NAMES = [
    *("storage_discharge", "storage_charge", "state_of_charge", "state_of_charge_before"),
    *("storage_value", "storage_payment", "storage_lost_opportunity_cost"),
]


def storage_blocks(point: xr.Dataset) -> list[Block]:
    if "storage_payment" not in point or not point.state_of_charge.count():
        return []
    scheme = str(point.scheme.values[-1])
    # A cube lists the storage of all its cases, and the intervals of all its points.
    units = point[_NAMES].sel(scheme=scheme).compute().dropna("storage", how="all")
    if "time" not in units.dims:
        return [_table(units.expand_dims("interval"), "interval", 1, ("MW", "$/h"), scheme)]
    units, hours = units.dropna("time", how="all"), hours_of_an_interval(point)
    return [*_charts(units, hours), _table(units, "time", hours, ("MWh", "$"), scheme)]


def _charts(units: xr.Dataset, hours: float) -> list[Chart]:
    together, size = units.sum("storage", min_count=1), math.ceil(units.sizes["time"] / _MOST_BARS)
    times = clock_times([time.replace("T", " ") if size > 1 else time for time in units.time.values[::size].tolist()])
    caption = "Of all storage together." + f" Each value is the mean of {hours_text(size * hours)}." * (size > 1)
    means = together.drop_vars("time").coarsen(time=size, boundary="pad").mean()
    gives, takes = bars("Gives", times, means.storage_discharge.values, BLUE), -means.storage_charge.values
    power = figure([gives, bars("Takes", times, takes, ORANGE)], "Time", "Power (MW)")
    power["layout"]["barmode"] = "relative"
    energy = figure([line("Holds", times, means.state_of_charge.values, GREEN)], "Time", "Energy (MWh)", from_zero=True)
    return [Chart("When storage gives and takes", caption, power), Chart("What storage holds", caption, energy)]


def _table(units: xr.Dataset, dim: str, hours: float, in_units: tuple[str, str], scheme: str) -> Table:
    (energy, money), sums = in_units, units.sum(dim) * hours
    columns: dict[str, Sequence[str | float]] = {
        "Storage unit": units.storage.values.tolist(),
        f"Gives ({energy})": sums.storage_discharge.values.tolist(),
        f"Takes ({energy})": sums.storage_charge.values.tolist(),
        "Holds at first (MWh)": units.state_of_charge_before.isel({dim: 0}).values.tolist(),
        "Holds at last (MWh)": units.state_of_charge.isel({dim: -1}).values.tolist(),
        "Value of its energy ($/MWh)": units.storage_value.mean(dim).values.tolist(),
        f"Is paid ({money})": sums.storage_payment.values.tolist(),
    }
    if sums.storage_lost_opportunity_cost.max() >= 0.005:
        columns[f"Lost opportunity ({money})"] = sums.storage_lost_opportunity_cost.values.tolist()
    caption = (
        f"Under the {prices_of(scheme)}. Storage is paid its bus's price for what it gives, and pays that for what it "
        "takes. The value of its energy is what one more MWh in it would save, on average."
    )
    return Table("Storage", columns, caption)
