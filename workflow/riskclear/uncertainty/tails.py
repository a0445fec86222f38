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
    means, moving = np.zeros(len(directions)), directions.any(axis=1)
    if level > 0:
        means[moving] = (tail_averages(samples, directions[moving], level) * directions[moving]).sum(axis=1)
    return means


def largest_tail_mean(level: float) -> float:
    """The CVaR of a centred quantity is at most this many standard deviations, whatever its distribution."""
    return float(np.sqrt(level / (1 - level)))


def smooth_tail_averages(noise: Floats, directions: Floats, level: float, width: float) -> Floats:
    """Like `tail_averages`, for unit directions and whitened noise, but samples fade in over `width` deviations.

    The result is still a mix of tail averages, so it still bounds every CVaR from below, and it varies smoothly.
    """
    averages, size = np.empty(directions.shape), (1 - level) * len(noise)
    block = max(_BLOCK_VALUES // len(noise), 1)
    for first in range(0, len(directions), block):
        values = directions[first : first + block] @ noise.T / width
        edge = np.quantile(values, level, axis=1, keepdims=True, method="inverted_cdf")
        low, high = edge - 1.5, edge + 0.5
        for _ in range(12):
            middle = (low + high) / 2
            is_heavy = np.clip(values - middle, 0, 1).sum(axis=1, keepdims=True) >= size
            low, high = np.where(is_heavy, middle, low), np.where(is_heavy, high, middle)
        weights = np.clip(values - low, 0, 1)
        averages[first : first + block] = weights @ noise / weights.sum(axis=1, keepdims=True)
    return averages


def tail_multiple(noise: Floats, vectors: Floats, toward: Floats, level: float, width: float) -> Floats:
    """For each vector v, a multiple t such that v·d is at most t·CVaR(d·noise) for every d.

    v is written as a sum of tail averages, the first of them `toward` a given direction. What remains, r, is the mean
    of whitened noise under the weights t + r·sample, which must lie between 0 and t / (1 - level).
    """
    multiple = np.zeros(len(vectors))
    for _ in range(3):
        toward = toward / np.maximum(np.linalg.norm(toward, axis=1, keepdims=True), 1e-300)
        tail = smooth_tail_averages(noise, toward, level, width)
        share = np.maximum((vectors * toward).sum(axis=1), 0) / np.maximum((tail * toward).sum(axis=1), 1e-9)
        toward = vectors = vectors - share[:, None] * tail
        multiple += share
    values = vectors @ noise.T
    return multiple + np.maximum(-values.min(axis=1), values.max(axis=1) * (1 - level) / level)
