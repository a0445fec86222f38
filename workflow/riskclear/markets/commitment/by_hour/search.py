"""The search: a bound from the relaxation, schedules from a local search, and branching until the two meet."""

import heapq
import itertools
import logging
from dataclasses import dataclass, field

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.clearing.clock import Clock, OutOfTimeError
from riskclear.errors import SolverError
from riskclear.markets.commitment.by_hour.branching import WHOLE, Counts, Progress, score
from riskclear.markets.commitment.by_hour.hours import Hours
from riskclear.markets.commitment.by_hour.local_search import LocalSearch
from riskclear.markets.commitment.by_hour.merit_order import merit_order
from riskclear.markets.commitment.by_hour.planning import Planning
from riskclear.markets.commitment.by_hour.pool import Pool
from riskclear.markets.commitment.by_hour.spells import FIRST, LAST, OFF, ONLY, Rules
from riskclear.markets.commitment.by_hour.split import Split

logger = logging.getLogger(__name__)

_MOST_ROUNDS = 60
# In each round of the local search. The first has few, since the cuts know little yet of whole commitments.
_FIRST_KICKS, _KICKS = 30, 80
# The share of its cost within which the relaxation counts as solved.
_RELAXED_WITHIN = 1e-3
# The first trial commits units for this multiple of the demand.
_FIRST_MARGIN = 1.25
# How much of the last trial each next one keeps: in the early rounds, and after them.
_EARLY_ROUNDS, _KEPT_EARLY, _KEPT_LATER = 4, 0.5, 0.25
# The rounds of local search in a row that may gain nothing, which is less than this share of the cost.
_PATIENCE, _NO_GAIN = 3, 1e-4
# How often a unit is kicked: any unit, and more for one that the relaxation holds, or leaves partly on.
_APPEAL_OF_ANY, _APPEAL_IF_HELD, _APPEAL_IF_PARTLY_ON = 0.15, 1, 2
# Costs that differ by less than this share are equal, so that rounding does not choose between like units.
_ROUNDING = 1e-9
# A node's hour is dispatched if it is this far from every earlier dispatch, in sizes of the largest unit.
_UNFAMILIAR = 0.5
_STEPS_BETWEEN_SEARCHES = 8


@dataclass(order=True)
class _Node:
    bound: float
    branches: tuple[int, ...]
    plan: Floats = field(compare=False)
    is_checked: bool = False
    """Whether its hours have been dispatched, to see if the cuts understate them."""


