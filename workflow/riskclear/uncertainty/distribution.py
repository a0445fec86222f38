"""What forecast errors are drawn from: whole rows of history for some sites, and stated Gaussians for the others."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.uncertainty.components import Components

MOST_VALUES = 100_000_000


@dataclass(frozen=True)
class Distribution:
    past: Floats
    """Row by lead by site, for the sites that have a history."""
    sigma: Floats
    """Of every site; NaN for those that have a history."""
    shared: Floats
    """The part of each site's stated variance that it has in common with the others."""
    is_fitted: bool = False
    """Whether a Gaussian fitted to the past stands in for its rows."""

    @cached_property
    def has_past(self) -> Bools:
        return np.isnan(self.sigma)

    def draw(self, stream: np.random.Generator, count: int, given: Floats | None = None) -> Floats:
        """Each part has a stream of its own and fills sample by sample, so a larger count extends a smaller one."""
        for_past, for_stated, for_common = stream.spawn(3)
        shape, sigma, shared = (count, self.past.shape[1]), self.sigma[~self.has_past], self.shared[~self.has_past]
        stated = for_stated.standard_normal((*shape, len(sigma)))
        stated *= np.sqrt(1 - shared) * sigma
        if shared.any():
            stated += for_common.standard_normal((*shape, 1)) * (np.sqrt(shared) * sigma)
        if not self.has_past.any():
            return stated
        errors = np.empty((*shape, len(self.sigma)))
        errors[..., self.has_past] = self._from_past(for_past, count) if given is None else given
        errors[..., ~self.has_past] = stated
        return errors

    def for_window(self, seed: int, window: int, purpose: Literal["training", "fresh"], count: int) -> Floats:
        """A window starts where earlier scenarios left the units, so its own must be independent of those."""
        return self.draw(np.random.default_rng([seed, window, int(purpose == "fresh")]), count)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Mean and standard deviation, lead by site."""
        spread = np.tile(self.sigma, (self.past.shape[1], 1))
        mean = np.zeros(spread.shape)
        if self.has_past.any():
            mean[:, self.has_past], spread[:, self.has_past] = self.past.mean(axis=0), self.past.std(axis=0)
        return mean, spread

    @cached_property
    def _fit(self) -> Components:
        return Components.of(self.past.reshape(len(self.past), -1))

    def _from_past(self, stream: np.random.Generator, count: int) -> Floats:
        if not self.is_fitted:
            # With replacement: the risk certificates need independent draws.
            return self.past[stream.integers(len(self.past), size=count)]
        noise = stream.standard_normal((count, len(self._fit.variance))) * np.sqrt(self._fit.variance)
        return self.past.mean(axis=0) + (noise @ self._fit.directions).reshape(count, *self.past.shape[1:])
