"""Lower bounds on the consumer cost as a function of the critical hours' commitment, and the paper's three kinds."""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.adversary import Adversary, Attack


@dataclass(frozen=True)
class Step:
    """The cost falls by `value` once the change in commitment, summed with `weights`, reaches `need`."""

    value: float
    weights: Floats
    need: float

    def is_passed(self, change: Floats) -> bool:
        return bool((self.weights * change).sum() >= self.need)


@dataclass(frozen=True)
class Cut:
    """The cost is `value` at the commitment `on`. Elsewhere it is no lower than `slopes` and `steps` make it."""

    on: Bools
    value: float
    slopes: Floats
    steps: tuple[Step, ...] = ()

    def at(self, on: Bools | Floats) -> float:
        change = on - 1.0 * self.on
        passed = sum(step.value for step in self.steps if step.is_passed(change))
        return self.value + float((self.slopes * change).sum()) - passed


def distance_cut(attack: Attack, drop: float) -> Cut:
    """The cost falls by at most `drop` for each unit and hour that differs. With the cost itself, this is eq. (16)."""
    return Cut(attack.on, attack.cost, np.where(attack.on, drop, -drop))


def l_shaped_cut(adversary: Adversary, attack: Attack, is_free: Bools, clock: Clock) -> Cut:
    """Eq. (17). A neighbour is searched in full only if the present corner leaves it a chance to be the cheapest."""
    cheapest = attack.cost / 2
    for place in zip(*np.nonzero(is_free), strict=True):
        clock.check()
        on = attack.on.copy()
        on[place] ^= True
        if adversary.outcome(on, attack.corner).consumer_cost.sum() < cheapest:
            cheapest = min(cheapest, adversary.attack(on).cost)
    return distance_cut(attack, attack.cost - cheapest)


def logic_cut(attack: Attack) -> Cut:
    """Eq. (18): an hour costs no less until a unit that was off comes on."""
    by_hour = attack.costs[attack.corner]
    return Cut(attack.on, float(by_hour.sum()), -np.maximum(by_hour, 0)[:, None] * ~attack.on)
