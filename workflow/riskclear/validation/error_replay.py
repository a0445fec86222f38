"""An affine policy replayed on forecast errors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskclear.arrays import Floats
from riskclear.cubes.record import Record
from riskclear.network.power_flow import PowerFlow
from riskclear.system.model import System
from riskclear.uncertainty.samples import Samples

_BLOCK_VALUES = 2_000_000
VIOLATED = 1e-4


@dataclass(frozen=True)
class Replayed:
    """Side by limit. The excess is how far the quantity lies beyond the limit, and negative within it."""

    rate: Floats
    mean_violation: Floats
    worst_violation: Floats
    cvar_excess: Floats


def upper_tail_mean(values: Floats, level: float) -> Floats:
    """CVaR along the last axis of equally likely values, by its definition (4.4)."""
    count = values.shape[-1]
    rank = min(int(level * count), count - 1)
    threshold = np.partition(values, rank, axis=-1)[..., rank]
    return threshold + np.maximum(values - threshold[..., None], 0).mean(axis=-1) / (1 - level)


class Replay:
    """The errors are scaled as in clearing, and lose the same mean."""

    def __init__(
        self, system: System, record: Record, settings: Mapping[str, Any], samples: Samples, which: str
    ) -> None:
        self.system, self.record, self.settings = system, record, settings
        errors = samples.in_megawatts(which, system.farms.names, system.farms.forecast)[:, 0]
        self.errors = settings["error_scale"] * errors - record["removed_mean"]
        self.injection = np.zeros((len(system.buses), len(system.farms.bus)))
        self.injection[system.farms.bus, np.arange(len(system.farms.bus))] = 1
        np.add.at(self.injection, system.generators.bus, -record["participation"])

    def limits(self) -> Iterator[tuple[str, Replayed]]:
        system, record, units, interfaces = self.system, self.record, self.system.generators, self.system.interfaces
        gamma, beta, rating = self.settings["gamma"], self.settings["beta"], system.branches.rating
        response = PowerFlow(system).flow_change(self.injection)
        yield (
            "generator",
            self._replay(record["dispatch"], -record["participation"], units.minimum, units.maximum, gamma),
        )
        yield "branch", self._replay(record["flow"], response, -rating, rating, beta)
        if len(interfaces):
            level, response = interfaces.weights @ record["flow"], interfaces.weights @ response
            yield "interface", self._replay(level, response, interfaces.lower, interfaces.upper, beta)

    def cost_deviation(self) -> Floats:
        slopes = self.system.generators.offers.mean_slope
        return -self.errors @ (slopes @ self.record["participation"])

    def _replay(self, level: Floats, response: Floats, lower: Floats, upper: Floats, risk: float) -> Replayed:
        results = np.zeros((4, 2, len(level)))
        size = max(_BLOCK_VALUES // len(self.errors), 1)
        for block in (slice(first, first + size) for first in range(0, len(level), size)):
            deviation = response[block] @ self.errors.T
            for side, (moved, room) in enumerate(((deviation, upper - level), (-deviation, level - lower))):
                excess, margin = np.maximum(moved - room[block, None], 0), upper_tail_mean(moved, risk)
                count = (excess > VIOLATED).sum(axis=1)
                mean = excess.sum(axis=1) / np.maximum(count, 1) * (count > 0)
                results[:, side, block] = (
                    count / len(self.errors),
                    mean,
                    excess.max(axis=1),
                    margin - room[block],
                )
        return Replayed(*results)
