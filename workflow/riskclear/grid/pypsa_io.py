"""The bridge to PyPSA itself, for the stages that can afford to import it."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from riskclear.errors import InputError, listing
from riskclear.files import atomic_write
from riskclear.grid.edits import follow_edits
from riskclear.grid.tables import COMPONENTS, Component, NetworkTables, Profile

logging.getLogger("pypsa").setLevel(logging.WARNING)

_REFUSED = {
    "storage_units": "storage",
    "stores": "storage",
    "processes": "processes",
    "global_constraints": "global constraints",
}


def to_pypsa(tables: NetworkTables, name: str) -> pypsa.Network:
    network = pypsa.Network(name=name)
    network.meta = tables.meta
    network.set_snapshots(
        pd.Index(tables.snapshots.astype("M8[ns]") if tables.has_times else tables.snapshots.tolist())
    )
    for key in (key for key in COMPONENTS if len(tables[key])):
        component, defaults = tables[key], network.c[key].defaults.default
        frame = pd.DataFrame(
            {column: values.tolist() for column, values in component.columns.items()}, component.names.tolist()
        )
        for column, default in defaults.reindex(frame.columns).dropna().items():
            if frame[column].dtype == float and not isinstance(default, str):
                frame[column] = frame[column].fillna(float(default))
        network.add(component.kind, frame.index, **{column: frame[column] for column in frame})
        for column, profile in component.profiles.items():
            names = frame.index[profile.rows].rename("name")
            network.c[key].dynamic[column] = pd.DataFrame(profile.values, network.snapshots, names)
    carriers = {
        carrier for key in ("buses", "generators", "lines", "links") for carrier in network.c[key].static.carrier
    }
    network.add("Carrier", sorted(carriers - {""}))
    return network


def from_pypsa(network: pypsa.Network, source: str | None = None) -> NetworkTables:
    source = source or network.meta.get("source", f"the network '{network.name}'")
    _refuse_other_components(network, source)
    if (network.lines.type != "").any() or (network.transformers.type != "").any():
        network = network.copy()
        network.calculate_dependent_values()
        network.lines["type"] = network.transformers["type"] = ""
    snapshots = network.snapshots
    if isinstance(snapshots, pd.DatetimeIndex):
        snapshots = snapshots.tz_convert(None) if snapshots.tz else snapshots
        if not snapshots.is_monotonic_increasing:
            raise InputError(f"{source}: its snapshots are not in order of time.")
    labels = snapshots.to_numpy() if snapshots.dtype.kind in "Mi" else np.array(snapshots, str)
    tables = NetworkTables(
        source, {name: _component(network, name, source) for name in COMPONENTS}, dict(network.meta), labels
    )
    if "format_version" not in network.meta:
        # PyPSA charges this only to committable units; riskclear's own networks hold every unit's constant in it.
        units = tables["generators"]
        units.columns["stand_by_cost"] = units.numbers("stand_by_cost") * units.flags("committable", False)
    follow_edits(tables)
    return tables


def _refuse_other_components(network: pypsa.Network, source: str) -> None:
    if network.has_periods or network.has_scenarios:
        raise InputError(f"{source}: it has investment periods or scenarios, which no market here models.")
    for name, meaning in _REFUSED.items():
        frame = network.c[name].static
        if len(present := frame.index[frame.active] if "active" in frame else frame.index):
            raise InputError(
                f"{source}: no market here models {meaning}: {listing(present)}. Remove or deactivate them."
            )


def _component(network: pypsa.Network, name: str, source: str) -> Component:
    """The inputs of one list, without the results of any earlier solve."""
    frame, defaults = network.c[name].static, network.c[name].defaults
    results = set(defaults.index[defaults.status == "Output"]) - {"control"}
    columns = {column: frame[column].to_numpy() for column in frame if column not in results}
    component = Component(COMPONENTS[name], source, np.array(frame.index, str), columns)
    for column, values in network.c[name].dynamic.items():
        if column not in results and not values.empty:
            if unknown := set(values.columns) - set(frame.index):
                raise InputError(f"{source}: {name}-{column} has series for unknown rows: {listing(sorted(unknown))}.")
            if column != "p_set" or name == "loads":
                component.require(~frame.index.isin(values.columns[values.isna().any()]), f"its {column} has gaps")
            component.profiles[column] = Profile(frame.index.get_indexer(values.columns), values.to_numpy(float))
    return component


def read_network(path: str | Path) -> pypsa.Network:
    # PyPSA otherwise asks the internet for a newer version, which stalls on a closed cluster.
    with pypsa.option_context("general.allow_network_requests", False):
        try:
            network = pypsa.Network(Path(path))
        except Exception as error:  # PyPSA raises whatever pandas or xarray raised
            raise InputError(f"{path}: PyPSA cannot read it: {error}") from None
    if network.buses.empty:
        raise InputError(f"{path}: this is not a PyPSA network, or it has no buses.")
    return network


def write_network(network: pypsa.Network, path: str | Path) -> None:
    with atomic_write(path) as partial:
        network.export_to_netcdf(partial, compression={"zlib": True, "complevel": 1})
