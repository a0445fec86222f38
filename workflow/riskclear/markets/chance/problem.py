"""What a chance-constrained point is solved on, in per unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskclear.ac.costs import AcCosts
from riskclear.ac.model import AcGrid
from riskclear.arrays import Floats, Ints
from riskclear.markets.chance.linearisation import Quantities
from riskclear.markets.chance.settings import ChanceSettings


@dataclass(frozen=True)
class ChanceProblem:
    ac: AcGrid
    costs: AcCosts
    covariance: Floats
    settings: ChanceSettings
    typical_price: float

    @cached_property
    def quantities(self) -> Quantities:
        return Quantities(self.ac, with_slack=self.settings.slack_margin and self.guards_network)

    @cached_property
    def total_variance(self) -> float:
        return max(float(self.covariance.sum()), 0.0)

    @cached_property
    def root(self) -> Floats:
        """Its square is the covariance: root' · root. Independent errors keep it sparse."""
        if not np.triu(self.covariance, 1).any():
            return np.diag(np.sqrt(self.covariance.diagonal()))[self.covariance.diagonal() > 0]
        variance, vectors = np.linalg.eigh(self.covariance)
        return (vectors * np.sqrt(np.maximum(variance, 0))).T[variance > 1e-12 * variance.max()]

    @cached_property
    def balancing(self) -> Ints:
        """The units that may take a share of the error: those of its island that can move."""
        grid = self.ac.system
        if self.settings.model == "deterministic" or not self.covariance.any():
            return np.zeros(0, np.intp)
        island = grid.buses.island[grid.farms.bus[self.covariance.diagonal().argmax()]]
        units = grid.generators
        return np.flatnonzero((grid.buses.island[units.bus] == island) & (units.maximum > units.minimum))

    @property
    def penalty(self) -> float:
        return self.settings.variance_penalty if len(self.balancing) else 0.0

    @property
    def guards_network(self) -> bool:
        return self.settings.model == "full" and bool(len(self.balancing))

    @cached_property
    def margins(self) -> Floats:
        """z, for each of the scalar quantities."""
        own = self.quantities
        parts = {"reactive": own.reactive, "voltage": own.voltage, "flow": own.interface, "active": own.slack}
        return np.repeat([self.settings.margin(kind) for kind in parts], list(map(len, parts.values())))

    def spread(self, moves: Floats) -> Floats:
        """Each quantity's standard deviation."""
        return np.linalg.norm(moves @ self.root.T, axis=1)
