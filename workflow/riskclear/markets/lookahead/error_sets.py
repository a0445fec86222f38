"""The errors that a window's later intervals must withstand. All that matters of them is each limit's worst shift."""

import numpy as np

from riskclear.arrays import SIGNS, Bools, Floats, Ints
from riskclear.markets.lookahead.window import TOLERANCE, Plan, Window

_BLOCK_VALUES, _MOST_CACHED = 1_000_000, 30_000_000
_FEW_SCENARIOS = 200


class Box:
    """Every error within `radius` of `centre`, both lead by site. With no radius, it is the forecast alone."""

    def __init__(self, window: Window, centre: Floats, radius: Floats) -> None:
        self.count = 1
        self._worst = np.zeros(window.bounds.shape)
        if centre.any() or radius.any():
            for interval, response in window.response.items():
                at_centre, widest = response @ centre[interval - 1], np.abs(response) @ radius[interval - 1]
                self._worst[interval] = SIGNS[:, None] * at_centre + widest

    def shifts(self, interval: int) -> Floats:
        return self._worst[interval, ..., None]

    def worst(self, limits: Ints, kept: Bools) -> tuple[Floats, Ints]:
        return self._worst[tuple(limits.T)], np.zeros(len(limits), np.intp)

    def threatened(self, room: Floats) -> Ints:
        return np.argwhere(self._worst > room - TOLERANCE)


class Scenarios:
    """Limits are named by rows of interval, side and number. A product is formed only for those that could bind."""

    def __init__(self, window: Window, errors: Floats) -> None:
        """`errors` are scenario by lead by site."""
        self.window, self.count = window, len(errors)
        self._errors = {lead + 1: np.ascontiguousarray(errors[:, lead]) for lead in range(len(window) - 1)}
        self._ceiling = np.zeros(window.bounds.shape)
        self._is_exact = np.zeros(window.bounds[:, 0].shape, bool)
        self._is_exact[0] = True
        self._cached: dict[tuple[int, int], Floats] = {}
        for interval, values in self._errors.items():
            # Cauchy and Schwarz, with each site in units of its own spread.
            squares = values**2
            variance = np.maximum(squares.mean(axis=0), 1e-300)
            longest = (squares @ (1 / variance)).max()
            self._ceiling[interval] = np.sqrt(longest * (window.response[interval] ** 2 @ variance))

    def shifts(self, interval: int) -> Floats:
        """Side by limit by scenario."""
        return SIGNS[:, None, None] * (self.window.response[interval] @ self._errors[interval].T)

    def threatened(self, room: Floats) -> Ints:
        """The limits that some scenario, kept or not, reaches or exceeds."""
        unknown = (self._ceiling > room - TOLERANCE).any(axis=1) & ~self._is_exact
        block = max(_BLOCK_VALUES // self.count, 1)
        for interval, errors in self._errors.items():
            limits = np.flatnonzero(unknown[interval])
            for some in np.array_split(limits, range(block, len(limits), block)) if len(limits) else ():
                shifts = self.window.response[interval][some] @ errors.T
                self._ceiling[interval][:, some] = shifts.max(axis=1), -shifts.min(axis=1)
        self._is_exact |= unknown
        return np.argwhere(self._ceiling > room - TOLERANCE)

    def worst(self, limits: Ints, kept: Bools) -> tuple[Floats, Ints]:
        """Each limit's largest shift among the kept scenarios, and the first scenario that gives it."""
        shift, scenario, some = np.zeros(len(limits)), np.zeros(len(limits), np.intp), np.flatnonzero(kept)
        for interval, errors in self._errors.items():
            rows = np.flatnonzero(limits[:, 0] == interval)
            signs, numbers = SIGNS[limits[rows, 1], None], limits[rows, 2]
            if not len(some) or not len(rows):
                shift[rows] = -np.inf
                continue
            if len(some) <= _FEW_SCENARIOS:
                values, names = signs * (self.window.response[interval][numbers] @ errors[some].T), some
            else:
                values, names = signs * self._products(interval, numbers), np.arange(self.count)
                values[:, np.flatnonzero(~kept)] = -np.inf
            place = values.argmax(axis=1)
            shift[rows], scenario[rows] = values[np.arange(len(rows)), place], names[place]
        return shift, scenario

    def nearest(self, plan: Plan, kept: Bools) -> tuple[Ints, Floats, Ints]:
        """The later limits that a kept scenario reaches, how far it goes beyond each, and which scenario it is."""
        room = plan.room(self.window)
        limits = self.threatened(room)
        limits = limits[limits[:, 0] > 0]
        shift, scenario = self.worst(limits, kept)
        beyond = shift - room[tuple(limits.T)]
        reached = beyond > -TOLERANCE
        return limits[reached], beyond[reached], scenario[reached]

    def violated(self, plan: Plan, scenarios: Ints) -> Bools:
        room = plan.room(self.window)
        found = np.zeros(len(scenarios), bool)
        for interval, errors in self._errors.items():
            side, limit = np.nonzero(self._ceiling[interval] > room[interval])
            shifts = SIGNS[side, None] * (self.window.response[interval][limit] @ errors[scenarios].T)
            found |= (shifts > room[interval, side, limit, None] + TOLERANCE).any(axis=0)
        return found

    def _products(self, interval: int, numbers: Ints) -> Floats:
        if len(self._cached) * self.count > _MOST_CACHED:
            self._cached.clear()
        if new := [number for number in numbers.tolist() if (interval, number) not in self._cached]:
            products = self.window.response[interval][new] @ self._errors[interval].T
            self._cached |= {(interval, number): row for number, row in zip(new, products, strict=True)}
        return np.array([self._cached[interval, number] for number in numbers.tolist()])


ErrorSet = Box | Scenarios
