"""The grid during one outage."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.network.grid import Grid
from riskclear.network.outages import Outages
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import cut_off_buses, islands


@dataclass(frozen=True)
class OutageTopology:
    island: Ints
    """Each bus's island."""
    opened: Ints
    """The lost branches, less a tree that joins the new islands. While each island balances, that tree carries
    nothing, so it can stay in the network and the intact grid's factorisation still serves."""
    lost_units: Ints
    cut_off_units: Bools
    anchors: Ints
    """Where each unbalanced island's uncovered power enters: its first bus at a lost element."""

    @classmethod
    def of(cls, grid: Grid, unit_bus: Ints, outages: Outages, outage: int) -> Self:
        lost, lost_units = outages.branches(outage), outages.generators(outage)
        start, end, island = grid.branches.start, grid.branches.end, grid.buses.island
        opened, cut_off = lost, np.zeros(len(unit_bus), bool)
        terminals = unit_bus[lost_units]
        if outages.splits[outage]:
            island = islands(len(grid.buses), np.delete(start, lost), np.delete(end, lost))
            cut_off = np.isin(unit_bus, cut_off_buses(grid.buses.island, island))
            opened = _beyond_a_tree(lost, island[start[lost]], island[end[lost]])
            between = lost[island[start[lost]] != island[end[lost]]]
            terminals = np.concatenate([terminals, start[between], end[between]])
        terminals = np.sort(terminals)
        anchors = terminals[np.unique(island[terminals], return_index=True)[1]] if len(terminals) else terminals
        return cls(island, opened, lost_units, cut_off, anchors)

    @classmethod
    def intact(cls, grid: Grid, unit_count: int) -> Self:
        nothing = np.zeros(0, np.intp)
        return cls(grid.buses.island, nothing, nothing, np.zeros(unit_count, bool), nothing)

    def with_every_island_unbalanced(self) -> Self:
        """As forecast errors leave them. One that has lost nothing is anchored at its first bus."""
        anchors = np.unique(self.island, return_index=True)[1]
        anchors[self.island[self.anchors]] = self.anchors
        return replace(self, anchors=anchors)

    @property
    def island_count(self) -> int:
        return int(self.island.max()) + 1


class OutageFlow:
    """Flows and shift factors H_k with some branches opened."""

    def __init__(self, power_flow: PowerFlow, opened: Ints) -> None:
        self._power_flow, self._opened = power_flow, opened
        self._factors = power_flow.outage_factors(opened) if len(opened) else None

    def after(self, intact_flow: Floats) -> Floats:
        """The flows of the injections that give `intact_flow` with every branch closed."""
        if self._factors is None:
            return intact_flow
        # With one column, `dot` is several times as fast as `@`.
        return intact_flow + np.dot(self._factors, intact_flow[self._opened])

    def shift_factors(self, branches: Ints) -> Floats:
        weights = np.zeros((len(self._power_flow.grid.branches), len(branches)))
        weights[branches, np.arange(len(branches))] = 1
        if self._factors is not None:
            weights[self._opened] += self._factors[branches].T
        return self._power_flow.sensitivity(weights).T

    def sensitivity(self, branches: Ints, weights: Floats) -> Floats:
        """How a weighted sum of some distinct branches' flows responds to each bus."""
        intact = np.zeros(len(self._power_flow.grid.branches))
        intact[branches] = weights
        if self._factors is not None:
            intact[self._opened] += weights @ self._factors[branches]
        return self._power_flow.sensitivity(intact)

    def as_weights(self) -> sparse.csr_array:
        """Every branch's flow, as a row of weights on the intact flows."""
        own = sparse.eye_array(len(self._power_flow.grid.branches), format="csr")
        return own if self._factors is None else own + sparse.csr_array(self._factors) @ own[self._opened]

    def intact_weights(self, branch: int) -> tuple[Ints, Floats]:
        """The flow of `branch` as a weighted sum of intact flows."""
        factors = np.zeros(0) if self._factors is None else self._factors[branch]
        return np.append(branch, self._opened), np.append(1.0, factors)


def _beyond_a_tree(branches: Ints, start: Ints, end: Ints) -> Ints:
    group = np.arange(max(start.max(), end.max()) + 1)
    beyond = []
    for branch, one, other in zip(branches, start, end, strict=True):
        if group[one] == group[other]:
            beyond.append(branch)
        group[group == group[one]] = group[other]
    return np.array(beyond, np.intp)
