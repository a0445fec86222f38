"""The proof that an AC schedule is optimal in the convex model, and that its prices support it.

The objective exceeds the Lagrangian dual by a sum of terms, none of them negative: what each participant forgoes at
the prices, and each limit's price times the room left in it. No schedule costs less than the objective less that sum.
Each standard deviation is bounded below by a line, |m| |v| >= v' C m, with C the covariance and v stored weights.
"""

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.ac.model import ConvexModel
from riskclear.audit.ac.risk import rating_margins
from riskclear.audit.ac.units import Suppliers
from riskclear.audit.findings import MONEY_PRECISION, Findings

MULTIPLIERS = ("step_price", "angle_limit_price", "band_price", "spread_weights")
# An interior-point method ends a little short of the optimum, and says how far in `gap`.
_LARGEST_SOLVER_GAP = 1e-5


class Certificate:
    def __init__(self, findings: Findings, model: ConvexModel, suppliers: Suppliers) -> None:
        self.findings, self.model, self.suppliers = findings, model, suppliers
        self.record, self.network, self.system = model.record, model.network, model.system
        self._shortfall = 0.0
        self._limit_prices = {
            "reactive": self.record["reactive_limit_price"],
            "voltage": self.record["voltage_limit_price"],
            "interface": self.record.values.get("interface_side_price", np.zeros((2, 0))),
            "slack": self.record["slack_side_price"],
            "angle": self.record["angle_limit_price"],
        }

    def run(self) -> None:
        model, record = self.model, self.record
        spread_prices = self._add_limits() | {"flow": self._add_ratings()}
        network_price, ratio_cost = self._add_spreads(spread_prices)
        prices = self._add_network()
        price, reactive_price = prices.reshape(2, -1)
        self._add_units(price, network_price)
        self._add_farms(reactive_price, ratio_cost)
        self._add_devices(price)
        self._shortfall += prices @ model.imbalance + record["balancing_price"] * (model.shares.sum() - 1)
        scale = max(abs(float(record["objective"])), 1)
        claimed = min(float(record["gap"]), _LARGEST_SOLVER_GAP) * scale
        self.findings.at_most("optimality", abs(self._shortfall), claimed + MONEY_PRECISION * scale)
        self.findings.gap = max(float(self._shortfall), 0) / scale

    def _net(self, limit: str) -> Floats:
        lower, upper = self._limit_prices[limit]
        return upper - lower

    def _add_limits(self) -> dict[str, Floats]:
        """Only a limit that binds has a price. Returns what each standard deviation costs at its limits."""
        record, findings, spread_prices = self.record, self.findings, {}
        for name, prices in self._limit_prices.items():
            limit = self.model.limits[name]
            findings.at_most("ac_prices", -prices, 0)
            self._shortfall += _worth(prices, limit.room).sum()
            spread_prices[name] = limit.margin * prices.sum(axis=0)
        findings.equal("ac_prices", record["slack_limit_price"], self._net("slack"))
        findings.equal("ac_prices", record.values.get("interface_price", ()), self._net("interface"))
        return spread_prices

    def _add_ratings(self) -> Floats:
        """A flow's two parts each lie in a band, from below, from above and by its spread alone, within one circle."""
        flow, (beyond, alone) = self.model.quantities["flow"], rating_margins(self.model.settings)
        lower, upper, middle = prices = self.record["band_price"].reshape(3, -1)
        self.findings.at_most("ac_prices", -prices, 0)
        rating_price = np.hypot(*prices.sum(axis=0).reshape(2, -1))
        spread_price = beyond * (lower + upper) + alone * middle
        used = (upper - lower) @ flow.level + spread_price @ flow.spread
        self._shortfall += _worth(rating_price, self.network.rating).sum() - used
        by_branch = rating_price.reshape(2, -1).sum(axis=0) * np.sign(self.record["flow"])
        self.findings.equal("ac_prices", self.record["branch_price"], by_branch)
        return spread_price

    def _add_spreads(self, prices: dict[str, Floats]) -> tuple[Floats, Floats]:
        """Returns what each unit's share, and each farm's reactive ratio, cost through the spreads that they cause."""
        model, record, covariance = self.model, self.record, self.model.covariance
        sizes = [len(quantity.level) for quantity in model.quantities.values()]
        stored = np.zeros((sum(sizes), len(covariance)))
        stored[record["weighted_quantity"].astype(np.intp)] = record["spread_weights"]
        by_state, ratio_cost = np.zeros(len(model.state)), np.zeros(len(covariance))
        for (name, quantity), weights in zip(
            model.quantities.items(), np.split(stored, np.cumsum(sizes)[:-1]), strict=True
        ):
            price, spread, penalty = prices[name], quantity.spread, quantity.penalty
            weights = weights + 2 * penalty * quantity.moves
            length = np.sqrt(np.maximum((weights @ covariance * weights).sum(axis=1), 0))
            # Weights longer than the price give no bound, unless the penalty on the variance makes up for it.
            if penalty:
                self._shortfall += (np.maximum(length - price, 0) ** 2).sum() / (4 * penalty)
            else:
                weights *= np.divide(price, length, out=np.ones(len(price)), where=length > np.abs(price))[:, None]
            slopes = weights @ covariance
            self._shortfall += (price + penalty * spread) @ spread - (slopes * quantity.moves).sum()
            by_state += slopes.sum(axis=1) @ quantity.gradient
            ratio_cost += (slopes * quantity.moves_with_ratio).sum(axis=0)
            self._check_spread_price(name, price + 2 * penalty * spread)
        return -model.equations.sensitivity(by_state)[self.system.units.bus] * model.may_balance, ratio_cost

    def _check_spread_price(self, name: str, price: Floats) -> None:
        record = self.record
        if name == "flow":
            stated = np.append(record["active_flow_sd_price"], record["reactive_flow_sd_price"])
            self.findings.equal("ac_prices", stated, price)
        elif name == "reactive":
            self.findings.equal("ac_prices", record["reactive_sd_price"], price)
        elif name == "voltage":
            error = (record["voltage_sd_price"] - price * ~self.network.holds_voltage) / self.network.base
            self.findings.equal("ac_prices", error, 0)

    def _add_network(self) -> Floats:
        """No change of angles or voltages may pay. Returns the active and reactive prices that make it exactly so."""
        model, network, record, equations = self.model, self.network, self.record, self.model.equations
        lower, upper, _ = record["band_price"].reshape(3, -1)
        across = (network.at_buses(network.start) - network.at_buses(network.end)).T
        by_state = (upper - lower) @ model.quantities["flow"].gradient + self._step_charge_gradient()
        by_state += self._net("interface") @ model.quantities["interface"].gradient
        by_state += np.append(self._net("angle") @ across, self._net("voltage"))
        stated = np.append(record["price"], record["reactive_price"])
        prices = stated - equations.sensitivity(by_state + stated @ equations.jacobian)
        self.findings.equal("ac_prices", stated, prices)
        # Where a voltage is held, it is a choice of its own, and so is the reactive output that holds it.
        held = np.flatnonzero(network.holds_voltage)
        gain = -(by_state + prices @ equations.jacobian)[network.size + held]
        megavars_per_volt = np.abs(equations.jacobian.diagonal()[network.size + held])
        self.findings.equal("ac_prices", gain / np.maximum(megavars_per_volt, network.base), 0)
        self._add_choice(gain, record["voltage"][held], network.voltage_limits[:, held])
        self.findings.equal("ac_prices", record["reactive_price"][held], self._net("reactive")[held])
        return prices

    def _step_charge_gradient(self) -> Floats:
        """Relinearising charges each step across a branch at the losses that it would cause."""
        network, price = self.network, float(self.record["step_price"])
        self.findings.within("ac_prices", price, 0, np.inf if self.model.settings["relinearise"] else 0)
        across = (network.at_buses(network.start) - network.at_buses(network.end)).T
        conductance = np.maximum(network.series.real, np.abs(network.series) / 100)
        steps = self.model.step.reshape(2, -1)
        return np.concatenate([2 * price * (conductance * (across @ step)) @ across for step in steps])

    def _add_units(self, bus_price: Floats, network_price: Floats) -> None:
        model, record, suppliers, bus = self.model, self.record, self.suppliers, self.system.units.bus
        share_price = (record["balancing_price"] - network_price) * model.may_balance
        terms = (bus_price - self._net("slack"))[bus], share_price, model.power_penalty * model.total_variance
        forgone = suppliers.best_profit(*terms) - suppliers.profit(record["dispatch"], model.shares, *terms)
        self._shortfall += forgone.sum()
        self.findings.equal("costs", record["network_balancing_price"], network_price)
        self._check_stationarity()

    def _check_stationarity(self) -> None:
        """Each unit's prices are its marginal costs and those of its binding limits, for output and for its share."""
        model, record, suppliers, findings = self.model, self.record, self.suppliers, self.findings
        lower, upper = limit_prices = record["active_limit_price"]
        floor_price, shares = record["participation_floor_price"], model.shares
        findings.at_most("ac_prices", -np.append(limit_prices, floor_price), 0)
        findings.equal("costs", _worth(limit_prices, model.limits["active"].room), 0)
        findings.equal("costs", floor_price * shares, 0)
        price = (record["price"][0] - record["slack_limit_price"])[self.system.units.bus]
        findings.within("ac_prices", price - upper + lower, *suppliers.marginal_costs(record["dispatch"]))
        parts = {
            "cost": 2 * (suppliers.share_cost + model.power_penalty * model.total_variance) * shares,
            "headroom": suppliers.headroom * (lower + upper),
            "network": record["network_balancing_price"],
        }
        findings.equal("costs", (sum(parts.values()) - floor_price)[model.may_balance], record["balancing_price"])
        for name, part in parts.items():
            findings.equal("costs", record[f"balancing_price_{name}"], part @ shares)
        findings.equal("costs", record["balancing_price"], sum(parts.values()) @ shares)

    def _add_farms(self, reactive_price: Floats, ratio_cost: Floats) -> None:
        farms, ratios, (lowest, highest) = self.system.farms, self.model.ratios, self.model.ratio_limits
        gain = reactive_price[farms.bus] * farms.forecast[0] - ratio_cost
        # A ratio without a limit must gain nothing by rising, which a rise of 1 shows as well as any.
        self._add_choice(gain, ratios, np.array([lowest, np.where(np.isinf(highest), ratios + 1, highest)]))

    def _add_devices(self, price: Floats) -> None:
        devices = self.system.devices
        self._add_choice(devices.margin(price)[0], self.model.setpoints, np.vstack([devices.lower, devices.upper]))

    def _add_choice(self, gain: Floats, chosen: Floats, bounds: Floats) -> None:
        """What is forgone of a constant `gain` per unit, between two bounds."""
        self._shortfall += (gain * (bounds - chosen)).max(axis=0).sum()


def _worth(price: Floats, amount: Floats) -> Floats:
    """An infinite amount is worth nothing at no price."""
    return price * np.where(price == 0, 0, amount)
