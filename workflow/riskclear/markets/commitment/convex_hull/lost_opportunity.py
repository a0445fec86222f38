"""What all parties together forgo by following the schedule at some prices, and the operator's part of that.

The prices are the duals of a solve. In that solve's own solution, each party but the units does what pays it best. So
what such a party forgoes is the difference between that solution and the schedule.
"""

import numpy as np

from riskclear.clearing.reserves import award_prices
from riskclear.cubes.record import Record
from riskclear.devices.dc_line import DcLines
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.system.model import System


def lost_opportunity(settled: Record, solve: Record, day: System, settings: CommitmentSettings) -> dict[str, float]:
    """Both records have one scheme, and the same prices: the first with the schedule, the second with its solution."""
    extra_rating = (settings.pricing_penalty or 0) * np.sum(solve.values.get("extra_rating", 0))
    # A pricing run has widened whatever the schedule violates.
    forgiven = _overload_cost(settled, settings) if settings.pricing_penalty else 0.0
    still_to_gain = settled["best_profit"].sum() - profit_of_units(solve)
    bound = solve["day_ahead_cost"] + extra_rating - still_to_gain
    best_rent = _line_rent(solve, day) - _overload_cost(solve, settings) - extra_rating
    rent = _line_rent(settled, day) - _overload_cost(settled, settings) + forgiven
    return {
        "total_lost_opportunity": float(settled["day_ahead_cost"] - forgiven - bound),
        "line_shortfall": float(best_rent - rent),
        "reserve_shortfall": _reserve_bill(settled) - _reserve_bill(solve),
    }


def profit_of_units(record: Record) -> float:
    energy = record["generator_price"][:, 0] * record["dispatch"]
    reserve = record["reserve_up_price"] * record["reserve_up"]
    costs = record["production_cost"] + record["switching_cost"]
    return float((energy + reserve - costs).sum()) + _paid_for(record, "reserve_award")


def _paid_for(record: Record, awards: str) -> float:
    return float((award_prices(record)[0, ..., None] * record[awards]).sum()) if awards in record else 0.0


def _overload_cost(record: Record, settings: CommitmentSettings) -> float:
    return float(record["penalty_cost"].sum() - (settings.voll or 0) * np.abs(record["load_shed"]).sum())


def _line_rent(record: Record, day: System) -> float:
    rent = record["congestion_rent"].sum()
    for device in day.devices:
        if isinstance(device, DcLines) and len(device):
            margin = device.controls.effect(record["price"][:, 0]) - device.controls.cost
            rent += (margin * device.setpoints(record)).sum()
    return float(rent)


def _reserve_bill(record: Record) -> float:
    """What the operator pays for reserve and loses by its shortage, less what the largest units pay towards it."""
    bill = float((record["reserve_up_price"] * record["reserve_up"]).sum())
    bill += _paid_for(record, "reserve_award") + _paid_for(record, "storage_reserve_award")
    if "reserve_shortage_cost" in record:
        bill += float(record["reserve_shortage_cost"].sum())
    if "largest_unit_price" in record:
        bill -= float((record["largest_unit_price"][:, 0].sum(axis=1) * record["dispatch"]).sum())
    return bill
