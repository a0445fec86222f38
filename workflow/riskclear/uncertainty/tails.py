"""CVaR of linear functions of equally likely, centred samples."""

from collections.abc import Iterator

import numpy as np

from riskclear.arrays import Floats, Ints

_BLOCK_VALUES = 2_000_000


def tail_averages(samples: Floats, directions: Floats, level: float) -> Floats:
    """For each direction d, the mean of the 1 - `level` of samples on which d·sample is highest.

    Its product with d is CVaR(d·sample), and its product with any other direction is a lower bound on that one's.
    """
    averages = np.empty(directions.shape)
    block = max(_BLOCK_VALUES // len(samples), 1)
    for first in range(0, len(directions), block):
        averages[first : first + block] = _tail_weights(samples, directions[first : first + block], level) @ samples
    return averages


def tail_weights(samples: Floats, directions: Floats, level: float, chosen: Ints) -> Iterator[Floats]:
    """The samples' weights in some of those averages. Working in the same blocks, it breaks ties the same way."""
    block, known, weights = max(_BLOCK_VALUES // len(samples), 1), -1, np.zeros(0)
    for index in chosen.tolist():
        if (first := index - index % block) != known:
            known, weights = first, _tail_weights(samples, directions[first : first + block], level)
        yield weights[index - first]


def _tail_weights(samples: Floats, directions: Floats, level: float) -> Floats:
    size = (1 - level) * len(samples)
    whole = min(int(size), len(samples) - 1)
    values = directions @ samples.T
    order = values.argpartition(len(samples) - 1 - whole, axis=1)[:, len(samples) - 1 - whole :]
    weights, rows = np.zeros(values.shape), np.arange(len(values))
    weights[rows[:, None], order] = 1 / size
    weights[rows, order[:, 0]] = (size - whole) / size
    return weights


def tail_means(samples: Floats, directions: Floats, level: float) -> Floats:
    """CVaR(d·sample) for each direction d."""
    means, moving = np.zeros(len(directions)), np.flatnonzero(directions.any(axis=1) & (level > 0))
    size, block = (1 - level) * len(samples), max(_BLOCK_VALUES // len(samples), 1)
    edge = len(samples) - 1 - min(int(size), len(samples) - 1)
    for first in range(0, len(moving), block):
        values = directions[moving[first : first + block]] @ samples.T
        values.partition(edge, axis=1)
        excess = values[:, edge:] - values[:, edge, None]
        means[moving[first : first + block]] = values[:, edge] + excess.sum(axis=1) / size
    return means


def largest_tail_mean(level: float) -> float:
    """The CVaR of a centred quantity is at most this many standard deviations, whatever its distribution."""
    return float(np.sqrt(level / (1 - level)))
