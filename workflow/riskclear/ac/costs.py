"""Generators' costs in the AC market: quadratics as they are, and other curves as the highest of some lines."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.config.market import OfferSettings
from riskclear.devices.generator import Generators


@dataclass(frozen=True)
class AcCosts:
    """In $/h, of outputs in per unit."""

    terms: Floats
    """Constant, linear and quadratic, by generator; zero for those in `curved`."""
    curved: Ints
    line_owner: Ints
    """Each line's place in `curved`."""
    line_slope: Floats
    line_intercept: Floats

    @classmethod
    def of(cls, units: Generators, settings: OfferSettings, base: float) -> Self:
        coefficients, is_linear = units.costs.coefficients, settings.cost_model == "linear"
        is_curved = (units.costs.has_points | coefficients[:, 3:].any(axis=1)) & (not is_linear)
        terms, curved = coefficients[:, :3].T * ~is_curved, np.flatnonzero(is_curved)
        offers = units.offers
        if is_linear:
            terms = np.outer([0, 1, 0], offers.slope)
        rise = offers.slope * (offers.end - offers.start)
        before = np.cumsum(rise) - rise
        at_start = offers.floor_cost[offers.owner] + before - before[offers.first][offers.owner]
        kept = is_curved[offers.owner]
        return cls(
            terms * base ** np.arange(3)[:, None],
            curved,
            np.searchsorted(curved, offers.owner[kept]),
            offers.slope[kept] * base,
            (at_start - offers.slope * offers.start)[kept],
        )

    def overstated(self, units: Generators, output: Floats, base: float) -> float:
        """How far these costs lie above the case's own curves. One that is given by points is exact."""
        return float((self.at(output) - units.costs.polynomial_cost(output * base)) @ ~units.costs.has_points)

    def at(self, output: Floats) -> Floats:
        cost, highest = (
            self.terms[0] + output * (self.terms[1] + output * self.terms[2]),
            np.full(len(self.curved), -np.inf),
        )
        np.maximum.at(
            highest, self.line_owner, self.line_intercept + self.line_slope * output[self.curved[self.line_owner]]
        )
        cost[self.curved] += highest
        return cost
