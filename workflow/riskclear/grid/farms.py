"""Adding a user's wind farms to a network, as generators of no cost whose maximum is their forecast."""

from pathlib import Path

import numpy as np

from riskclear.arrays import Floats, Labels
from riskclear.errors import InputError, listing
from riskclear.grid.snapshots import hourly_forecast
from riskclear.grid.tables import NetworkTables
from riskclear.readers.table import Table, read_table
from riskclear.series.history import History

_OPTIONAL = ("forecast_mw", "capacity_mw", "sigma_mw", "site")
_ALIASES = {"farm": "name", "forecast": "forecast_mw", "capacity": "capacity_mw", "sigma": "sigma_mw"}


def add_farms(network: NetworkTables, path: Path, history: History | None) -> None:
    table, units = read_table(path, ("name", "bus"), _OPTIONAL, _ALIASES), network["generators"]
    names, buses = np.array(table.text("name")), network["buses"]
    table.require(names != "", "name", "a farm needs a name")
    is_first = np.isin(np.arange(len(names)), np.unique(names, return_index=True)[1])
    table.require(is_first & ~np.isin(names, units.names), "name", "each farm and generator needs its own name")
    at = table.names("bus", buses.names[buses.flags("in_service", True)].tolist())
    forecast, capacity, sigma = (table.numbers(column, optional=True) for column in _OPTIONAL[:3])
    for column, values in (("forecast_mw", forecast), ("capacity_mw", capacity), ("sigma_mw", sigma)):
        table.require(~(values < 0), column, "it cannot be negative")
    table.require(~(forecast > capacity), "forecast_mw", "the forecast cannot exceed the capacity")
    if history:
        if units.flags("is_farm", False).any():
            raise InputError(f"{network.source} has farms with a series of their own, so added ones cannot name one.")
        table.require(capacity > 0, "capacity_mw", "a farm that follows a series needs its capacity")
    else:
        table.require(~np.isnan(forecast), "forecast_mw", "without a `series`, a farm needs its forecast")
        table.require(np.array(table.text("site")) == "", "site", "a site needs the case's `wind` to name a `series`")
    size = np.where(np.isnan(capacity), forecast, capacity)
    sites = _sites(network, table, names, history) if history else np.full(len(names), "")
    rows = units.append(
        names, bus=np.array(at), carrier="wind", is_farm=True, p_nom=size, p_max_pu=_share(forecast, size),
        has_capacity=~np.isnan(capacity), sigma_mw=sigma, site=sites, outage_rate=0.0, outage_duration=0.0,
    )  # fmt: skip
    if history and (follows := np.isnan(forecast)).any():
        columns = history.columns(sites[follows])
        units.vary("p_max_pu", rows[follows], hourly_forecast(network, history)[:, columns] / history.capacity[columns])


def _share(forecast: Floats, size: Floats) -> Floats:
    return forecast / np.where(size > 0, size, 1)


def _sites(network: NetworkTables, table: Table, names: Labels, history: History) -> Labels:
    if "site" in table:
        return np.array(table.names("site", history.sites.tolist()))
    if np.isin(names, history.sites).all():
        return names
    if len(names) > len(history.sites):
        raise InputError(
            f"{table.source}: {len(names)} farms share {len(history.sites)} sites, so a column 'site' must say which "
            f"follows which of {listing(history.sites)}."
        )
    sites = history.sites[: len(names)]
    network.note(
        f"Farms follow the series' sites in order: {listing(map(' follows '.join, zip(names, sites, strict=True)))}."
    )
    return sites
