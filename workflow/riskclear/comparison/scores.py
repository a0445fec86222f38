"""What one outcome of the replay costs, and who pays."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.comparison.recourse import Response, Standing
from riskclear.comparison.schedules import Hour

# Less than this many MW shed is rounding.
_SHED = 1e-4


def scheduled_cost(standing: Standing, hour: Hour) -> float:
    return float(_production_cost(standing, hour, hour.output).sum()) + _other_cost(standing, hour)


def scored(standing: Standing, hour: Hour, response: Response, voll: float) -> tuple[float, ...]:
    """Units are paid, or pay back, their offers for what they move. Farms and shed load settle at the hour's price."""
    units, shed = standing.grid.generators, np.maximum(response.shed, 0)
    before = _production_cost(standing, hour, hour.output)
    after = _production_cost(standing, hour, response.output) * ~response.is_lost
    to_farms = (hour.price[units.bus] * (response.output - hour.output)) @ units.is_farm
    refund = hour.price @ (shed - np.maximum(hour.shed, 0))
    return (
        after.sum() + _other_cost(standing, hour) + voll * np.abs(response.shed).sum(),
        shed.sum(),
        shed.sum() > _SHED,
        hour.load_payment - refund,
        hour.surplus - (after - before) @ ~units.is_farm - to_farms - refund,
        response.overload > _SHED,
    )


def _other_cost(standing: Standing, hour: Hour) -> float:
    return float(standing.grid.dc_lines.cost @ hour.dc_flow + hour.switching_cost)


def _production_cost(standing: Standing, hour: Hour, output: Floats) -> Floats:
    """A unit that trips costs nothing."""
    units = standing.grid.generators
    has_stopped = (np.abs(output) < _SHED) & (units.minimum > 0)
    return standing.offers.cost_beyond_limits(output) * hour.on * ~has_stopped
