"""The recourse that is reported for a state: of all that clearing would accept, the plainest."""

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.markets.security.answers import Response
from riskclear.markets.security.moves import OperatingPoint
from riskclear.markets.security.recourse import COST_ROW, RecourseLp
from riskclear.solvers.highs import DUAL_TOLERANCE


class LeastRecourseLp(RecourseLp):
    _has_responded = False

    def respond(self, point: OperatingPoint, state: int, clock: Clock) -> Response:
        """With the violation that clearing accepted: the least cost, and among equal costs the least movement.

        The CVaR ignores states below its threshold, so clearing alone leaves their recourse arbitrary.
        """
        self._clock = clock
        self._solve_as_cleared(point, state)
        response = self._least_response()
        self._unload()
        return response

    def _load(self, point: OperatingPoint, state: int) -> None:
        if self._has_responded:
            self._has_responded, self._move_cost = False, 0.0
            self._lp.set_costs(self._columns, 0)
            self._lp.set_bounds(self._above, 0, np.inf)
        super()._load(point, state)

    def _least_response(self) -> Response:
        """From the optimum as cleared."""
        lp = self._lp
        response, self._has_responded = self._response(), True
        if not self._problem.pays_redispatch and not len(response.moves):
            return response
        self._keep_optimal_face()
        if lp.row_duals[COST_ROW] > -DUAL_TOLERANCE:
            lp.set_costs(self._above, self._moves.cost_scale)
            lp.set_bounds(self._above, -np.inf, np.inf)
            if not self._may_optimise():
                return response
            response = self._response()
            self._keep_optimal_face()
        self._move_cost = 1.0
        lp.set_costs(self._columns, 1)
        return self._response() if self._may_optimise() else response

    def _keep_optimal_face(self) -> None:
        """Allow only what is as good as the present solution, and clear the objective for the next."""
        is_worse = self._is_waiting() & (self._gain(self._lp.row_duals) < -DUAL_TOLERANCE)
        self._headroom = np.where(is_worse, 0, self._headroom)
        self._lp.keep_optimal_face()
        self._slack_cost = self._slack_limit = 0.0
        self._lp.set_costs(np.append(self._slacks, self._above), 0)
