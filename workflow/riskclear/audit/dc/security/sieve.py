"""On a large grid: which outages of one branch leave every flow within its rating, with nothing done.

It works out every flow of every outage, like the plain check, but in a compiled loop that keeps none of them. With the
admittance matrix as L·D·L', each angle follows from the angles of a chain of later buses. Taking the buses depth first
along those chains, only the current chain's angles are needed.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

from riskclear.arrays import Bools, Floats, Ints
from riskclear.audit.dc.circuit import MESHED, Circuit
from riskclear.compiling import compiler

_AT_ONCE = 64


def are_harmless(circuit: Circuit, flow: Floats, rating: Floats, lost: Ints) -> Bools:
    """For each of the `lost` branches. False wherever this cannot tell, such as for a bridge."""
    factors = splu(circuit.admittance, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    harmless, count = np.zeros(len(lost), bool), factors.shape[0]
    if not np.array_equal(factors.perm_r, factors.perm_c) or circuit.incidence.nnz != 2 * len(flow):
        return harmless
    lower = sparse.csr_array(sparse.tril(factors.L, -1).T)
    lower.eliminate_zeros()
    lower.sort_indices()
    follows = np.where(np.diff(lower.indptr) > 0, np.append(lower.indices, count)[lower.indptr[:-1]], count)
    chains = sparse.csr_array((np.ones(count), (follows, np.arange(count))), shape=(count + 1, count + 1))
    order = depth_first_order(chains, count, return_predecessors=False)[1:]
    turn, lower = np.argsort(order), lower[order][:, order]
    level = np.zeros(count + 1, np.uint32)
    for bus in order.tolist():
        level[bus] = level[follows[bus]] + 1
    ends = turn[factors.perm_c[circuit.incidence.indices]].reshape(-1, 2)
    signs = circuit.incidence.data.reshape(-1, 2)
    last = ends.max(axis=1)
    # Each branch is taken from its last end to its first.
    flow = flow * np.where(ends[:, 0] == last, signs[:, 0], signs[:, 1])
    branches, by_turn = np.argsort(last, kind="stable"), np.argsort(last[lost], kind="stable")
    faults = _count_faults(
        (lower.indptr.astype(np.uintp), lower.indices.astype(np.uintp), lower.data, factors.U.diagonal()[order]),
        level[order],
        np.searchsorted(last[branches], np.arange(count + 1)),
        tuple(each[branches] for each in (ends.min(axis=1), last, circuit.susceptance, flow, rating)),
        np.argsort(branches)[lost[by_turn]],
    )
    harmless[by_turn] = faults == 0
    return harmless


@compiler()
def _count_faults(
    factors: tuple[np.ndarray, ...], level: np.ndarray, first_branch: Ints, branches: tuple[np.ndarray, ...], lost: Ints
) -> Ints:
    """For each lost branch, how many others it overloads; or 1, if that cannot be told."""
    starts, later, entries, diagonal = factors
    first_end, last_end, susceptance, flow, rating = branches
    faults, count, levels = np.ones(len(lost), np.intp), len(level), level.max() + 1
    pushed, slot = np.empty((count, _AT_ONCE)), np.empty(count, np.intp)
    angles, on_chain = np.zeros((levels, _AT_ONCE)), np.zeros(levels, np.intp)
    angle, sent = np.empty(_AT_ONCE), np.empty(_AT_ONCE)
    own, found = np.empty(_AT_ONCE, np.intp), np.empty(_AT_ONCE, np.intp)
    for first in range(0, len(lost), _AT_ONCE):
        for bus in range(count):
            slot[bus] = -1
        used = 0
        for k in range(_AT_ONCE):
            own[k], sent[k], found[k] = lost[min(first + k, len(lost) - 1)], 0, 0
            for bus, power in ((last_end[own[k]], 1.0), (first_end[own[k]], -1.0)):
                if slot[bus] < 0:
                    slot[bus], pushed[used], used = used, 0.0, used + 1
                pushed[slot[bus], k] += power
        for bus in range(count - 1, -1, -1):
            if slot[bus] >= 0:
                for k in range(_AT_ONCE):
                    angle[k] = pushed[slot[bus], k]
                    sent[k] += angle[k] ** 2 / diagonal[bus]
                for entry in range(starts[bus], starts[bus + 1]):
                    if slot[later[entry]] < 0:
                        slot[later[entry]], pushed[used], used = used, 0.0, used + 1
                    target, weight = pushed[slot[later[entry]]], entries[entry]
                    for k in range(_AT_ONCE):
                        target[k] -= weight * angle[k]
        # So far `sent` is the angle that a MW puts across the lost branch. It becomes the MW to send.
        for k in range(_AT_ONCE):
            bypassed = 1 - susceptance[own[k]] * sent[k]
            found[k] += abs(bypassed) <= MESHED
            sent[k] = flow[own[k]] / bypassed
        for bus in range(count):
            for k in range(_AT_ONCE):
                angle[k] = 0
            if slot[bus] >= 0:
                for k in range(_AT_ONCE):
                    angle[k] = pushed[slot[bus], k] * sent[k] / diagonal[bus]
            for entry in range(starts[bus], starts[bus + 1]):
                row, weight = level[later[entry]], entries[entry]
                if on_chain[row] != later[entry]:  # an entry of L that cancelled has broken the chain
                    return faults
                for k in range(_AT_ONCE):
                    angle[k] -= weight * angles[row, k]
            row = level[bus]
            on_chain[row] = bus
            for k in range(_AT_ONCE):
                angles[row, k] = angle[k]
            for branch in range(first_branch[bus], first_branch[bus + 1]):
                row = level[first_end[branch]]
                before, per_angle, most = flow[branch], susceptance[branch], rating[branch]
                if on_chain[row] != first_end[branch]:
                    return faults
                for k in range(_AT_ONCE):
                    is_within = abs(before + per_angle * (angle[k] - angles[row, k])) <= most
                    found[k] += (not is_within) & (own[k] != branch)
        for k in range(min(_AT_ONCE, len(lost) - first)):
            faults[first + k] = found[k]
    return faults
