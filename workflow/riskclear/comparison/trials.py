"""The errors that every design meets, in independent batches. They follow from the comparison's settings alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.config.comparison import ComparisonSettings
from riskclear.errors import InputError
from riskclear.uncertainty.samples import Samples


@dataclass(frozen=True)
class Trials:
    errors: Floats
    """Row by site."""
    pools: list[Ints]
    """The rows of each batch. A day's errors are alike, so no two batches share a day."""
    source: str
    seed: int

    @classmethod
    def of(cls, samples: Samples, settings: ComparisonSettings) -> Self:
        seed = settings.samples.seed
        if not len(samples.sites):
            return cls(np.zeros((1, 0)), [np.zeros(1, np.intp)], "none", seed)
        source = "fresh" if samples.meta["source"] == "gaussian" and samples.held_out_times is None else "held_out"
        errors, times = getattr(samples, source)[:, 0], samples.held_out_times
        group = np.arange(len(errors)) if times is None else np.unique(times.astype("M8[D]"), return_inverse=True)[1]
        if (count := len(np.unique(group))) < 2:
            raise InputError(
                f"samples: a replay needs two or more {source.replace('_', '-')} days or rows, and there are {count}."
            )
        batch = np.random.default_rng([seed, 2]).permutation(count)[group] % settings.batches
        return cls(errors, [np.flatnonzero(batch == index) for index in np.unique(batch)], source, seed)

    def rows(self, hour: int, outage: int, count: int) -> Ints:
        """Batch by draw. `outage` is -1 for none."""
        stream = np.random.default_rng([self.seed, 3, hour, outage + 1])
        return np.array([stream.choice(pool, count if self.source != "none" else 1) for pool in self.pools])
