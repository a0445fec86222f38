"""Places for the buses of a grid without coordinates, at distances like the number of branches between them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from riskclear.arrays import Floats, Ints

_PIVOTS, _MOST_REFINED, _ROUNDS = 50, 600, 150


def graph_layout(size: int, start: Ints, end: Ints) -> Floats:
    """Bus by x and y. Pivot scaling (Brandes and Pich) is linear in the size; small grids are then refined."""
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
    pivots = np.arange(size) if size <= _MOST_REFINED else np.random.default_rng(0).choice(size, _PIVOTS, replace=False)
    distance = shortest_path(graph, directed=False, unweighted=True, indices=pivots)
    # Islands stand a little further apart than anything within one.
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() + 1
    squares = distance.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    places = np.pad(vectors[:, :2] * np.sqrt(values[:2] / 2), ((0, 0), (0, 2 - len(values[:2]))))
    places += np.random.default_rng(0).normal(0, 1e-3 * (np.ptp(places) or 1), places.shape)
    return _refined(places, distance) if 2 < size <= _MOST_REFINED else places


def _refined(places: Floats, distance: Floats) -> Floats:
    """Stress majorisation, which parts buses that the first placing puts on top of one another."""
    weight = np.divide(1, distance**2, out=np.zeros(distance.shape), where=distance > 0)
    spread = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(_ROUNDS):
        pull = weight * distance / np.maximum(np.hypot(*(axis[:, None] - axis for axis in places.T)), 1e-9)
        places = spread @ (pull.sum(axis=1, keepdims=True) * places - pull @ places)
    return places
