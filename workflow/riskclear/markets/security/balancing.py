"""The screen of the states that have errors: recourse in merit order, for many at once, and the flows that it gives.

Without flow limits, recourse only has to balance each island, and the merit order does that at the least cost. Limits
can only raise that cost. So where the merit order overloads nothing it is the state's optimum, and no LP is needed.
Every flow of every state is checked, so nothing is missed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.clearing.pricing_limits import VIOLATION_TOLERANCE
from riskclear.markets.security.answers import Response
from riskclear.markets.security.moves import Moves, OperatingPoint
from riskclear.network.outage_state import OutageFlow
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import OVERLOAD_TOLERANCE

_BLOCK_ENTRIES = 100_000


@dataclass(frozen=True)
class Balanced:
    """A recourse for each of some states."""

    states: Ints
    amounts: Floats
    """By state and move."""
    cost: Floats
    violation: Floats
    """The MW of imbalance and overload that it leaves. Where there are none, it is feasible."""
    excess: Floats
    """By state and branch."""
    anchors: Ints
    shortfall: Floats
    """By state and anchor."""

    def response(self, row: int) -> Response:
        response = Response.within_limits(self.cost[row], self.amounts[row])
        if not self.violation[row]:
            return response
        excess, shortfall = self.excess[row], self.shortfall[row]
        over, lacking = np.flatnonzero(excess > VIOLATION_TOLERANCE), np.abs(shortfall) > VIOLATION_TOLERANCE
        return replace(
            response, branches=over, excess=excess[over], anchors=self.anchors[lacking], shortfall=shortfall[lacking]
        )


def balance(point: OperatingPoint, power_flow: PowerFlow, *, seeks_savings: bool) -> Iterator[Balanced]:
    """All the states with errors, a block at a time.

    Unless it `seeks_savings`, it moves only as much as is lacking or left over. That is less likely to overload a
    branch, and it is the least cost too, unless redispatch is paid.
    """
    problem, system = point.problem, point.problem.system
    size = max(_BLOCK_ENTRIES // max(len(point.moves), len(system.branches)), 8)
    for states in problem.states.by_topology(np.flatnonzero(problem.states.has_errors)):
        network = OutageFlow(power_flow, problem.topology(states[0]).opened)
        for first in range(0, len(states), size):
            yield _balanced(point, states[first : first + size], power_flow, network, seeks_savings)


def _balanced(
    point: OperatingPoint, states: Ints, power_flow: PowerFlow, network: OutageFlow, seeks_savings: bool
) -> Balanced:
    moves, topology, upset = point.moves, point.problem.topology(states[0]), point.upset(states)
    lacking = -sum_by(topology.island, upset.injection, topology.island_count)
    amounts, move_island = np.zeros(upset.headroom.shape), topology.island[moves.bus]
    can_move = upset.headroom.any(axis=0)
    for island in range(topology.island_count):
        own = np.flatnonzero(can_move & (move_island == island))
        headroom = upset.headroom[:, own]
        if not seeks_savings:
            headroom = headroom * (moves.sign[own] * lacking[:, [island]] > 0)
        amounts[:, own] = _merit_order(moves, own, headroom, lacking[:, island])
    injection = upset.injection + sum_by(moves.bus, moves.sign * amounts, len(topology.island))
    imbalance = sum_by(topology.island, injection, topology.island_count)[:, topology.island[topology.anchors]]
    injection[:, topology.anchors] -= imbalance
    flow = network.after(power_flow.flow(injection).T).T
    limit = point.problem.rating_after
    if point.problem.pricing:
        limit = np.array([point.problem.limit_after(state, point.schedule) for state in states.tolist()])
    excess = np.hstack([np.abs(flow) - limit, np.abs(imbalance)])
    violation = excess.sum(axis=1, where=excess > OVERLOAD_TOLERANCE)
    cost = upset.cost + amounts @ moves.cost
    return Balanced(states, amounts, cost, violation, excess[:, : flow.shape[1]], topology.anchors, -imbalance)


def _merit_order(moves: Moves, own: Ints, headroom: Floats, lacking: Floats) -> Floats:
    """Lower all that can fall, then raise the cheapest first. Moves of one price share in proportion to their room."""
    rises = moves.sign[own] > 0
    prices, step = np.unique(moves.sign[own] * moves.cost[own], return_inverse=True)
    can_rise, can_fall = (sum_by(step, headroom * side, len(prices)) for side in (rises, ~rises))
    width = can_rise + can_fall
    from_lowest = (lacking + can_fall.sum(axis=1))[:, None]
    change = np.clip(from_lowest - (width.cumsum(axis=1) - width), 0, width) - can_fall
    share_rising = np.divide(change, can_rise, out=np.zeros(change.shape), where=(change > 0) & (can_rise > 0))
    share_falling = np.divide(-change, can_fall, out=np.zeros(change.shape), where=change < 0)
    return headroom * np.where(rises, share_rising[:, step], share_falling[:, step])
