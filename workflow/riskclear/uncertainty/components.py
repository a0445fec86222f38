"""Principal components of forecast errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Floats


@dataclass(frozen=True)
class Components:
    """Largest first. An eigenvector's sign is arbitrary, so each is turned to a positive sum."""

    directions: Floats
    """Component by site, each of length 1."""
    variance: Floats

    @classmethod
    def of(cls, errors: Floats) -> Self:
        centred = errors - errors.mean(axis=0)
        variance, vectors = np.linalg.eigh(centred.T @ centred / max(len(errors) - 1, 1))
        directions = vectors.T[::-1]
        return cls(
            directions * np.where(directions.sum(axis=1, keepdims=True) < 0, -1, 1), np.maximum(variance[::-1], 0)
        )

    @property
    def explained(self) -> Floats:
        """Each component's share of the total variance."""
        return self.variance / (self.variance.sum() or 1)
