"""Means and CVaRs over weighted outcomes, batch by batch, and their confidence intervals."""

import numpy as np
from scipy.special import stdtrit

from riskclear.arrays import Floats


def batch_cvars(cost: Floats, weight: Floats, level: float) -> Floats:
    """`cost` is by batch and outcome. The threshold is that of all batches, whose CVaR is the mean of these."""
    order = np.argsort(cost, axis=None)
    reached = np.cumsum(np.broadcast_to(weight, cost.shape).ravel()[order]) / len(cost)
    threshold = cost.ravel()[order[min(int(np.searchsorted(reached, level)), cost.size - 1)]]
    return threshold + np.maximum(cost - threshold, 0) @ weight / (1 - level)


def interval(batches: Floats, confidence: float) -> Floats:
    """Student's, for the mean. A single batch is an exact enumeration."""
    count = len(batches)
    half = stdtrit(count - 1, (1 + confidence) / 2) * batches.std(ddof=1) / np.sqrt(count) if count > 1 else 0
    return batches.mean() + half * np.array([-1.0, 1.0])
