"""Cutting a cube of any sweep into series: one case, along one setting, with the other settings held."""

import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from riskclear.config.times import minutes
from riskclear.cubes.labels import label
from riskclear.report.blocks import Table

MARKET_PRICED = ["optimal", "unproven"]
"""The statuses at which prices are exact, and no penalty drives them."""
_AXIS_TITLES = {
    "alpha": "Risk aversion, alpha",
    "beta": "CVaR level of flows, beta",
    "rho": "Weight of the consumer cost, rho",
    "gamma": "CVaR level of outputs, gamma",
}


@dataclass(frozen=True)
class Series:
    name: str
    case: str
    data: xr.Dataset
    """Still on disk. It has the dimension `axis`, unless nothing is swept."""
    axis: str | None

    @cached_property
    def x(self) -> list[Any]:
        values = self.data[self.axis].values.tolist() if self.axis else [""]
        return [label(value) if isinstance(value, bool) else value for value in values]

    @cached_property
    def labels(self) -> list[str]:
        return [label(value) for value in self.x]

    @property
    def x_title(self) -> str:
        units = self.data[self.axis].attrs["units"] if self.axis else "1"
        title = _AXIS_TITLES.get(self.axis or "", self.axis or "")
        return title if units in ("1", "text") else f"{title} ({units})"

    @cached_property
    def point_names(self) -> list[str]:
        return [_named(self.axis, value) if self.axis else "this point" for value in self.x]

    @cached_property
    def status(self) -> list[str]:
        return self.values("status").tolist()

    @property
    def flagged(self) -> list[bool]:
        return [status != "optimal" for status in self.status]

    @cached_property
    def solved(self) -> list[int]:
        return np.flatnonzero(
            np.isfinite(self.values("expected_cost" if self.axis == "design" else "objective"))
        ).tolist()

    def values(self, name: str, **where: str) -> np.ndarray:
        """A variable with the points along its first axis."""
        values = self.data[name].sel(where).values
        return values if self.axis else values[None]

    def point(self, index: int) -> xr.Dataset:
        return self.data.isel({self.axis: index}) if self.axis else self.data


def all_series(cube: xr.Dataset) -> Iterator[Series]:
    """The axis is a risk level if one is swept, else the setting with most values."""
    swept = [str(dim) for dim in cube.status.dims if dim != "case"]
    axis = max(
        swept,
        key=lambda dim: (cube.sizes[dim] > 1, dim in _AXIS_TITLES, dim != "samples.seed", cube.sizes[dim]),
        default=None,
    )
    held = ["case", *(dim for dim in swept if dim != axis)]
    if axis and cube[axis].dtype.kind in "if":
        cube = cube.isel({axis: np.argsort(cube[axis].values)})
    for position in itertools.product(*(range(cube.sizes[dim]) for dim in held)):
        data = cube.isel(dict(zip(held, position, strict=True)))
        case = str(data.case.item())
        yield Series(", ".join([case, *(f"{dim} {label(data[dim].item())}" for dim in held[1:])]), case, data, axis)


def point_table(title: str, cube: xr.Dataset, columns: Mapping[str, xr.DataArray], caption: str) -> Table:
    """A row for each point of the cube, with the settings that tell them apart, its status and its audit."""
    dims = sorted(cube.status.dims, key=lambda dim: dim in _AXIS_TITLES)
    points = xr.Dataset({**columns, "status": cube.status, "audit": cube.audit}).to_dataframe(dims).reset_index()
    return Table(
        title,
        {
            **{str(dim): [label(value) for value in points[dim]] for dim in dims if cube.sizes[dim] > 1},
            "Status": points.status.str.replace("_", " ").tolist(),
            **{name: points[name].tolist() for name in columns},
            "Audit": [verdict.split(":")[0] for verdict in points.audit],
        },
        caption,
    )


def names_where(chosen: xr.DataArray) -> list[str]:
    """The points at which a condition holds, by the settings that tell them apart."""
    dims = [(axis, str(dim)) for axis, dim in enumerate(chosen.dims) if chosen.sizes[dim] > 1]
    labels = {dim: chosen[dim].values.tolist() for _, dim in dims}
    return [
        ", ".join(_named(dim, labels[dim][place[axis]]) for axis, dim in dims) or "the only one"
        for place in np.argwhere(chosen.values)
    ]


def prices_of(scheme: str) -> str:
    return scheme if scheme.endswith("LMP") else f"{scheme} prices"


def interval_hours(point: xr.Dataset) -> float:
    """Of a rolling day."""
    return minutes(point.step.item() if "step" in point.coords else json.loads(point.attrs["settings"])["step"]) / 60


def _named(dim: str, value: Any) -> str:
    return {"case": label(value), "design": f"'{value}'"}.get(dim, f"{dim} {label(value)}")