class Search:
    def __init__(self, split: Split, gap: float, clock: Clock) -> None:
        self._split, self._gap, self._clock = split, gap, clock
        self._rules = Rules.of(split.program.system, split.units)
        self._hours, self._pool = Hours(split), Pool(split)
        self._planning = Planning(split, self._rules, np.flatnonzero(merit_order(split, 1.0).any(axis=0)))
        self._every_hour = np.arange(len(split.on))
        self._dispatched: list[list[Floats]] = [[] for _ in split.on]
        self._known_costs: dict[tuple[int, bytes], float] = {}
        self._local = LocalSearch(split, self._rules)
        self._relaxed: Floats | None = None
        self.best: Floats | None = None
        self.cost, self.bound, self.nodes = np.inf, -np.inf, 0

    def run(self, most_nodes: int, *, ends_if_stalled: bool = False) -> None:
        """The result is in `best`, `cost` and `bound`. There is no `best` if the units' own rules cannot be met."""
        try:
            if root := self._relax():
                self._log("relaxation")
                self._explore(root.plan, _PATIENCE)
                self._log("local search")
                self._branch(root, most_nodes, Progress(most_nodes) if ends_if_stalled else None)
        except OutOfTimeError:
            if self.best is None and self._relaxed is not None:
                self.best = self._whole_plan(self._relaxed, 0)[0]
        except SolverError as error:
            # What it has found so far holds, and the search of the whole day is there to go on.
            logger.info("The search by hour ends early. %s", error)
        self._log("branching")

    def _log(self, step: str) -> None:
        logger.info(
            "%s: %.2f, bound %.2f, %d nodes, %.2f s", step, self.cost, self.bound, self.nodes, self._clock.elapsed
        )

    @property
    def _cutoff(self) -> float:
        """A little inside the gap, since the final dispatch has its own rounding."""
        return self.cost - max(0.999 * self._gap, 1e-8) * abs(self.cost) if self.best is not None else np.inf

    def _solve(self, branches: tuple[int, ...]) -> _Node | None:
        planning = self._planning
        planning.impose(branches)
        termination = planning.solve(self._clock, self._cutoff)
        if termination == "time_limit":
            raise OutOfTimeError
        self._clock.check()
        return _Node(planning.cost, branches, planning.plan) if termination == "optimal" else None

    def _learn(self, plan: Floats, hours: Ints, *, enters: bool = True) -> None:
        """Dispatch some hours for their cuts. Unless a cut `enters` the relaxation now, it waits to be broken."""
        if len(hours):
            cuts = self._hours.dispatch(plan, hours, self._clock)
            self._pool.add(cuts)
            self._planning.add(cuts, enters=enters)
            for hour in hours:
                self._dispatched[hour].append(plan[self._split.switches[hour]])

    def _relax(self) -> _Node | None:
        """Cuts are taken a little short of each optimum, which keeps the next from swinging to another extreme."""
        split = self._split
        trial = np.clip(0, split.plan.lower, split.plan.upper)
        trial[split.on] = merit_order(split, _FIRST_MARGIN)
        self._learn(trial, self._every_hour)
        for step in range(_MOST_ROUNDS):
            if not (root := self._solve(())):
                return None
            self.bound, kept = root.bound, _KEPT_EARLY if step < _EARLY_ROUNDS else _KEPT_LATER
            self._relaxed, trial = root.plan, kept * trial + (1 - kept) * root.plan
            self._learn(trial, self._every_hour)
            cost = self._hours.costs.sum() + split.plan.cost @ trial + split.plan.offset
            if step > _EARLY_ROUNDS and cost - root.bound < _RELAXED_WITHIN * abs(cost):
                break
        return self._solve(())

    def _explore(self, relaxed: Floats, patience: int) -> None:
        """A local search from a relaxed plan, until `patience` rounds in a row have found nothing better."""
        split, local = self._split, self._local
        on = relaxed[split.on]
        is_partly_on = (np.abs(on - on.round()) > WHOLE).any(axis=0)
        local.appeal = _APPEAL_OF_ANY + _APPEAL_IF_HELD * self._planning.has_unit + _APPEAL_IF_PARTLY_ON * is_partly_on
        (plan, cost), idle = self._improved(relaxed, _FIRST_KICKS), 0
        for _ in range(_MOST_ROUNDS):
            if idle >= patience:
                break
            plan, latest = self._improved(plan, _KICKS)
            idle = 0 if latest < cost - _NO_GAIN * abs(cost) else idle + 1
            cost = min(cost, latest)

    def _improved(self, start: Floats, kicks: int) -> tuple[Floats, float]:
        """A whole plan and its cost."""
        self._clock.check()
        plan, own_cost = self._whole_plan(start, kicks)
        return plan, self._score(plan, own_cost)

    def _whole_plan(self, start: Floats, kicks: int) -> tuple[Floats, float]:
        """With the cost of its own columns. Storage is held while the commitment moves, and then follows it."""
        split, found = self._split, self._local.run(self._pool.model_near(start), start[self._split.on] > 0.5, kicks)
        plan, roles = start.copy(), found.roles.T
        plan[split.on], plan[split.start] = roles != OFF, (roles == FIRST) | (roles == ONLY)
        plan[split.stop[1:]] = ((roles == LAST) | (roles == ONLY))[:-1]
        plan[split.stop[0]] = ~self._rules.may_be_off & (roles[0] == OFF)
        is_counted = split.owner < 0
        replans = is_counted.any() and (plan[split.on] != start[split.on]).any()
        if replans and self._planning.solve_with(roles != OFF, self._clock) == "optimal":
            plan[is_counted] = self._planning.plan[is_counted]
        is_counted[split.on] = True
        return plan, found.switching.sum() + split.plan.cost[is_counted] @ plan[is_counted]

    def _score(self, plan: Floats, own_cost: float) -> float:
        """A whole plan's cost, from that of its own columns. It is kept if it is the best."""
        keys = list(enumerate(each.tobytes() for each in self._hours.seen_by_hour(plan)))
        new = np.array([hour for hour, key in enumerate(keys) if key not in self._known_costs], np.intp)
        self._learn(plan, new, enters=False)
        self._known_costs |= {keys[hour]: self._hours.costs[hour] for hour in new}
        cost = own_cost + self._split.plan.offset + sum(self._known_costs[key] for key in keys)
        if cost + _ROUNDING * abs(cost) < self.cost:
            self.best, self.cost = plan, cost
        return cost

    def _branch(self, root: _Node, most_nodes: int, progress: Progress | None) -> None:
        """The node with the lowest bound comes first."""
        self.bound = max(self.bound, root.bound)
        if self.bound >= self._cutoff or not most_nodes:
            return
        counts, waiting = Counts(self._split), [root]
        closed = np.inf  # the lowest bound of the nodes that ended in a whole plan
        for step in itertools.count(1):
            self.bound = max(self.bound, min(closed, waiting[0].bound if waiting else np.inf, self.cost))
            if not waiting or waiting[0].bound >= self._cutoff or self.nodes >= most_nodes:
                return
            if progress and progress.has_stalled(self.nodes, self.bound, self._cutoff):
                return
            node = heapq.heappop(waiting)
            levels = counts.levels(node.plan)
            if not (candidates := counts.candidates(levels)):
                # The plan is whole. If the cuts understated its cost, they no longer do, and the node may move on.
                cost = self._score(node.plan, float(self._split.plan.cost @ node.plan))
                again = self._again(node) if cost > node.bound + 1e-8 * abs(cost) else None
                if again and (again.bound > node.bound + 1e-9 * abs(cost) or not np.allclose(again.plan, node.plan)):
                    heapq.heappush(waiting, again)
                else:
                    closed = min(closed, node.bound)
            elif not node.is_checked and len(hours := self._unfamiliar_hours(node.plan)):
                self._learn(node.plan, hours)
                if again := self._again(node):
                    heapq.heappush(waiting, again)
            else:
                for child in self._children(node, counts, levels, candidates):
                    heapq.heappush(waiting, child)
            if step % _STEPS_BETWEEN_SEARCHES == 0:
                self._explore(node.plan, 1)

    def _again(self, node: _Node) -> _Node | None:
        self.nodes += 1
        if again := self._solve(node.branches):
            again.is_checked = True
        return again

    def _unfamiliar_hours(self, plan: Floats) -> Ints:
        """Those whose switches are far from all that have been dispatched."""
        size = self._split.program.system.generators.maximum[:, self._split.units]
        switches, distances = plan[self._split.switches], []
        for hour, earlier in enumerate(self._dispatched):
            distances.append((np.abs(np.array(earlier) - switches[hour]).sum(axis=1) @ size[hour]).min())
        return np.flatnonzero(np.array(distances) > _UNFAMILIAR * size.max())

    def _children(self, node: _Node, counts: Counts, levels: Floats, candidates: list[int]) -> list[_Node]:
        """Each candidate is tried both ways, and the one that raises the bound most is taken."""
        best, best_score = [], -np.inf
        for count in candidates:
            rows = self._planning.add_branches(counts.members[count], int(levels[count]))
            children = [self._solve((*node.branches, row)) for row in rows]
            self.nodes += 2
            down, up = (min(child.bound if child else np.inf, self.cost) - node.bound for child in children)
            counts.learn(count, levels[count], (down, up))
            if score(down, up) > best_score:
                best, best_score = [child for child in children if child], float(score(down, up))
        return best
