"""Small mixed programs that are stated as one, against enumeration."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from riskclear.solvers import separable
from riskclear.solvers.mixed import MixedProgram


@pytest.mark.parametrize("most_nodes", [2, 200])
def test_knapsacks_of_several_owners_are_each_filled_best(monkeypatch, most_nodes):
    """With few nodes, HiGHS finishes the search."""
    monkeypatch.setattr(separable, "_MOST_NODES", most_nodes)
    monkeypatch.setattr(separable, "_OWNERS_AT_A_TIME", 2)
    worth, weight = np.random.default_rng(0).uniform(1, 10, (2, 7, 5))  # by item and owner
    owner, count = np.tile(np.arange(5), 7), worth.size
    rows = sparse.csr_array((weight.ravel(), (owner, np.arange(count))))
    limits = np.zeros(count), np.ones(count), rows, np.zeros(5), np.full(5, 15.0)
    taken = separable.solve_separately(MixedProgram(-worth.ravel(), *limits, np.arange(count)), owner)
    choices = np.array(list(itertools.product((0, 1), repeat=7)))
    best = np.where(choices @ weight <= 15, choices @ worth, 0).max(axis=0)
    assert (taken.reshape(worth.shape) * worth).sum(axis=0) == approx(best)
