"""Expected payments in the AC market: for active power, reactive power and offsetting errors."""

import numpy as np

from riskclear.ac.costs import AcCosts
from riskclear.ac.model import AcGrid
from riskclear.arrays import Floats
from riskclear.clearing.point import ClearedPoint
from riskclear.clearing.settlement import PAYMENTS
from riskclear.config.chance import RiskSettings
from riskclear.cubes.record import Variable
from riskclear.devices.farm import Farms
from riskclear.uncertainty.covariance import farm_moments

_UNIT = ("scheme", "generator")
AC_PAYMENTS = {
    "reactive_load_payment": Variable(("scheme", "bus"), "$/h", "Paid by the bus's reactive demand"),
    "reactive_payment": Variable(_UNIT, "$/h", "Paid to the generator for reactive power"),
    "regulation_payment": Farms.PAYMENTS["regulation_payment"],
    "regulation_price": Variable(
        ("farm",),
        "$/h",
        "The farm's part of the balancing price, in proportion to its error's covariance with the total",
    ),
    "farm_payment": Variable(
        ("scheme", "farm"), "$/h", "For its active and reactive forecast, less `regulation_price`"
    ),
    "profit": Variable(_UNIT, "$/h", "All three payments less the unit's expected cost"),
    "make_whole_payment": Variable(_UNIT, "$/h", "The cost that those payments do not recover"),
    "lost_opportunity_cost": Variable(_UNIT, "$/h", "Profit forgone on energy and balancing by following the schedule"),
}


def add_payments(point: ClearedPoint) -> None:
    record, ac = point.record, AcGrid.of(point.period.start.at(0))
    costs, margin = (
        AcCosts.of(ac.system.generators, point.settings, ac.base),
        point.settings_as(RiskSettings).margin("active"),
    )
    _, covariance = farm_moments(point.samples, ac.system.farms)
    devices = [device for device in ac.system.devices if device is not ac.system.farms]
    for device in devices:
        record.declare({name: meta for name, meta in device.PAYMENTS.items() if set(meta.dims) <= record.labels.keys()})
    record.declare(PAYMENTS | AC_PAYMENTS)
    if np.isnan(record["objective"]):
        return
    grid, (price,), reactive_price = ac.system, record["price"], record["reactive_price"]
    bus, farms, chi, alpha = grid.generators.bus, grid.farms, float(record["balancing_price"]), record["participation"]
    variance = max(covariance.sum(), 0)
    shares = covariance.sum(axis=1) / variance if variance else covariance.diagonal() / (covariance.trace() or 1)
    energy, reactive = price[bus] * record["dispatch"], reactive_price[bus] * record["reactive_dispatch"]
    loads = price * record["demand"], reactive_price * record["reactive_demand"]
    to_farms = (price[farms.bus] + reactive_price[farms.bus] * record["reactive_ratio"]) * farms.forecast - chi * shares
    choice = _UnitChoice(ac, costs, price[bus], chi, variance, margin)
    earned = choice.profit(record["dispatch"], alpha)
    forgone = np.maximum(choice.best_profit() - earned, 0)
    surplus = np.sum(loads) - energy.sum() - reactive.sum() - chi * alpha.sum() - to_farms.sum()
    for device in devices:
        payments, paid_out = device.settle(record, record["price"])
        record.fill(**payments)
        surplus -= np.sum(paid_out)
    record.fill(
        load_payment=loads[0],
        reactive_load_payment=loads[1],
        energy_payment=energy,
        reactive_payment=reactive,
        reserve_payment=0,
        regulation_payment=chi * alpha,
        regulation_price=chi * shares,
        farm_payment=to_farms,
        profit=earned + reactive,
        make_whole_payment=np.maximum(-earned - reactive, 0),
        lost_opportunity_cost=forgone,
        merchandising_surplus=surplus,
        total_revenue=surplus - forgone.sum(),
    )


class _UnitChoice:
    """Each unit's choice of output and share at given prices, within its own chance constraints."""

    def __init__(self, ac: AcGrid, costs: AcCosts, price: Floats, chi: float, variance: float, margin: float) -> None:
        self._units, self._base, self._costs, self._price, self._chi = ac.system.generators, ac.base, costs, price, chi
        self._headroom, self._curvature = margin * np.sqrt(variance), variance * costs.terms[2] / ac.base**2
        _, linear, quadratic = costs.terms
        # The best output without limits.
        self._wish = np.divide(
            price * ac.base - linear,
            2 * quadratic / ac.base,
            out=self._units.offers.best_output(price),
            where=quadratic > 0,
        )

    def profit(self, output: Floats, alpha: Floats) -> Floats:
        return (
            self._price * output + self._chi * alpha - self._costs.at(output / self._base) - self._curvature * alpha**2
        )

    def best_profit(self) -> Floats:
        """It is concave in the share, so thirds of the range can be ruled out in turn."""
        units = self._units

        def at(alpha: Floats) -> Floats:
            kept = self._headroom * alpha
            return self.profit(np.clip(self._wish, units.minimum + kept, units.maximum - kept), alpha)

        width = units.maximum - units.minimum
        low, high = 0 * width, np.minimum(width / (2 * self._headroom), 1) if self._headroom else 1.0 * (width > 0)
        for _ in range(80):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            rises = at(left) < at(right)
            low, high = np.where(rises, left, low), np.where(rises, high, right)
        return at(low)
