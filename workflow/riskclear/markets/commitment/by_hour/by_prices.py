"""The search of a large fleet: only units that are nearly indifferent at the prices are left to the relaxation."""

import logging
from typing import TYPE_CHECKING

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.by_hour.branching import WHOLE
from riskclear.markets.commitment.by_hour.self_schedules import SelfSchedules
from riskclear.markets.commitment.by_hour.split import Split

if TYPE_CHECKING:
    from riskclear.markets.commitment.day_ahead import DayAhead, Schedule

logger = logging.getLogger(__name__)

# How far, in typical prices, each round follows the relaxation's prices to find more choices to leave open.
_PRICE_REACHES = (1, 3, 10, 30)
# The rest of the gap is left for rounding up.
_GAP_BEFORE_ROUNDING = 0.7


def search_by_prices(day_ahead: "DayAhead", split: Split, clock: Clock) -> tuple["Schedule | None", float]:
    """The relaxation rounded up, and the bound."""
    units, lp = SelfSchedules(split), day_ahead.lp
    units.raise_bound(clock)
    answers = units.near_prices()
    on, cost = np.any(answers, axis=0), np.inf
    for reach in _PRICE_REACHES:
        lowest, highest = split.commitment(np.all(answers, axis=0)), split.commitment(np.any(answers, axis=0))
        termination = day_ahead.relax(lowest, highest, clock)
        if termination == "time_limit":
            break
        if termination == "infeasible":
            answers += [units.towards(np.full(lp.row_count, way), reach) for way in (0, np.inf)]
            continue
        on = lp.values[day_ahead.on][:, split.units] > WHOLE
        logger.info("prices: relaxed %.2f, bound %.2f, %.2f s", lp.objective, units.bound, clock.elapsed)
        gain, cost = cost - lp.objective, lp.objective
        if min(gain, cost - units.bound) <= _GAP_BEFORE_ROUNDING * day_ahead.settings.mip_gap * abs(cost):
            break
        answers.append(units.towards(lp.row_duals, reach))
    return day_ahead.dispatch(split.commitment(units.covering(on))), units.bound
