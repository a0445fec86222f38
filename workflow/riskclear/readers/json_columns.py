"""The columns of a network whose cells hold JSON."""

import json

import numpy as np

from riskclear.arrays import Floats
from riskclear.errors import InputError


def cost_curve(text: str, place: str) -> tuple[str, Floats]:
    """`points` and rows of MW and $/h, or `polynomial` and its coefficients from the constant up."""
    try:
        curve = json.loads(text)
        kind = "points" if "points" in curve else "polynomial"
        values = np.array(curve[kind], float)
    except (ValueError, TypeError, KeyError):
        kind, values = "", np.zeros(0)
    if kind == "points":
        is_valid = _is_pairs(values) and bool((np.diff(values[:, 0]) > 0).all())
    else:
        is_valid = values.ndim == 1 and len(values) > 0 and bool(np.isfinite(values).all())
    if not is_valid:
        raise InputError(
            f'{place}: its `cost_curve` should be like {{"points": [[0, 0], [50, 900]]}}, in rising order of MW, '
            'or like {"polynomial": [0, 18, 0.1]}.'
        )
    return kind, values


def start_up_tiers(text: str, place: str) -> Floats:
    """Rows of the hours off and the cost of a start after them, hottest first."""
    try:
        tiers = np.array(sorted(json.loads(text)), float)
    except (ValueError, TypeError):
        tiers = np.zeros(0)
    if not _is_pairs(tiers):
        raise InputError(f"{place}: its `start_up_tiers` should be hours off and costs, like [[1, 500], [8, 900]].")
    return tiers


def _is_pairs(values: Floats) -> bool:
    return values.ndim == 2 and values.shape[1] == 2 and bool(np.isfinite(values).all())
