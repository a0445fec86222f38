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


@contextmanager
def reading(path: str | Path) -> Iterator[netCDF4.Dataset]:
    try:
        file = netCDF4.Dataset(os.fspath(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {error.strerror}.") from None
    with file:
        file.set_auto_mask(False)
        require_known_format(getattr(file, "format_version", FORMAT_VERSION), path)
        yield file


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
    return np.array(variable[...], dtype=str if variable.dtype is str else None)


def store(file: netCDF4.Dataset, name: str, dims: tuple[str, ...], values: np.ndarray) -> "netCDF4.Variable[Any]":
    """Write an array, creating the dimensions that the file lacks."""
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    is_text = values.dtype.kind in "UO"
    variable: netCDF4.Variable[Any] = file.createVariable(
        name, str if is_text else values.dtype, dims, zlib=not is_text and values.size > 10_000, complevel=1
    )
    if values.size:
        variable[... if dims else 0] = (values.astype(object) if dims else values.item()) if is_text else values
    return variable
