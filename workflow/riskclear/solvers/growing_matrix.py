"""A sparse matrix that grows by rows. It is kept in blocks, so that it is never copied whole."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints

_BLOCK_ENTRIES = 250_000


class GrowingMatrix:
    """Later rows may have more columns than earlier ones, which are zero there."""

    def __init__(self) -> None:
        self._blocks: list[sparse.csr_array] = []
        self.row_count = 0

    def append(self, rows: sparse.csr_array) -> None:
        self.row_count += rows.shape[0]
        if self._blocks and self._blocks[-1].nnz + rows.nnz < _BLOCK_ENTRIES:
            rows = sparse.vstack([_widened(self._blocks.pop(), rows.shape[1]), rows], format="csr")
        self._blocks.append(rows)

    def times(self, values: Floats, first_row: int = 0) -> Floats:
        """Each row from the `first_row` on, times the `values`."""
        products = [
            (block @ values[: block.shape[1]])[max(first_row - first, 0) :]
            for first, block in self._with_first_rows()
            if first + block.shape[0] > first_row
        ]
        return np.concatenate([np.zeros(0), *products])

    def rows(self, chosen: Ints, column_count: int) -> sparse.csr_array:
        """They must be in rising order."""
        parts = [sparse.csr_array((0, column_count))]
        for first, block in self._with_first_rows():
            own = chosen[slice(*chosen.searchsorted([first, first + block.shape[0]]))]
            if len(own):
                parts.append(_widened(block[own - first], column_count))
        return sparse.vstack(parts, format="csr")

    def _with_first_rows(self) -> Iterator[tuple[int, sparse.csr_array]]:
        first = 0
        for block in self._blocks:
            yield first, block
            first += block.shape[0]


def _widened(rows: sparse.csr_array, column_count: int) -> sparse.csr_array:
    return sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], column_count))
