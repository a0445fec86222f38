"""Short names for the array types in every signature, and the few operations that numpy lacks."""

import math
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Labels = NDArray[np.str_]
When = int | slice | Ints | EllipsisType
"""One interval, or several."""

SIGNS = np.array([1.0, -1.0])
"""Of a limit's upper side, then its lower side."""


@dataclass(frozen=True)
class ByTime:
    """Arrays of which those named in `BY_TIME` have the interval as their first axis."""

    BY_TIME: ClassVar[tuple[str, ...]] = ()

    def at(self, when: When) -> Self:
        """Some intervals. One that is given as a number loses the time axis, as in numpy."""
        return replace(self, **{name: _at(getattr(self, name), when) for name in self.BY_TIME})


def _at(value: Any, when: When) -> Any:
    if isinstance(value, np.ndarray):
        return value[when, ...] if isinstance(when, int) else value[when]
    if isinstance(value, tuple):
        return tuple(_at(each, when) for each in value)
    if isinstance(value, dict):
        return {key: _at(each, when) for key, each in value.items()}
    return None if value is None else value.at(when)


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    """The total of `values` in each of `size` groups, along the last axis."""
    if values.ndim == 1:
        return np.bincount(group, values, size).astype(float, copy=False)
    rows = math.prod(values.shape[:-1])
    cell = size * np.arange(rows)[:, None] + group
    return sum_by(cell.ravel(), values.ravel(), rows * size).reshape(*values.shape[:-1], size)


def varies(by_time: np.ndarray) -> Bools:
    """For each element, whether it ever differs from the first interval."""
    return (by_time != by_time[0]).any(axis=0)


def is_first(values: ArrayLike) -> Bools:
    """For each value, whether no earlier one equals it."""
    return np.isin(np.arange(np.size(values)), np.unique(values, return_index=True)[1])


def one_earlier(by_time: Floats, first: Floats | float) -> Floats:
    """Each interval's predecessor, with `first` before them all."""
    return np.concatenate([np.broadcast_to(first, by_time[:1].shape), by_time[:-1]])
