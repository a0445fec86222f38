"""From wind speed to power."""

from collections.abc import Sequence

import numpy as np

from riskclear.arrays import Floats

CUT_IN, RATED, CUT_OUT = 3.0, 12.0, 25.0
DESCRIPTION = (
    f"a generic turbine curve, which rises with the cube of the speed from {CUT_IN:g} to {RATED:g} m/s "
    f"and cuts out above {CUT_OUT:g} m/s"
)


def share_of_capacity(speed: Floats, curve: Sequence[tuple[float, float]] | None = None) -> Floats:
    """By the generic curve, or by straight lines between a user's points and zero outside them."""
    if curve is not None:
        speeds, shares = np.array(curve).T
        return np.interp(speed, speeds, shares, left=0, right=0)
    return np.where(speed > CUT_OUT, 0, np.clip((speed**3 - CUT_IN**3) / (RATED**3 - CUT_IN**3), 0, 1))
