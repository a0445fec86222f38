"""The last resorts of a market that must always balance: shedding load, and dumping power."""

import numpy as np

from riskclear.arrays import SIGNS, Bools, Floats
from riskclear.devices.controls import Controls


def relief(voll: float, sheddable: Floats, may_dump: Bools) -> Controls:
    """Both arrays are by interval and bus. A bus that can never shed, or never dump, has no control for it."""
    shedding, dumping = np.flatnonzero(sheddable.any(axis=0)), np.flatnonzero(may_dump.any(axis=0))
    most = np.hstack([sheddable[:, shedding], np.where(may_dump[:, dumping], np.inf, 0)])
    sign = np.repeat(SIGNS, [len(shedding), len(dumping)])
    return Controls.at_buses(np.append(shedding, dumping), sign, 0, most, voll)
