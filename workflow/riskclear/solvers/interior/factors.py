"""Factorising the system in the rows' duals: a sparse matrix, with a dense border for each `TailRows`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from riskclear.arrays import Floats, Ints

Solve = Callable[[Floats], Floats]

_ROUNDING, _LEAST_PIVOT = 1e-14, 1e-16
_MOST_DENSE_ROWS = 400


class Entries(NamedTuple):
    """Of a sparse matrix, each in a place of its own."""

    row: Ints
    column: Ints
    value: Floats


class Border(NamedTuple):
    """The symmetric matrix [[among_rows, coupling], [coupling', own]], over some shared `rows` and then its own."""

    rows: Ints
    among_rows: Entries
    coupling: Floats
    own: Floats


def factorised(shared: sparse.csr_array, borders: Sequence[Border]) -> Solve:
    """The borders' own rows follow the shared ones, in turn."""
    return _border_last(shared, borders[0]) if len(borders) == 1 else _borders_first(shared, borders)


def cholesky(matrices: Floats) -> Floats:
    """Lower factors. Near the optimum, rounding can make a matrix indefinite, so its diagonal is raised in place."""
    diagonal = np.einsum("...ii->...i", matrices)
    size = np.abs(diagonal) + _LEAST_PIVOT / _ROUNDING
    for share in _ROUNDING * 100.0 ** np.arange(7):
        diagonal += share * size
        try:
            return np.asarray(np.linalg.cholesky(matrices), float)
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("The matrix is far from positive definite.")


def _border_last(shared: sparse.csr_array, border: Border) -> Solve:
    """The work grows only in proportion to the number of shared rows."""
    count = shared.shape[0]
    solve_shared = _shared_solver(shared, [(border.rows, border.among_rows)])
    coupling = np.zeros((count, len(border.own)), order="F")
    coupling[border.rows] = border.coupling
    solved = solve_shared(coupling)
    solve_own = _dense_solver(border.own - border.coupling.T @ solved[border.rows])

    def solve(right: Floats) -> Floats:
        first = solve_shared(right[:count])
        own = solve_own(right[count:] - first @ coupling)
        return np.append(first - solved @ own, own)

    return solve


def _borders_first(shared: sparse.csr_array, borders: Sequence[Border]) -> Solve:
    """The work grows only in proportion to the number of borders."""
    solvers = [_dense_solver(border.own) for border in borders]
    solved = [solver(border.coupling.T) for solver, border in zip(solvers, borders, strict=True)]
    blocks = []
    for border, each in zip(borders, solved, strict=True):
        block, (row, column, value) = -border.coupling @ each, border.among_rows
        block[row, column] += value
        row, column = np.indices(block.shape).reshape(2, -1)
        blocks.append((border.rows, Entries(row, column, block.ravel())))
    solve_shared = _shared_solver(shared, blocks)
    starts = np.cumsum([shared.shape[0], *(len(border.own) for border in borders)])[:-1]

    def solve(right: Floats) -> Floats:
        first, *rest = np.split(right.copy(), starts)
        own = [solver(each) for solver, each in zip(solvers, rest, strict=True)]
        for border, each in zip(borders, own, strict=True):
            first[border.rows] -= border.coupling @ each
        first = solve_shared(first)
        for border, each, by_row in zip(borders, own, solved, strict=True):
            each -= by_row @ first[border.rows]
        return np.concatenate([first, *own])

    return solve


def _dense_solver(matrix: Floats) -> Solve:
    return partial(linalg.cho_solve, (cholesky(matrix).T, False), check_finite=False)


def _shared_solver(shared: sparse.csr_array, blocks: Sequence[tuple[Ints, Entries]]) -> Solve:
    """Of the sum of the matrix and some blocks, each of which lies on rows of its own."""
    if shared.shape[0] <= _MOST_DENSE_ROWS:
        dense = shared.toarray()
        for rows, block in blocks:
            dense[rows[block.row], rows[block.column]] += block.value
        return _dense_solver(dense)
    placed = [Entries(rows[block.row], rows[block.column], block.value) for rows, block in blocks]
    each = np.arange(shared.shape[0])
    placed.append(Entries(each, each, _ROUNDING * shared.diagonal() + _LEAST_PIVOT))
    row, column, value = map(np.concatenate, zip(*placed, strict=True))
    matrix = shared + sparse.csr_array((value, (row, column)), shape=shared.shape)
    try:
        factors = splu(matrix.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    solve: Solve = factors.solve
    return solve
