"""Real-time dispatch of the units that are on, eqs. (10) to (13): one LP, re-solved warm for each realisation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.devices.offers import Offers
from riskclear.errors import SolverError
from riskclear.network.grid import Grid
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import island_membership
from riskclear.realtime.statement import NO_UNIT, RampRows, Statement
from riskclear.solvers.highs import LinearProgram
from riskclear.uncertainty.realisation import Realisation

# Prices are those of the next MW: the unforecast load is raised by this many MW in all before they are read.
NUDGE = 1e-4
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Interval:
    grid: Grid
    offers: Offers
    reach: Floats
    """How far each unit can move into this interval: up, then down."""
    edge_output: Floats
    """The most that a unit gives in its first interval, then in its last."""


@dataclass(frozen=True)
class Outcome:
    """By interval. Money is in $/h."""

    price: Floats
    consumer_cost: Floats
    """Eq. (8): the price of each bus's unforecast load."""
    output: Floats
    dc_flow: Floats
    shed: Floats
    """Negative where power is dumped."""
    monitored_flow: Floats
    """Of the branches, then the interfaces."""
    limit_dual: Floats
    """Of each of those; negative at its upper limit."""


class RealTime:
    """Ramps tie the intervals to one another, and not to the hour before."""

    def __init__(self, intervals: Sequence[Interval], power_flow: PowerFlow, voll: float, penalty: float) -> None:
        self.intervals, self.voll, self.power_flow, self._penalty = intervals, voll, power_flow, penalty
        grid, self._lp = intervals[0].grid, LinearProgram()
        self._membership = island_membership(grid.buses.island)
        self._minimum, self._maximum, self._demand, self._withdrawal = map(
            np.array,
            zip(
                *((g.generators.minimum, g.generators.maximum, g.buses.demand, g.withdrawal) for g in self._grids),
                strict=True,
            ),
        )
        self._lower, self._upper = (np.array([each.monitored[side] for each in self._grids]) for side in (1, 2))
        self._monitored = grid.monitored[0]
        self._driven = self._monitored @ power_flow.shifter_flow
        self._at_bus = sparse.eye_array(len(grid.buses), format="csr")[grid.generators.bus]
        self._forced = np.array([_forced_withdrawal(grid) for grid in self._grids])
        self._add_columns()
        zeros = np.zeros(len(intervals) * len(self._membership))
        islands = sparse.kron(sparse.eye_array(len(intervals)), sparse.csr_array(self._membership), format="csr")
        self._rows = self._lp.add_rows(zeros, zeros, (self._columns, islands @ self._injection))
        # Balance rows, then the flow limits met so far: each one's interval, element and response to each bus.
        self._row_interval = np.repeat(np.arange(len(intervals)), len(self._membership))
        self._row_element, self._row_weights = np.full(len(zeros), -1), np.tile(self._membership, (len(intervals), 1))
        self._add_ramps()

    @property
    def _grids(self) -> list[Grid]:
        return [interval.grid for interval in self.intervals]

    @property
    def has_ramps(self) -> bool:
        """Whether a ramp limit can bind under some commitment."""
        return bool(len(self._ramp_rows))

    def _add_columns(self) -> None:
        lp, size = self._lp, self._demand.shape[1]
        buses, blocks, parts = sparse.eye_array(size, format="csc"), [], []
        for interval in self.intervals:
            offers, grid, lines = interval.offers, interval.grid, interval.grid.dc_lines
            parts.append(
                (
                    lp.add_columns(offers.slope, 0, 0),
                    lp.add_columns(lines.cost, lines.minimum, lines.maximum),
                    lp.add_columns(np.full(size, self.voll), 0, 0),
                    lp.add_columns(np.full(size, self.voll), 0, np.inf),
                )
            )
            carried = buses[:, lines.end] * lines.efficiency - buses[:, lines.start]
            blocks.append(sparse.hstack([buses[:, grid.generators.bus[offers.owner]], carried, buses, -buses]))
        fills, *others = zip(*parts, strict=True)
        self._fill, (self._dc_flow, self._shed, self._dump) = np.concatenate(fills), map(np.array, others)
        self._columns, self._injection = np.arange(lp.column_count), sparse.block_diag(blocks, format="csr")
        count, offers_of = self._minimum.shape[1], [interval.offers for interval in self.intervals]
        self._owner = np.concatenate([index * count + each.owner for index, each in enumerate(offers_of)])
        """Of each segment, in a flattened array of interval by unit."""
        self._start = np.concatenate([each.start for each in offers_of])
        self._end = np.concatenate([each.end for each in offers_of])
        # A farm may give more than its forecast, at the price of its last segment.
        self._end[np.append(np.diff(self._owner) > 0, True)] = np.inf

    def _add_ramps(self) -> None:
        reach = np.array([interval.reach for interval in self.intervals])[1:]
        edge = np.array([interval.edge_output for interval in self.intervals])
        up, down = reach[:, 0], reach[:, 1]
        can_bind = (up < self._maximum[1:] - self._minimum[:-1]) | (down < self._maximum[:-1] - self._minimum[1:])
        can_bind |= (edge[1:, 0] < self._maximum[1:]) | (edge[:-1, 1] < self._maximum[:-1])
        can_bind &= ~self.intervals[0].grid.generators.is_farm
        self._ramped = np.flatnonzero(can_bind)
        self._reach = np.array([up, down, edge[1:, 0], edge[:-1, 1]]).reshape(4, -1)[:, self._ramped]
        totals = sparse.csr_array((np.ones(len(self._fill)), (self._owner, np.arange(len(self._fill)))))
        self._change = totals[self._ramped + self._minimum.shape[1]] - totals[self._ramped]
        self._ramp_rows = self._lp.add_rows(-np.inf, np.inf, (self._fill, self._change))

    def commit(self, on: Bools) -> None:
        """Which units run, by interval."""
        self._on = on
        earlier, later = on[:-1].ravel()[self._ramped], on[1:].ravel()[self._ramped]
        self._lp.set_row_bounds(self._ramp_rows, *self._ramp_bounds(earlier, later))

    def _ramp_bounds(self, earlier: Bools | bool, later: Bools | bool) -> tuple[Floats, Floats]:
        """On the change in output above the minimum, by whether the unit runs before and after it."""
        up, down, first, last = self._reach
        floor = self._minimum[1:].ravel()[self._ramped] * later - self._minimum[:-1].ravel()[self._ramped] * earlier
        rise, fall = np.where(earlier, up, first), np.where(later, down, last)
        return np.minimum(-fall - floor, 0), np.maximum(rise - floor, 0)

    def _ranges(self, load: Floats, wind: Floats) -> tuple[Floats, Floats, Floats]:
        """The minimum of each unit and the width of each segment, while on; and what each bus can shed."""
        highest = self._maximum + wind
        room = np.minimum(self._end, highest.ravel()[self._owner]) - self._start
        sheddable = np.maximum(self._demand + load, 0) + self._forced
        return np.minimum(self._minimum, highest), np.maximum(room, 0), sheddable.ravel()

    def solve(self, realised: Realisation, nudge: float = NUDGE) -> Outcome:
        lp, unforecast = self._lp, np.maximum(realised.load, 0)
        load = realised.load + nudge * unforecast / (unforecast.sum() or 1)
        minimum, width, sheddable = self._ranges(load, realised.wind)
        lowest = minimum * self._on
        lp.set_bounds(self._fill, 0, width * self._on.ravel()[self._owner])
        lp.set_bounds(self._shed.ravel(), 0, sheddable)
        fixed = lowest @ self._at_bus - self._withdrawal - load
        while True:
            self._set_limits(fixed)
            if lp.solve() != "optimal":
                raise SolverError("HiGHS found no real-time dispatch, though it may shed and dump.")
            values = lp.values
            injection = fixed + (self._injection @ values[self._columns]).reshape(fixed.shape)
            level = (self._monitored @ self.power_flow.flow_change(injection.T)).T + self._driven
            if not self._add_violated(level):
                break
        duals, is_flow = lp.row_duals[self._rows], self._row_element >= 0
        price, limit_dual = np.zeros(fixed.shape), np.zeros(level.shape)
        np.add.at(price, self._row_interval, duals[:, None] * self._row_weights)
        limit_dual[self._row_interval[is_flow], self._row_element[is_flow]] = duals[is_flow]
        return Outcome(
            price,
            # One more MW at a bus that sheds all its load is shed too, whatever its dual says.
            (np.minimum(price, self.voll) * unforecast).sum(axis=1),
            lowest + sum_by(self._owner, values[self._fill], lowest.size).reshape(lowest.shape),
            values[self._dc_flow],
            values[self._shed] - values[self._dump],
            level,
            limit_dual,
        )

    def statement(self, realised: Realisation) -> Statement:
        """The LP that `solve` solves, with all its flow limits."""
        minimum, width, sheddable = self._ranges(realised.load, realised.wind)
        cost, _, *bounds = self._lp.arrays()
        lower, upper = (bound[self._lp.row_count + self._columns] for bound in bounds)
        upper[self._fill], upper[self._shed.ravel()] = width, sheddable
        unit = np.full(len(self._columns), NO_UNIT)
        unit[self._fill] = self._owner
        each_interval = sparse.eye_array(len(self.intervals))
        limited = np.flatnonzero(np.isfinite([self._lower, self._upper]).any(axis=(0, 1)))
        factors = np.zeros((0, self._demand.shape[1]))
        if len(limited):
            factors = self.power_flow.shift_factors(self._monitored[limited])
        both_ways = sparse.kron(each_interval, sparse.csr_array(np.vstack([factors, -factors])), format="csr")
        limit = np.hstack([(self._upper - self._driven)[:, limited], (self._driven - self._lower)[:, limited]]).ravel()
        at_bus = sparse.kron(each_interval, self._at_bus.T, format="csr")
        return Statement(
            cost=cost[self._columns],
            lower=lower,
            upper=upper,
            unit=unit,
            shed=self._shed.ravel(),
            dc_flow=self._dc_flow.ravel(),
            injection=self._injection,
            minimum_injection=sparse.csr_array(at_bus * minimum.ravel()),
            withdrawal=(self._withdrawal + realised.load).ravel(),
            unforecast=np.maximum(realised.load, 0).ravel(),
            islands=sparse.kron(each_interval, sparse.csr_array(self._membership), format="csr"),
            shift_factors=both_ways[np.flatnonzero(np.isfinite(limit))],
            flow_limit=limit[np.isfinite(limit)],
            ramps=self._ramp_statement(width),
            voll=self.voll,
            penalty=self._penalty,
        )

    def _ramp_statement(self, width: Floats) -> RampRows:
        """A unit that is off afterwards cannot have risen, so the upper bound need only ask if it ran before."""
        whole_range = abs(self._change) @ width
        running, stopping, starting = (
            np.clip(self._ramp_bounds(earlier, later), -whole_range, whole_range)
            for earlier, later in ((True, True), (True, False), (False, True))
        )
        units = sparse.eye_array(self._minimum.size, format="csr")
        earlier, later = units[self._ramped], units[self._ramped + self._minimum.shape[1]]
        return RampRows(
            change=self._change @ sparse.eye_array(len(self._columns), format="csr")[self._fill],
            lower=stopping[0],
            lower_slope=sparse.diags_array(running[0] - stopping[0]) @ later,
            upper=starting[1],
            upper_slope=sparse.diags_array(running[1] - starting[1]) @ earlier,
        )

    def _set_limits(self, fixed: Floats) -> None:
        interval, element = self._row_interval, self._row_element
        taken = np.einsum("rb,rb->r", self._row_weights, fixed[interval])
        lower, upper, is_flow = -taken, -taken, element >= 0
        driven = self._driven[element[is_flow]]
        lower[is_flow] += self._lower[interval[is_flow], element[is_flow]] - driven
        upper[is_flow] += self._upper[interval[is_flow], element[is_flow]] - driven
        self._lp.set_row_bounds(self._rows, lower, upper)

    def _add_violated(self, level: Floats) -> bool:
        is_over = (level > self._upper + _TOLERANCE) | (level < self._lower - _TOLERANCE)
        is_flow = self._row_element >= 0
        is_over[self._row_interval[is_flow], self._row_element[is_flow]] = False
        interval, element = np.nonzero(is_over)
        if not len(element):
            return False
        size = self._demand.shape[1]
        weights, identity = self.power_flow.shift_factors(self._monitored[element]), sparse.eye_array(len(element))
        places: Ints = (interval[:, None] * size + np.arange(size)).ravel()
        spread = sparse.csr_array(
            (weights.ravel(), places, size * np.arange(len(element) + 1)), shape=(len(element), self._demand.size)
        )
        slacks = self._lp.add_columns(np.full(2 * len(element), self._penalty), 0, np.inf)
        terms = (self._columns, spread @ self._injection), (slacks, sparse.hstack([identity, -identity]))
        self._rows = np.append(self._rows, self._lp.add_rows(-np.inf, np.inf, *terms))
        self._row_interval = np.append(self._row_interval, interval)
        self._row_element = np.append(self._row_element, element)
        self._row_weights = np.vstack([self._row_weights, weights])
        return True


def _forced_withdrawal(grid: Grid) -> Floats:
    """What DC lines and consuming units take at the least. Like load, it is shed if nothing can supply it."""
    lines, units = grid.dc_lines, grid.generators
    taken = np.maximum(
        np.concatenate([lines.minimum, lines.fixed_loss - lines.efficiency * lines.maximum, -units.maximum]), 0
    )
    return sum_by(np.concatenate([lines.start, lines.end, units.bus]), taken, len(grid.buses))
