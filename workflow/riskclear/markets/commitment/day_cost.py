"""Lower bounds on the day-ahead cost that are linear in the critical hours' commitment.

Put a price on each row that ties the units together, and each unit can plan its day alone. By weak duality, the sum of
those plans is no more than any schedule's cost. Planning once with the unit on in a critical hour, and once with it
off, gives the slope, with its starts and minimum times over the whole day in it.
"""

from collections.abc import Iterator

import numpy as np

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.errors import SolverError
from riskclear.markets.commitment.cuts import Cut
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule


class DayCost:
    def __init__(self, day_ahead: DayAhead, hours: Ints) -> None:
        self._day_ahead, self._hours = day_ahead, hours
        self._units = day_ahead.units_alone()
        self._lp = self._units.relaxation()
        self._is_cold = True

    def cuts(self, relaxed: Schedule) -> Iterator[Cut]:
        """One for each critical hour, at the duals of a solved relaxation."""
        day_ahead, size = self._day_ahead, len(self._units.cost)
        whole, own_rows = day_ahead.program(), day_ahead.formulation.unit_rows
        cost = (whole.cost - whole.rows[own_rows:].T @ relaxed.duals[own_rows:])[:size]
        of_the_system = relaxed.cost - cost @ relaxed.values[:size]
        # Any fine gives a valid cut. This one is more than a unit can gain by disobeying, in all but odd cases.
        fine = (
            2
            * sum_by(
                day_ahead.formulation.owner,
                np.abs(cost) * np.nan_to_num(self._units.upper, posinf=0),
                day_ahead.on.shape[1],
            )
            + 1
        )
        for place, hour in enumerate(self._hours):
            off, on = (self._plan(cost, hour, state, fine) for state in (day_ahead.lowest, day_ahead.highest))
            slopes = np.zeros((len(self._hours), len(on)))
            slopes[place] = (on - off) * (day_ahead.lowest < day_ahead.highest)[hour]
            yield Cut(day_ahead.lowest[self._hours], float(of_the_system + off.sum()), slopes)

    def _plan(self, cost: Floats, hour: int, state: Bools, fine: Floats) -> Floats:
        """Each unit's least cost with `state` in `hour`. It may pay a fine instead, since that may be impossible."""
        formulation, wanted = self._day_ahead.formulation, state[hour]
        fined = cost.copy()
        fined[self._day_ahead.on[hour]] += np.where(wanted, -fine, fine)
        self._lp.set_costs(np.arange(len(cost)), fined)
        if self._lp.solve(presolves=self._is_cold) != "optimal":
            raise SolverError("HiGHS found no plan for the units alone.")
        self._is_cold = False
        return sum_by(formulation.owner, fined * self._lp.values, len(wanted)) + fine * wanted
