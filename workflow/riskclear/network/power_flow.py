"""DC power flow and its sensitivities, all from one sparse factorisation."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from riskclear.arrays import Floats, Ints
from riskclear.errors import InputError
from riskclear.network.grid import Grid

if TYPE_CHECKING:
    from riskclear.network.elimination_tree import EliminationTree

# SuperLU is fastest per right-hand side on blocks that stay in the processor's cache.
BLOCK = 32


class PowerFlow:
    """The shift-factor matrix H, never formed. Each island's reference bus takes its imbalance."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        branches, size = grid.branches, len(grid.buses)
        is_free = np.ones(size)
        is_free[grid.buses.reference] = 0
        ends = np.column_stack([branches.start, branches.end]).ravel()
        signs, starts = np.tile([1.0, -1.0], len(branches)), 2 * np.arange(len(branches) + 1)
        incidence = sparse.csr_array((signs * is_free[ends], ends, starts), shape=(len(branches), size))
        self._is_free = is_free
        admittance = incidence.data * np.repeat(branches.susceptance, 2)
        self._flow_of_angles = sparse.csr_array((admittance, ends.copy(), starts.copy()), shape=incidence.shape)
        self._flow_of_angles_transposed = sparse.csr_array(self._flow_of_angles.T)
        laplacian = self._flow_of_angles_transposed @ incidence + sparse.diags_array(1 - is_free)
        try:
            self._factors = splu(
                sparse.csc_array(laplacian), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise InputError(
                f"{grid.source}: positive and negative reactances cancel, so flows are undefined."
            ) from None
        self._solve: Callable[[Floats], Floats] = self._factors.solve
        self.tree: EliminationTree | None = None
        """If it is `compiled`."""
        forced = branches.susceptance * branches.shift
        self.shifter_flow: Floats = self.flow_change(incidence.T @ forced) - forced
        """The flow that phase shifters drive with no injection anywhere."""

    def compiled(self) -> Self:
        """The same in compiled loops, which are several times as fast, but take a second to load."""
        # Negative reactances can force a pivot off the diagonal, and the factors are then not symmetric.
        if self.tree or not np.array_equal(self._factors.perm_r, self._factors.perm_c):
            return self
        from riskclear.network.elimination_tree import EliminationTree

        compiled = copy.copy(self)
        compiled.tree = EliminationTree(self.grid, self._factors)
        compiled._solve = compiled.tree.solve
        return compiled

    def flow(self, injection: Floats) -> Floats:
        """Of one injection, or of each row of several."""
        return self.flow_change(injection.T).T + self.shifter_flow

    def flow_change(self, injection: Floats) -> Floats:
        """H times an injection, or times each column of several."""
        return self._flow_of_angles @ self._solve(injection)

    def sensitivity(self, weights: Floats) -> Floats:
        """H' times branch weights: how their weighted flow responds to each bus. Several are columns."""
        return self._solve(self._flow_of_angles_transposed @ weights)

    def shift_factors(self, weights: sparse.csr_array) -> Floats:
        """The rows `weights` @ H."""
        targets = weights @ self._flow_of_angles
        rows = np.empty(targets.shape)
        for first in range(0, len(rows), BLOCK):
            rows[first : first + BLOCK] = self._solve(targets[first : first + BLOCK].toarray().T).T
        return rows

    def transfer_flows(self, branches: Ints) -> Floats:
        """Flows, branch by transfer, when a MW goes from the start to the end of each of `branches`."""
        columns = np.arange(len(branches))
        injection = np.zeros((len(self._is_free), len(branches)), order="F")
        injection[self.grid.branches.start[branches], columns] = 1
        injection[self.grid.branches.end[branches], columns] = -1
        return self.flow_change(injection)

    def outage_factors(self, lost: Ints) -> Floats:
        """Flow changes, branch by lost branch, per MW that each carried before they were all lost together."""
        transfers = self.transfer_flows(lost)
        if len(lost) == 1 and (bypassing := 1 - transfers[lost[0], 0]):
            transfers /= bypassing
            transfers[lost[0]] = -1
            return transfers
        try:
            factors = transfers @ np.linalg.inv(np.eye(len(lost)) - transfers[lost])
        except np.linalg.LinAlgError:
            raise self.undefined_after(lost) from None
        factors[lost] = -np.eye(len(lost))
        return factors

    def undefined_after(self, lost: Ints) -> InputError:
        names = ", ".join(self.grid.branches.names[lost])
        return InputError(f"{self.grid.source}: without branch {names}, reactances cancel and flows are undefined.")
