"""The labelled results of one case at one sweep point."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from riskclear.cubes import netcdf

if TYPE_CHECKING:
    import xarray as xr

TEXT = "text"
TIME_DIMENSIONS = {
    "time": "Start of the interval",
    "interval": "Start of the real-time interval",
    "day": "Date of its first hour",
}
_FLAGS = ("per_case", "audit_only")


@dataclass(frozen=True)
class Variable:
    """What a stored quantity means. Names have the units `TEXT`."""

    dims: tuple[str, ...]
    units: str
    long_name: str
    per_case: bool = False
    """The same at every sweep point, so the cube holds it once per case."""
    audit_only: bool = False
    """Evidence that clearing hands to the audit, and no further."""

    @property
    def missing(self) -> str | float:
        return "" if self.units == TEXT else np.nan

    @classmethod
    def described_by(cls, dims: tuple[str, ...], attrs: Mapping[Any, Any]) -> Self:
        return cls(dims, attrs["units"], attrs["long_name"], *(flag in attrs for flag in _FLAGS))


def describe_dimension(dim: str) -> dict[str, str]:
    return {"units": TEXT, "long_name": TIME_DIMENSIONS.get(dim, f"Name of the {dim.replace('dc_', 'DC ')}")}


@dataclass
class Record:
    """Arrays with named dimensions. A dimension without `labels` is a plain list, as long as its arrays."""

    labels: dict[str, np.ndarray]
    attrs: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    values: dict[str, np.ndarray] = field(default_factory=dict)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def declare(self, catalogue: dict[str, Variable]) -> None:
        """Add variables as missing, so that a point without a solution has the same ones as any other."""
        for name, variable in catalogue.items():
            self.variables[name] = variable
            self.values[name] = np.full([len(self.labels.get(dim, ())) for dim in variable.dims], variable.missing)

    def fill(self, **values: ArrayLike) -> None:
        for name, value in values.items():
            variable, shape = self.variables[name], self.values[name].shape
            array = np.array(value, dtype=str if variable.units == TEXT else float, order="C")
            if array.shape != shape and all(dim in self.labels for dim in variable.dims):
                array = np.full(shape, array)
            self.values[name] = array

    def copy(self) -> Self:
        """Variables can be added to it, or dropped, without a change to this one."""
        return type(self)(dict(self.labels), dict(self.attrs), dict(self.variables), dict(self.values))

    def drop_evidence(self) -> None:
        for name in [name for name, variable in self.variables.items() if variable.audit_only]:
            del self.variables[name], self.values[name]

    def position(self, dim: str, names: Iterable[str]) -> np.ndarray:
        """Where each name stands along a dimension; -1 for an empty name."""
        index = {"": -1} | {label: position for position, label in enumerate(self.labels[dim].tolist())}
        return np.array([index[name] for name in names], np.intp)

    def write(self, path: str | Path) -> None:
        with netcdf.writing(path) as file:
            file.setncatts(self.attrs)
            for dim, labels in self.labels.items():
                netcdf.define(file, dim, (dim,), labels)
            for name, variable in self.variables.items():
                netcdf.define(file, name, variable.dims, self.values[name]).setncatts(_attributes(variable))
            # NetCDF goes through all its variables at each change from defining to writing, so there is only one.
            for name, stored in file.variables.items():
                netcdf.put(stored, self.values[name] if name in self.variables else self.labels[name])

    @classmethod
    def read(cls, path: str | Path) -> Self:
        with netcdf.reading(path) as file:
            return cls.from_file(file)

    @classmethod
    def from_file(cls, file: netCDF4.Dataset, is_wanted: Callable[[tuple[str, ...]], bool] | None = None) -> Self:
        """`is_wanted` chooses variables by their dimensions."""
        record = cls({}, {name: file.getncattr(name) for name in file.ncattrs()})
        for name, stored in file.variables.items():
            dims = stored.dimensions
            if is_wanted is None or dims == (name,) or is_wanted(dims):
                record._take(name, dims, netcdf.values_of(stored), stored.__dict__)
        return record

    def to_xarray(self) -> "xr.Dataset":
        import xarray as xr

        arrays = {name: (meta.dims, self.values[name], _attributes(meta)) for name, meta in self.variables.items()}
        coords = {dim: (dim, labels, describe_dimension(dim)) for dim, labels in self.labels.items()}
        return xr.Dataset(arrays, coords, attrs={"format_version": netcdf.FORMAT_VERSION, **self.attrs})

    @classmethod
    def from_xarray(cls, dataset: "xr.Dataset") -> Self:
        record = cls({}, dict(dataset.attrs))
        for name, array in dataset.variables.items():
            if name in dataset.data_vars or array.dims == (name,):
                values = array.values.astype(str) if array.dtype.kind in "OT" else array.values
                record._take(str(name), tuple(map(str, array.dims)), values, array.attrs)
        return record

    def _take(self, name: str, dims: tuple[str, ...], values: np.ndarray, attrs: dict[Any, Any]) -> None:
        if dims == (name,):
            self.labels[name] = values
        else:
            self.variables[name] = Variable.described_by(dims, attrs)
            self.values[name] = values


def _attributes(variable: Variable) -> dict[str, str | int]:
    attributes: dict[str, str | int] = {"units": variable.units, "long_name": variable.long_name}
    return attributes | {flag: 1 for flag in _FLAGS if getattr(variable, flag)}
