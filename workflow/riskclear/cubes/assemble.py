"""Gathering a study's points into one cube, a point at a time so that memory stays bounded."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np

from riskclear.cubes import netcdf
from riskclear.cubes.labels import label
from riskclear.cubes.record import TEXT, Record, Variable, describe_dimension

# A variable up to this size is collected in memory, which is much faster than writing it in slices.
_BUFFERED_VALUES = 500_000
_INTERVALS_IN_A_CHUNK = 24


@dataclass(frozen=True)
class Axis:
    name: str
    values: Sequence[Any]
    units: str
    long_name: str
    moves_units: bool = False
    """Whether a unit's bus may differ along it, so that what is otherwise held once per case runs along it too."""

    def coordinates(self) -> np.ndarray:
        """Numbers stay numbers. A sweep that mixes kinds, such as `[100, null]`, is labelled by text."""
        kinds = {type(value) for value in self.values}
        if kinds <= {int, float} or kinds == {bool}:
            return np.array(self.values)
        return np.array([label(value) for value in self.values])


@dataclass(frozen=True)
class Part:
    """A point's file, and its position along the axes that it depends on."""

    path: str
    position: Mapping[str, int]
    only_by_time: bool = False
    """For a part of a period: its other variables are summed up in another file."""

    def holds(self, dims: tuple[str, ...]) -> bool:
        return "time" in dims or not self.only_by_time


@dataclass(frozen=True)
class Outline:
    """A record without its values."""

    labels: Mapping[str, np.ndarray]
    variables: Mapping[str, Variable]
    sizes: Mapping[str, int]

    @classmethod
    def of_record(cls, record: Record) -> Self:
        sizes = {dim: len(labels) for dim, labels in record.labels.items()}
        for name, variable in record.variables.items():
            sizes.update(zip(variable.dims, record[name].shape, strict=True))
        return cls(record.labels, record.variables, sizes)

    @classmethod
    def of_file(cls, file: netCDF4.Dataset) -> Self:
        labels, variables = {}, {}
        for name, stored in file.variables.items():
            if stored.dimensions == (name,):
                labels[name] = netcdf.values_of(stored)
            else:
                variables[name] = Variable.described_by(stored.dimensions, stored.__dict__)
        return cls(labels, variables, {name: len(dim) for name, dim in file.dimensions.items()})


@dataclass
class Layout:
    """The union of every part's labels, list lengths and variables."""

    axes: Sequence[Axis]
    parts: list[Part] = field(default_factory=list)
    labels: dict[str, dict[str, int]] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    variables: dict[str, tuple[tuple[str, ...], Variable]] = field(default_factory=dict)

    @property
    def case_dims(self) -> tuple[str, ...]:
        return ("case", *(axis.name for axis in self.axes if axis.moves_units))

    def include(self, part: Part, outline: Outline) -> None:
        self.parts.append(part)
        for dim, labels in outline.labels.items():
            index = self.labels.setdefault(dim, {})
            for text in labels.tolist():
                index.setdefault(text, len(index))
        for name, variable in outline.variables.items():
            if name not in self.variables:
                self.variables[name] = (self.case_dims if variable.per_case else tuple(part.position), variable)
        for dim, size in outline.sizes.items():
            self.sizes[dim] = max(self.sizes.get(dim, 0), size, len(self.labels.get(dim, ())))

    def put_times_in_order(self) -> None:
        """Cases may differ in their steps. Unordered, the parts of a period would overlap and blank each other."""
        if "time" in self.labels:
            times = sorted(self.labels["time"], key=lambda time: (len(time), time))
            self.labels["time"] = {time: place for place, time in enumerate(times)}


