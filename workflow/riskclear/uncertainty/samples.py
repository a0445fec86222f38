"""Sampled forecast errors, as stored between the sampling stage and the markets."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from riskclear.arrays import Bools, Floats, Labels
from riskclear.cubes import netcdf
from riskclear.uncertainty.components import Components
from riskclear.uncertainty.distribution import Distribution

_SETS = {
    "training": "Errors that the market is cleared on",
    "fresh": "More independent draws from the same distribution",
    "held_out": "Errors on days, or from a file, that training never saw",
}


@dataclass(frozen=True)
class Samples:
    """Actual less forecast, as sample by lead by site: in MW, or for a relative site as a share of its forecast."""

    sites: Labels
    is_load: Bools
    is_relative: Bools
    training: Floats
    fresh: Floats
    held_out: Floats
    meta: dict[str, Any]
    distribution: Distribution | None = None
    held_out_times: np.ndarray | None = None
    """In UTC, where the held-out errors come from a history."""

    @classmethod
    def none(cls) -> Self:
        flags, errors = np.zeros(0, bool), np.zeros((0, 1, 0))
        return cls(np.zeros(0, str), flags, flags, errors, errors, errors, {"source": "none", "notes": []})

    def validation_set(self) -> str:
        """The set that training knows least about."""
        return next((name for name in ("held_out", "fresh") if len(getattr(self, name))), "training")

    def in_megawatts(self, which: str, sites: Labels, forecast: Floats) -> Floats:
        """One of the sets, for some sites whose forecasts are given by site, or by lead and site."""
        columns = [self.sites.tolist().index(site) for site in sites.tolist()]
        return getattr(self, which)[..., columns] * np.where(self.is_relative[columns], forecast, 1.0)

    def write(self, path: str | Path) -> None:
        with netcdf.writing(path) as file:
            file.setncattr("meta", json.dumps(self.meta))
            netcdf.store(file, "site", ("site",), self.sites)
            for name in ("is_load", "is_relative"):
                netcdf.store(file, name, ("site",), getattr(self, name).astype(np.int8))
            for name, meaning in _SETS.items():
                stored = netcdf.store(file, name, (f"{name}_sample", "lead", "site"), getattr(self, name))
                stored.setncatts({"units": "MW, or 1 where is_relative", "long_name": meaning})
            if source := self.distribution:
                netcdf.store(file, "past", ("past_row", "lead", "past_site"), source.past).is_fitted = int(
                    source.is_fitted
                )
                netcdf.store(file, "sigma", ("site",), source.sigma)
                netcdf.store(file, "shared", ("site",), source.shared)
            if self.held_out_times is not None:
                netcdf.store(file, "held_out_time", ("held_out_sample",), self.held_out_times)
            if not len(self.sites):
                return
            components = Components.of(self.training[:, 0])
            for name, dims, values, meaning in (
                (
                    "principal_component",
                    ("component", "site"),
                    components.directions,
                    "Of the first lead's training errors",
                ),
                ("component_variance", ("component",), components.variance, "Variance along the component"),
                ("explained_variance", ("component",), components.explained, "Its share of the total variance"),
            ):
                netcdf.store(file, name, dims, values).setncattr("long_name", meaning)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        with netcdf.reading(path) as file:
            is_load, is_relative = (netcdf.values_of(file[name]).astype(bool) for name in ("is_load", "is_relative"))
            training, fresh, held_out = (netcdf.values_of(file[name]) for name in _SETS)
            meta = json.loads(file.getncattr("meta"))
            source = None
            if "past" in file.variables:
                past, sigma, shared = (netcdf.values_of(file[name]) for name in ("past", "sigma", "shared"))
                source = Distribution(past, sigma, shared, bool(file["past"].is_fitted))
            times = netcdf.values_of(file["held_out_time"]) if "held_out_time" in file.variables else None
            sites = netcdf.values_of(file["site"])
            return cls(sites, is_load, is_relative, training, fresh, held_out, meta, source, times)
