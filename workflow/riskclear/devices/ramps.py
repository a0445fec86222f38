"""How far each unit can move from one interval to the next."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from riskclear.arrays import Bools, ByTime, Floats, Ints, one_earlier
from riskclear.cases.tables import Component
from riskclear.solvers.highs import LinearProgram
from riskclear.solvers.sums import Sum

# Shares of capacity per minute, assumed for units that state no rate: by a word in the fuel's name, or else by size.
BY_FUEL = {
    "nuclear": 0.005,
    "coal": 0.01,
    "lignite": 0.01,
    "ng": 0.02,
    "gas": 0.02,
    "oil": 0.02,
    "hydro": np.inf,
    "wind": np.inf,
    "solar": np.inf,
}
LARGE_MW, LARGE, SMALL = 400, 0.01, 0.02


@dataclass(frozen=True)
class Ramps(ByTime):
    BY_TIME = ("up", "down")

    rates: Floats
    """In MW an interval: up, then down."""
    up: Floats
    down: Floats
    """The most that each unit may move into each interval."""

    @classmethod
    def of(cls, rates: Floats, minimum: Floats, maximum: Floats) -> Self:
        """A unit can always keep up with its own limits."""
        up = np.maximum(rates[0], minimum - one_earlier(minimum, minimum[0]))
        down = np.maximum(rates[1], one_earlier(maximum, maximum[0]) - maximum)
        return cls(rates, up, down)

    def firm(self, is_available: Bools) -> Self:
        """A unit must move ahead of a change in its own limits, unless that change starts or stops it."""
        starts_or_stops = np.diff(is_available, axis=0, prepend=is_available[:1])
        up, down = np.where(starts_or_stops, [self.up, self.down], self.rates[:, None])
        return replace(self, up=up, down=down)

    def within_reach(self, lowest: Floats, highest: Floats, minimum: Floats, maximum: Floats) -> Self:
        """Widened only where a unit that starts between two outputs has no way to stay within its limits."""
        up, down = self.up.copy(), self.down.copy()
        for time in range(1, len(up)):
            up[time] = np.maximum(up[time], minimum[time] - highest)
            down[time] = np.maximum(down[time], lowest - maximum[time])
            lowest = np.maximum(lowest - down[time], minimum[time])
            highest = np.minimum(highest + up[time], maximum[time])
        return replace(self, up=up, down=down)

    def of_units(self, kept: Bools) -> Self:
        return type(self)(self.rates[:, kept], self.up[..., kept], self.down[..., kept])


def add_ramp_rows(lp: LinearProgram, change: Sum, up: ArrayLike, down: ArrayLike, where: Bools) -> Ints:
    """Keep each unit's `change` of output within its ramps, `where` those can bind."""
    return lp.add_sums(change, np.negative(down), up, where)


def stated_rates(units: Component, snapshot_minutes: float) -> Floats:
    """In MW a minute, up and then down; NaN where the case has none."""
    # PyPSA's limits are shares of capacity per snapshot. MATPOWER's are MW, with zero for none.
    shares = np.array([units.numbers(f"ramp_limit_{way}", np.nan) for way in ("up", "down")])
    rates = shares * np.where(shares == 0, 0, units.numbers("p_nom")) / snapshot_minutes
    for minutes in (10, 30):
        stated = units.numbers(f"ramp_{minutes}")
        rates = np.where(np.isnan(rates) & (stated > 0), stated / minutes, rates)
    return rates


def typical_rates(units: Component) -> Floats:
    """In MW a minute, by fuel or size."""
    size = units.numbers("p_nom")
    shares = [_typical_share(fuel, mw) for fuel, mw in zip(units.text("carrier").tolist(), size, strict=True)]
    return np.where(size > 0, size, 1) * shares


def _typical_share(fuel: str, size: float) -> float:
    for word in re.split(r"[^a-z]+", fuel.lower()):
        if word in BY_FUEL:
            return BY_FUEL[word]
    return LARGE if size >= LARGE_MW else SMALL
