"""Eq. (4.7), with the cost in CVaR as in (3.3); and what every method returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.clearing.program import DispatchProgram
from riskclear.errors import InputError
from riskclear.markets.wind.settings import WindSettings
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import island_membership
from riskclear.solvers.highs import Termination
from riskclear.system.model import System
from riskclear.uncertainty.samples import Samples
from riskclear.uncertainty.tails import tail_means

TOLERANCE = 1e-6
RELIEF_PRICE = 1e4
"""Times the dearest offer: what a search first pays for each MW by which it breaks a limit."""
UNIT, FLOW, COST = range(3)
Tails = dict[tuple[int, int, int], Floats]
"""By kind of limit, side and position: the samples' weights in its CVaR, times its price."""


@dataclass(frozen=True)
class Policy:
    """Output is dispatch - participation @ errors, eq. (4.1)."""

    dispatch: Floats
    setpoints: Floats
    participation: Floats


@dataclass(frozen=True)
class Duals:
    island_price: Floats
    limit_price: Floats
    """mu of the monitored limits' upper sides, then of their lower sides."""
    column_price: Floats
    """nu, island by farm, of the participation factors' sums."""
    tails: Tails = field(default_factory=dict)
    ramp_price: Floats | float = 0.0
    """Of the ramp into the interval, where ramps link it to another."""
    storage_value: Floats | None = None

    @classmethod
    def of(
        cls,
        program: DispatchProgram,
        interval: int,
        row_duals: Floats,
        reduced_costs: Floats,
        limit_price: Floats,
        column_price: Floats,
        tails: Tails,
    ) -> Self:
        """With the prices that any dispatch has."""
        island_price = row_duals[program.balance_rows[interval]]
        ramp_price = program.units.ramp_prices(row_duals, reduced_costs)[interval]
        storage_value = program.storage_values(row_duals)[interval]
        return cls(island_price, limit_price, column_price, tails, ramp_price, storage_value)


@dataclass(frozen=True)
class Solution:
    termination: Termination
    policy: Policy | None = None
    duals: Duals | None = None
    lower_bound: float = -np.inf
    rounds: int = 1
    is_exact: bool = True


class Progress(NamedTuple):
    """What a search has to show before its end. Lists of factors and of duals are by interval."""

    candidates: list[list[Floats]]
    """Participation factors for which a schedule may exist, the likeliest first."""
    duals: list[Duals] | None = None
    lower_bound: float = -np.inf
    rounds: int = 0

    def joined(self, earlier: "Progress") -> "Progress":
        bound = max(self.lower_bound, earlier.lower_bound)
        return Progress(self.candidates + earlier.candidates, self.duals or earlier.duals, bound, self.rounds)


class StalledError(Exception):
    """Rounding errors keep a search from the optimum."""


