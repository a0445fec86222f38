"""The bridge to PyPSA itself, for the stages that can afford to import it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from riskclear.files import atomic_write
from riskclear.grid.tables import COMPONENTS, Component, NetworkTables


def to_pypsa(tables: NetworkTables, name: str) -> pypsa.Network:
    network = pypsa.Network(name=name)
    network.meta = tables.meta
    for component in tables.components.values():
        if len(component):
            index = pd.Index(component.names.tolist())
            columns = {key: pd.Series(values.tolist(), index) for key, values in component.columns.items()}
            network.add(component.kind, index, **columns)
    carriers = {
        carrier for name in ("buses", "generators", "lines", "links") for carrier in network.c[name].static.carrier
    }
    network.add("Carrier", sorted(carriers - {""}))
    return network


def from_pypsa(network: pypsa.Network) -> NetworkTables:
    source = network.meta.get("source", f"the network '{network.name}'")
    components = {}
    for name, kind in COMPONENTS.items():
        frame = network.c[name].static
        columns = {column: frame[column].to_numpy() for column in frame}
        components[name] = Component(kind, source, np.array(frame.index, str), columns)
    return NetworkTables(source, components, dict(network.meta))


def read_network(path: str | Path) -> pypsa.Network:
    # PyPSA otherwise asks the internet for a newer version, which stalls on a closed cluster.
    with pypsa.option_context("general.allow_network_requests", False):
        return pypsa.Network(path)


def write_network(network: pypsa.Network, path: str | Path) -> None:
    with atomic_write(path) as partial:
        network.export_to_netcdf(partial)
