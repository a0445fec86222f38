"""Where in the grid each forecast error enters, and what absorbs it."""

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Labels, sum_by
from riskclear.cases.tables import NetworkTables
from riskclear.system.model import System
from riskclear.uncertainty.samples import Samples


def site_of_each_load(network: NetworkTables) -> Labels:
    """Its zone, if it follows one; otherwise its bus's area."""
    loads, buses = network["loads"], network["buses"]
    areas = np.array([f"area {area}" for area in buses.codes("area", 1)[buses.rows(loads.text("bus"))]], str)
    return np.where(loads.text("site") != "", loads.text("site"), areas)


def load_sites(network: NetworkTables) -> dict[str, bool]:
    """Each site with load in service, and whether it is a zone of a series."""
    loads = network["loads"]
    active = loads.flags("active", True)
    return dict(
        zip(site_of_each_load(network)[active].tolist(), (loads.text("site") != "")[active].tolist(), strict=True)
    )


def error_injection(system: System, samples: Samples) -> sparse.csr_array:
    """Bus by site: the MW injected by one unit of each site's sampled error, in one interval."""
    if not len(samples.sites):
        return sparse.csr_array((len(system.buses), 0))
    static = system.tables.at(system.times.item())
    units, loads = system.generators, static["loads"]
    site_of = {
        (is_load, name): index
        for index, (is_load, name) in enumerate(zip(samples.is_load.tolist(), samples.sites.tolist(), strict=True))
    }
    bus_of = {name: index for index, name in enumerate(system.buses.names.tolist())}
    farm_site = np.array([site_of[False, name] for name in units.names[units.is_farm].tolist()], np.intp)
    bus, site = units.bus[units.is_farm], farm_site
    weight = np.where(samples.is_relative[farm_site], units.maximum[units.is_farm], 1.0)
    if samples.is_load.any():
        load_site = np.array([site_of.get((True, name), -1) for name in site_of_each_load(static).tolist()], np.intp)
        load_bus = np.array([bus_of.get(name, -1) for name in loads.text("bus").tolist()], np.intp)
        kept = loads.flags("active", True) & (load_site >= 0) & (load_bus >= 0)
        taken = np.where(samples.is_relative[load_site], loads.numbers("p_set"), loads.numbers("site_share"))
        bus, site, weight = (
            np.append(bus, load_bus[kept]),
            np.append(site, load_site[kept]),
            np.append(weight, -taken[kept]),
        )
    return sparse.csr_array((weight, (bus, site)), shape=(len(system.buses), len(samples.sites)))


def slack_shares(system: System, slack: str) -> Floats:
    """Each bus's share of its island's imbalance: all at the reference, or by the units' ranges, farms aside."""
    units, island = system.generators, system.buses.island
    width = (units.maximum - units.minimum) * ~units.is_farm * (slack == "distributed")
    shares, reference = sum_by(units.bus, width, len(island)), system.buses.reference
    shares[..., reference] += sum_by(island, shares, len(reference)) == 0
    return shares / sum_by(island, shares, len(reference))[..., island]
