"""Who gains and who loses by each design, against the first."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from riskclear.arrays import Floats
from riskclear.report.blocks import Table
from riskclear.report.simulation.differences import names_of
from riskclear.report.wording import quoted

_CENT = 0.01
_CAPTION = (
    "Consumers' gain counts their bill, and shed load at its value. That of generators is their profit, with "
    "make-whole payments. A real operator would pass its own loss on to consumers. Payments only move money between "
    "these parties, so the gains add up to the saving in total cost. Like any difference here, a gain may be luck."
)


def gains_tables(designs: xr.Dataset) -> list[Table]:
    """By party; and for the generators by carrier, if they have several."""
    profit = designs.generator_revenue + designs.make_whole_payment - designs.generator_cost
    gains = _gains(_surpluses(designs, profit.sum("generator")))
    gains["All together"] = np.sum(list(gains.values()), axis=0)
    tables = [_table(f"Who gains, against {quoted(names_of(designs)[0])}", "Party", gains, designs, _CAPTION)]

    carriers = designs.generator_carrier.values
    present = np.unique(carriers[profit.notnull().any("design").values]).tolist()
    gains = _gains({name or "not stated": profit.isel(generator=carriers == name).sum("generator") for name in present})
    largest_first = sorted(gains, key=lambda carrier: -np.abs(gains[carrier]).max())
    moved = {carrier: gains[carrier] for carrier in largest_first if np.abs(gains[carrier]).max() > _CENT}
    if len(present) > 1 and moved:
        caption = "The largest changes in profit come first. A carrier with none is left out."
        tables.append(_table("Which generators gain", "Carrier", moved, designs, caption))
    return tables


def _gains(levels: Mapping[str, xr.DataArray]) -> dict[str, Floats]:
    return {party: level.values[1:] - level.values[0] for party, level in levels.items()}


def _table(title: str, heading: str, gains: Mapping[str, Floats], designs: xr.Dataset, caption: str) -> Table:
    by_design = np.array(list(gains.values())).T.round(2).tolist()
    columns = {f"{name} ($)": own for name, own in zip(names_of(designs)[1:], by_design, strict=True)}
    return Table(title, {heading: list(gains), **columns}, caption, has_users_headings=True)


def _surpluses(designs: xr.Dataset, generators_profit: xr.DataArray) -> dict[str, xr.DataArray]:
    """What each party is left with, by design."""
    surpluses = {"Consumers": -designs.consumer_payment - designs.shed_cost, "Generators": generators_profit}
    if "storage_revenue" in designs and designs.storage_revenue.notnull().any():
        surpluses["Storage"] = designs.storage_revenue.sum("storage")
    surpluses["The operator"] = designs.operator_revenue
    of_devices = designs.generator_cost.sum("generator") - designs.production_cost - designs.switching_cost
    if (abs(of_devices) > _CENT).any():
        surpluses["The worth of bids, less the running costs of devices"] = of_devices
    return surpluses
