"""A day's payments, worked out again from those of its clearings, each of which has been audited by itself.

Everyone gets what both markets would pay them alone, and hands back their day-ahead quantities at real-time prices.
What happens beyond the real-time schedule is paid at those prices too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record


@dataclass(frozen=True)
class Settled:
    record: Record
    scheme: int

    def paid(self, name: str) -> Floats | float:
        """By time, in the scheme."""
        return self.record[name][:, self.scheme] if name in self.record else 0.0


def check_payments(
    findings: Findings,
    record: Record,
    happened: Mapping[str, Floats],
    bids: tuple[Floats, Floats],
    day_ahead: Settled,
    real_time: Sequence[Settled],
    unit_cost: Floats,
    can_lose: Bools,
    is_farm: Bools,
) -> None:
    """`bids` is what is served beyond the demand, by bus: in each hour of the plan, and in each interval."""
    plan, per_hour = day_ahead.record, len(happened["demand"]) // 24
    hour = np.arange(24).repeat(per_hour)
    price = np.vstack([each.paid("price") for each in real_time])
    turnover = float(np.abs(price).max() + np.abs(plan["price"]).max()) * float(np.abs(happened["demand"]).sum())

    # The day-ahead market charges loads for power that it dumps, which here is the operator's.
    day_ahead_price = np.asarray(day_ahead.paid("price"))
    for_dumping = day_ahead_price * np.maximum(-plan["load_shed"], 0)
    bought = (plan["demand"] - np.maximum(plan["load_shed"], 0))[:24] + bids[0]
    served = happened["demand"] - np.maximum(happened["load_shed"], 0) + bids[1]
    from_loads = (day_ahead.paid("load_payment") - for_dumping)[:24].sum()
    from_loads += (price * (served - bought[hour])).sum() / per_hour
    findings.equal("payments", record["consumer_payment_by_day"], from_loads, turnover)

    to_units = np.asarray(day_ahead.paid("energy_payment") + day_ahead.paid("reserve_payment"))[hour]
    to_units += np.vstack(_real_time_payments(record, happened, plan, real_time, hour, is_farm))
    findings.equal("payments", record["generator_revenue_by_day"][0], to_units.sum(axis=0) / per_hour, turnover)
    loss, has_failed = unit_cost.copy(), np.zeros(len(unit_cost), bool)
    for paid, is_out, is_on in zip(to_units, happened["is_out"] > 0, record["commitment"][hour] > 0, strict=True):
        # From a failure until it runs again, a unit bears its own losses.
        has_failed = is_out | (has_failed & ~is_on)
        loss -= np.where(has_failed, 0, paid) / per_hour
    findings.equal("payments", record["make_whole_payment_by_day"][0], np.maximum(loss, 0) * can_lose, turnover)

    received = record["generator_revenue_by_day"].sum() + record["make_whole_payment_by_day"].sum()
    if "storage" in record.labels:
        to_storage = np.asarray(day_ahead.paid("storage_payment") + day_ahead.paid("storage_reserve_payment"))[hour]
        change = happened["storage_dispatch"] - plan["storage_dispatch"][hour]
        to_storage += price[:, plan.position("bus", plan["storage_bus"].tolist())] * change
        first = 0
        for each in real_time:
            own = slice(first, first := first + len(each.record.labels["time"]))
            to_storage[own] += each.paid("storage_reserve_payment")
            to_storage[own] -= _awards_handed_back(plan, "storage_reserve_award", each, hour[own])
        findings.equal("payments", record["storage_revenue_by_day"][0], to_storage.sum(axis=0) / per_hour, turnover)
        received += record["storage_revenue_by_day"].sum()
    findings.equal(
        "payments", record["consumer_payment_by_day"], received + record["operator_revenue_by_day"], turnover
    )


def _real_time_payments(
    record: Record,
    happened: Mapping[str, Floats],
    plan: Record,
    real_time: Sequence[Settled],
    hour: np.ndarray,
    is_farm: Bools,
) -> list[Floats]:
    """To the units, in $/h, for each clearing."""
    payments, first = [], 0
    bus = plan.position("bus", record["generator_bus"].tolist())
    for each in real_time:
        own = slice(first, first := first + len(each.record.labels["time"]))
        # Farms that inject their forecast are not among a market's generators.
        units = record.position("generator", each.record.labels["generator"].tolist())
        at_bus = np.asarray(each.paid("price"))[:, bus]
        unit_price = at_bus.copy()
        unit_price[:, units] = each.paid("generator_price")
        # What a market would pay farms for sampled errors is paid for their real ones.
        unit_price = np.where(is_farm & ("farm_error_payment" in each.record), at_bus, unit_price)
        paid = unit_price * (happened["dispatch"][own] - plan["dispatch"][hour[own]])
        paid[:, units] += each.paid("reserve_payment") + each.paid("regulation_payment")
        if "regulation_price" in each.record:
            paid[:, record.position("generator", each.record.labels["farm"].tolist())] -= each.record[
                "regulation_price"
            ]
        payments.append(paid - _awards_handed_back(plan, "reserve_award", each, hour[own]))
    return payments


def _awards_handed_back(plan: Record, awards: str, real_time: Settled, hours: np.ndarray) -> Floats | float:
    """What the day-ahead awards are worth in real time. A product that it does not buy is worth nothing there."""
    worth: Floats | float = 0.0
    bought = real_time.record.labels.get("product", np.zeros(0, str)).tolist()
    for place, name in enumerate(plan.labels["product"].tolist() if awards in plan else ()):
        if name in bought:
            price = np.asarray(real_time.paid("scheme_reserve_price"))[:, [bought.index(name)]]
            worth = worth + price * plan[awards][hours, place]
    return worth
