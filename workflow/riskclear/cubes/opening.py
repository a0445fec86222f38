"""A finished cube as a user hands it over: a file, or a dataset from which a part may have been selected."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from riskclear.cubes import netcdf
from riskclear.cubes.labels import dimension_name
from riskclear.errors import InputError, listing

Cube = xr.Dataset | str | Path

# NetCDF's own default, which it grants to each variable, would add up to gigabytes over a year's cube.
_CACHE_BYTES = 2**21


@contextmanager
def opened(cube: Cube) -> Iterator[xr.Dataset]:
    """A file's numbers are read only as they are asked for."""
    if isinstance(cube, xr.Dataset):
        if "settings" not in cube.attrs:
            raise InputError("This dataset is no result of riskclear, or it has lost its attributes.")
        yield cube
        return
    if not isinstance(cube, str | Path):
        raise InputError(f"A cube is an xarray.Dataset or the path of one, and this is a {type(cube).__name__}.")
    path = Path(cube)
    _require_cube(path)
    cache = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(_CACHE_BYTES)
    try:
        with netcdf.damage_explained(path), xr.open_dataset(path, engine="netcdf4", cache=False) as dataset:
            yield dataset
    finally:
        netCDF4.set_chunk_cache(*cache)


def stored_json(cube: xr.Dataset, attribute: str) -> Any:
    return json.loads(cube.attrs.get(attribute, "{}"))


def swept_settings(cube: xr.Dataset) -> dict[str, str]:
    """The name of each, by its dimension."""
    return {dimension_name(name): name for name in stored_json(cube, "settings").get("sweep", {})}


def point_dimensions(cube: xr.Dataset) -> list[str]:
    """Those that tell one point from another, with any along which a value has been selected already."""
    known = [dim for dim in ("case", *swept_settings(cube), "design") if dim in cube.coords]
    concatenated = map(str, cube["status"].dims) if "status" in cube else []
    return list(dict.fromkeys([*known, *concatenated]))


def _require_cube(path: Path) -> None:
    if not path.is_file():
        problem = "is a folder, not a cube" if path.is_dir() else "there is no such file"
        folders = [path, path.parent, Path("results")]
        nearby = dict.fromkeys(file for folder in folders for file in sorted(folder.glob("[!.]*.nc")))
        hint = f"Nearby are {listing(nearby)}." if nearby else "`riskclear run` writes each as results/STUDY.nc."
        raise InputError(f"{path}: {problem}. {hint}")
    with netcdf.reading(path) as file:
        attributes = set(file.ncattrs())
    if not {"format_version", "settings"} <= attributes:
        kind = "a PyPSA network" if "network_pypsa_version" in attributes else "a NetCDF file"
        raise InputError(f"{path}: is {kind}, but no cube of results. `riskclear run` writes each as results/STUDY.nc.")
