"""All the states' recourse LPs: which ones a schedule needs, and keeping them warm."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.clearing.clock import UNLIMITED, Clock, OutOfTimeError
from riskclear.markets.security.answers import Response, Support
from riskclear.markets.security.balancing import balance
from riskclear.markets.security.common_recourse import Common, CommonRecourse
from riskclear.markets.security.least_recourse import LeastRecourseLp
from riskclear.markets.security.moves import Moves, OperatingPoint
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.solution import Schedule
from riskclear.markets.security.workspace import Workspace
from riskclear.network.screening import Overloads

# These bound the memory of warm LPs, and of the arrays as long as the bus list that each may keep.
_WARM_LPS, _WARM_BUSES = 4000, 5_000_000
# In states times buses, the work in one round that pays for loading the compiled power flow.
_WORTH_COMPILING = 1_000_000
_FIRST_SAMPLES = 16
_FEW_OUTAGES = 32
# Below this many $/h, a cost is rounding.
_COSTS_NOTHING = 1e-9
# A schedule that moves by fewer MW than this has only been rounded differently.
_STANDS_STILL = 1e-10

Answer = TypeVar("Answer")


@dataclass
class Evaluation:
    """What is known of the states at one schedule."""

    schedule: Schedule
    """With its free reserve."""
    supports: dict[int, Support] = field(default_factory=dict)
    """A plane under the cost of each state that was solved."""
    waiting: dict[int, float] = field(default_factory=dict)
    """States that may cost something and were not solved yet, with the most that each costs. Of those with errors,
    the worst come first."""
    common: Common | None = None
    """Where redispatch may save money in any outage."""
    overloads: Overloads | None = None
    """What doing nothing would leave."""


class Subproblems:
    def __init__(self, problem: SecurityProblem, workspace: Workspace, intervals: int = 1) -> None:
        """`intervals` share the memory for warm LPs."""
        self.problem, self.workspace, self.moves = problem, workspace, Moves(problem)
        self.fallback: Evaluation | None = None
        """Of the final schedule. Its recourse stands where there is no time to find the least costly."""
        self.is_cut_short = False
        """Whether a state had to keep its recourse from the `fallback`."""
        self._last_asked, self._power_flow = np.zeros(0), workspace.power_flow
        self._warm: dict[int, LeastRecourseLp] = {}
        """By outage. The states of one topology share an LP, with its limits and its basis."""
        self._most_warm = _WARM_LPS // intervals
        self._most_with_factors = _WARM_BUSES // len(problem.system.buses) // intervals
        self._costly: set[int] = set()
        """The states with errors that have cost something at some schedule."""
        # By outage: how many solves in a row gave no cut, and for how many more schedules it rests.
        self._quiet, self._rest = np.zeros((2, len(problem.states.at_forecast)), np.intp)

    def operating_point(self, schedule: Schedule) -> OperatingPoint:
        """The schedule with all the reserve that costs nothing, which never hurts."""
        problem, units, dispatch = self.problem, self.problem.system.generators, schedule.dispatch
        is_free = problem.reserve_offer == 0
        up = np.where(is_free, problem.move_limit, schedule.reserve_up)
        down = np.where(is_free, problem.move_limit, schedule.reserve_down)
        schedule = replace(
            schedule,
            reserve_up=np.maximum(np.minimum(up, units.maximum - dispatch), 0),
            reserve_down=np.maximum(np.minimum(down, dispatch - units.minimum), 0),
        )
        if problem.flexibility:
            room = problem.flexibility.room(schedule.setpoints)
            held = np.where(problem.device_reserve_offer == 0, room, np.clip(schedule.device_reserve, 0, room))
            schedule = replace(schedule, device_reserve=held)
        flow = self.workspace.power_flow.flow(problem.system.injection(dispatch, schedule.setpoints))
        return OperatingPoint(problem, self.moves, schedule, flow)

    def evaluate(self, schedule: Schedule, clock: Clock = UNLIMITED, *, is_thorough: bool) -> Evaluation:
        """Unless this `is_thorough`, only the states that are likely to give a cut are solved, and the others wait.

        So do those for which there is no time. If even the screen has none, this raises an `OutOfTimeError`.
        """
        if not self.problem.has_recourse:
            return Evaluation(schedule)
        # Among intervals that are cleared together, most stand still while the last few settle.
        asked = np.concatenate([np.ravel(values) for values in vars(schedule).values()])
        if asked.shape != self._last_asked.shape or np.abs(asked - self._last_asked).max() > _STANDS_STILL:
            point = self.operating_point(schedule)
            self._known, self._last_asked, self._point = self._screened(point, clock), asked, point
            self._rest -= 1
        known = self._known
        due = sorted(known.waiting if is_thorough else self._likely_to_cut(known.waiting))
        for state, support in self._solve(LeastRecourseLp.support, self._point, due, clock).items():
            del known.waiting[state]
            known.supports[state] = support
            if state >= len(self._rest) and support.value > _COSTS_NOTHING:
                self._costly.add(state)
        return known

    def note_cuts(self, states: Collection[int]) -> None:
        """An outage that gave no cut rests for a schedule, and for longer each time that this happens again."""
        solved = np.array([state for state in self._known.supports if state < len(self._rest)], np.intp)
        self._quiet[solved] = np.where(np.isin(solved, list(states)), 0, self._quiet[solved] + 1)
        self._rest[solved] = 2 * self._quiet[solved]

    def responses(self, point: OperatingPoint, clock: Clock = UNLIMITED) -> dict[int, Response]:
        problem, responses = self.problem, {}
        if not problem.has_recourse:
            return {}
        clock, due, unoptimised = clock if self.fallback else UNLIMITED, [], {}
        if problem.common_weight:
            common = self._least_common(point, clock)
            due = common.unserved.tolist()
            responses = dict.fromkeys(range(len(problem.states.at_forecast)), common.response)
        elif problem.pays_redispatch:
            due = list(range(len(problem.states.at_forecast)))
        else:
            due = self._needing_recourse(self.workspace.overloads_after(point, point.flow, UNLIMITED)).tolist()
        for block in balance(point, self._power_flow, seeks_savings=problem.pays_redispatch):
            # A state that weighs heavily may do better to pay the penalty than to act.
            is_worth_acting = problem.tail_weight[block.states] * self.moves.cost_scale <= problem.penalty
            is_optimal = (block.violation == 0) & is_worth_acting
            if problem.pricing:  # whose widened balances may spare a state some of that
                is_optimal &= ~np.isin(block.states, list(problem.pricing.balances.by_outage))
            for row in np.flatnonzero(is_optimal).tolist():
                responses[int(block.states[row])] = block.response(row)
            due += block.states[~is_optimal].tolist()
        solved = self._solve(LeastRecourseLp.respond, point, due, clock)
        self._warm.clear()
        if unsolved := set(due) - solved.keys():
            assert self.fallback
            self.is_cut_short, unoptimised = True, self._known_responses(self.fallback, point, unsolved)
        return dict(sorted((responses | solved | unoptimised).items()))

    @cached_property
    def _common(self) -> CommonRecourse:
        return CommonRecourse(self.problem, self.workspace, self.moves)

    def _least_common(self, point: OperatingPoint, clock: Clock) -> Common:
        try:
            return self._common.least(point, clock)
        except OutOfTimeError:
            assert self.fallback
            assert self.fallback.overloads is not None
            self.is_cut_short, idle = True, Response.idle(np.zeros(0, np.intp), np.zeros(0))
            return self.fallback.common or Common(idle, None, self._needing_recourse(self.fallback.overloads))

    def _known_responses(self, known: Evaluation, point: OperatingPoint, states: set[int]) -> dict[int, Response]:
        """The recourse that each state was costed with: its LP's, the merit order, the common one, or none."""
        assert known.overloads is not None
        responses = {state: each.response for state, each in known.supports.items() if each.response}
        if max(states - responses.keys(), default=-1) >= len(self._rest):
            for block in balance(point, self._power_flow, seeks_savings=False):
                wanted = np.flatnonzero(np.isin(block.states, list(states - responses.keys())))
                responses |= {int(block.states[row]): block.response(row) for row in wanted.tolist()}
        overloads = known.overloads[np.argsort(known.overloads.outage, kind="stable")]
        for state in states - responses.keys():
            own = overloads[slice(*overloads.outage.searchsorted([state, state + 1]))]
            if known.common and state not in known.waiting:
                responses[state] = known.common.response
            else:
                responses[state] = Response.idle(own.branch, own.excess)
        return {state: responses[state] for state in states}

    def _needing_recourse(self, overloads: Overloads) -> Ints:
        """Of the outages that meet no errors. Doing nothing costs nothing, so it is best wherever it is feasible,
        unless redispatch may save money."""
        return np.union1d(overloads.outage, np.flatnonzero(self.problem.states.at_forecast.unbalances))

    def _screened(self, point: OperatingPoint, clock: Clock) -> Evaluation:
        problem, outages, threshold = self.problem, self.problem.states.at_forecast, point.schedule.threshold
        overloads, common = self.workspace.overloads_after(point, point.flow, clock), None
        if problem.common_weight and threshold < 0:
            common = self._common.as_cleared(point, clock)
        due = common.unserved if common else self._needing_recourse(overloads)
        left_over = sum_by(overloads.outage, overloads.excess, len(outages))[due]
        if_idle = left_over * np.where(left_over > 0, problem.penalty, 0) + problem.tail_weight[due] * max(
            -threshold, 0
        )
        if_idle[outages.unbalances[due]] = np.inf
        waiting = dict(zip(due.tolist(), if_idle.tolist(), strict=True)) | self._may_cost_something(point, clock)
        return Evaluation(point.schedule, waiting=waiting, common=common, overloads=overloads)

    def _likely_to_cut(self, waiting: Collection[int]) -> list[int]:
        """The outages that do not rest. And reserve for the worst few samples covers most others."""
        outages = [state for state in waiting if state < len(self._rest)]
        if len(outages) > _FEW_OUTAGES:
            outages = [state for state in outages if self._rest[state] <= 0]
        others = [state for state in waiting if state >= len(self._rest) and state not in self._costly]
        costly = [state for state in waiting if state in self._costly]
        return outages + costly + others[: max(_FIRST_SAMPLES, len(self._costly))]

    def _may_cost_something(self, point: OperatingPoint, clock: Clock) -> dict[int, float]:
        """A state with a feasible recourse that costs no more than the threshold adds nothing to the CVaR."""
        problem = self.problem
        if not problem.states.sample_count:
            return {}
        parts = []
        for block in balance(point, self._power_flow, seeks_savings=False):
            parts.append((block.states, block.cost, block.violation))
            clock.check()
        states, cost, violation = map(np.concatenate, zip(*parts, strict=True))
        in_tail = problem.tail_weight[states] * np.maximum(cost - point.schedule.threshold, 0)
        most: Floats = in_tail + violation * np.where(violation > 0, problem.penalty, 0)
        worst_first = np.lexsort((-violation, -in_tail))
        worst_first = worst_first[most[worst_first] > _COSTS_NOTHING]
        return dict(zip(states[worst_first].tolist(), most[worst_first].tolist(), strict=True))

    def _solve(
        self,
        ask: Callable[[LeastRecourseLp, OperatingPoint, int, Clock], Answer],
        point: OperatingPoint,
        states: list[int],
        clock: Clock,
    ) -> dict[int, Answer]:
        """As many of `states`, which are in rising order, as there is time for.

        Each topology is one piece of work, so threads share no LP.
        """
        outage_of, runs = self.problem.states.outage, self.problem.states.by_topology(np.array(states, np.intp))
        if len(states) * len(self.problem.system.buses) >= _WORTH_COMPILING:
            self._power_flow = self._power_flow.compiled()
        for run in runs if ask is LeastRecourseLp.support else ():
            if outage_of[run[0]] not in self._warm and len(self._warm) < self._most_warm and clock.seconds_left > 0:
                self._warm[int(outage_of[run[0]])] = self._cold(run[0], len(self._warm) < self._most_with_factors)

        def solve(run: Ints) -> dict[int, Answer]:
            answers = {}
            with suppress(OutOfTimeError):
                clock.check()
                lp = self._warm.get(outage_of[run[0]]) or self._cold(run[0], True)
                for state in run.tolist():
                    answers[state] = ask(lp, point, state, clock)
                    clock.check()
            return answers

        return {state: answer for answers in self.workspace.run(solve, runs) for state, answer in answers.items()}

    def _cold(self, state: int, keeps_factors: bool) -> LeastRecourseLp:
        return LeastRecourseLp(self.problem, self._power_flow, self.moves, state, keeps_factors=keeps_factors)
