"""The uncertainty set of eq. (15): forecasts moved along the leading principal components of their errors."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Floats
from riskclear.config.commitment import StressSettings
from riskclear.uncertainty.components import Components
from riskclear.uncertainty.samples import Samples

KINDS = ("load", "wind")
# A component with less of the largest one's variance than this is rounding, and has no direction.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class StressSet:
    """A stressor is an array of kind by component, as shares of the radii: a corner's are 1 and -1."""

    moves: Floats
    """Kind by component by site: the error at a stressor of 1, in the samples' units. Zero for an absent component."""
    explained: Floats
    """Kind by component: its share of that kind's variance."""
    corners: Floats

    @classmethod
    def of(cls, samples: Samples, scale: Floats, settings: StressSettings) -> Self:
        """`scale` is the MW in one unit of each site's error."""
        count = settings.components
        moves, explained, choices = np.zeros((2, count, len(scale))), np.zeros((2, count)), []
        for index, kind in enumerate(KINDS):
            sites = np.flatnonzero((samples.is_load == (kind == "load")) & (scale > 0))
            if len(sites):
                found = Components.of(samples.training[:, 0, sites] * scale[sites])
                kept = np.flatnonzero(found.variance > _NEGLIGIBLE * max(found.variance[0], 1))[:count]
                unit = np.sqrt(found.variance[kept, None]) if settings.stress_unit == "sigma" else 1
                radius = getattr(settings, f"{kind}_stress") * unit
                moves[index][np.ix_(kept, sites)] = radius * found.directions[kept] / scale[sites]
                explained[index, kept] = found.explained[kept]
            signs = getattr(settings, f"{kind}_corners") or list(itertools.product((1, -1), repeat=count))
            choices.append(np.unique(np.array(signs) * moves[index].any(axis=1), axis=0)[::-1])
        return cls(moves, explained, np.array(list(itertools.product(*choices)), float))

    def errors(self, stressors: Floats) -> Floats:
        """By site, for any leading axes."""
        return np.tensordot(stressors, self.moves, 2)

    def uniform(self, stream: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return stream.uniform(-1, 1, (*shape, *self.explained.shape))

    def near(self, stressor: Floats, angle: float, stream: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """For each kind, vectors as long as `stressor`'s, spread evenly over the cone within `angle` of it."""
        draws = np.zeros((int(np.prod(shape)), *stressor.shape))
        for index, (axis, own) in enumerate(zip(stressor, stream.spawn(2), strict=True)):
            if length := np.linalg.norm(axis):
                live = np.flatnonzero(self.moves[index].any(axis=1))
                draws[:, index, live] = length * _in_cone(axis[live] / length, angle, own, len(draws))
        return draws.reshape(*shape, *stressor.shape)


def _in_cone(axis: Floats, angle: float, stream: np.random.Generator, count: int) -> Floats:
    kept = np.zeros((0, len(axis)))
    while len(kept) < count:
        directions = stream.standard_normal((4096, len(axis)))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        kept = np.vstack([kept, directions[directions @ axis >= np.cos(angle)]])
    return kept[:count]
