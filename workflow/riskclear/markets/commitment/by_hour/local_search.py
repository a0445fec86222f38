"""A search among commitments, with each hour's cost taken from its cuts.

From where a descent ends, a kick forces a spell on or off, and another descent follows. The kicks are drawn from a
seed, so a day has one result.
"""

from typing import NamedTuple

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.markets.commitment.by_hour.descent import Model, State, descend, respond, restore, total_cost
from riskclear.markets.commitment.by_hour.spells import FORBIDDEN, OFF, ROLE_COUNT, Rules
from riskclear.markets.commitment.by_hour.split import Split

# The price of not being as a kick wants: dearer than any start, but it gives way to what a unit cannot do.
_WISH = FORBIDDEN / 1000
# As shares of the day's cost: a gain that is only rounding, and the typical loss that a kick may leave behind.
_ROUNDING, _TEMPERATURE = 3e-6, 3e-4
# The chances of each kind of kick. In the rest, a spell is forced off and no unit is told to take it over.
_ONLY_FORCES_ON, _HANDS_OVER = 0.25, 0.3
_TWO_KICKS, _BARS_OTHERS = 0.3, 0.6
# And of the part of a spell that is forced off, as running totals. The rest is for all of it.
_BEGINNING, _END, _ONE_HOUR = 0.25, 0.55, 0.65
_LONGEST_FORCED_ON = 8


class Found(NamedTuple):
    cost: float
    """By the cuts."""
    roles: Ints
    """By unit and hour."""
    switching: Floats
    """What each unit's starts and stops cost."""


class LocalSearch:
    def __init__(self, split: Split, rules: Rules) -> None:
        self._rules, self._sizes, self._rng = rules, split.sizes, np.random.default_rng(0)
        self._penalty = np.ascontiguousarray(FORBIDDEN * (1.0 - split.highest - split.lowest).T)
        self._is_free = self._penalty == 0
        self.appeal = np.ones(len(split.units))
        """How often to kick each unit."""

    def run(self, model: Model, on: Bools, kicks: int) -> Found:
        """From a commitment, or the nearest that the units' rules allow. The `model` is used up."""
        self._begin(model, on.T)
        for _ in range(2):  # at first, shed load may swell the cost that sets the tolerance
            self._descend(total_cost(model, self._state))
        best = kept = self._found()
        spells, chances = self._spells()
        appeal = np.cumsum(self.appeal * self._is_free.any(axis=1))
        for _ in range(kicks):
            for _ in range(2 if self._rng.random() < _TWO_KICKS else 1):
                self._kick(spells[self._drawn(chances)] if spells else None, self._drawn(appeal))
            self._descend(best.cost)
            self._set_penalty(self._penalty)
            self._descend(best.cost)
            if total_cost(model, self._state) < kept.cost + self._rng.exponential(_TEMPERATURE * abs(best.cost)):
                if (self._state.roles != kept.roles).any():
                    kept, (spells, chances) = self._found(), self._spells()
                    best = kept if kept.cost < best.cost - _ROUNDING * abs(best.cost) else best
            else:
                restore(model, self._state, kept.roles)
                self._state.switching[:] = kept.switching
        return best

    def _begin(self, model: Model, on: Bools) -> None:
        count, hours = on.shape
        costs = np.zeros((count, hours, ROLE_COUNT))
        self._model = model
        self._state = state = State(
            roles=np.zeros(on.shape, np.intp),
            switching=np.zeros(count),
            penalty=self._penalty.copy(),
            costs=costs,
            is_stale=np.zeros(hours, bool),
            peaks=np.zeros((ROLE_COUNT, count), np.float32),
            work=np.empty((3, hours + 1)),
            came_from=np.empty((3, hours + 1), np.intp),
            trial=np.empty(hours, np.intp),
        )
        costs[..., OFF + 1 :] = (self._penalty + np.where(on, -_WISH, _WISH))[..., None]
        for unit in range(count):
            state.is_stale[:] = False
            respond(model, self._rules, state, unit)
        state.is_stale[:] = True

    def _kick(self, spell: list[int] | None, other: int) -> None:
        """Force the `other` unit on for a while, or part of a spell off, or both: then that unit takes it over."""
        kind, part, extent = self._rng.random(3).tolist()
        if kind < _ONLY_FORCES_ON or not spell:
            first = int(part * self._is_free.shape[1])
            self._force(other, slice(first, first + 1 + int(_LONGEST_FORCED_ON * extent**2)), -_WISH)
            return
        unit, first, end = spell
        length = 1 + int(extent**2 * (end - first))
        if part < _BEGINNING:
            end = first + length
        elif part < _END:
            first = end - length
        elif part < _ONE_HOUR:
            first += int(extent * (end - first))
            end = first + 1
        self._force(unit, slice(first, end), _WISH)
        if kind > 1 - _HANDS_OVER and other != unit:
            self._force(other, slice(first, end), -_WISH)
        if self._rng.random() < _BARS_OTHERS:
            self._bar_others(unit, first, end)

    def _bar_others(self, unit: int, first: int, end: int) -> None:
        """Or else its like would take a unit's place, and a few small ones would never be tried."""
        state, is_off = self._state, self._state.roles == OFF
        is_barred = self._sizes > self._rng.uniform(0.2, 0.9) * self._sizes[unit]
        if self._rng.random() < 0.5:  # those that run about then may run for longer
            is_barred &= is_off[:, max(first - 1, 0) : end + 1].all(axis=1)
        penalty, state.is_stale[first:end] = state.penalty[:, first:end], True
        penalty[is_barred[:, None] & (penalty == 0) & is_off[:, first:end]] = _WISH

    def _force(self, unit: int, hours: slice, penalty: float) -> None:
        own = self._state.penalty[unit, hours]
        own[own == 0], self._state.is_stale[hours] = penalty, True
        respond(self._model, self._rules, self._state, unit)

    def _set_penalty(self, penalty: Floats) -> None:
        self._state.is_stale[(self._state.penalty != penalty).any(axis=0)] = True
        self._state.penalty[:] = penalty

    def _descend(self, cost: float) -> None:
        descend(self._model, self._rules, self._state, _ROUNDING * (abs(cost) + 1))

    def _found(self) -> Found:
        return Found(total_cost(self._model, self._state), self._state.roles.copy(), self._state.switching.copy())

    def _spells(self) -> tuple[list[list[int]], Floats]:
        """The unit, first hour and end of each spell in which a unit is on by choice; and their running appeal."""
        unit, hour = np.nonzero(np.diff((self._state.roles != OFF) & self._is_free, prepend=False, append=False))
        return np.column_stack([unit[::2], hour[::2], hour[1::2]]).tolist(), np.cumsum(self.appeal[unit[::2]])

    def _drawn(self, running_total: Floats) -> int:
        return int(running_total.searchsorted(self._rng.random() * running_total[-1]))
