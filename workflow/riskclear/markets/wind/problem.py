"""Eq. (4.7), with the cost in CVaR as in (3.3); and what every method returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.devices.offers import Offers
from riskclear.errors import InputError
from riskclear.markets.inputs import Inputs
from riskclear.markets.wind.settings import WindSettings
from riskclear.network.grid import Grid
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import island_membership
from riskclear.solvers.highs import Termination
from riskclear.uncertainty.tails import tail_means

TOLERANCE = 1e-6
UNIT, FLOW, COST = range(3)
Tails = dict[tuple[int, int, int], Floats]
"""By kind of limit, side and position: the samples' weights in its CVaR, times its price."""


@dataclass(frozen=True)
class Policy:
    """Output is dispatch - participation @ errors, eq. (4.1)."""

    dispatch: Floats
    dc_flow: Floats
    participation: Floats


@dataclass(frozen=True)
class Duals:
    island_price: Floats
    limit_price: Floats
    """mu of the monitored limits' upper sides, then of their lower sides."""
    column_price: Floats
    """nu, island by farm, of the participation factors' sums."""
    tails: Tails = field(default_factory=dict)


@dataclass(frozen=True)
class Solution:
    termination: Termination
    policy: Policy | None = None
    duals: Duals | None = None
    lower_bound: float = -np.inf
    rounds: int = 1
    is_exact: bool = True
    solver: str = ""
    """Set by a method that chooses among solvers."""


@dataclass(frozen=True)
class Problem:
    grid: Grid
    offers: Offers
    power_flow: PowerFlow
    errors: Floats
    """Sample by farm: centred, and scaled."""
    removed_mean: Floats
    alpha: float
    beta: float
    gamma: float

    @classmethod
    def of(cls, inputs: Inputs, settings: WindSettings) -> Self:
        grid, samples = inputs.grid.with_fixed_farms().with_reference(settings.reference_bus), inputs.samples
        assert samples is not None, "the settings request samples"
        stranded = ~np.isin(grid.buses.island[grid.farms.bus], grid.buses.island[grid.generators.bus])
        if stranded.any():
            raise InputError(
                f"{grid.source}: no generator shares an island with the farm '{grid.farms.names[stranded][0]}'."
            )
        errors = settings.error_scale * samples.in_megawatts("training", grid.farms.names, grid.farms.forecast)[:, 0]
        mean, offers = errors.mean(axis=0), Offers.of(grid.generators, settings)
        return cls(grid, offers, PowerFlow(grid), errors - mean, mean, settings.alpha, settings.beta, settings.gamma)

    @cached_property
    def whitened(self) -> tuple[Floats, Floats]:
        """Uncorrelated noise of unit variance, and the mixing that turns it into the errors."""
        variance, axes = np.linalg.eigh(self.errors.T @ self.errors / len(self.errors))
        kept = variance > max(1e-13 * variance.max(), 1e-18)
        spread, axes = np.sqrt(variance[kept]), axes[:, kept]
        # Turned so that the first axis is the farms' total error, which most units follow and nothing else.
        turn = np.linalg.qr((spread * axes.sum(axis=0))[:, None], "complete")[0] if kept.any() else np.zeros((0, 0))
        return self.errors @ (axes / spread) @ turn, turn.T @ (axes * spread).T

    @cached_property
    def membership(self) -> Floats:
        return island_membership(self.grid.buses.island)

    @cached_property
    def idle_flow(self) -> Floats:
        """Of the monitored limits, with no generator running."""
        return self.grid.monitored[0] @ self.power_flow.flow(-self.grid.withdrawal)

    def shift_factors(self, limits: Ints) -> Floats:
        return self.power_flow.shift_factors(self.grid.monitored[0][limits])

    def flow(self, policy: Policy) -> Floats:
        return self.power_flow.flow(self.grid.injection(policy.dispatch, policy.dc_flow))

    def flow_response(self, participation: Floats) -> Floats:
        """H - HG: how each monitored flow follows each farm's error."""
        grid, size = self.grid, len(self.grid.buses)
        injection = np.column_stack([-sum_by(grid.generators.bus, column, size) for column in participation.T])
        injection[grid.farms.bus, np.arange(len(grid.farms.bus))] += 1
        return grid.monitored[0] @ self.power_flow.flow_change(injection)

    def margins(self, response: Floats, level: float) -> Floats:
        """The CVaR of each quantity's rise, then of its fall."""
        return np.array([tail_means(self.errors, sign * response, level) for sign in (1, -1)])

    def nominal_cost(self, policy: Policy) -> float:
        return float(self.offers.cost_beyond_limits(policy.dispatch).sum() + self.grid.dc_lines.cost @ policy.dc_flow)

    def objective(self, policy: Policy) -> float:
        return self.nominal_cost(policy) + self.cost_risk(policy.participation)

    def cost_risk(self, participation: Floats) -> float:
        """The CVaR of what following the errors costs, at each unit's mean slope."""
        return tail_means(self.errors, -(self.offers.mean_slope @ participation)[None], self.alpha).item()
