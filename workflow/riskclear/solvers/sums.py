"""Arrays of weighted sums of an LP's columns, so that its rows can be written as they are read."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskclear.arrays import Floats, Ints


@dataclass(frozen=True)
class Sum:
    """`columns` and `weights` have the array's own axes, and then one for the terms. A weight of zero is no term."""

    columns: Ints
    weights: Floats

    @classmethod
    def of(cls, columns: Ints) -> Self:
        return cls(columns[..., None], np.ones((*columns.shape, 1)))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            np.concatenate([self.columns, other.columns], axis=-1),
            np.concatenate([self.weights, other.weights], axis=-1),
        )

    def __sub__(self, other: Self) -> Self:
        return self + other * -1

    def __mul__(self, factor: ArrayLike) -> Self:
        return type(self)(self.columns, self.weights * np.asarray(factor)[..., None])

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.columns[index], self.weights[index])

    def total(self) -> Self:
        """Summed along the array's last axis."""
        *shape, length, terms = self.columns.shape
        return type(self)(self.columns.reshape(*shape, length * terms), self.weights.reshape(*shape, length * terms))

    def earlier(self, intervals: int = 1) -> Self:
        """Its value some intervals before, or after if they are negative; nothing where there is no such interval."""
        source = np.arange(len(self.columns)) - intervals
        exists = (source >= 0) & (source < len(source))
        shifted = self[np.where(exists, source, 0)]
        shifted.weights[~exists] = 0
        return shifted

    def value(self, values: Floats) -> Floats:
        return (self.weights * values[self.columns]).sum(axis=-1)

    def matrix(self, column_count: int) -> sparse.csr_array:
        """Of a list of sums."""
        row, term = np.nonzero(self.weights)
        entries = self.weights[row, term], (row, self.columns[row, term])
        return sparse.csr_array(entries, shape=(len(self.weights), column_count))
