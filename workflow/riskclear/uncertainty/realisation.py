"""From sampled errors to each bus's load and each farm's output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.cases.tables import NetworkTables
from riskclear.network.grid import Grid
from riskclear.uncertainty.samples import Samples
from riskclear.uncertainty.sites import error_injection


@dataclass(frozen=True)
class Realisation:
    """What happens in real time, by interval. Both are changes from the forecast, in MW."""

    load: Floats
    """By bus."""
    wind: Floats
    """By generator."""


class Realiser:
    """No load turns into supply, and wind stays between zero and its capacity."""

    def __init__(self, network: NetworkTables, labels: Sequence[str], grids: Sequence[Grid], samples: Samples) -> None:
        """One grid for each of the network's snapshots that `labels` names."""
        units, table = grids[0].generators, network["generators"]
        self._size, self._farms = len(units), np.flatnonzero(units.is_farm) if len(samples.sites) else np.zeros(0, int)
        site_of = {name: index for index, name in enumerate(samples.sites.tolist()) if not samples.is_load[index]}
        self._farm_sites = np.array([site_of[name] for name in units.names[self._farms].tolist()], np.intp)
        self._demand = np.array([grid.buses.demand for grid in grids])
        self._forecast = np.array([grid.generators.maximum[self._farms] for grid in grids])
        self._wind_weight = np.where(samples.is_relative[self._farm_sites], self._forecast, 1)
        rows = table.rows(units.names[self._farms])
        self._capacity = np.where(table.flags("has_capacity", True), table.numbers("p_nom"), np.inf)[rows]
        self._load_weight = np.zeros((len(grids), len(grids[0].buses), len(samples.sites)))
        for index, (label, grid) in enumerate(zip(labels, grids, strict=True) if samples.is_load.any() else ()):
            self._load_weight[index] = -error_injection(network.at(label), grid, samples).toarray() * samples.is_load
        self.scale = np.where(samples.is_relative, self._load_weight.sum(axis=1).mean(axis=0), 1)
        """The MW in one unit of each site's error, on average over the grids."""
        self.scale[self._farm_sites] = self._wind_weight.mean(axis=0)

    def realise(self, errors: Floats, grid_of: Ints) -> Realisation:
        """`errors` is by interval and site, or the same in all; `grid_of` gives each interval's grid."""
        errors = np.broadcast_to(errors, (len(grid_of), errors.shape[-1]))
        load = np.einsum("tbs,ts->tb", self._load_weight[grid_of], errors)
        forecast, wind = self._forecast[grid_of], np.zeros((len(grid_of), self._size))
        change = errors[:, self._farm_sites] * self._wind_weight[grid_of]
        wind[:, self._farms] = np.clip(change, -forecast, np.maximum(self._capacity - forecast, 0))
        return Realisation(np.maximum(load, -np.maximum(self._demand[grid_of], 0)), wind)
