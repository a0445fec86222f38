"""Finding every post-outage overload without a branch-by-outage array.

Losing branch k moves L[l, k]·f[k] onto branch l. Only the few pairs in which that can exceed a margin of l's rating
are kept. Any other pair can overload l only if l is already within that margin of its limit, and such a branch is
checked against all outages by one more solve. So the screen misses nothing.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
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

    def __len__(self) -> int:
        return len(self.outage)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(values[index] for values in vars(self).values()))


_NO_OVERLOADS = Overloads(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))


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

    def overloads(self, flow: Floats, limit: Floats) -> Overloads:
        """Every branch that carries more than its `limit` right after an outage, given the intact `flow`."""
        if not len(self._outages):
            return _NO_OVERLOADS
        self._cover(flow)
        column, branch, factor = self._pairs
        is_near = np.isfinite(limit) & (np.abs(flow) + self._margin > limit)
        after = flow[branch] + factor * flow[self._lost][column]
        over = (np.abs(after) - limit[branch] > OVERLOAD_TOLERANCE) & ~is_near[branch]
        found = [(self._single[column[over]], branch[over], after[over], factor[over])]
        if len(self._lost):
            found += self._run(lambda near: self._of_branches(near, flow, limit), self._blocks(np.flatnonzero(is_near)))
        found += self._run(lambda outage: self._of_outage(outage, flow, limit), self._several.tolist())
        outage, branch, after, factor = map(np.concatenate, zip(*found, strict=True))
        return Overloads(outage, branch, (after < 0).astype(np.intp), np.abs(after) - limit[branch], factor)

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

    def _blocks(self, indices: Ints) -> list[Ints]:
        return [indices[first : first + self._block] for first in range(0, len(indices), self._block)]

    def _cover(self, flow: Floats) -> None:
        carried = np.abs(flow[self._lost])
        stale = np.flatnonzero(carried > self._covered_flow)
        if not len(stale):
            return
        # A rating bounds the flow, but some are infinite or token values far above anything real.
        likely = np.minimum(self._rating[self._lost], 3 * carried + 5 * self._typical)
        self._covered_flow[stale] = np.maximum(likely, carried)[stale] * 1.001
        current = ~np.isin(self._pairs[0], stale)
        parts = [tuple(array[current] for array in self._pairs), *self._run(self._strong_pairs, self._blocks(stale))]
        column, branch, factor = map(np.concatenate, zip(*parts, strict=True))
        self._pairs = (column, branch, factor)

    def _strong_pairs(self, columns: Ints) -> tuple[Ints, Ints, Floats]:
        lost, position = self._lost[columns], np.arange(len(columns))
        transfers = self._power_flow.transfer_flows(lost)
        remaining = 1 - transfers[lost, position]
        if np.abs(remaining).min() < 1e-12:
            raise self._power_flow.undefined_after(lost[[np.abs(remaining).argmin()]])
        self._gain[columns] = 1 / remaining
        transfers[lost, position] = 0
        moved = np.abs(transfers)
        moved *= np.abs(self._gain[columns]) * self._covered_flow[columns]
        branch, position = np.divmod(np.flatnonzero(moved > self._margin[:, None]), len(columns))
        return columns[position], branch, transfers[branch, position] * self._gain[columns[position]]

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

    def _of_outage(self, outage: int, flow: Floats, limit: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        after = OutageFlow(self._power_flow, self._outages.branches(outage)).after(flow)
        branch = np.flatnonzero(np.abs(after) - limit > OVERLOAD_TOLERANCE)
        return np.full(len(branch), outage), branch, after[branch], np.full(len(branch), np.nan)
