"""Who gains and who loses by each design, against the first."""

import numpy as np
import xarray as xr

from riskclear.report.blocks import Table
from riskclear.report.simulation.differences import names_of
from riskclear.report.wording import quoted

_CENT = 0.01
_CAPTION = (
    "In $. Consumers' gain counts their bill, and shed load at its value. That of generators is their profit, with "
    "make-whole payments. A real operator would pass its own loss on to consumers. Payments only move money between "
    "these parties, so the gains add up to the saving in total cost."
)


def gains_table(designs: xr.Dataset) -> Table:
    first, *others = names_of(designs)
    gains = {party: level.values[1:] - level.values[0] for party, level in _surpluses(designs).items()}
    gains["All together"] = np.sum(list(gains.values()), axis=0)
    by_design = np.array(list(gains.values())).T.round(2).tolist()
    columns = {f"{name} ($)": own for name, own in zip(others, by_design, strict=True)}
    return Table(
        f"Who gains, against {quoted(first)}", {"Party": list(gains), **columns}, _CAPTION, has_users_headings=True
    )


def _surpluses(designs: xr.Dataset) -> dict[str, xr.DataArray]:
    """What each party is left with, by design."""
    surpluses = {"Consumers": -designs.consumer_payment - designs.shed_cost}
    profit = designs.generator_revenue + designs.make_whole_payment - designs.generator_cost
    carriers = designs.generator_carrier.values
    for carrier in np.unique(carriers[profit.notnull().any("design").values]).tolist():
        title = f"Generators: {carrier}" if carrier else "Generators"
        surpluses[title] = profit.isel(generator=carriers == carrier).sum("generator")
    if "storage_revenue" in designs and designs.storage_revenue.notnull().any():
        surpluses["Storage"] = designs.storage_revenue.sum("storage")
    surpluses["The operator"] = designs.operator_revenue
    of_devices = designs.generator_cost.sum("generator") - designs.production_cost - designs.switching_cost
    if (abs(of_devices) > _CENT).any():
        surpluses["The worth of bids, less the running costs of devices"] = of_devices
    return surpluses
