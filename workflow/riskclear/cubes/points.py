"""Points as datasets for notebooks, where they are put side by side with `xarray.concat`.

Lists such as `rank` differ in length from point to point, so here they are numbered, which lets xarray pad them.
A concatenation keeps the first point's attributes alone, so a cleared point holds its own in a variable as well.
"""

import json

import numpy as np
import xarray as xr

from riskclear.cubes.record import TEXT, Record
from riskclear.errors import InputError, listing
from riskclear.files import digest

_ORIGIN = "cleared_as"


def with_numbered_lists(point: xr.Dataset) -> xr.Dataset:
    attrs = {"units": "1", "long_name": "Place in the list, from 0"}
    lists = {dim: size for dim, size in point.sizes.items() if dim not in point.coords}
    return point.assign_coords({dim: (dim, np.arange(size), attrs) for dim, size in lists.items()})


def ready_to_settle(point: xr.Dataset) -> xr.Dataset:
    """A cleared point that `cleared_record` can read, even once it has been through a concatenation."""
    origin = {
        "attrs": point.attrs,
        "variables": list(point.data_vars),
        "lists": {dim: size for dim, size in point.sizes.items() if dim not in point.coords},
        "labels": {dim: _fingerprint(labels) for dim, labels in point.coords.items()},
    }
    attrs = {"units": TEXT, "long_name": "What `settle` needs to know of this point, as JSON"}
    return with_numbered_lists(point).assign({_ORIGIN: ((), json.dumps(origin), attrs)})


def cleared_record(point: xr.Dataset) -> Record:
    if point.status.dims:
        raise InputError(f"settle takes one point. Select one along {listing(point.status.dims)} first.")
    if _ORIGIN not in point:
        return Record.from_xarray(point.drop_vars([dim for dim in point.indexes if point[dim].dtype.kind == "i"]))
    origin = json.loads(point[_ORIGIN].item())
    if changed := [dim for dim, known in origin["labels"].items() if _fingerprint(point[dim]) != known]:
        raise InputError(
            f"The point's {listing(changed)} names are not those that it was cleared with. Settle points that have "
            "different elements before you select from them or concatenate them."
        )
    own = point[[name for name in origin["variables"] if name in point]]
    own = own.isel({dim: slice(size) for dim, size in origin["lists"].items()}, missing_dims="ignore")
    record = Record.from_xarray(own.drop_vars(origin["lists"], errors="ignore"))
    record.labels = {dim: point[dim].values.astype(str) for dim in origin["labels"]}
    record.attrs = origin["attrs"]
    return record


def _fingerprint(labels: xr.DataArray) -> str:
    return digest(json.dumps(labels.values.tolist()))
