"""Flows from bus angles, by Kirchhoff's laws."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from riskclear.arrays import Floats, Ints
from riskclear.network.grid import Grid


def incidence_matrix(grid: Grid) -> sparse.csr_array:
    """Branch by bus: 1 at the start, -1 at the end."""
    buses = sparse.eye_array(len(grid.buses), format="csr")
    return buses[grid.branches.start] - buses[grid.branches.end]


class Circuit:
    """The grid with some branches removed."""

    def __init__(self, grid: Grid, removed: Ints | None = None) -> None:
        self.susceptance, self.shift = grid.branches.susceptance.copy(), grid.branches.shift
        if removed is not None:
            self.susceptance[removed] = 0
        self.incidence = incidence_matrix(grid)
        closed = abs(self.incidence[self.susceptance != 0])
        self.island = connected_components(closed.T @ closed, directed=False)[1]
        # Tying one bus of each island to ground fixes its angles, and carries nothing while the island balances.
        grounding = np.zeros(len(grid.buses))
        grounding[np.unique(self.island, return_index=True)[1]] = np.abs(self.susceptance).max(initial=1)
        admittance = self.incidence.T @ (self.incidence * self.susceptance[:, None]) + sparse.diags_array(grounding)
        self._factors = splu(
            admittance.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True}
        )

    def flow(self, injection: Floats) -> Floats:
        driven = self.susceptance * self.shift
        return self.response((injection + self.incidence.T @ driven)[:, None])[:, 0] - driven

    def response(self, injections: Floats) -> Floats:
        """The change of flows for each column of changes in injection."""
        return self.susceptance[:, None] * (self.incidence @ self._factors.solve(injections))


def net_injection(grid: Grid, dispatch: Floats, dc_flow: Floats) -> Floats:
    injection, lines = -grid.buses.demand, grid.dc_lines
    np.add.at(injection, grid.generators.bus, dispatch)
    np.add.at(injection, grid.farms.bus, grid.farms.forecast)
    np.add.at(injection, lines.start, -dc_flow)
    np.add.at(injection, lines.end, lines.efficiency * dc_flow - lines.fixed_loss)
    return injection
