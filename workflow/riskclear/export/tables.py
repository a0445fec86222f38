"""A cube's variables as tidy tables: one for each set of dimensions, with a row for each combination of labels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pyarrow as pa
import xarray as xr

from riskclear.arrays import Bools
from riskclear.cubes.opening import point_dimensions
from riskclear.errors import InputError, suggestion
from riskclear.files import file_name

SUMMARY = "summary"
BLOCK_ROWS = 100_000
"""The most that are in memory at once."""
_LONGEST_NAME = 31
"""Of a sheet in Excel. A table has the same name in every format."""
_CAPTIONS = {"detail": "detail_time", "rank": "ranked_outage", "step": "frontier_alpha"}
"""For a list without labels, the variable that says what each of its places stands for."""

Block = dict[str, slice]


@dataclass(frozen=True)
class Table:
    name: str
    cube: xr.Dataset
    selected: tuple[str, ...]
    """Dimensions along which one label was chosen before the export. They are columns all the same."""
    dims: tuple[str, ...]
    captions: tuple[str, ...]
    variables: tuple[str, ...]

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.selected, *self.dims)

    @property
    def shape(self) -> list[int]:
        return [self.cube.sizes[dim] for dim in self.dims]

    @property
    def size(self) -> int:
        """Its rows, if none were empty."""
        return math.prod(self.shape)

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([self._field(name) for name in (*self.keys, *self.captions, *self.variables)])

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Without the rows that hold no value, such as those of another case's buses."""
        schema = self.schema
        labels = {key: _column(np.atleast_1d(self.cube[key].values), schema.field(key).type) for key in self.keys}
        for block in self._blocks():
            shape = {dim: part.stop - part.start for dim, part in block.items()}
            values = {name: self._read(name, block, shape) for name in (*self.captions, *self.variables)}
            rows = np.flatnonzero(np.any([_is_present(values[name]) for name in self.variables], axis=0))
            if not len(rows):
                continue
            places = np.unravel_index(rows, list(shape.values())) if shape else ()
            columns = [labels[key].take(np.zeros_like(rows)) for key in self.selected]
            columns += [labels[dim].take(block[dim].start + place) for dim, place in zip(block, places, strict=True)]
            columns += [_column(own[rows], schema.field(name).type) for name, own in values.items()]
            yield pa.record_batch(columns, schema=schema)

    def _blocks(self) -> Iterator[Block]:
        """Each holds the last dimensions whole, a stretch of the one before, and one label of the others."""
        if not self.dims:
            yield {}
        if not self.dims or not self.size:
            return
        shape = self.shape
        cut = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= BLOCK_ROWS)
        step = BLOCK_ROWS // math.prod(shape[cut + 1 :])
        whole = [slice(0, size) for size in shape[cut + 1 :]]
        for leading in np.ndindex(*shape[:cut]):
            single = [slice(index, index + 1) for index in leading]
            for first in range(0, shape[cut], step):
                stretch = slice(first, min(first + step, shape[cut]))
                yield dict(zip(self.dims, [*single, stretch, *whole], strict=True))

    def _read(self, name: str, block: Block, shape: dict[str, int]) -> np.ndarray:
        """One value for each row of the block. What is stored once for a case is repeated at each of its points."""
        part = self.cube.variables[name].isel(block, missing_dims="ignore").compute()
        return part.set_dims(shape).values.ravel()

    def _field(self, name: str) -> pa.Field:
        array = self.cube[name]
        kind = pa.string() if array.dtype.kind in "OTU" else pa.from_numpy_dtype(array.dtype)
        default = {"units": "1", "long_name": "Place in the list, from 0"}
        if name in self.cube.variables:
            default = {"units": "", "long_name": ""}
        return pa.field(name, kind, metadata={key: str(array.attrs.get(key, text)) for key, text in default.items()})


def tables_of(cube: xr.Dataset, reserved: Sequence[str]) -> list[Table]:
    """Every variable is in exactly one. None takes a `reserved` name."""
    of_points = point_dimensions(cube)
    selected = tuple(str(name) for name, labels in cube.coords.items() if not labels.dims)
    groups: dict[frozenset[str], list[str]] = {}
    for name, variable in cube.variables.items():
        if name not in selected and name not in cube.dims:
            groups.setdefault(frozenset(map(str, variable.dims)) - set(of_points), []).append(str(name))
    tables, taken = [], set(reserved)
    for variables in groups.values():
        used = dict.fromkeys(str(dim) for name in variables for dim in cube.variables[name].dims)
        own = [dim for dim in used if dim not in of_points]
        dims = (*(dim for dim in of_points if dim in used), *own)
        taken.add(name := _free_name("_".join(own) or SUMMARY, taken))
        tables.append(Table(name, cube, selected, dims, _captions(cube, dims, variables), tuple(variables)))
    return sorted(tables, key=lambda table: (table.name != SUMMARY, table.name))


def only_named(tables: Sequence[Table], names: Sequence[str]) -> list[Table]:
    """The tables that are named, whole, and of the others the variables that are."""
    known = [*(table.name for table in tables), *(name for table in tables for name in table.variables)]
    for name in (name for name in names if name not in known):
        raise InputError(f"The cube has no table or variable '{name}'. {suggestion(name, known, shown=len(tables))}")
    return with_variables(
        tables, {name for table in tables for name in table.variables if name in names or table.name in names}
    )


def with_variables(tables: Sequence[Table], names: set[str]) -> list[Table]:
    kept = []
    for table in tables:
        if variables := tuple(name for name in table.variables if name in names):
            kept.append(replace(table, variables=variables, captions=_captions(table.cube, table.dims, variables)))
    return kept


def _captions(cube: xr.Dataset, dims: tuple[str, ...], variables: Sequence[str]) -> tuple[str, ...]:
    names = [name for dim, name in _CAPTIONS.items() if dim in dims and name in cube and name not in variables]
    return tuple(name for name in names if set(cube[name].dims) <= set(dims))


def _free_name(wanted: str, taken: set[str]) -> str:
    wanted = file_name(wanted).replace("[", "(").replace("]", ")")
    endings = (f"_{number}" if number > 1 else "" for number in count(1))
    names = (wanted[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(name for name in names if name not in taken)


def _is_present(values: np.ndarray) -> Bools:
    is_number = values == values  # NaN alone differs from itself; xarray pads text with it too
    return is_number & (values != "") if values.dtype.kind in "OTU" else is_number


def _column(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    if values.dtype.kind == "f":
        values = values + 0.0  # turns a solver's negative zeros into plain ones
    elif values.dtype.kind in "TU":
        values = values.astype(object)
    return pa.array(values, kind, mask=~_is_present(values))
