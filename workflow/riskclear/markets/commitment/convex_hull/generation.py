"""Column generation over the units' self-schedules, for only the units that need it.

The master problem starts as the day's relaxation, in which a unit may be partly on. A unit that comes out wholly on or
off in every hour follows a schedule of its own, and none pays it more at the master's prices. Each other unit is tied
to a mix of whole commitments, and offered its best one at those prices, until no unit can do better.
"""

import logging
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.clearing.clock import Clock
from riskclear.errors import SolverError
from riskclear.markets.commitment.convex_hull.mixture import Mixture
from riskclear.markets.commitment.convex_hull.self_schedules import SelfSchedules, commitments_in, is_fractional
from riskclear.markets.commitment.day_ahead import DayAhead

logger = logging.getLogger(__name__)

# A schedule is better only if it pays a unit this many dollars more, or this share of its turnover.
_GAIN, _RELATIVE_GAIN = 1e-5, 1e-11


@dataclass(frozen=True)
class Hull:
    """The master's solution, which is a feasible mix of schedules, and what its prices prove."""

    cost: float
    values: Floats
    duals: Floats
    best_profit: Floats
    """By unit, at those prices."""
    bound: float
    """The Lagrangian bound. It is the `cost` less what the units could still gain."""
    shares: Floats
    schedules: Floats
    """By part of the mix, and then by unit or by the units' columns."""
    rounds: int


class Generation:
    def __init__(self, day_ahead: DayAhead, on: Bools) -> None:
        """It spends the `day_ahead` problem. The commitment `on` is feasible, and so keeps the master feasible."""
        self._formulation, self._lp, self._scheduled = day_ahead.formulation, day_ahead.lp, on
        self._units, self._owner = day_ahead.units_alone(), day_ahead.formulation.owner
        self._mixtures: dict[int, Mixture] = {}
        self._options: dict[bytes, SelfSchedules] = {}

    def run(self, clock: Clock) -> Hull | None:
        """When time is up, it offers no more, but goes into overtime to tie the units that are partly on.

        Nothing, if that ends too before there is a feasible mix to show.
        """
        rounds, overtime = 0, clock.with_overtime()
        while overtime.seconds_left > 0:
            if (termination := self._formulation.relax(overtime, 1.0, presolves=not rounds)) == "time_limit":
                break
            if termination != "optimal":
                raise SolverError("HiGHS found no mix of the units' schedules, though the commitment is one.")
            values, duals, rounds = self._lp.values, self._lp.row_duals, rounds + 1
            on, cost = values[self._formulation.on], self._lp.objective
            loose = [unit for unit in np.flatnonzero(is_fractional(on).any(axis=0)) if unit not in self._mixtures]
            profit, best_profit, better = self._best_responses(values, duals)
            logger.info(
                "Convex hull, round %d: %.2f, less %.2f to gain; %d units mixed, %d more partly on, %.2f s",
                *(rounds, cost, (best_profit - profit).sum(), len(self._mixtures), len(loose), clock.elapsed),
            )
            is_offered = clock.seconds_left > 0 and self._offer(better)
            for unit in loose:
                self._tie(int(unit), on[:, unit])
            if not loose and not is_offered:
                bound = cost - float((best_profit - profit).sum())
                return Hull(cost, values, duals, best_profit, bound, *self._parts(values), rounds)
        return None

    def _best_responses(self, values: Floats, duals: Floats) -> tuple[Floats, Floats, dict[int, Bools]]:
        """Each unit's profit in the mix, the most that it could make, and the commitments that would pay more."""
        size, own_rows = len(self._owner), self._formulation.unit_rows
        # A column's cost less its earnings is its reduced cost without the rows that concern its unit alone.
        loss = self._lp.reduced_costs[:size] + self._units.rows.T @ duals[:own_rows]
        for mixture in self._mixtures.values():
            loss[mixture.columns] += duals[mixture.links]
        profit = -sum_by(self._owner, loss * values[:size], self._scheduled.shape[1])
        best_profit, better = profit.copy(), {}
        for unit, mixture in self._mixtures.items():
            own = loss[mixture.columns]
            noticed = _GAIN + _RELATIVE_GAIN * np.abs(own * values[mixture.columns]).sum()
            if found := mixture.options.best(own, -profit[unit] - noticed):
                better[unit], best_profit[unit] = found[0], -found[1]
        return profit, best_profit, better

    def _offer(self, better: dict[int, Bools]) -> bool:
        """Whether any of the commitments is new."""
        added = [self._mixtures[unit].add(on) for unit, on in better.items()]
        return any(added)

    def _tie(self, unit: int, on: Floats) -> None:
        columns = np.flatnonzero(self._owner == unit)
        mixture = self._mixtures[unit] = Mixture(self._lp, columns, self._options_of(unit, columns))
        for commitment in (self._scheduled[:, unit], *commitments_in(on)):
            mixture.add(commitment)

    def _options_of(self, unit: int, columns: Ints) -> SelfSchedules:
        """Units with the same limits share them."""
        own = self._units.part(columns)
        limits = own.lower, own.upper, own.row_lower, own.row_upper, own.rows.indptr, own.rows.indices, own.rows.data
        if (key := b"".join(each.tobytes() for each in limits)) not in self._options:
            self._options[key] = SelfSchedules(own, np.searchsorted(columns, self._formulation.on[:, unit]))
        return self._options[key]

    def _parts(self, values: Floats) -> tuple[Floats, Floats]:
        """A unit with fewer schedules than another repeats its first, with no share."""
        mixed = {unit: mixture.schedules(values) for unit, mixture in self._mixtures.items()}
        count = max(map(len, mixed.values()), default=1)
        shares, schedules = np.zeros((count, self._scheduled.shape[1])), np.tile(values[: len(self._owner)], (count, 1))
        shares[0] = 1
        for unit, found in mixed.items():
            columns = self._mixtures[unit].columns
            schedules[:, columns] = found[0][1]
            for part, (share, schedule) in enumerate(found):
                shares[part, unit], schedules[part, columns] = share, schedule
        return shares, schedules
