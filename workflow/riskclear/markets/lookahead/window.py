"""One window of eq. (5), and what every method returns.

Each island's balance and each monitored flow is a *limit*: a level that the schedule sets, and that errors shift.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.devices.offers import Offers
from riskclear.network.grid import Grid
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import island_membership

SIGNS = np.array([1.0, -1.0])
"""Of a limit's upper and lower side."""
TOLERANCE = 1e-6
# The most that the fixed rule for ties adds to the price of output, and of shedding and dumping, in $/MWh.
_OUTPUT_TIE, _RELIEF_TIE = 1e-4, 1e-2


@dataclass(frozen=True)
class Interval:
    grid: Grid
    offers: Offers
    power_flow: PowerFlow
    slack: Floats
    """Each bus's share of its island's imbalance."""
    errors: sparse.csr_array
    """Bus by site: the injection per unit of error."""
    has_line_limits: bool

    @cached_property
    def membership(self) -> Floats:
        return island_membership(self.grid.buses.island)

    def bounds(self, is_binding: bool) -> Floats:
        """Side by limit: the most that sign·level may be. A later interval may have power to spare, (5c)."""
        _, lower, upper = self.grid.monitored
        balance = np.tile([[0 if is_binding else np.inf], [0]], len(self.membership))
        return np.hstack([balance, np.where(self.has_line_limits, [upper, -lower], np.inf)])

    def levels(self, injection: Floats) -> Floats:
        return self._change(injection) + self._shifter_levels

    def factors(self, limits: Ints) -> Floats:
        """Limit by bus: how the levels follow each injection."""
        count = len(self.membership)
        rows, is_flow = self.membership[np.minimum(limits, count - 1)].astype(float), limits >= count
        if is_flow.any():
            flows = self.power_flow.shift_factors(self.grid.monitored[0][limits[is_flow] - count])
            rows[is_flow] = flows - (flows * self.slack) @ self.membership.T @ self.membership
        return rows

    @cached_property
    def idle(self) -> Floats:
        """The levels with no unit running."""
        return self.levels(-self.grid.withdrawal)

    @cached_property
    def response(self) -> Floats:
        """Limit by site: how the levels follow each error."""
        return self._change(self.errors.toarray())

    @cached_property
    def relief(self) -> tuple[Ints, Floats, Floats]:
        """The buses that can shed load, then those that can dump power; the sign of each injection; and its limit."""
        grid, taken = self.grid, self.grid.withdrawal
        shedding = np.flatnonzero(taken > 0)
        sources = (grid.generators.bus, grid.dc_lines.start, grid.dc_lines.end, np.flatnonzero(taken < 0))
        dumping = np.unique(np.concatenate(sources))
        most = np.append(taken[shedding], np.full(len(dumping), np.inf))
        return np.append(shedding, dumping), np.repeat(SIGNS, [len(shedding), len(dumping)]), most

    def tie_breaks(self, position: int) -> tuple[Floats, Floats, Floats]:
        """Small additions to the prices of output, DC flows and relief, which make the optimum unique."""
        grid, (bus, sign, _) = self.grid, self.relief
        output = _OUTPUT_TIE * _spaced(len(grid.generators) + len(grid.dc_lines), position)
        relief = _RELIEF_TIE * _spaced(2 * len(grid.buses), position)[2 * bus + (sign < 0)]
        return output[: len(grid.generators)], output[len(grid.generators) :], relief

    @cached_property
    def _shifter_levels(self) -> Floats:
        return np.append(np.zeros(len(self.membership)), self.grid.monitored[0] @ self.power_flow.shifter_flow)

    def _change(self, injection: Floats) -> Floats:
        imbalance = self.membership @ injection
        absorbed = (self.membership * self.slack).T @ imbalance
        return np.concatenate([imbalance, self.grid.monitored[0] @ self.power_flow.flow_change(injection - absorbed)])


@cache
def _spaced(count: int, seed: int) -> Floats:
    """Numbers below 1 in a fixed order, no two of them close, and with no equal sums."""
    stream = np.random.default_rng(seed)
    return (stream.permutation(count) + stream.uniform(0.5, 1, count)) / count


@dataclass(frozen=True)
class Window:
    intervals: list[Interval]
    bounds: Floats
    """Interval by side by limit."""
    reach: Floats
    """The lowest and highest output of the binding interval."""
    ramps: list[Floats]
    """From each interval to the next: up, then down."""
    voll: float
    penalty: float


@dataclass(frozen=True)
class Plan:
    """A window's solution. The first axis of each array is the interval."""

    dispatch: Floats
    dc_flow: Floats
    shed: Floats
    """By bus; negative where power is dumped."""
    levels: Floats
    excess: Floats
    """By side and limit: the penalised MW beyond its bound."""
    multipliers: Floats

    def room(self, window: Window) -> Floats:
        """How far errors may shift each side of each limit."""
        return window.bounds + self.excess - SIGNS[:, None] * self.levels[:, None]

    def costs(self, window: Window) -> Floats:
        """Each interval's offered cost, and its penalties."""
        offered = [
            interval.offers.cost(dispatch).sum() + interval.grid.dc_lines.cost @ dc_flow
            for interval, dispatch, dc_flow in zip(window.intervals, self.dispatch, self.dc_flow, strict=True)
        ]
        return np.array(
            [offered, window.voll * np.abs(self.shed).sum(axis=1) + window.penalty * self.excess.sum(axis=(1, 2))]
        )

    @property
    def is_relaxed(self) -> Bools:
        return np.maximum(np.abs(self.shed).max(axis=1), self.excess.max(axis=(1, 2))) > TOLERANCE

    def equals(self, other: "Plan") -> bool:
        parts = ("dispatch", "dc_flow", "shed", "excess")
        return all(
            np.abs(getattr(self, part) - getattr(other, part)).max(initial=0) <= 10 * TOLERANCE for part in parts
        )


class Solver(Protocol):
    def solve(self, kept: Bools) -> Plan:
        """The plan for some of the scenarios, with ties broken."""

    def duals(self, kept: Bools) -> tuple[float, Floats]:
        """At the true offers: a lower bound on the cost, and the multipliers by interval, side and limit."""
