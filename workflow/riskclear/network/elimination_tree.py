"""Compiled solves on the factors of a large grid's power flow.

SuperLU takes one transfer at a time through all the buses, and most of its time goes into fetching them from memory.
Here a block of transfers walks down the elimination tree together. A bus's angle depends on its ancestors' alone, and
every branch joins a bus to an ancestor. So one row of angles for each depth of the tree is enough, and stays in cache.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import SuperLU

from riskclear.arrays import Floats, Ints
from riskclear.compiling import compiler
from riskclear.network.grid import Grid

WIDTH = 64

_compiled = compiler(nogil=True)


class _Tree(NamedTuple):
    """Nodes are numbered depth first. Node 0 is the ground, whose angle is zero, and the others are the buses.

    A node's angle is its gathered injection over its `pivot`, plus its entries' `share` of their `ancestor`'s angle.
    Indices are unsigned where the loops would otherwise test each for counting from the end.
    """

    parent: Ints
    depth: Ints
    pivot: Floats
    first_entry: np.ndarray
    ancestor: np.ndarray
    ancestor_depth: np.ndarray
    share: Floats
    first_branch: np.ndarray
    """Of those that lead up from each node."""
    upper_depth: np.ndarray
    """Of each such branch's other end."""


class EliminationTree:
    def __init__(self, grid: Grid, factors: SuperLU) -> None:
        """The factors must have their pivots on the diagonal."""
        # Counted from the last bus to be eliminated, so that ancestors have the lower numbers.
        count = len(grid.buses)
        rank = count - factors.perm_c.astype(np.intp)
        ends = np.array([grid.branches.start, grid.branches.end])
        ends = np.where(np.isin(ends, grid.buses.reference), 0, rank[ends])
        parent = _elimination_tree(count + 1, *np.sort(ends, axis=0)[:, np.argsort(-ends.min(axis=0))])
        children = sparse.csr_array((np.ones(count), (parent[1:], 1 + np.arange(count))), shape=(count + 1, count + 1))
        order = depth_first_order(children, 0, return_predecessors=False)
        node = np.argsort(order)
        parent, depth = node[parent[order]], np.zeros(count + 1, np.intp)
        for each in range(1, count + 1):
            depth[each] = depth[parent[each]] + 1
        pivot, upper = factors.U.diagonal(), sparse.triu(factors.U, 1, format="coo")
        upper.eliminate_zeros()
        cells = node[count - upper.row], node[count - upper.col]
        shares = sparse.csr_array((-upper.data / pivot[upper.row], cells), shape=children.shape)
        self._node_of_bus, self._ends, self._susceptance = node[rank], node[ends], grid.branches.susceptance
        upper_end, lower_end = np.sort(self._ends, axis=0)
        self._branches = np.argsort(lower_end, kind="stable")
        self._tree = _Tree(
            parent,
            depth,
            np.append(np.inf, pivot[::-1])[order],
            shares.indptr.astype(np.uintp),
            shares.indices.astype(np.uint32),
            depth[shares.indices].astype(np.uint32),
            shares.data,
            np.searchsorted(lower_end[self._branches], np.arange(count + 2)).astype(np.uintp),
            depth[upper_end[self._branches]].astype(np.uint32),
        )
        self.place = np.argsort(self._branches)
        """Transfers across branches whose places are close share most of their work."""
        self._rise = np.where(self._ends[0] == lower_end, 1, -1) * self._susceptance

    def solve(self, injection: Floats) -> Floats:
        """The angles of an injection, or of each column of several."""
        if injection.ndim == 1:
            return _angles(self._tree, self._node_of_bus, np.ascontiguousarray(injection, float))
        return np.reshape([self.solve(column) for column in injection.T], injection.T.shape).T

    def large_flows(
        self, across: Ints, scale: Callable[[Ints, Floats], Floats], least: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """Send a MW `across` each of some branches. Returns the flows whose size, times their transfer's scale, exceeds
        their branch's `least`: each one's position in `across`, its branch, and the flow.

        `scale` is told some positions, and the flow that each of those transfers leaves on its own branch.
        """
        tree, found = self._tree, []
        least_angle = (least / np.abs(self._susceptance))[self._branches]
        for first in range(0, len(across), WIDTH):
            position = np.arange(first, min(first + WIDTH, len(across)))
            row, gathered = _gather(tree, *np.ascontiguousarray(self._ends[:, across[position]]))
            angle_across = (gathered**2 / tree.pivot[row >= 0, None]).sum(axis=0)[: len(position)]
            scales = np.zeros(WIDTH)
            scales[: len(position)] = scale(position, self._susceptance[across[position]] * angle_across)
            cell, angle = _large_angles(tree, row, gathered, scales, least_angle)
            branch = self._branches[cell // WIDTH]
            found.append((first + cell % WIDTH, branch, self._rise[branch] * angle))
        position, branch, flow = map(np.concatenate, zip(*found, strict=True))
        return position, branch, flow


@_compiled
def _elimination_tree(count: int, upper: Ints, lower: Ints) -> Ints:
    """Each node's parent, by Liu's algorithm. The branches come in the order in which their `upper` ends go."""
    parent, top = np.zeros(count, np.intp), np.zeros(count, np.intp)
    for branch in range(len(upper)):
        node = lower[branch]
        while node > upper[branch] > 0:
            above, top[node] = top[node], upper[branch]
            if above == 0:
                parent[node] = upper[branch]
            node = above
    return parent


@_compiled
def _angles(tree: _Tree, node_of_bus: Ints, injection: Floats) -> Floats:
    values, angles = np.zeros(len(tree.parent)), np.empty(len(injection))
    for bus in range(len(injection)):
        values[node_of_bus[bus]] = injection[bus]
    for node in range(len(values) - 1, 0, -1):
        gathered = values[node]
        if gathered != 0:
            for entry in range(tree.first_entry[node], tree.first_entry[node + 1]):
                values[tree.ancestor[entry]] += tree.share[entry] * gathered
    for node in range(1, len(values)):
        angle = values[node] / tree.pivot[node]
        for entry in range(tree.first_entry[node], tree.first_entry[node + 1]):
            angle += tree.share[entry] * values[tree.ancestor[entry]]
        values[node] = angle
    for bus in range(len(injection)):
        angles[bus] = values[node_of_bus[bus]]
    return angles


@_compiled
def _gather(tree: _Tree, start: Ints, end: Ints) -> tuple[Ints, Floats]:
    """Pass each transfer's injections up the tree. Returns each node's row in the result, or -1 if none reach it."""
    row, count = np.empty(len(tree.parent), np.intp), 0
    is_reached = np.zeros(len(row), np.bool_)
    for lane in range(len(start)):
        for node in (start[lane], end[lane]):
            while not is_reached[node]:
                is_reached[node] = True
                node = tree.parent[node]
    for node in range(len(row)):
        row[node] = count if is_reached[node] else -1
        count += is_reached[node]
    gathered = np.zeros((count, WIDTH))
    for lane in range(len(start)):
        gathered[row[start[lane]], lane] += 1
        gathered[row[end[lane]], lane] -= 1
    for node in range(len(row) - 1, 0, -1):
        if is_reached[node]:
            own = gathered[row[node]]
            for entry in range(tree.first_entry[node], tree.first_entry[node + 1]):
                above, share = gathered[row[tree.ancestor[entry]]], tree.share[entry]
                for lane in range(WIDTH):
                    above[lane] += share * own[lane]
    return row, gathered


@_compiled
def _large_angles(tree: _Tree, row: Ints, gathered: Floats, scales: Floats, least: Floats) -> tuple[Ints, Floats]:
    """Each as its branch times the `WIDTH` plus its lane, and the angle of the branch's lower end over its upper."""
    cells, found, size = np.empty(len(least) * WIDTH, np.intp), np.empty(len(least) * WIDTH), 0
    angles, own = np.zeros((tree.depth.max() + 1, WIDTH)), np.empty(WIDTH)
    for node in range(1, len(row)):
        if row[node] < 0:
            for lane in range(WIDTH):
                own[lane] = 0
        else:
            for lane in range(WIDTH):
                own[lane] = gathered[row[node], lane] / tree.pivot[node]
        for entry in range(tree.first_entry[node], tree.first_entry[node + 1]):
            above, share = tree.ancestor_depth[entry], tree.share[entry]
            for lane in range(WIDTH):
                own[lane] += share * angles[above, lane]
        depth = tree.depth[node]
        for lane in range(WIDTH):
            angles[depth, lane] = own[lane]
        for branch in range(tree.first_branch[node], tree.first_branch[node + 1]):
            above, bar, count = tree.upper_depth[branch], least[branch], 0
            for lane in range(WIDTH):
                count += abs(own[lane] - angles[above, lane]) * scales[lane] > bar
            for lane in range(WIDTH if count else 0):
                angle = own[lane] - angles[above, lane]
                if abs(angle) * scales[lane] > bar:
                    cells[size], found[size] = np.intp(branch) * WIDTH + lane, angle
                    size += 1
    return cells[:size], found[:size]
