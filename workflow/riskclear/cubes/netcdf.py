"""Opening NetCDF files the same way everywhere. This uses netCDF4 alone, as xarray would double a job's start-up."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from riskclear.errors import InputError
from riskclear.files import atomic_write

FORMAT_VERSION = 1
_TIME_UNITS = {"days": "D", "hours": "h", "minutes": "m", "seconds": "s", "milliseconds": "ms", "microseconds": "us"}


@contextmanager
def reading(path: str | Path) -> Iterator[netCDF4.Dataset]:
    with damage_explained(path), netCDF4.Dataset(os.fspath(path)) as file:
        file.set_auto_mask(False)
        require_known_format(getattr(file, "format_version", FORMAT_VERSION), path)
        yield file


@contextmanager
def damage_explained(path: str | Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        cause = str(getattr(error, "strerror", error))
        if not cause.startswith("NetCDF:"):
            raise
        is_generated = Path(path).parts[0] in ("results", "resources")
        remedy = " Delete it and run again, and it is made anew." * is_generated
        raise InputError(f"{path}: is damaged, cut short or not NetCDF ({cause}).{remedy}") from None


@contextmanager
def writing(path: str | Path) -> Iterator[netCDF4.Dataset]:
    with atomic_write(path) as partial, netCDF4.Dataset(os.fspath(partial), "w") as file:
        file.setncattr("format_version", FORMAT_VERSION)
        yield file


def require_known_format(version: int, path: str | Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is from a later riskclear; this one reads {FORMAT_VERSION}."
        )


def values_of(variable: "netCDF4.Variable[Any]") -> np.ndarray:
    values = np.array(variable[...], dtype=str if variable.dtype is str else None)
    unit, since, origin = str(getattr(variable, "units", "")).partition(" since ")
    if since:
        return np.datetime64(origin.replace(" ", "T"), "s") + values.astype(f"m8[{_TIME_UNITS[unit]}]").astype("m8[s]")
    return values


def labels_of(file: netCDF4.Dataset, dim: str) -> list[Any]:
    """NetCDF has no true and false, so an axis of those is stored as 1 and 0, with a mark."""
    values = values_of(file[dim])
    return list((values.astype(bool) if file[dim].__dict__.get("dtype") == "bool" else values).tolist())


def store(file: netCDF4.Dataset, name: str, dims: tuple[str, ...], values: np.ndarray) -> "netCDF4.Variable[Any]":
    variable = define(file, name, dims, values)
    put(variable, values)
    return variable


def define(file: netCDF4.Dataset, name: str, dims: tuple[str, ...], values: np.ndarray) -> "netCDF4.Variable[Any]":
    """A variable that can hold the `values`, with the dimensions that the file lacks."""
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    if values.dtype.kind in "UO":
        return file.createVariable(name, str, dims)
    is_time = values.dtype.kind == "M"
    variable = file.createVariable(
        name, "i8" if is_time else values.dtype, dims, zlib=values.size > 10_000, complevel=1
    )
    if is_time:
        variable.setncattr("units", "seconds since 1970-01-01")
    return variable


def put(variable: "netCDF4.Variable[Any]", values: np.ndarray) -> None:
    if not values.size:
        return
    where = ... if values.ndim else 0
    if values.dtype.kind in "UO":
        variable[where] = values.astype(object) if values.ndim else values.item()
    else:
        variable[where] = values.astype("M8[s]").astype(np.int64) if values.dtype.kind == "M" else values
