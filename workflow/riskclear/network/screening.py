"""Finding every post-outage overload without a branch-by-outage array.

Losing branch k moves L[l, k]·f[k] onto branch l. Only the few pairs in which that can exceed a margin of l's rating
are kept. Any other pair can overload l only if l is already within that margin of its limit, and such a branch is
checked against all outages by one more solve. So the screen misses nothing.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.network.outage_state import OutageFlow
from riskclear.network.outages import Outages
from riskclear.network.power_flow import PowerFlow

MARGIN = 0.1
OVERLOAD_TOLERANCE = 1e-7
_BLOCK_ENTRIES = 400_000
# With fewer pairs of outage and branch, loading the compiled loops takes longer than they save.
PAIRS_WORTH_COMPILING = 30_000_000
_COMPILED_BLOCK = 128

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@dataclass(frozen=True)
class Overloads:
    outage: Ints
    branch: Ints
    side: Ints
    """0 for a flow from the branch's start to its end, and 1 for the other way."""
    excess: Floats
    factor: Floats
    """L[branch, lost branch], for outages of one branch."""
    flow: Floats

    def __len__(self) -> int:
        return len(self.outage)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(values[index] for values in vars(self).values()))


_NO_OVERLOADS = Overloads(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp), *np.zeros((3, 0)))


