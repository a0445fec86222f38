"""Units' costs in the AC market, and what they would choose at given prices."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.ac.model import ConvexModel

_NEAR_MW, _SECTIONS = 0.01, 60


class Suppliers:
    """A quadratic cost is taken as it is, and any other curve as its piecewise offer."""

    def __init__(self, model: ConvexModel) -> None:
        self._offers, self._limits = model.system.units.offers[0], model.network.output_limits
        curves, units = self._offers.curves, np.arange(self._limits.shape[1])
        is_polynomial = ~np.isin(units, list(curves.points)) & (model.settings["cost_model"] != "linear")
        self._is_quadratic = is_polynomial & (curves.terms[2] != 0) & ~curves.terms[3:].any(axis=0)
        self._linear, self._quadratic = curves.terms[1:3] * self._is_quadratic
        self.share_cost = self._quadratic * model.total_variance
        """The expected cost of offsetting errors is this times the square of the share."""
        self.headroom = model.limits["active"].margin * np.sqrt(model.total_variance)
        """The MW that a share of 1 keeps clear of each limit."""

    def cost(self, output: Floats) -> Floats:
        return np.where(self._is_quadratic, self._offers.exact_cost(output), self._offers.cost(output))

    def marginal_costs(self, output: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest, which differ at a corner of a piecewise offer."""
        below, above = (
            (self._offers.cost(output + 2 * step) - self._offers.cost(output + step)) / step
            for step in (-_NEAR_MW, _NEAR_MW)
        )
        tangent = self._linear + 2 * self._quadratic * output
        return np.where(self._is_quadratic, tangent, below), np.where(self._is_quadratic, tangent, above)

    def profit(self, output: Floats, share: Floats, price: Floats, share_price: Floats, penalty: float = 0.0) -> Floats:
        """`penalty` is a further cost on the square of the share."""
        return price * output - self.cost(output) + share_price * share - (self.share_cost + penalty) * share**2

    def best_profit(self, price: Floats, share_price: Floats, penalty: float = 0.0) -> Floats:
        """Within the unit's own chance constraints. It is concave in the share, which a golden section finds."""
        lowest, highest = self._limits
        wish = self._offers.best_output(price, lowest, highest)
        np.divide(price - self._linear, 2 * self._quadratic, out=wish, where=self._quadratic > 0)

        def at(share: Floats) -> Floats:
            output = np.clip(wish, lowest + self.headroom * share, highest - self.headroom * share)
            return self.profit(output, share, price, share_price, penalty)

        width = highest - lowest
        low, high = 0 * width, np.minimum(width / (2 * self.headroom), 1) if self.headroom else np.sign(width)
        for _ in range(_SECTIONS if share_price.any() else 0):
            reach = (high - low) * (np.sqrt(5) - 1) / 2
            rises = at(high - reach) < at(low + reach)
            low, high = np.where(rises, high - reach, low), np.where(rises, high, low + reach)
        return np.maximum(at(low), at(high))
