"""What a cube holds about one point, at one time."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


@dataclass(frozen=True)
class Point:
    data: xr.Dataset
    """With all its buses and schemes. Whoever squeezed the cube has left dimensions of size one as plain labels."""
    chosen: dict[str, str]
    """The label of its case, of each swept setting, and of its time if it has one."""
    settings: dict[str, Any]
    """With the swept ones at this point's values."""
    case_changes: dict[str, Any]
    """The swept settings of the case, by their dotted names."""
    bus: str
    scheme: str
    file: Path | None
    day_start: str | None = None
    """In a simulation, the first hour of this one's day. It is not known if the user has selected some hours."""

    def __contains__(self, name: str) -> bool:
        return name in self.data

    @property
    def market(self) -> str:
        return self.settings["market"]

    def labels(self, dim: str) -> list[str]:
        return np.ravel(self.data[dim].values).tolist() if dim in self.data.coords else []

    def values(self, name: str, scheme: str | None = None) -> np.ndarray:
        """As one flat array; by default in the point's own scheme."""
        array = self.data[name]
        return np.ravel((array.sel(scheme=scheme or self.scheme) if "scheme" in array.dims else array).values)

    def by(self, dim: str, name: str, scheme: str | None = None) -> pd.Series:
        """Without the elements that only other cases have. It is empty if the cube has no such variable."""
        if name not in self:
            return pd.Series(dtype=float)
        values = pd.Series(self.values(name, scheme), self.labels(dim))
        return values[values.notna() & (values != "")]

    def at_bus(self, name: str, scheme: str | None = None) -> float:
        """Zero for a part of the price that the market does not have."""
        return float(self.by("bus", name, scheme).get(self.bus, 0.0))

    def verdict(self, *names: str) -> Any:
        """The first of these single values that the cube has, if any."""
        return next((self.data[name].item() for name in names if name in self), None)

    def verdict_of_day(self, name: str) -> Any:
        """A simulation's `status` or `audit`, on the day of this point's hour."""
        return self.verdict(f"{name}_by_day") if self.day_start else None

    @property
    def has_pricing_run(self) -> bool:
        return bool(self.verdict("has_pricing_run") == 1)
