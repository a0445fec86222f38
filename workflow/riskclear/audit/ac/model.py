"""A stored schedule in the convex model: the AC equations, linearised where the market last linearised them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats
from riskclear.audit.ac.equations import Equations
from riskclear.audit.ac.network import AcNetwork
from riskclear.audit.ac.risk import error_covariance, margin
from riskclear.cubes.record import Record
from riskclear.uncertainty.samples import Samples


@dataclass(frozen=True)
class Quantity:
    """Something that errors move, by element."""

    level: Floats
    gradient: sparse.csr_array
    """Element by state. For the output of a bus's units, it is that of the bus's injection."""
    moves: Floats
    """Element by farm: the change for a MW of that farm's error, once the units have offset it."""
    moves_with_ratio: Floats
    """How `moves` follows the farm's reactive ratio."""
    spread: Floats
    penalty: float
    """In $/h for a unit of its variance."""


@dataclass(frozen=True)
class Limit:
    """A level that must keep some standard deviations from both its bounds."""

    level: Floats
    bounds: Floats
    margin: float = 0.0
    spread: Floats | float = 0.0

    @property
    def room(self) -> Floats:
        """By side; negative where the limit is broken."""
        return np.array([self.level - self.bounds[0], self.bounds[1] - self.level]) - self.margin * self.spread


class ConvexModel:
    def __init__(self, network: AcNetwork, record: Record, settings: Mapping[str, Any], samples: Samples) -> None:
        self.network, self.record, self.settings, self.system = network, record, settings, network.system
        self.equations = Equations(network, record["linearised_at"])
        self.state = np.append(np.radians(record["angle"]), record["voltage"])
        self.step = self.state - self.equations.state
        self.shares, self.ratios = record["participation"], record["reactive_ratio"]
        self.setpoints = np.concatenate([np.zeros(0), *(record[name] for name in self.system.devices.schedule)])
        self.covariance = error_covariance(samples, self.system.farms)
        self.total_variance = max(float(self.covariance.sum()), 0)
        self.is_uncertain = settings["model"] != "deterministic" and bool(self.covariance.any())
        self.voltage_penalty = settings["variance_penalty"] * self.is_uncertain
        self.power_penalty = self.voltage_penalty / network.base**2
        self.quantities = self._quantities()
        self.limits = self._limits()

    @property
    def may_balance(self) -> Bools:
        """The units that can move, in the island of the uncertain farms."""
        island, (lowest, highest) = self.system.circuit.island, self.network.output_limits
        uncertain = island[self.system.farms.bus[self.covariance.diagonal() > 0]]
        return np.isin(island[self.system.units.bus], uncertain) & (lowest < highest) & self.is_uncertain

    @property
    def scheduled_injection(self) -> Floats:
        system, record, devices, forecast = self.system, self.record, self.system.devices, self.system.farms.forecast[0]
        active = system.at_buses(system.units.bus, record["dispatch"]) + system.at_buses(system.farms.bus, forecast)
        active += system.at_buses(devices.bus, devices.weight[0] * self.setpoints[devices.control] + devices.fixed[0])
        reactive = self.quantities["reactive"].level + system.at_buses(system.farms.bus, self.ratios * forecast)
        return np.append(active - self.network.load.real, reactive - self.network.load.imag)

    @property
    def imbalance(self) -> Floats:
        """What the schedule injects beyond what the linearised network takes."""
        return self.scheduled_injection - self.equations.injection - self.equations.jacobian @ self.step

    @property
    def ratio_limits(self) -> Floats:
        fixed, lowest, forecast = (
            self.settings["power_factor"],
            self.settings["lowest_power_factor"],
            self.system.farms.forecast[0],
        )
        if fixed is not None:
            return np.full((2, len(forecast)), np.sqrt(1 - fixed**2) / fixed)
        highest = np.sqrt(1 - lowest**2) / lowest if lowest else np.inf
        return np.array([0 * forecast, np.where(forecast > 0, highest, 0)])

    def _quantities(self) -> dict[str, Quantity]:
        network, equations, system, size = self.network, self.equations, self.system, self.network.size
        farms = network.at_buses(system.farms.bus).toarray() * self.is_uncertain
        offset = system.at_buses(system.units.bus, self.shares)[:, None] * self.is_uncertain
        to_errors = equations.response(np.vstack([farms - offset, farms * self.ratios]))
        to_ratios = equations.response(np.vstack([0 * farms, farms]))

        def quantity(
            level: Floats,
            gradient: sparse.csr_array,
            penalty: float = 0.0,
            active_displaced: Floats | float = 0.0,
            reactive_displaced: Floats | float = 0.0,
        ) -> Quantity:
            """A farm's power displaces that of the units which answer for its bus."""
            moves = gradient @ to_errors - active_displaced - reactive_displaced * self.ratios
            spread = np.sqrt(np.maximum((moves @ self.covariance * moves).sum(axis=1), 0))
            return Quantity(level, gradient, moves, gradient @ to_ratios - reactive_displaced, spread, penalty)

        active, reactive = (
            system.at_buses(system.units.bus, self.record[n]) for n in ("dispatch", "reactive_dispatch")
        )
        flow, by_state = equations.flow + equations.flow_gradient @ self.step, equations.flow_gradient
        weights, first_ends = network.interface_weights, slice(len(network.start))
        voltages = sparse.eye_array(size, 2 * size, k=size, format="csr")
        return {
            "reactive": quantity(reactive, equations.jacobian[size:], self.power_penalty, reactive_displaced=farms),
            "voltage": quantity(self.state[size:], voltages, self.voltage_penalty),
            "interface": quantity(weights @ flow[first_ends], weights @ by_state[first_ends]),
            "slack": quantity(active, equations.jacobian[:size], active_displaced=farms),
            "flow": quantity(flow, by_state, self.power_penalty),
        }

    def _limits(self) -> dict[str, Limit]:
        """All but the ratings, which are circles."""
        network, system, settings = self.network, self.system, self.settings
        slack_bounds = np.repeat([[-np.inf], [np.inf]], network.size, axis=1)
        if settings["slack_margin"] and settings["model"] == "full" and self.is_uncertain:
            slack_bounds[:, network.slack] = system.at_buses(system.units.bus, network.output_limits)[:, network.slack]

        def guarded(name: str, bounds: Floats, kind: str) -> Limit:
            return Limit(self.quantities[name].level, bounds, margin(settings, kind), self.quantities[name].spread)

        output_spread = np.sqrt(self.total_variance) * self.shares
        return {
            "active": Limit(self.record["dispatch"], network.output_limits, margin(settings, "active"), output_spread),
            "reactive": guarded("reactive", network.pooled_limits, "reactive"),
            "voltage": guarded("voltage", network.voltage_limits, "voltage"),
            "interface": guarded("interface", network.interface_limits, "flow"),
            "slack": guarded("slack", slack_bounds, "active"),
            "angle": Limit(self.state[network.start] - self.state[network.end], network.angle_limits),
        }
