"""Samples in groups, each of which stands in a CVaR as one outcome: its mean.

That can only lower the CVaR, and leaves it exact if no group has samples on both sides of the tail's edge.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints

_ALONE_PER_AXIS = 0.25


@dataclass(frozen=True)
class Partition:
    group: Ints
    """Of each sample."""
    sizes: Ints
    means: Floats

    @classmethod
    def of(cls, noise: Floats, labels: Ints) -> Self:
        """Samples with the same label share a group."""
        counts = np.bincount(labels)
        group, sizes = (np.cumsum(counts > 0) - 1)[labels], counts[counts > 0]
        members = sparse.csc_array((np.ones(len(group)), group, np.arange(len(group) + 1)))
        return cls(group, sizes, members @ noise / sizes[:, None])

    @classmethod
    def whole(cls, noise: Floats) -> Self:
        return cls.of(noise, np.zeros(len(noise), np.intp))

    @classmethod
    def by_axis(cls, noise: Floats) -> Self:
        """By the axis on which a sample is furthest out, and its sign there. No response then escapes a CVaR."""
        axis = np.abs(noise).argmax(axis=1)
        return cls.of(noise, 2 * axis + (noise[np.arange(len(noise)), axis] > 0))

    def tail_mean(self, direction: Floats, level: float) -> float:
        """The CVaR of direction·noise that the groups show."""
        values = self.means @ direction
        order = np.argsort(-values)
        shares = self.sizes[order] / ((1 - level) * len(self.group))
        return float(values[order] @ np.clip(1 - (shares.cumsum() - shares), 0, shares))

    def split(self, noise: Floats, direction: Floats, level: float) -> Self:
        """Exact in this direction. The samples nearest the edge, which will be the next to cross it, stand alone."""
        count, edge, reach = len(noise), int(level * len(noise)), 1 + int(_ALONE_PER_AXIS * noise.shape[1])
        first, last = max(edge - reach, 0), min(edge + reach, count - 1)
        order = np.argpartition(noise @ direction, [first, last])
        finer = self if len(self.sizes) > 1 else self.by_axis(noise)
        labels = 2 * finer.group
        labels[order[last:]] += 1
        labels[order[first : last + 1]] = 2 * len(finer.sizes) + np.arange(last + 1 - first)
        return self.of(noise, labels)

    def parents(self, coarser: Self) -> Ints:
        """The group there that each group is a part of."""
        parents = np.empty(len(self.sizes), np.intp)
        parents[self.group] = coarser.group
        return parents