def assemble(path: str | Path, layout: Layout, attrs: Mapping[str, str], read: Callable[[Part], Record]) -> None:
    layout.put_times_in_order()
    with netcdf.writing(path) as file:
        file.setncatts(dict(attrs))
        _write_coordinates(file, layout)
        stored = {name: _create(file, name, *entry) for name, entry in layout.variables.items()}
        buffers: dict[str, Any] = {
            name: np.full(variable.shape, layout.variables[name][1].missing, object if variable.dtype is str else float)
            for name, variable in stored.items()
            if math.prod(variable.shape) <= _BUFFERED_VALUES
        }
        for part in layout.parts:
            record = read(part)
            places = {
                dim: [layout.labels[dim][text] for text in labels.tolist()] for dim, labels in record.labels.items()
            }
            for name, values in record.values.items():
                outer, variable = layout.variables[name]
                if values.size and part.holds(variable.dims):
                    region, block = _spread(values, variable, places)
                    target, where = buffers.get(name, stored[name]), (*(part.position[dim] for dim in outer), *region)
                    if variable.per_case:  # another point of the case may have elements that this one lacks
                        block = np.where(_is_missing(block, variable), target[where], block)
                    target[where] = block
        for name, values in buffers.items():
            if values.size:
                stored[name][...] = values


def _write_coordinates(file: netCDF4.Dataset, layout: Layout) -> None:
    for axis in layout.axes:
        values = axis.coordinates()
        stored = netcdf.store(file, axis.name, (axis.name,), values.astype(np.int8) if values.dtype == bool else values)
        stored.setncatts({"units": axis.units, "long_name": axis.long_name})
        if values.dtype == bool:
            stored.setncattr("dtype", "bool")
    for dim, index in layout.labels.items():
        netcdf.store(file, dim, (dim,), np.array(list(index), str)).setncatts(describe_dimension(dim))
    for dim in sorted(layout.sizes.keys() - file.dimensions.keys()):
        file.createDimension(dim, layout.sizes[dim])


def _create(file: netCDF4.Dataset, name: str, outer: tuple[str, ...], variable: Variable) -> "netCDF4.Variable[Any]":
    dims = outer + variable.dims
    shape = [len(file.dimensions[dim]) for dim in dims]
    options: dict[str, Any] = {} if variable.units == TEXT else {"fill_value": np.nan}
    if math.prod(shape) > _BUFFERED_VALUES:
        # A chunk is a row of one point: what a case lacks takes no space, and one point reads quickly.
        chunk = [1] * (len(dims) - 1) + shape[-1:]
        if "time" in dims[:-1]:
            chunk[dims.index("time")] = min(_INTERVALS_IN_A_CHUNK, shape[dims.index("time")])
        options |= {"chunksizes": chunk, "chunk_cache": 2**20}
    if math.prod(shape) > 1000 and variable.units != TEXT:
        options |= {"zlib": True, "complevel": 1}
    stored: netCDF4.Variable[Any] = file.createVariable(name, str if variable.units == TEXT else "f8", dims, **options)
    stored.setncatts({"units": variable.units, "long_name": variable.long_name})
    return stored


def _spread(values: np.ndarray, variable: Variable, places: Mapping[str, list[int]]) -> tuple[list[slice], Any]:
    """The region of the cube's own dimensions that a point covers, and its values laid out in it."""
    if not variable.dims:
        return [], values.item()
    indices = [places.get(dim, range(size)) for dim, size in zip(variable.dims, values.shape, strict=True)]
    region = [slice(min(index), max(index) + 1) for index in indices]
    if all(list(index) == list(range(span.start, span.stop)) for index, span in zip(indices, region, strict=True)):
        return region, values.astype(object) if variable.units == TEXT else values
    shape = [span.stop - span.start for span in region]
    block = np.full(shape, variable.missing, object if variable.units == TEXT else float)
    block[np.ix_(*(np.subtract(index, span.start) for index, span in zip(indices, region, strict=True)))] = values
    return region, block


def _is_missing(values: np.ndarray, variable: Variable) -> np.ndarray:
    return values == "" if variable.units == TEXT else np.isnan(values)
