"""The real-time adversary, eq. (14): the corner of the uncertainty set at which consumers pay most."""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.realtime.critical_hours import CriticalHours
from riskclear.realtime.dispatch import NUDGE, Outcome


@dataclass(frozen=True)
class Attack:
    on: Bools
    """The commitment that was attacked, by critical hour."""
    costs: Floats
    """Corner by critical hour."""

    @property
    def corner(self) -> int:
        """Of those that tie within a cent, the first, so that rounding does not choose."""
        totals = self.costs.sum(axis=1)
        return int(np.argmax(totals >= totals.max() - 1e-6))

    @property
    def cost(self) -> float:
        """The forecast itself is in the set, and costs nothing."""
        return max(float(self.costs[self.corner].sum()), 0.0)


class Adversary:
    """A corner holds through all the critical hours."""

    def __init__(self, critical: CriticalHours) -> None:
        self.critical = critical
        self.realisations = [critical.realise(errors) for errors in critical.stress.errors(critical.stress.corners)]
        self._attacks: dict[bytes, Attack] = {}

    def attack(self, on: Bools) -> Attack:
        if on.tobytes() not in self._attacks:
            self.critical.commit(on)
            costs = np.zeros((len(self.realisations), len(on)))
            for corner, realised in enumerate(self.realisations):
                if (realised.load > 0).any():
                    costs[corner] = self.critical.market.solve(realised).consumer_cost
            self._attacks[on.tobytes()] = Attack(on, costs)
        return self._attacks[on.tobytes()]

    def outcome(self, on: Bools, corner: int, nudge: float = NUDGE) -> Outcome:
        self.critical.commit(on)
        return self.critical.market.solve(self.realisations[corner], nudge)
