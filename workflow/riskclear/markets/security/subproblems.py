"""All outages' recourse LPs: which ones a schedule needs, and keeping them warm."""

from dataclasses import replace

import numpy as np

from riskclear.arrays import Ints
from riskclear.markets.security.moves import Moves, Situation
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.recourse import RecourseLp, Response, Support
from riskclear.markets.security.solution import Schedule
from riskclear.markets.security.workspace import Workspace

# Bounds the memory of warm LPs, each of which holds a few arrays as long as the bus list.
_WARM_BUSES = 10_000_000


class Subproblems:
    def __init__(self, problem: Problem, workspace: Workspace) -> None:
        self.problem, self.workspace, self.moves = problem, workspace, Moves(problem)
        self._warm: dict[int, RecourseLp] = {}
        self._most_warm = _WARM_BUSES // max(len(problem.grid.buses), 2500)

    def situation(self, schedule: Schedule) -> Situation:
        """The schedule with all the reserve that costs nothing, which never hurts."""
        problem, units, dispatch = self.problem, self.problem.grid.generators, schedule.dispatch
        is_free = problem.reserve_offer == 0
        up = np.where(is_free, problem.room, schedule.reserve_up)
        down = np.where(is_free, problem.room, schedule.reserve_down)
        schedule = replace(
            schedule,
            reserve_up=np.maximum(np.minimum(up, units.maximum - dispatch), 0),
            reserve_down=np.maximum(np.minimum(down, dispatch - units.minimum), 0),
        )
        flow = self.workspace.power_flow.flow(problem.grid.injection(dispatch, schedule.dc_flow))
        return Situation(problem, self.moves, schedule, flow)

    def needing_recourse(self, situation: Situation, *, savings_count: bool) -> Ints:
        """Doing nothing costs nothing, so it is best wherever it is feasible, unless redispatch may save money."""
        problem = self.problem
        if not problem.has_recourse:
            return np.zeros(0, np.intp)
        if problem.pays_redispatch and savings_count:
            return np.arange(len(problem.outages))
        overloaded = self.workspace.screen.overloads(situation.flow, problem.rating_after).outage
        return np.union1d(overloaded, np.flatnonzero(problem.outages.unbalances))

    def supports(self, situation: Situation, outages: Ints) -> list[Support]:
        for outage in outages.tolist():
            if outage not in self._warm and len(self._warm) < self._most_warm:
                self._warm[outage] = self._cold(outage)

        def solve(outage: int) -> Support:
            return (self._warm.get(outage) or self._cold(outage)).support(situation)

        return list(self.workspace.run(solve, outages.tolist()))

    def responses(self, situation: Situation) -> dict[int, Response]:
        def solve(outage: int) -> Response:
            return (self._warm.pop(outage, None) or self._cold(outage)).respond(situation)

        outages = self.needing_recourse(situation, savings_count=True).tolist()
        return dict(zip(outages, self.workspace.run(solve, outages), strict=True))

    def _cold(self, outage: int) -> RecourseLp:
        return RecourseLp(self.problem, self.workspace.power_flow, self.moves, outage)
