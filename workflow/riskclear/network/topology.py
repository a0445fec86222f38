"""Which buses are connected, and which branches alone keep them so."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from riskclear.arrays import Floats, Ints


def islands(bus_count: int, start: Ints, end: Ints) -> Ints:
    """Each bus's island, numbered in order of first bus."""
    return csgraph.connected_components(_graph(bus_count, start, end), directed=False)[1].astype(np.intp)


def cut_off_by_bridges(bus_count: int, start: Ints, end: Ints) -> dict[int, Ints]:
    """For each branch whose loss splits its island, the buses of the smaller part."""
    graph, island = _graph(bus_count, start, end), islands(bus_count, start, end)
    cut_off = {}
    for root in np.unique(island, return_index=True)[1]:
        order, parent = csgraph.depth_first_order(graph, root, directed=False)
        rank = np.empty(bus_count, np.intp)
        rank[order] = np.arange(len(order))
        branches = np.flatnonzero(island[start] == island[root])
        upper, lower = np.sort([rank[start[branches]], rank[end[branches]]], axis=0)
        # Every branch joins a bus to an ancestor in the search tree, so it leaves the subtrees between its ends.
        leaving = (np.bincount(lower, minlength=len(order)) - np.bincount(upper, minlength=len(order))).tolist()
        size, parent_rank = [1] * len(order), [0, *rank[parent[order[1:]]].tolist()]
        for bus in range(len(order) - 1, 0, -1):
            leaving[parent_rank[bus]] += leaving[bus]
            size[parent_rank[bus]] += size[bus]
        for branch, above, below in zip(branches.tolist(), upper.tolist(), lower.tolist(), strict=True):
            if leaving[below] == 1 and parent_rank[below] == above:
                subtree = order[below : below + size[below]]
                cut_off[branch] = subtree if 2 * len(subtree) <= len(order) else np.setdiff1d(order, subtree)
    return cut_off


def cut_off_buses(before: Ints, after: Ints) -> Ints:
    """The buses outside the largest part of their former island. Of equal parts, the one with the first bus stays."""
    former = before[np.unique(after, return_index=True)[1]]
    largest_first = np.argsort(-np.bincount(after), kind="stable")
    main_parts = largest_first[np.unique(former[largest_first], return_index=True)[1]]
    return np.flatnonzero(~np.isin(after, main_parts))


def _graph(bus_count: int, start: Ints, end: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(start)), (start, end)), shape=(bus_count, bus_count))


def island_membership(island: Ints) -> Floats:
    """Island by bus: 1 where the bus belongs."""
    return (island == np.arange(island.max() + 1)[:, None]).astype(float)
