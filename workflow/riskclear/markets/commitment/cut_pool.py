"""The cuts of one search, of the kind that the settings choose."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from riskclear.arrays import Bools
from riskclear.clearing.clock import UNLIMITED, Clock, OutOfTimeError
from riskclear.markets.commitment.adversary import Adversary, Attack
from riskclear.markets.commitment.capacity_cut import CapacityCut, trial_commitments
from riskclear.markets.commitment.cuts import Cut, distance_cut, l_shaped_cut, logic_cut
from riskclear.markets.commitment.validity import cuts_are_valid


class CutPool:
    def __init__(
        self, kind: str, adversary: Adversary, lowest: Bools, highest: Bools, precision: float, clock: Clock = UNLIMITED
    ) -> None:
        """`lowest` and `highest` bound the critical hours' commitment."""
        self._kind, self._adversary, self._precision, self._clock = kind, adversary, precision, clock
        self._lowest, self._highest = lowest, highest
        self._plain: list[Cut] = []
        self._capacity: list[CapacityCut] = []
        self._scored: list[Bools] = []
        self._pinned: set[bytes] = set()

    @cached_property
    def is_valid(self) -> bool:
        return cuts_are_valid(self._kind, self._adversary, self._lowest, self._highest)

    @property
    def cuts(self) -> list[Cut]:
        return [*self._plain, *(each.cut for each in self._capacity)]

    def add(self, attack: Attack) -> None:
        """Make the cuts exact at a commitment, by a no-good cut if their own kind falls short."""
        if self._kind != "no_good":
            with suppress(OutOfTimeError):
                self._add_own_kind(attack)
            self._scored.append(attack.on)
        claimed = max((cut.at(attack.on) for cut in self.cuts), default=-np.inf)
        if self._kind == "no_good" or claimed < attack.cost - 0.01:
            self.pin(attack)

    def pin(self, attack: Attack) -> bool:
        """Add a no-good cut. False if this commitment has one already."""
        if is_new := attack.on.tobytes() not in self._pinned:
            self._pinned.add(attack.on.tobytes())
            self._plain.append(distance_cut(attack, attack.cost))
        return is_new

    def revise(self, attack: Attack) -> bool:
        """Weaken the capacity cuts that overstate a scored commitment, and tell whether there were any."""
        wrong = [each for each in self._capacity if each.cut.at(attack.on) > attack.cost + self._precision + 0.01]
        return sum(each.fit([attack.on]) for each in wrong) > 0

    def _add_own_kind(self, attack: Attack) -> None:
        adversary = self._adversary
        if self._kind == "l_shaped":
            self._plain.append(l_shaped_cut(adversary, attack, self._lowest < self._highest, self._clock))
        elif self._kind == "logic":
            self._plain.append(logic_cut(attack))
        else:
            cut = CapacityCut(adversary, attack, self._precision)
            cut.draw_line_to(adversary.outcome(self._highest, attack.corner))
            if not self.is_valid:
                bus = adversary.critical.market.system.generators.bus
                cut.fit([*self._scored, *trial_commitments(attack.on, self._lowest, self._highest, bus)], self._clock)
            self._capacity.append(cut)
