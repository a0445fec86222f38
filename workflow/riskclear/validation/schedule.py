"""What the replays read from a stored schedule and its grid."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.cubes.record import Record
from riskclear.network.grid import Grid


def optional(record: Record, name: str) -> Floats:
    return record.values.get(name, np.zeros(0))


def mean_slopes(grid: Grid) -> Floats:
    units = grid.generators
    width, rise = units.maximum - units.minimum, units.costs.at(units.maximum) - units.costs.at(units.minimum)
    return np.divide(rise, width, out=units.costs.coefficients[:, 1].copy(), where=width > 0)


def linear_terms(grid: Grid) -> Floats:
    costs = grid.generators.costs
    return np.where(
        np.isin(np.arange(len(grid.generators)), list(costs.points)), mean_slopes(grid), costs.coefficients[:, 1]
    )