class OutageScreen:
    """Covers the outages that leave the grid balanced. `run` maps work over blocks, in threads if it likes."""

    def __init__(self, power_flow: PowerFlow, outages: Outages, run: Map = map) -> None:
        self._power_flow, self._outages, self._run = power_flow, outages, run
        rating = self._rating = power_flow.grid.branches.rating
        self._single = np.flatnonzero(outages.single_branch >= 0)
        self._several = np.flatnonzero((outages.single_branch < 0) & ~outages.unbalances)
        self._lost = outages.single_branch[self._single]
        finite = rating[np.isfinite(rating)]
        self._typical = float(np.median(finite)) if len(finite) else 1.0
        self._margin = MARGIN * rating
        # The flow of each lost branch up to which its pairs are complete, and 1 / (1 - its own transfer factor).
        self._covered_flow = np.full(len(self._lost), -1.0)
        self._gain = np.zeros(len(self._lost))
        self._pairs = (np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
        self._block = max(_BLOCK_ENTRIES // max(len(rating), 1), 8)
        if len(self._lost) * len(rating) >= PAIRS_WORTH_COMPILING:
            self._power_flow = power_flow.compiled()
        self._tree = self._power_flow.tree

    @property
    def power_flow(self) -> PowerFlow:
        """Compiled, on a large grid."""
        return self._power_flow

    def overloads(self, flow: Floats, limit: Floats, check_time: Callable[[], None] = lambda: None) -> Overloads:
        """Every branch that carries more than its `limit` right after an outage, given the intact `flow`.

        `check_time` is called ahead of each block of work, and may raise an exception to stop it.
        """
        if not len(self._outages):
            return _NO_OVERLOADS

        def each(work: Callable[[Any], Any], blocks: Iterable[Any]) -> Iterator[Any]:
            def in_time(block: Any) -> Any:
                check_time()
                return work(block)

            return self._run(in_time, blocks)

        self._cover(flow, each)
        column, branch, factor = self._pairs
        is_near = np.isfinite(limit) & (np.abs(flow) + self._margin > limit)
        after = flow[branch] + factor * flow[self._lost][column]
        over = (np.abs(after) - limit[branch] > OVERLOAD_TOLERANCE) & ~is_near[branch]
        found = [(self._single[column[over]], branch[over], after[over], factor[over])]
        near = np.flatnonzero(is_near & (len(self._lost) > 0))
        if self._tree:
            has_room = np.abs(flow[near]) < limit[near] + OVERLOAD_TOLERANCE / 2
            blocks, near = self._compiled_blocks(near[has_room], near[has_room]), near[~has_room]
            found += each(lambda branches: self._of_branches_with_room(branches, flow, limit), blocks)
        found += each(lambda branches: self._of_branches(branches, flow, limit), _in_blocks(near, self._block))
        found += each(lambda outage: self._of_outage(outage, flow, limit), self._several.tolist())
        outage, branch, after, factor = map(np.concatenate, zip(*found, strict=True))
        return Overloads(outage, branch, (after < 0).astype(np.intp), np.abs(after) - limit[branch], factor, after)

    def intact_weights(self, overloads: Overloads) -> sparse.csr_array:
        """Each overloaded flow as a row of weights on the intact flows."""
        rows = []
        for outage, branch, factor in zip(overloads.outage, overloads.branch, overloads.factor, strict=True):
            if (lost := self._outages.single_branch[outage]) >= 0:
                rows.append((np.array([branch, lost]), np.array([1.0, factor])))
            else:
                rows.append(OutageFlow(self._power_flow, self._outages.branches(outage)).intact_weights(branch))
        branches, weights = map(np.concatenate, zip(*rows, strict=True))
        starts = np.cumsum([0, *(len(row) for row, _ in rows)])
        return sparse.csr_array((weights, branches, starts), shape=(len(rows), len(self._rating)))

    def _compiled_blocks(self, indices: Ints, branches: Ints) -> list[Ints]:
        """Each index stands for a transfer across one of the `branches`."""
        assert self._tree
        return _in_blocks(indices[np.argsort(self._tree.place[branches], kind="stable")], _COMPILED_BLOCK)

    def _cover(self, flow: Floats, each: Map) -> None:
        carried = np.abs(flow[self._lost])
        stale = np.flatnonzero(carried > self._covered_flow)
        if not len(stale):
            return
        # A rating bounds the flow, but some are infinite or token values far above anything real.
        likely = np.minimum(self._rating[self._lost], 3 * carried + 5 * self._typical)
        covered = np.maximum(likely, carried) * 1.001
        current = ~np.isin(self._pairs[0], stale)
        parts = [tuple(array[current] for array in self._pairs)]
        blocks = self._compiled_blocks(stale, self._lost[stale]) if self._tree else _in_blocks(stale, self._block)
        parts += each(lambda columns: self._strong_pairs(columns, covered), blocks)
        column, branch, factor = map(np.concatenate, zip(*parts, strict=True))
        self._pairs, self._covered_flow[stale] = (column, branch, factor), covered[stale]

    def _strong_pairs(self, columns: Ints, covered: Floats) -> tuple[Ints, Ints, Floats]:
        lost = self._lost[columns]

        def most_rerouted(position: Ints, own_share: Floats) -> Floats:
            remaining = 1 - own_share
            if np.abs(remaining).min() < 1e-12:
                raise self._power_flow.undefined_after(lost[position[[np.abs(remaining).argmin()]]])
            self._gain[columns[position]] = 1 / remaining
            return covered[columns[position]] / np.abs(remaining)

        if self._tree:
            position, branch, share = self._tree.large_flows(lost, most_rerouted, self._margin)
        else:
            transfers, position = self._power_flow.transfer_flows(lost), np.arange(len(columns))
            moved = np.abs(transfers)
            moved *= most_rerouted(position, transfers[lost, position])
            branch, position = np.divmod(np.flatnonzero(moved > self._margin[:, None]), len(columns))
            share = transfers[branch, position]
        column, is_other = columns[position], branch != lost[position]
        return column[is_other], branch[is_other], (share * self._gain[column])[is_other]

    def _of_branches(self, branches: Ints, flow: Floats, limit: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        # The network is reciprocal: a transfer across l moves k's angles as one across k moves l's.
        susceptance, lost = self._power_flow.grid.branches.susceptance, self._lost
        factors = self._power_flow.transfer_flows(branches)[lost]
        factors *= (self._gain / susceptance[lost])[:, None]
        factors *= susceptance[branches]
        after = flow[branches] + factors * flow[lost, None]
        is_over = np.abs(after) > limit[branches] + OVERLOAD_TOLERANCE
        column, position = np.nonzero(is_over & (lost[:, None] != branches))
        return self._single[column], branches[position], after[column, position], factors[column, position]

    def _of_branches_with_room(self, branches: Ints, flow: Floats, limit: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """The same, from only the pairs in which the flow moves by more than the room that it has."""
        assert self._tree
        susceptance, lost = self._power_flow.grid.branches.susceptance, self._lost
        room = limit[branches] + OVERLOAD_TOLERANCE - np.abs(flow[branches])
        pull = np.zeros(len(flow))
        pull[lost] = self._gain / susceptance[lost]
        with np.errstate(divide="ignore"):
            least = 1 / np.abs(pull * flow)
        scale = np.abs(susceptance[branches]) / room
        position, opened, share = self._tree.large_flows(branches, lambda position, _: scale[position], least)
        branch = branches[position]
        factor = share * pull[opened] * susceptance[branch]
        after = flow[branch] + factor * flow[opened]
        over = np.flatnonzero((np.abs(after) > limit[branch] + OVERLOAD_TOLERANCE) & (opened != branch))
        # An outage may be listed twice, under two names.
        pair, column = self._columns_of_branch[opened[over]].nonzero()
        over = over[pair]
        return self._single[column], branch[over], after[over], factor[over]

    @cached_property
    def _columns_of_branch(self) -> sparse.csr_array:
        count = len(self._lost)
        return sparse.csr_array((np.ones(count), (self._lost, np.arange(count))), shape=(len(self._rating), count))

    def _of_outage(self, outage: int, flow: Floats, limit: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        after = OutageFlow(self._power_flow, self._outages.branches(outage)).after(flow)
        branch = np.flatnonzero(np.abs(after) - limit > OVERLOAD_TOLERANCE)
        return np.full(len(branch), outage), branch, after[branch], np.full(len(branch), np.nan)


def _in_blocks(indices: Ints, size: int) -> list[Ints]:
    return [indices[first : first + size] for first in range(0, len(indices), size)]