@dataclass(frozen=True)
class WindProblem:
    window: System
    """One interval, with its farms fixed."""
    power_flow: PowerFlow
    errors: Floats
    """Sample by farm: centred, and scaled."""
    removed_mean: Floats
    alpha: float
    beta: float
    gamma: float

    @classmethod
    def of(cls, window: System, power_flow: PowerFlow, samples: Samples, settings: WindSettings) -> Self:
        system = window
        stranded = ~np.isin(system.buses.island[system.farms.bus], system.buses.island[system.generators.bus])
        if stranded.any():
            raise InputError(
                f"{system.source}: no generator shares an island with the farm '{system.farms.names[stranded][0]}'."
            )
        errors = (
            settings.error_scale * samples.in_megawatts("training", system.farms.names, system.farms.forecast[0])[:, 0]
        )
        mean = errors.mean(axis=0)
        return cls(window, power_flow, errors - mean, mean, settings.alpha, settings.beta, settings.gamma)

    @cached_property
    def system(self) -> System:
        return self.window.at(0)

    @cached_property
    def whitened(self) -> tuple[Floats, Floats]:
        """Uncorrelated noise of unit variance, and the mixing that turns it into the errors."""
        variance, axes = np.linalg.eigh(self.errors.T @ self.errors / len(self.errors))
        kept = variance > max(1e-13 * variance.max(), 1e-18)
        spread, axes = np.sqrt(variance[kept]), axes[:, kept]
        # Turned so that the first axis is the farms' total error, which most units follow and nothing else.
        turn = np.linalg.qr((spread * axes.sum(axis=0))[:, None], "complete")[0] if kept.any() else np.zeros((0, 0))
        return self.errors @ (axes / spread) @ turn, turn.T @ (axes * spread).T

    @property
    def rank(self) -> int:
        """The number of independent errors."""
        return len(self.whitened[1])

    @cached_property
    def can_follow(self) -> Bools:
        """A unit with no range cannot follow any error, unless its limits hold only on average."""
        units = self.system.generators
        return (units.maximum > units.minimum) | (self.gamma == 0)

    @cached_property
    def cost_scale(self) -> float:
        """The dearest unit's mean slope. The cost's deviations are measured in MW of that unit."""
        return max(float(np.abs(self.system.generators.offers.mean_slope).max()), 1.0)

    @cached_property
    def shared_by_range(self) -> Floats:
        """Participation factors in proportion to the units' ranges."""
        units = self.system.generators
        return self.shared_out(np.zeros((len(units), len(self.system.farms))), units.maximum - units.minimum)

    def shared_out(self, participation: Floats, weights: Floats) -> Floats:
        """What these factors leave of each farm's error is shared in its island, in proportion to the `weights`."""
        of_units, of_farms = self.membership[:, self.system.generators.bus], self.membership[:, self.system.farms.bus]
        shares = of_units * weights / np.maximum(of_units @ weights, TOLERANCE)[:, None]
        return self._adding_up(participation + shares.T @ (of_farms - of_units @ participation))

    def participation(self, responses: Floats) -> Floats:
        """From the units' responses to the whitened noise."""
        return self._adding_up(-responses @ self._unmixing)

    @cached_property
    def _unmixing(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.whitened[1]).T, float)

    def _adding_up(self, participation: Floats) -> Floats:
        """What is left of each error, such as a part that never varies in the samples, goes to the widest unit."""
        system, units, membership = self.system, self.system.generators, self.membership
        widest = np.argmax(membership[:, units.bus] * (1 + units.maximum - units.minimum), axis=1)
        np.add.at(participation, widest, membership[:, system.farms.bus] - membership[:, units.bus] @ participation)
        return participation + 0.0

    @cached_property
    def membership(self) -> Floats:
        return island_membership(self.system.buses.island)

    @cached_property
    def idle_flow(self) -> Floats:
        """Of the monitored limits, with no generator running."""
        return self.system.monitored.weights @ self.power_flow.flow(-self.system.withdrawal)

    def shift_factors(self, limits: Ints) -> Floats:
        return self.power_flow.shift_factors(self.system.monitored.weights[limits])

    def flow(self, policy: Policy) -> Floats:
        return self.power_flow.flow(self.system.injection(policy.dispatch, policy.setpoints))

    def flow_response(self, participation: Floats) -> Floats:
        """H - HG: how each monitored flow follows each farm's error."""
        system, size = self.system, len(self.system.buses)
        injection = np.column_stack([-sum_by(system.generators.bus, column, size) for column in participation.T])
        injection[system.farms.bus, np.arange(len(system.farms.bus))] += 1
        return system.monitored.weights @ self.power_flow.flow_change(injection)

    def margins(self, response: Floats, level: float) -> Floats:
        """The CVaR of each quantity's rise, then of its fall."""
        return np.array([tail_means(self.errors, sign * response, level) for sign in (1, -1)])

    def nominal_cost(self, policy: Policy) -> float:
        return float(self.system.offered_cost(policy.dispatch, policy.setpoints))

    def objective(self, policy: Policy) -> float:
        return self.nominal_cost(policy) + self.cost_risk(policy.participation)

    def cost_risk(self, participation: Floats) -> float:
        """The CVaR of what following the errors costs, at each unit's mean slope."""
        return tail_means(
            self.errors, -(self.system.generators.offers.mean_slope @ participation)[None], self.alpha
        ).item()
