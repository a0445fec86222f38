"""The table of what each generator is paid at a point."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from riskclear.arrays import Floats
from riskclear.report.blocks import Table
from riskclear.report.caveats import price_qualifier
from riskclear.report.series import hours_of_an_interval, is_period, prices_of

_SERVICES = {
    "energy_payment": "For energy",
    "reserve_payment": "For reserves",
    "regulation_payment": "For regulation",
    "reactive_payment": "For reactive power",
}


def payment_table(point: xr.Dataset) -> Table:
    """In parts under the last scheme, and in all under the others."""
    schemes, has_time = point.scheme.values.tolist(), "time" in point.dims
    energy, money = ("MWh", "$") if has_time else ("MW", "$/h")
    output = point.generator_energy.values if is_period(point) else _summed(point, "dispatch")
    parts = _parts(point)
    paid = np.sum(list(parts.values()), axis=0)
    columns = {f"Output ({energy})": output}
    for place, (name, amounts) in enumerate(parts.items()):
        if not place or name == "Uplift" or (np.abs(amounts[-1]) >= 0.005).any():
            columns[f"{name} ({money})"] = amounts[-1]
    columns[f"Paid in all ({money})"] = paid[-1]
    for scheme, own in zip(schemes[:-1], paid, strict=False):
        if (np.abs(own - paid[-1]) >= 0.005).any():
            columns[f"In all under the {prices_of(scheme)} ({money})"] = own
    title, caption = f"Generators' payments{price_qualifier(point)}", f"Under the {prices_of(schemes[-1])}."
    return table_by_generator(title, point, columns, paid[-1], caption)


def _parts(point: xr.Dataset) -> dict[str, Floats]:
    """Each by scheme and generator."""
    if is_period(point):
        return {"At market prices": point.generator_revenue.values, "Uplift": point.generator_uplift.values}
    parts = {words: _summed(point, name) for name, words in _SERVICES.items() if name in point}
    uplift = _summed(point, "lost_opportunity_cost")
    if "uplift" in point:  # a committed day pays the larger of a unit's two claims
        uplift = np.maximum(uplift, point.make_whole_payment.values)
    return parts | {"Uplift": uplift}


def _summed(point: xr.Dataset, name: str) -> Floats:
    if "time" not in point[name].dims:
        return point[name].values
    return point[name].sum("time", min_count=1).values * hours_of_an_interval(point)


def table_by_generator(
    title: str, point: xr.Dataset, columns: Mapping[str, Floats], paid: Floats, caption: str
) -> Table:
    """A cube lists the generators of all its cases, and only this one's have an amount in `paid`."""
    is_present = np.isfinite(paid)
    is_active = is_present & (np.abs(list(columns.values())) >= 0.005).any(axis=0)
    rows = np.flatnonzero(is_active)[np.argsort(-paid[is_active], kind="stable")]
    cells: dict[str, Sequence[str | float]] = {"Generator": point.generator.values[rows].tolist()}
    cells["At bus"] = point.generator_bus.values[rows].tolist()
    if "generator_carrier" in point and any(carriers := point.generator_carrier.values[rows].tolist()):
        cells["Carrier"] = carriers
    cells |= {heading: (values[rows].round(4) + 0.0).tolist() for heading, values in columns.items()}
    caption += " The best paid come first."
    if idle := int((is_present & ~is_active).sum()):
        caption += f" Generators with no output and no payment ({idle:,}) are left out."
    return Table(title, cells, caption)


def farm_tables(point: xr.Dataset) -> list[Table]:
    """Under one scheme, in a market whose farms are no generators."""
    if "farm_payment" not in point or not point.farm_payment.count():
        return []
    farms = point.isel(farm=point.farm_payment.notnull().values)
    headings = {
        "farm": "Farm",
        "farm_bus": "At bus",
        "forecast": "Forecast (MW)",
        "removed_mean": "Mean error removed (MW)",
        "regulation_price": "Regulation price ($/h)",
        "farm_payment": "Payment ($/h)",
    }
    columns = {heading: farms[name].values.tolist() for name, heading in headings.items() if name in farms}
    return [Table("Farms", columns, "A farm is paid for its forecast, less its regulation price.")]
