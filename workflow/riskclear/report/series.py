"""Cutting a cube of any sweep into series: one case, along one setting, with the other settings held."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from riskclear.arrays import Bools
from riskclear.config.times import minutes
from riskclear.cubes.labels import label
from riskclear.cubes.point_names import design_names, point_name, setting_name
from riskclear.report.blocks import Table
from riskclear.report.setting_names import RISK_LEVELS, axis_title, axis_value
from riskclear.report.wording import joined, quoted

MARKET_PRICED = ["optimal", "unproven"]
"""The statuses at which prices are exact, and no penalty drives them."""
READ_AT_ONCE = 100_000
_FEW_COMBINATIONS = 24


@dataclass(frozen=True)
class Series:
    name: str
    case: str
    data: xr.Dataset
    """Still on disk. It has the dimension `axis`, unless nothing is swept."""
    axis: str | None
    first: int = 0
    """The place of the value that the config lists first. Numbers stand in rising order here."""

    @cached_property
    def x(self) -> list[Any]:
        if not self.axis:
            return [""]
        values = self.data[self.axis].values.tolist()
        return design_names(values) if self.axis == "design" else [axis_value(self.axis, value) for value in values]

    @cached_property
    def labels(self) -> list[str]:
        return [label(value) for value in self.x]

    @property
    def x_title(self) -> str:
        return axis_title(self.axis, self.data[self.axis].attrs["units"]) if self.axis else ""

    @cached_property
    def point_names(self) -> list[str]:
        if not self.axis:
            return [self.case]
        if self.axis == "design":
            return [quoted(name) for name in self.x]
        return [setting_name(self.axis, value) for value in self.data[self.axis].values.tolist()]

    def where(self, points: Sequence[int] | Bools) -> str:
        """Words to follow others, such as " with alpha 0 and 0.9". A lone point needs none."""
        names = np.array(self.point_names)[np.asarray(points)].tolist()
        if len(names) == len(self.x) > 1:
            return " under every design" if self.axis == "design" else " at every point"
        return f" {'under' if self.axis == 'design' else 'with'} {some(names)}" if self.axis else ""

    def opening(self, point: int) -> str:
        """Words to start a sentence about one point, such as "with alpha 0, "."""
        return f"{self.where([point]).lstrip()}, " if self.axis else ""

    @cached_property
    def status(self) -> list[str]:
        return self.values("status").tolist()

    @property
    def flagged(self) -> list[bool]:
        verdicts = zip(self.status, self.values("audit").tolist(), strict=True)
        return [status != "optimal" or audit.startswith("failed") for status, audit in verdicts]

    @cached_property
    def is_solved(self) -> Bools:
        """A period is, if any of its hours has a schedule."""
        if is_period(self.data):
            return self.values("solved_hours") > 0
        return np.isfinite(self.values("expected_cost" if self.axis == "design" else "objective"))

    @cached_property
    def solved(self) -> list[int]:
        return np.flatnonzero(self.is_solved).tolist()

    def values(self, name: str, **where: str) -> np.ndarray:
        """A variable with the points along its first axis."""
        values = (self.data[name].sel(where) if where else self.data.variables[name]).values
        return values if self.axis else values[None]

    def values_at(self, points: list[int], name: str) -> np.ndarray:
        return self.data.variables[name].isel({self.axis: points}).values if self.axis else self.values(name)

    def largest(self, name: str) -> np.ndarray:
        """Each point's largest value of a variable, or NaN. Long periods are read one at a time."""
        blocks = (self.values_at(points, name) for points in self.batches(range(len(self.x))))
        return np.concatenate([np.fmax.reduce(block.reshape(len(block), -1), axis=1) for block in blocks])

    def batches(self, points: Sequence[int]) -> list[list[int]]:
        """As many points at once as is quick to read, and small in memory."""
        size = max(READ_AT_ONCE // self.data.sizes.get("time", 1), 1)
        return [list(points[start : start + size]) for start in range(0, len(points), size)]

    def contrast(self, base: int, among: list[int], values: Sequence[float] | np.ndarray) -> int:
        """The point to set against `base`: the far end of a sweep of numbers, and else the one that differs most."""
        others = [index for index in among if index != base] or [base]
        if isinstance(self.x[base], str):
            return max(reversed(others), key=lambda index: abs(values[index] - values[base]))
        return others[-1] if others[-1] > base else others[0]

    def point(self, index: int) -> xr.Dataset:
        return self.data.isel({self.axis: index}) if self.axis else self.data


def all_series(cube: xr.Dataset) -> Iterator[Series]:
    swept = [str(dim) for dim in cube.status.dims if dim != "case"]
    axis, first = _axis({dim: cube.sizes[dim] for dim in swept}), 0
    held = ["case", *(dim for dim in swept if dim != axis)]
    if axis and cube[axis].dtype.kind in "if":
        order = np.argsort(cube[axis].values)
        cube, first = cube.isel({axis: order}), int(order.argmin())
    for position in itertools.product(*(range(cube.sizes[dim]) for dim in held)):
        data = cube.isel(dict(zip(held, position, strict=True)))
        name = point_name({dim: data[dim].item() for dim in held})
        yield Series(name, str(data.case.item()), data, axis, first)


def _axis(sizes: Mapping[str, int]) -> str | None:
    """A risk level, if it leaves few combinations of the other settings; else the setting with most values."""

    def merit(dim: str) -> tuple[int, ...]:
        is_risk, leaves_few = dim in RISK_LEVELS, math.prod(sizes.values()) <= _FEW_COMBINATIONS * sizes[dim]
        return sizes[dim] > 1, dim != "samples.seed", is_risk and leaves_few, sizes[dim], is_risk

    return max(sizes, key=merit, default=None)


def evenly_spread(points: Sequence[int], most: int) -> list[int]:
    """Up to `most` of the points, with the last and then the first among them."""
    places = np.linspace(len(points) - 1, 0, min(most, len(points))).round().astype(int)
    return [points[place] for place in places[::-1]]


def is_period(data: xr.Dataset) -> bool:
    return "interval_objective" in data


def point_table(title: str, cube: xr.Dataset, columns: Mapping[str, xr.DataArray], caption: str) -> Table:
    """A row for each point of the cube, with the settings that tell them apart, its status and its audit."""
    dims = sorted(cube.status.dims, key=lambda dim: dim in RISK_LEVELS)
    points = xr.Dataset({**columns, "status": cube.status, "audit": cube.audit}).to_dataframe(dims).reset_index()
    telling = [str(dim) for dim in dims if cube.sizes[dim] > 1] or ["case"]
    return Table(
        title,
        {
            "Point": [point_name(each) for each in points[telling].to_dict("records")],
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
        point_name({dim: labels[dim][place[axis]] for axis, dim in dims}) or "the only one"
        for place in np.argwhere(chosen.values)
    ]


def some(names: list[str]) -> str:
    """The first few names of points. Values of one setting share its name: "alpha 0, 0.5 and 0.9"."""
    setting = names[0].rpartition(" ")[0] + " "
    is_one_setting = all(name.startswith(setting) for name in names) and not {",", "“"} & set(setting)
    return joined([names[0], *(name.removeprefix(setting) for name in names[1:])] if is_one_setting else names)


def prices_of(scheme: str) -> str:
    if scheme == "CHP":
        return "convex-hull prices"
    return scheme if scheme.endswith("LMP") else f"{scheme} prices"


def hours_of_an_interval(point: xr.Dataset) -> float:
    """Of a period, a rolling day or a committed one."""
    if "solved_hours" in point:
        return float(point.solved_hours / point.interval_objective.count())
    return interval_hours(point) if "window_status" in point else 1


def interval_hours(point: xr.Dataset) -> float:
    """Of a rolling day."""
    return minutes(point.step.item() if "step" in point.coords else json.loads(point.attrs["settings"])["step"]) / 60
