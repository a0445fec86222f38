"""Value at risk and conditional value at risk of a discrete cost."""

import numpy as np

from riskclear.arrays import Floats


def value_at_risk(cost: Floats, probability: Floats, alpha: float) -> float:
    """The least threshold that the cost exceeds with probability at most 1 - alpha."""
    worst_first = np.argsort(-cost, kind="stable")
    within_tail = np.searchsorted(np.cumsum(probability[worst_first]), 1 - alpha, side="right")
    return float(cost[worst_first[min(int(within_tail), len(cost) - 1)]])


def conditional_value_at_risk(cost: Floats, probability: Floats, alpha: float) -> float:
    """The mean of the worst 1 - alpha of outcomes."""
    threshold = value_at_risk(cost, probability, alpha)
    return threshold + float(probability @ np.maximum(cost - threshold, 0)) / (1 - alpha)
