"""The capacity cut: a price falls below a level only once the units on can cover the load at offers below it.

Draw a line from the present real-time duals to those of a commitment with lower prices. How far along it the best
duals lie depends on the commitment through one weighted sum of capacities for each offer that is passed, and the
consumer cost falls in proportion. Without congestion there is one price, the line to the duals with every unit on
holds all its values, and the cut is exact. With congestion the weights differ by bus and one line is an estimate, so
each commitment that is seen to cost less than the cut allows adds a line of its own.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.clearing.clock import UNLIMITED, Clock
from riskclear.markets.commitment.adversary import Adversary, Attack
from riskclear.markets.commitment.cuts import Cut, Step, distance_cut
from riskclear.realtime.dispatch import Outcome

# Each level is a binary in the master problem. Later rounds refine where it matters.
MOST_LEVELS = 8
_NOISE = 1e-7


class CapacityCut:
    def __init__(self, adversary: Adversary, attack: Attack, precision: float) -> None:
        """Differences of less than `precision`, in $, are not worth a level or a line."""
        self._adversary, self._attack, self._precision = adversary, attack, precision
        self._here = adversary.outcome(attack.on, attack.corner)
        self._intervals = adversary.critical.market.system.intervals()
        self._steps: list[Step] = []
        self._is_withdrawn = False

    @property
    def cut(self) -> Cut:
        if self._is_withdrawn:
            return distance_cut(self._attack, self._attack.cost)
        on = self._attack.on
        return Cut(on, float(self._here.consumer_cost.sum()), np.zeros(on.shape), tuple(self._steps))

    def draw_line_to(self, there: Outcome) -> None:
        for hour in np.flatnonzero(there.consumer_cost < self._here.consumer_cost - _NOISE).tolist():
            self._steps += self._steps_towards(there, hour)

    def fit(self, trials: Iterable[Bools], clock: Clock = UNLIMITED) -> bool:
        """Draw lines until no trial costs less than the cut says, and tell whether any did."""
        waiting, has_changed = [], False
        for on in trials:
            clock.check()
            waiting.append((on, self._adversary.outcome(on, self._attack.corner)))
        while waiting:
            clock.check()
            cut = self.cut
            excess = [cut.at(on) - max(there.consumer_cost.sum(), 0) for on, there in waiting]
            if max(excess) <= self._precision + 0.01:
                break
            on, there = waiting.pop(int(np.argmax(excess)))
            self.draw_line_to(there)
            # Ramps tie the hours in ways that no line of one hour captures.
            self._is_withdrawn |= self.cut.at(on) > there.consumer_cost.sum() + 2 * self._precision + 0.01
            has_changed = True
        return has_changed

    def _steps_towards(self, there: Outcome, hour: int) -> Iterator[Step]:
        here, on = self._here, self._attack.on[hour]
        owner, lower, upper, level, floor = self._ranges(hour)
        dual, far = self._duals(here, hour), self._duals(there, hour)
        fall = here.price[hour] - there.price[hour]
        # In MW at the bus whose price falls most.
        scale = np.abs(fall).max()
        moves = np.flatnonzero((np.abs(far - dual) > _NOISE) & (upper > lower))
        owner, (lower, upper, level, dual, far) = owner[moves], np.array([lower, upper, level, dual, far])[:, moves]
        turns = np.round(dual / (dual - far), 12)
        turns = np.unique(np.concatenate([[0, 1], turns[(turns > 1e-9) & (turns < 1 - 1e-9)]]))
        drop, is_on = float(here.consumer_cost[hour] - there.consumer_cost[hour]), np.append(on, True)[owner]
        bus = self._adversary.critical.market.system.generators.bus
        for first, last in _merged(turns, self._precision / drop):
            between = dual + (turns[first] + turns[first + 1]) / 2 * (far - dual)
            chosen = np.where(between > 0, lower, upper)
            given, used = (far - dual) / scale * np.array([np.where(np.isfinite(chosen), chosen, level), level])
            # What a ramp holds back gives no more than it does now.
            given = np.where(is_on, np.minimum(given, used), given)
            weights = np.zeros(self._attack.on.shape)
            weights[hour] = sum_by(owner, given, len(on) + 1)[:-1] + fall[bus] / scale * floor
            need = max(float((used - given) @ is_on) * (1 - 1e-9), _NOISE)
            yield Step(drop * float(turns[last] - turns[first]), weights, need)

    def _duals(self, outcome: Outcome, hour: int) -> Floats:
        """Of segments, shedding, dumping, controls and flow limits. Where one is positive, the lower end binds."""
        market, price = self._adversary.critical.market, outcome.price[hour]
        system = self._intervals[hour]
        offers = system.generators.offers
        return np.concatenate(
            [
                offers.slope - price[system.generators.bus[offers.owner]],
                market.voll - price,
                market.voll + price,
                system.controls.cost - system.controls.effect(price),
                -outcome.limit_price[hour],
            ]
        )

    def _ranges(self, hour: int) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """Of those same things: the unit, or one past the last; both ends; the present level. Then units' minimums."""
        here, realised = self._here, self._adversary.realisations[self._attack.corner]
        system, shed = self._intervals[hour], here.shed[hour]
        offers = system.generators.offers
        highest, end = system.generators.maximum + realised.wind[hour], offers.end.copy()
        end[offers.last] = np.inf
        width = np.maximum(np.minimum(end, highest[offers.owner]) - offers.start, 0)
        parts: list[tuple[ArrayLike, ArrayLike, Floats]] = [
            (0, width, np.clip(here.output[hour][offers.owner] - offers.start, 0, width)),
            (0, np.maximum(system.buses.demand + realised.load[hour], 0), np.maximum(shed, 0)),
            (0, np.inf, np.maximum(-shed, 0)),
            (system.controls.lower, system.controls.upper, here.setpoints[hour]),
            (*system.monitored[1:], here.monitored_flow[hour]),
        ]
        lower, upper, level = np.hstack([np.broadcast_arrays(*part) for part in parts])
        owner = np.pad(offers.owner, (0, len(level) - len(width)), constant_values=len(highest))
        return owner, lower, upper, level, np.minimum(system.generators.minimum, highest)


def trial_commitments(on: Bools, lowest: Bools, highest: Bools, bus: Ints) -> list[Bools]:
    """Where one line is most likely wrong: with one bus's units all on; in a small fleet, with any one switched."""
    groups = [np.broadcast_to(bus == each, on.shape) & highest & ~on for each in np.unique(bus)]
    if len(free := np.flatnonzero(lowest < highest)) <= 30:
        groups += [np.arange(on.size).reshape(on.shape) == place for place in free]
    return [on ^ group for group in groups if group.any()]


def _merged(turns: Floats, precision: float) -> Iterator[tuple[int, int]]:
    """Runs of levels to pass as one. Whatever passes the first counts as passing them all, which only weakens."""
    spacing, first = max(precision, np.sort(np.diff(turns))[:-2].sum() / MOST_LEVELS), 0
    while first < len(turns) - 1:
        last = max(int(np.searchsorted(turns, turns[first] + spacing, side="right")) - 1, first + 1)
        yield first, last
        first = last
