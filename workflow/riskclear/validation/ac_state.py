"""A cleared AC point as injections, and what its limits see in any state."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.ac.model import AcGrid
from riskclear.arrays import Complexes, Floats
from riskclear.cubes.record import Record


@dataclass(frozen=True)
class AcPolicy:
    """In per unit."""

    ac: AcGrid
    voltage: Complexes
    injection: Complexes
    reactive: Floats
    """Of each bus's units together."""
    alpha: Floats
    gamma: Floats

    @classmethod
    def of(cls, ac: AcGrid, record: Record, alpha: Floats) -> Self:
        output = (
            ac.at_buses(ac.system.generators.bus) @ (record["dispatch"] + 1j * record["reactive_dispatch"]) / ac.base
        )
        gamma = record["reactive_ratio"]
        others = (
            1j * ac.at_buses(ac.system.farms.bus) @ (gamma * ac.forecast)
            + ac.carried @ ac.system.setpoints(record) / ac.base
        )
        voltage = record["voltage"] * np.exp(1j * np.radians(record["angle"]))
        return cls(ac, voltage, output + others - ac.withdrawal, output.imag, alpha, gamma)

    def injection_change(self, errors: Floats) -> Complexes:
        """Bus by sample, for errors by farm and sample."""
        ac = self.ac
        offset = np.outer(ac.at_buses(ac.system.generators.bus) @ self.alpha, errors.sum(axis=0))
        return ac.at_buses(ac.system.farms.bus) @ (errors * (1 + 1j * self.gamma[:, None])) - offset
