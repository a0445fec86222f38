"""Adding a user's wind farms to a network, as generators of no cost whose maximum is their forecast."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from riskclear.arrays import Floats, Labels
from riskclear.cases.snapshots import hourly_forecast
from riskclear.cases.tables import NetworkTables
from riskclear.errors import InputError, listing, suggestion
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


def follow_sites(network: NetworkTables, sites: Mapping[str, str], history: History) -> None:
    """Make farms of the units whose carrier is wind. `sites` names each one's site, by unit or else by bus."""
    units, known = network["generators"], history.sites.tolist()
    rows = np.flatnonzero(["wind" in carrier.lower() for carrier in units.text("carrier").tolist()])
    pairs = list(zip(units.names[rows].tolist(), units.text("bus")[rows].tolist(), strict=True))
    keys = [key for pair in pairs for key in pair]
    for key, site in sites.items():
        if key not in keys:
            raise InputError(f"wind.sites: {network.source} has no wind unit '{key}', nor one at such a bus.")
        if site not in known:
            raise InputError(f"wind.sites: '{history.name}' has no site '{site}'. {suggestion(site, known)}")
    for name, bus in pairs:
        if name not in sites and bus not in sites:
            raise InputError(f"wind.sites: the wind unit '{name}' at bus {bus} has no site.")
    if np.isin(rows, getattr(units.profiles.get("p_max_pu"), "rows", ())).any():
        raise InputError(f"{network.source}: its wind units already vary in time, so they cannot follow a series.")
    followed = np.full(len(units), "", object)
    followed[rows] = [sites.get(name) or sites[bus] for name, bus in pairs]
    is_farm, columns = followed != "", history.columns(followed[rows])
    units.columns |= {"is_farm": is_farm, "has_capacity": is_farm, "site": followed.astype(str)}
    units.vary("p_max_pu", rows, hourly_forecast(network, history)[:, columns] / history.capacity[columns])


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
