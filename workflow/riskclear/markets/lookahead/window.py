"""One window of eq. (5), and what every method returns.

Each island's balance and each monitored flow is a *limit*: a level that the schedule sets, and that errors shift. An
island's level is its surplus of power, which the slack buses absorb.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from riskclear.arrays import SIGNS, Bools, Floats
from riskclear.clearing.clock import UNLIMITED, Clock
from riskclear.clearing.prices import ShadowPrices
from riskclear.network.power_flow import PowerFlow
from riskclear.system.model import System

TOLERANCE = 1e-6
# The most that the fixed rule for ties adds to the price of output, and of shedding and dumping, in $/MWh.
_OUTPUT_TIE, _RELIEF_TIE = 1e-4, 1e-2


@dataclass(frozen=True)
class TieBreaks:
    """Small additions to prices, which make the optimum unique. Each is by interval first."""

    output: Floats
    setpoints: Floats
    shed: Floats
    dump: Floats


@dataclass(frozen=True)
class Window:
    """Its first interval is binding."""

    system: System
    power_flow: PowerFlow
    slack: Floats
    """By interval, island and bus: the bus's share of the island's surplus."""
    response: dict[int, Floats]
    """For each later interval, by limit and site: how the levels follow each error."""
    bounds: Floats
    """By interval, side and limit: the most that sign·level may be."""
    first_range: Floats
    """The lowest and highest output of the binding interval."""
    voll: float
    penalty: float
    """Of exceeding an island's limit."""
    flow_penalty: float
    clock: Clock = UNLIMITED
    """When it runs out, a solve raises an `OutOfTimeError`."""

    def __len__(self) -> int:
        return len(self.system)

    @property
    def island_count(self) -> int:
        return len(self.system.buses.reference)

    @property
    def penalties(self) -> Floats:
        """By limit."""
        return np.where(np.arange(self.bounds.shape[2]) < self.island_count, self.penalty, self.flow_penalty)

    @property
    def sheddable(self) -> Floats:
        return np.maximum(self.system.withdrawal, 0)

    @property
    def may_dump(self) -> Bools:
        """Wherever power can be forced in."""
        may_dump = self.system.withdrawal < 0
        may_dump[:, self.system.generators.bus] = may_dump[:, self.system.controls.bus] = True
        return may_dump

    @cached_property
    def tie_breaks(self) -> TieBreaks:
        units, system, positions = len(self.system.generators), self.system, range(len(self))
        output = _OUTPUT_TIE * np.array([_spaced(units + len(system.controls), seed) for seed in positions])
        relief = _RELIEF_TIE * np.array([_spaced(2 * len(system.buses), seed) for seed in positions])
        return TieBreaks(output[:, :units], output[:, units:], relief[:, 0::2], relief[:, 1::2])


def limit_bounds(system: System, *, has_line_limits: bool) -> Floats:
    """A later interval may have power to spare, (5c)."""
    balance = np.zeros((len(system), 2, len(system.buses.reference)))
    balance[1:, 0] = np.inf
    return np.concatenate([balance, np.where(has_line_limits, system.monitored.bounds, np.inf)], axis=2)


@cache
def _spaced(count: int, seed: int) -> Floats:
    """Numbers below 1 in a fixed order, no two of them close, and with no equal sums."""
    stream = np.random.default_rng(seed)
    return (stream.permutation(count) + stream.uniform(0.5, 1, count)) / count


@dataclass(frozen=True)
class Plan:
    """A window's solution. The first axis of each array is the interval."""

    dispatch: Floats
    setpoints: Floats
    shed: Floats
    """By bus; negative where power is dumped."""
    levels: Floats
    excess: Floats
    """By side and limit: the penalised MW beyond its bound."""
    multipliers: Floats
    awards: Floats
    """Of the reserve products."""

    def room(self, window: Window) -> Floats:
        """How far errors may shift each side of each limit."""
        return window.bounds + self.excess - SIGNS[:, None] * self.levels[:, None]

    def costs(self, window: Window) -> Floats:
        """Each interval's offered cost, its penalties, and the cost of its reserve shortages."""
        penalties = window.voll * np.abs(self.shed).sum(axis=1) + self.excess.sum(axis=1) @ window.penalties
        shortages = window.system.shortage_cost(self.awards, self.dispatch)
        return np.array([window.system.offered_cost(self.dispatch, self.setpoints), penalties, shortages])

    def total_cost(self, window: Window) -> float:
        """What the window minimises."""
        return float(self.costs(window).sum()) - window.system.final_credit(self.setpoints)

    @property
    def is_relaxed(self) -> Bools:
        return np.maximum(np.abs(self.shed).max(axis=1), self.excess.max(axis=(1, 2))) > TOLERANCE

    def equals(self, other: "Plan") -> bool:
        parts = ("dispatch", "setpoints", "shed", "excess")
        return all(
            np.abs(getattr(self, part) - getattr(other, part)).max(initial=0) <= 10 * TOLERANCE for part in parts
        )


@dataclass(frozen=True)
class Duals:
    """At the true offers, with no tie broken."""

    lower_bound: float
    prices: ShadowPrices
    multipliers: Floats
    """By interval, side and limit."""
    storage_value: Floats


class Solver(Protocol):
    def solve(self, kept: Bools) -> Plan:
        """The plan for some of the scenarios, with ties broken."""

    def duals(self, kept: Bools) -> Duals: ...

    def for_window(self, window: Window) -> "Solver":
        """The same method and errors, with other bounds and penalties."""
