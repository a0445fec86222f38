"""Whether the difference between two designs could be luck."""

import math

import numpy as np

from riskclear.arrays import Floats

_LEAST_DIFFERENCE = {"$": 0.005, "MWh": 5e-4, "t": 5e-4}
SAME, TOO_FEW_DAYS, NOISE = "the same", "too few days to tell", "within the noise"


def verdict(difference: float, low: float, high: float, units: str) -> str:
    """`low` and `high` bound its confidence interval, and are NaN if it has none."""
    if abs(difference) < _LEAST_DIFFERENCE[units]:
        return SAME
    if math.isnan(low):
        return TOO_FEW_DAYS
    if low <= 0 <= high:
        return NOISE
    return "higher" if difference > 0 else "lower"


def left_open_by_solver(gaps: Floats, day_ahead_costs: Floats) -> float:
    """Both are by design and day. By how many dollars one design's commitments may miss their optima, at most."""
    return float(np.nansum(gaps * np.abs(day_ahead_costs), axis=-1).max())
