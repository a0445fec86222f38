"""Wind farms that inject their forecast whatever the schedule, and pay for the regulation of their errors.

In a market that may curtail them, farms are generators like any other.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.cubes.record import Record, Variable
from riskclear.devices.controls import Controls
from riskclear.devices.device import Device
from riskclear.devices.generator import Generators


@dataclass(frozen=True)
class Farms(Device):
    DIMENSION, NOUN = "farm", "farm"
    PAYMENTS: ClassVar = {
        "regulation_payment": Variable(("scheme", "generator"), "$/h", "Paid to the generator for offsetting errors"),
        "farm_payment": Variable(
            ("scheme", "farm"), "$/h", "Paid to the farm: its forecast's value less its regulation price"
        ),
    }
    BY_TIME = ("forecast",)

    bus: Ints
    forecast: Floats

    @classmethod
    def among(cls, generators: Generators) -> Self:
        names = generators.names[generators.is_farm]
        return cls(names, names, generators.bus[generators.is_farm], generators.maximum[..., generators.is_farm])

    @property
    def controls(self) -> Controls:
        return Controls.at_buses(self.bus[:0], 0, 0, self.forecast[..., :0], 0)

    def fixed_injection(self, bus_count: int) -> Floats:
        return sum_by(self.bus, self.forecast, bus_count)

    def settle(self, record: Record, price: Floats) -> tuple[dict[str, Floats], Floats]:
        to_farms = price[..., self.bus] * self.forecast - record["regulation_price"]
        to_generators = record["regulation_earned"].sum(axis=-1)
        to_generators = np.broadcast_to(to_generators, (len(price), *to_generators.shape))
        payments = {"farm_payment": to_farms, "regulation_payment": to_generators}
        return payments, to_farms.sum(axis=-1) + to_generators.sum(axis=-1)
