"""Real-time dispatch of the units that are on: one program, re-solved warm for each realisation.

It is eqs. (10) to (13) of Bienstock, Dvorkin, Guo, Mieth and Wang.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.clearing.program import Program, add_devices
from riskclear.clearing.relief import relief
from riskclear.devices.generator import segment_totals
from riskclear.devices.ramps import add_ramp_rows
from riskclear.errors import SolverError
from riskclear.network.power_flow import PowerFlow
from riskclear.solvers.highs import LinearProgram
from riskclear.solvers.sums import Sum
from riskclear.system.model import System
from riskclear.uncertainty.realisation import Realisation

# Prices are those of the next MW: the unforecast load is raised by this many MW in all before they are read.
NUDGE = 1e-4


@dataclass(frozen=True)
class Moves:
    """The most that each unit's output may change from each interval to the next."""

    up: Floats
    down: Floats
    at_start: Floats
    at_stop: Floats


@dataclass(frozen=True)
class Outcome:
    """By interval. Money is in $/h."""

    price: Floats
    consumer_cost: Floats
    """The paper's (8): the price of each bus's unforecast load."""
    output: Floats
    setpoints: Floats
    shed: Floats
    """Negative where power is dumped."""
    monitored_flow: Floats
    """Of the branches, then the interfaces."""
    limit_price: Floats
    """Of each of those; positive at its upper limit."""


class Ranges(NamedTuple):
    """In one realisation, by interval."""

    minimum: Floats
    width: Floats
    """Of each unit and of each segment, while it is on."""
    sheddable: Floats


class RealTime:
    """A unit's columns are its offer's segments. Ramps tie the intervals to one another, and not to the hour before."""

    def __init__(self, system: System, moves: Moves, voll: float, penalty: float) -> None:
        self.system, self.voll, self._moves = system, voll, moves
        lp, offers, everywhere = LinearProgram(), system.generators.offers, np.ones(system.buses.demand.shape, bool)
        self.fill = lp.add_columns(offers.slope, 0, 0)
        above_minimum = segment_totals(offers, Sum.of(self.fill))
        self.setpoints, (relieving,), injections = add_devices(
            lp, system, above_minimum, [relief(voll, 1.0 * everywhere, everywhere)]
        )
        self.shed, self._dump = np.split(relieving, 2, axis=1)
        self.program = Program.on_grid(lp, injections, system, PowerFlow(system))
        self.program.limits.penalty = penalty
        # A farm may give more than its forecast, at the price of its last segment.
        self._segment_end = offers.without_ends().end
        self._forced = _forced_withdrawal(system)
        self.is_ramped = self._ramps_can_bind()
        """By step between intervals, and unit."""
        self.change = above_minimum[1:] - above_minimum[:-1]
        self._ramp_rows: Ints = add_ramp_rows(lp, self.change, np.inf, np.inf, self.is_ramped)

    def commit(self, on: Bools) -> None:
        """Which units run, by interval."""
        self._on = on
        self.program.lp.set_row_bounds(self._ramp_rows, *self.ramp_bounds(on[:-1], on[1:]))

    def ramp_bounds(self, runs_before: Bools | bool, runs_after: Bools | bool) -> tuple[Floats, Floats]:
        """On the `change` in output above the minimum, where it `is_ramped`."""
        minimum, moves = self.system.generators.minimum, self._moves
        forced = minimum[1:] * runs_after - minimum[:-1] * runs_before
        rise, fall = np.where(runs_before, moves.up, moves.at_start), np.where(runs_after, moves.down, moves.at_stop)
        return np.minimum(-fall - forced, 0)[self.is_ramped], np.maximum(rise - forced, 0)[self.is_ramped]

    def ranges(self, load: Floats, wind: Floats) -> Ranges:
        units = self.system.generators
        available = units.maximum + wind
        width = np.minimum(self._segment_end, available[:, units.offers.owner]) - units.offers.start
        sheddable = np.maximum(self.system.buses.demand + load, 0) + self._forced
        return Ranges(np.minimum(units.minimum, available), np.maximum(width, 0), sheddable)

    def solve(self, realised: Realisation, nudge: float = NUDGE) -> Outcome:
        program, units, unforecast = self.program, self.system.generators, np.maximum(realised.load, 0)
        load = realised.load + nudge * unforecast / (unforecast.sum() or 1)
        ranges = self.ranges(load, realised.wind)
        lowest = ranges.minimum * self._on
        program.lp.set_bounds(self.fill, 0, ranges.width * self._on[:, units.offers.owner])
        program.lp.set_bounds(self.shed, 0, ranges.sheddable)
        program.set_withdrawal(self.system.withdrawal + load - sum_by(units.bus, lowest, load.shape[1]))
        program.solve()
        if program.optimum is None:
            raise SolverError("HiGHS found no real-time dispatch, though it may shed and dump.")
        values, prices = program.optimum.values, program.shadow_prices(program.lp.row_duals)
        return Outcome(
            prices.nodal,
            # One more MW at a bus that sheds all its load is shed too, whatever its dual says.
            (np.minimum(prices.nodal, self.voll) * unforecast).sum(axis=1),
            lowest + sum_by(units.offers.owner, values[self.fill], len(units)),
            values[self.setpoints],
            values[self.shed] - values[self._dump],
            self.system.monitored.level(program.optimum.flow),
            prices.limit_price,
        )

    def _ramps_can_bind(self) -> Bools:
        """Under some commitment."""
        minimum, maximum, moves = self.system.generators.minimum, self.system.generators.maximum, self._moves
        while_running = (moves.up < maximum[1:] - minimum[:-1]) | (moves.down < maximum[:-1] - minimum[1:])
        on_switching = (moves.at_start < maximum[1:]) | (moves.at_stop < maximum[:-1])
        return (while_running | on_switching) & ~self.system.generators.is_farm


def _forced_withdrawal(system: System) -> Floats:
    """What devices and consuming units take at the least. Like load, it is shed if nothing can supply it."""
    size, units = len(system.buses), system.generators
    by_units = sum_by(units.bus, np.maximum(-units.maximum, 0), size)
    return by_units + system.controls.least_withdrawal(size, system.withdrawal - system.buses.demand)
