"""Short names for the array types in every signature."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Labels = NDArray[np.str_]


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    """The total of `values` in each of `size` groups."""
    return np.bincount(group, values, size).astype(float, copy=False)
