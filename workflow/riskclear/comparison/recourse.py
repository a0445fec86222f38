"""What an operator does when wind and outages upset a schedule: the same rules, whichever market made it.

Units move from their schedule within their reach, farms may be curtailed, and load may be shed. Each MW moved is
charged more than any move could save, so the operator corrects what is wrong and leaves the schedule's hedges alone.
"""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats, Ints, sum_by
from riskclear.devices.offers import Offers
from riskclear.errors import SolverError
from riskclear.network.grid import Grid
from riskclear.network.outage_state import OutageFlow, OutageTopology
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import island_membership
from riskclear.solvers.highs import LinearProgram

_TOLERANCE = 1e-6
# Exceeding a limit is the last resort, for what neither shedding nor dumping can relieve.
_OVERLOAD_FACTOR = 100


@dataclass(frozen=True)
class Standing:
    """A schedule for one hour. Units that are off have a `grid` with no range for them."""

    grid: Grid
    offers: Offers
    power_flow: PowerFlow
    output: Floats
    dc_flow: Floats
    reach: Floats
    """How far each unit can move: up, then down."""


@dataclass(frozen=True)
class Response:
    output: Floats
    shed: Floats
    """By bus; negative where power is dumped."""
    overload: float
    is_lost: Bools


class Recourse:
    """For one outage, or for none. DC lines keep their schedule, and interface limits apply to the intact grid."""

    def __init__(self, standing: Standing, voll: float, outage: OutageTopology | None, emergency: Floats) -> None:
        self._standing, grid, offers = standing, standing.grid, standing.offers
        units, size, nothing = grid.generators, len(grid.buses), np.zeros(0, np.intp)
        self._flows = OutageFlow(standing.power_flow, outage.opened if outage else nothing)
        self._weights, self._lower, self._upper = grid.monitored
        if outage:
            self._weights, self._lower, self._upper = self._weights[: len(emergency)], -emergency, emergency
        self._is_lost = np.isin(np.arange(len(units)), outage.lost_units if outage else nothing)
        self._may_trip = outage.cut_off_units if outage else np.zeros(len(units), bool)
        # Power that a DC line can no longer be given counts as shed.
        drawn = -grid.injection(np.zeros(len(units)), standing.dc_flow) - grid.buses.demand
        self._sheddable = np.maximum(grid.buses.demand, 0) + np.maximum(drawn, 0)
        self._end = offers.end.copy()
        self._end[offers.last] = np.inf
        self._start = offers.start.copy()
        self._start[offers.first] = -np.inf
        charge = np.ptp(np.append(offers.slope, 0)) + 1
        self._lp, self._overload_cost = LinearProgram(), _OVERLOAD_FACTOR * (voll + charge)
        costs = np.concatenate([offers.slope, -offers.slope, np.full(2 * size, voll)]) + charge
        self._columns = self._lp.add_columns(costs, 0, 0)
        at = units.bus[offers.owner]
        self._bus = np.concatenate([at, at, np.arange(size), np.arange(size)])
        self._sign = np.repeat([1.0, -1.0, 1.0, -1.0], [len(at), len(at), size, size])
        self._islands = island_membership(outage.island if outage else grid.buses.island)
        self._rows = self._lp.add_rows(0, 0, (self._columns, self._islands[:, self._bus] * self._sign))
        self._limited: Ints = nothing

    def respond(self, wind: Floats) -> Response:
        """`wind` is the change in what each generator has available."""
        standing, grid, lp, owner = self._standing, self._standing.grid, self._lp, self._standing.offers.owner
        units, size = grid.generators, len(grid.buses)
        available = units.maximum + wind
        # A farm that its schedule curtails keeps to that schedule. Any other gives what the wind does.
        farms = np.where(
            standing.output < units.maximum - _TOLERANCE, np.minimum(standing.output, available), available
        )
        start = np.where(units.is_farm, farms, standing.output) * ~self._is_lost
        highest = np.where(units.is_farm, available, np.minimum(available, start + standing.reach[0]))
        lowest = np.where(units.is_farm, 0, np.maximum(units.minimum, start - standing.reach[1]))
        lowest, highest = (
            np.where(self._may_trip, edge(limit, 0), limit)
            for edge, limit in ((np.minimum, lowest), (np.maximum, highest))
        )
        low, here, high = (
            np.clip((each * ~self._is_lost)[owner], self._start, self._end) for each in (lowest, start, highest)
        )
        widths = [high - here, here - low, self._sheddable, np.full(size, np.inf)]
        lp.set_bounds(self._columns, 0, np.maximum(np.concatenate(widths), 0))
        injection = grid.injection(start, standing.dc_flow)
        before = self._weights @ self._flows.after(standing.power_flow.flow(injection))
        while True:
            lacking, limited = -self._islands @ injection, self._limited
            bounds = (np.append(lacking, limit[limited] - before[limited]) for limit in (self._lower, self._upper))
            lp.set_row_bounds(self._rows, *bounds)
            if lp.solve() != "optimal":
                raise SolverError(f"{grid.source}: after an outage, no recourse balances an island.")
            moves = lp.values[: len(self._columns)] * self._sign
            level = before + self._weights @ self._flows.after(
                standing.power_flow.flow_change(sum_by(self._bus, moves, size))
            )
            excess = np.maximum(level - self._upper, self._lower - level)
            if not len(new := np.setdiff1d(np.flatnonzero(excess > _TOLERANCE), limited)):
                break
            self._add_limits(new)
        moved = sum_by(np.tile(owner, 2), moves[: 2 * len(owner)], len(units))
        return Response(
            start + moved,
            moves[2 * len(owner) :].reshape(2, size).sum(axis=0),
            float(excess.max(initial=0)),
            self._is_lost,
        )

    def _add_limits(self, elements: Ints) -> None:
        weights = self._weights[elements]
        branches = np.unique(weights.indices)
        factors, identity = weights[:, branches] @ self._flows.shift_factors(branches), np.eye(len(elements))
        slacks = self._lp.add_columns(np.full(2 * len(elements), self._overload_cost), 0, np.inf)
        terms = (self._columns, factors[:, self._bus] * self._sign), (slacks, np.hstack([identity, -identity]))
        self._rows = np.append(self._rows, self._lp.add_rows(-np.inf, np.inf, *terms))
        self._limited = np.append(self._limited, elements)
