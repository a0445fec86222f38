"""The mean price that loads pay, as the terminal and the report both give it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from riskclear.arrays import Floats


def mean_load_prices(dimensions: Mapping[Any, Sequence[Hashable]], read: Callable[[str], Floats]) -> Floats:
    """By point: what loads pay for each MWh that they are served.

    `dimensions` are those of each of the cube's variables. `read` gives one, in one scheme, with the points first.
    """

    def total(name: str) -> Floats:
        values = read(name)
        values = values.reshape(len(values), -1)
        return np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))

    if "zone_payment" in dimensions:  # a period has totals, which spare reading every interval
        paid, served = total("zone_payment"), total("zone_energy")
    else:
        paid, served = total("load_payment"), total("demand")
        if "bus" in dimensions.get("load_shed", ()):
            served -= np.nan_to_num(total("load_shed"))
        if "bid_served" in dimensions:
            served += np.nan_to_num(total("bid_served"))
    return paid / np.where(served > 0, served, np.nan)
