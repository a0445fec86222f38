"""What each unit could earn at given prices if it chose its own starts, stops and output."""

from dataclasses import replace

import numpy as np

from riskclear.arrays import Floats, sum_by
from riskclear.errors import SolverError
from riskclear.markets.commitment.formulation import Formulation


def best_profits(formulation: Formulation, price: Floats, reserve_price: Floats) -> Floats:
    """`price` is by hour and unit. One relaxation settles most units, and the others are solved one by one."""
    columns, alone, owner = formulation.columns, formulation.units_alone, formulation.owner
    loss, is_segment = alone.cost.copy(), columns["fill"] >= 0
    loss[columns["on"]] -= price * formulation.day.minimum
    loss[columns["fill"][is_segment]] -= np.broadcast_to(price[..., None], is_segment.shape)[is_segment]
    loss[columns["reserve"]] -= reserve_price[:, None]
    alone = replace(alone, cost=loss)
    relaxation = alone.relaxation()
    if relaxation.solve(presolves=True) != "optimal":
        raise SolverError("HiGHS found no schedule for units that have one.")
    values = relaxation.values
    is_split = np.abs(values - np.round(values))[alone.integers] > 1e-7
    for unit in np.unique(owner[alone.integers[is_split]]):
        own = np.flatnonzero(owner == unit)
        values[own] = alone.part(own).solve(0).values
    return -sum_by(owner, loss * values, price.shape[1])
