"""The recourse that most outages have in common, where redispatch is paid and so may save money in any of them.

Without flow limits, all the outages that leave the grid balanced have the same best recourse. Limits can only raise its
cost. So it bounds the cost of each of them from below, and is the optimum of each in which it overloads nothing.
"""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.clearing.clock import Clock
from riskclear.markets.security.answers import Response, Support
from riskclear.markets.security.least_recourse import LeastRecourseLp
from riskclear.markets.security.moves import Moves, OperatingPoint
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.workspace import Workspace


@dataclass(frozen=True)
class Common:
    response: Response
    support: Support | None
    """Under the cost of all those outages together. Each has its `SecurityProblem.common_share` of that."""
    unserved: Ints
    """The outages that need a recourse of their own."""


class _WithoutLimits(LeastRecourseLp):
    def _weight(self, state: int) -> float:
        return self._problem.common_weight

    def _add_limits(self, flow: Floats) -> bool:
        return False


class CommonRecourse:
    def __init__(self, problem: SecurityProblem, workspace: Workspace, moves: Moves) -> None:
        """For a problem with a `common_weight`."""
        self._problem, self._workspace, self._moves = problem, workspace, moves
        self._state = int(problem.common_share.argmax())
        self._lp = _WithoutLimits(problem, workspace.power_flow, moves, self._state)

    def as_cleared(self, point: OperatingPoint, clock: Clock) -> Common:
        support = self._lp.support(point, self._state, clock, keeps_response=True)
        assert support.response is not None
        return Common(support.response, support, self._unserved(point, support.response, clock))

    def least(self, point: OperatingPoint, clock: Clock) -> Common:
        response = self._lp.respond(point, self._state, clock)
        return Common(response, None, self._unserved(point, response, clock))

    def _unserved(self, point: OperatingPoint, response: Response, clock: Clock) -> Ints:
        problem, moves, workspace = self._problem, self._moves, self._workspace
        moved = moves.sign[response.moves] * response.amounts
        change = sum_by(moves.bus[response.moves], moved, len(problem.system.buses))
        flow = point.flow + workspace.power_flow.flow_change(change)
        overloaded = workspace.overloads_after(point, flow, clock).outage
        return np.union1d(overloaded, np.flatnonzero(problem.states.at_forecast.unbalances))
