"""A few numbers from a cube, which may be far too large to read whole."""

from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np

from riskclear.cubes import netcdf

Position = Mapping[str, int]


class StoredPoints:
    def __init__(self, file: netCDF4.Dataset) -> None:
        self._file = file
        self.market, self.dims = str(file.market), file["status"].dimensions
        self.dimensions = {name: variable.dimensions for name, variable in file.variables.items()}
        self.status, self.audit = self.whole("status"), self.whole("audit")

    def __contains__(self, name: str) -> bool:
        return name in self._file.variables

    def attribute(self, name: str) -> str:
        return str(self._file.getncattr(name))

    def units(self, name: str) -> str:
        return str(self._file[name].units)

    def labels(self, dim: str) -> list[Any]:
        return netcdf.labels_of(self._file, dim)

    def whole(self, name: str) -> np.ndarray:
        return netcdf.values_of(self._file[name])

    def position(self, index: int) -> dict[str, int]:
        """Of a point, by its place among all of them."""
        return dict(zip(self.dims, map(int, np.unravel_index(index, self.status.shape)), strict=True))

    def at(self, name: str, position: Position) -> np.ndarray:
        """A variable's numbers at a position, which may also name a dimension of the point's own."""
        variable = self._file[name]
        return np.asarray(variable[tuple(position.get(dim, slice(None)) for dim in variable.dimensions)], dtype=float)
