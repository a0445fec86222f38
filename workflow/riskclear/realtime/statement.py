"""The real-time LP of one realisation as plain arrays, for every commitment at once."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints

NO_UNIT = -1


@dataclass(frozen=True)
class RampRows:
    """lower + lower_slope·on <= change·x <= upper + upper_slope·on."""

    change: sparse.csr_array
    lower: Floats
    lower_slope: sparse.csr_array
    upper: Floats
    upper_slope: sparse.csr_array


@dataclass(frozen=True)
class Statement:
    """Minimise cost·x. Buses and units are numbered on through the intervals, and `on` is 1 for a unit that runs.

    The buses inject injection·x + minimum_injection·on - withdrawal.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    """A unit's column is zero while the unit is off."""
    unit: Ints
    """Of each column, or `NO_UNIT`."""
    shed: Ints
    """The column of each bus."""
    dc_flow: Ints
    injection: sparse.csr_array
    minimum_injection: sparse.csr_array
    withdrawal: Floats
    unforecast: Floats
    """The load at each bus that consumers pay the real-time price for."""
    islands: sparse.csr_array
    """Each row sums injections that must balance."""
    shift_factors: sparse.csr_array
    """Each row sums the injections to a flow, which pays `penalty` for each MW above its `flow_limit`."""
    flow_limit: Floats
    ramps: RampRows
    voll: float
    penalty: float

    @property
    def segments(self) -> Ints:
        """The columns of the units' offers."""
        return np.flatnonzero(self.unit != NO_UNIT)

    @property
    def widths(self) -> sparse.csr_array:
        """Column by unit: times `on`, the most that each segment can give."""
        own = self.segments
        shape = len(self.cost), self.minimum_injection.shape[1]
        return sparse.csr_array((self.upper[own], (own, self.unit[own])), shape=shape)
