"""Branch and bound on a part of the day's program, with the rest held at a schedule's values."""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats
from riskclear.clearing.clock import Clock
from riskclear.errors import SolverError
from riskclear.markets.commitment.by_block.forecasts import DOWN, UP, Forecasts
from riskclear.solvers.mixed import MixedProgram

# After this many nodes, the dive in progress is the last.
_MOST_NODES = 80
# A branch that costs less than this share of the least gain is followed without a look at its other side.
_NEARLY_FREE = 0.25

Branch = tuple[int, float, float]
"""A count, and the least and most that it may be."""


@dataclass(order=True)
class _Node:
    cost: float
    branches: tuple[Branch, ...]
    values: Floats | None = field(default=None, compare=False)
    """Until it is solved there are none, and its `cost` is a guess."""


@dataclass(frozen=True)
class Goal:
    """In dollars."""

    to_beat: float
    least_gain: float
    """That is worth a search."""
    enough: float
    """A schedule that costs no more ends the search."""


class Block:
    def __init__(self, whole: MixedProgram, values: Floats, is_free: Bools, sums: sparse.csr_array) -> None:
        """`sums` turn the values of the `whole` program into the counts to branch on."""
        self._free, self._held = np.flatnonzero(is_free), np.where(is_free, 0, values)
        level = whole.rows @ self._held
        rest = replace(whole, row_lower=whole.row_lower - level, row_upper=whole.row_upper - level)
        self._lp, self._held_cost = rest.part(self._free).relaxation(), float((whole.cost * self._held).sum())
        self._lp.leave_unscaled()
        self._lp.leave_unperturbed()
        # What is held adds a whole number to a count, so a branch need only look at the rest.
        self._sums = sums[:, self._free]
        self._sizes = np.diff(self._sums.indptr).astype(float)
        self._counted = np.flatnonzero(self._sizes)
        terms = np.arange(len(self._free)), self._sums[self._counted]
        self._rows = self._lp.add_rows(0, self._sizes[self._counted], terms)
        self._nodes = 0

    def improved(self, forecasts: Forecasts, goal: Goal, clock: Clock) -> Floats | None:
        """The whole program's values in the best schedule found, if any is worth having.

        Each dive starts from the cheapest node that waits, and follows the cheaper side of every branch.
        """
        best, cutoff, waiting = None, goal.to_beat - goal.least_gain, [_Node(-np.inf, ())]
        while waiting and waiting[0].cost < cutoff and self._nodes <= _MOST_NODES:
            node = heapq.heappop(waiting)
            node = self._solve(node.branches, clock) if node.values is None else node
            while node.cost < cutoff and (children := self._children(node, forecasts, goal, clock)):
                node, other = children
                heapq.heappush(waiting, other)
            if node.cost < cutoff:
                best, cutoff = self._held.copy(), node.cost - goal.least_gain
                best[self._free] = node.values
                if node.cost <= goal.enough:
                    break
        return best

    def _children(self, node: _Node, forecasts: Forecasts, goal: Goal, clock: Clock) -> tuple[_Node, _Node] | None:
        """The one to follow, and the one to wait. There are none if the node is a schedule."""
        levels = self._sums @ node.values
        if not (choice := forecasts.choose(levels)):
            return None
        count, (likely_way, other_way) = choice
        level = levels[count]
        branch = {DOWN: (count, 0.0, np.floor(level)), UP: (count, np.ceil(level), self._sizes[count])}

        def child(way: int) -> _Node:
            solved = self._solve((*node.branches, branch[way]), clock)
            forecasts.learn(count, level, way, solved.cost - node.cost)
            return solved

        likely = child(likely_way)
        if likely.cost - node.cost < _NEARLY_FREE * goal.least_gain:
            return likely, _Node(likely.cost, (*node.branches, branch[other_way]))
        other = child(other_way)
        return min(likely, other), max(likely, other)

    def _solve(self, branches: tuple[Branch, ...], clock: Clock) -> _Node:
        """A node that is infeasible, or that time cuts short, has no finite cost."""
        lp, least, most = self._lp, np.zeros(len(self._sizes)), self._sizes.copy()
        for count, lower, upper in branches:
            least[count], most[count] = max(least[count], lower), min(most[count], upper)
        lp.set_row_bounds(self._rows, least[self._counted], most[self._counted])
        self._nodes += 1
        try:
            is_solved = (seconds := clock.seconds_left) > 0 and lp.solve(seconds, presolves=not branches) == "optimal"
        except SolverError:
            is_solved = False  # a block proves nothing, so a node that is lost costs only a chance
        return _Node(lp.objective + self._held_cost, branches, lp.values) if is_solved else _Node(np.inf, branches)
