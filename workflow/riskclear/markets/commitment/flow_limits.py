"""Flow limits, eq. (4) and N-1, as rows on the buses' injections. Each enters when a schedule violates it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.network.outages import Outages
from riskclear.network.screening import OutageScreen
from riskclear.solvers.highs import LinearProgram
from riskclear.system.committed_day import OperatingDay

INTACT = -1
TOLERANCE = 1e-6
# Rows are dense, and a few of an hour's worst usually relieve the others.
_MOST_AN_HOUR = 20


@dataclass(frozen=True)
class Limit:
    hour: int
    outage: int
    element: int
    """A branch; or, in the intact grid, an interface, counted on from the branches."""


@dataclass(frozen=True)
class _Row:
    row: int
    slacks: Ints
    weights: sparse.csr_array
    """On the intact grid's branch flows."""


class FlowLimits:
    def __init__(
        self, lp: LinearProgram, injection: Ints, day: OperatingDay, outages: Outages, emergency: Floats, penalty: float
    ) -> None:
        """`injection` holds columns, by hour and bus, and `emergency` post-outage limits, by hour and branch."""
        self._lp, self._injection, self._day, self._emergency, self._penalty = lp, injection, day, emergency, penalty
        self._screen = OutageScreen(day.power_flow, outages) if len(outages) else None
        self.rows: dict[Limit, _Row] = {}

    def flows(self, values: Floats) -> Floats:
        return np.array([self._day.power_flow.flow(injection) for injection in values[self._injection]])

    def add_violated(self, values: Floats, loading: float = 1.0) -> int:
        """Add limits that `values` exceeds, or loads beyond the share `loading`, and count them."""
        count = len(self.rows)
        for hour, flow in enumerate(self.flows(values)):
            weights, lower, upper = self._day.grids[hour].monitored
            level = weights @ flow
            excess = np.maximum(level - upper, lower - level) + (1 - loading) * np.abs(level)
            over = np.flatnonzero(excess > TOLERANCE)
            self.add_intact(hour, over[self._worst_new(hour, np.full(len(over), INTACT), over, excess[over])])
            if self._screen and len(found := self._screen.overloads(flow, self._emergency[hour])):
                found = found[self._worst_new(hour, found.outage, found.branch, found.excess)]
                if len(found):
                    limit = self._emergency[hour, found.branch]
                    self._add(hour, found.outage, found.branch, self._screen.intact_weights(found), -limit, limit)
        return len(self.rows) - count

    def add_intact(self, hour: int, elements: Ints) -> None:
        weights, lower, upper = self._day.grids[hour].monitored
        elements = elements[np.isfinite(lower[elements]) | np.isfinite(upper[elements])]
        if len(elements):
            self._add(
                hour, np.full(len(elements), INTACT), elements, weights[elements], lower[elements], upper[elements]
            )

    def excess(self, values: Floats) -> Floats:
        """The MW by which each limit, in the order of `rows`, is exceeded at a penalty."""
        return np.array([values[row.slacks].sum() for row in self.rows.values()])

    def _worst_new(self, hour: int, outage: Ints, element: Ints, excess: Floats) -> Ints:
        """Which of some violations to add: of each element, the worst that has no row yet."""
        worst: dict[int, int] = {}
        for index in np.argsort(-excess).tolist():
            if len(worst) < _MOST_AN_HOUR and Limit(hour, int(outage[index]), int(element[index])) not in self.rows:
                worst.setdefault(int(element[index]), index)
        return np.array(list(worst.values()), np.intp)

    def _add(
        self, hour: int, outage: Ints, element: Ints, weights: sparse.csr_array, lower: Floats, upper: Floats
    ) -> None:
        power_flow, count = self._day.power_flow, len(element)
        driven, identity = weights @ power_flow.shifter_flow, np.eye(count)
        slacks = self._lp.add_columns(np.full(2 * count, self._penalty), 0, np.inf)
        rows = self._lp.add_rows(
            lower - driven,
            upper - driven,
            (self._injection[hour], power_flow.shift_factors(weights)),
            (slacks, np.hstack([identity, -identity])),
        )
        for index, row in enumerate(rows.tolist()):
            limit = Limit(hour, int(outage[index]), int(element[index]))
            self.rows[limit] = _Row(row, slacks[index::count], weights[[index]])
