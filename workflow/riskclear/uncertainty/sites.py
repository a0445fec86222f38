"""Which loads share one forecast error."""

import numpy as np

from riskclear.arrays import Labels
from riskclear.grid.tables import NetworkTables


def site_of_each_load(network: NetworkTables) -> Labels:
    """Its zone, if it follows one; otherwise its bus's area."""
    loads, buses = network["loads"], network["buses"]
    areas = np.array([f"area {number:g}" for number in buses.numbers("area", 1)[buses.rows(loads.text("bus"))]], str)
    return np.where(loads.text("site") != "", loads.text("site"), areas)


def load_sites(network: NetworkTables) -> dict[str, bool]:
    """Each site with load in service, and whether it is a zone of a series."""
    loads = network["loads"]
    active = loads.flags("active", True)
    return dict(
        zip(site_of_each_load(network)[active].tolist(), (loads.text("site") != "")[active].tolist(), strict=True)
    )
