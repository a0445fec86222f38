"""The one map from a program's columns to the power that enters each bus in each interval."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.devices.controls import Controls
from riskclear.solvers.sums import Sum


@dataclass(frozen=True)
class Injections:
    """A sparse map, whose entries stand at the same buses in every interval. A column's entries are adjacent."""

    bus_count: int
    bus: Ints
    columns: Ints
    weights: Floats
    """Like `columns`, by interval and entry: the MW injected by a value of 1."""

    @classmethod
    def of_power(cls, bus_count: int, power: Sum, bus: Ints) -> Self:
        """`power` is by interval and element, and `bus` by element."""
        element, term = np.nonzero(power.weights.any(axis=0))
        return cls(bus_count, bus[element], power.columns[:, element, term], power.weights[:, element, term])

    @classmethod
    def of_controls(cls, bus_count: int, columns: Ints, controls: Controls) -> Self:
        control, terminal = np.nonzero(controls.injection.any(axis=0))
        weights = controls.injection[:, control, terminal]
        return cls(bus_count, controls.bus[control, terminal], columns[:, control], weights)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.bus_count,
            np.append(self.bus, other.bus),
            np.hstack([self.columns, other.columns]),
            np.hstack([self.weights, other.weights]),
        )

    def power(self, values: Floats) -> Floats:
        """By interval and bus."""
        return sum_by(self.bus, self.weights * values[self.columns], self.bus_count)

    def weighted(self, interval: Ints, by_bus: Floats) -> Sum:
        """For each row of `by_bus`, the sum of the injections of its `interval` with those weights."""
        weights = by_bus[:, self.bus] * self.weights[interval]
        if len(self._firsts) < len(self.bus):
            weights = np.add.reduceat(weights, self._firsts, axis=1)
        return Sum(self._distinct_columns[interval], weights)

    def matrix(self, column_count: int) -> sparse.csr_array:
        """Its rows are the buses, numbered on through the intervals."""
        rows = self.bus_count * np.arange(len(self.columns))[:, None] + self.bus
        entries = self.weights.ravel(), (rows.ravel(), self.columns.ravel())
        return sparse.csr_array(entries, shape=(self.bus_count * len(self.columns), column_count))

    @cached_property
    def _firsts(self) -> Ints:
        """Each column's first entry."""
        return np.flatnonzero(np.diff(self.columns[0], prepend=-1))

    @cached_property
    def _distinct_columns(self) -> Ints:
        return self.columns[:, self._firsts]
