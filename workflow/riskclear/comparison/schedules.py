"""What each design brings to the replay, read from its settled points: commitment, dispatch, reserves and money."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Floats, Labels
from riskclear.clearing.reserves import upward_awards
from riskclear.cubes.along_time import at_time
from riskclear.cubes.record import Record
from riskclear.errors import InputError
from riskclear.markets.descriptor import Market
from riskclear.system.model import System

_RESERVE_PAYMENTS = ("reserve_payment", "storage_reserve_payment")
_GENERATOR_PAYMENTS = ("energy_payment", "reserve_payment", "regulation_payment", "farm_payment")


@dataclass(frozen=True)
class Schedule:
    """Of one hour, by the case's generators, farms included."""

    output: Floats
    on: Floats
    setpoints: Floats
    demand: Floats
    capacity: Floats
    """Empty unless the market states it."""
    shed: Floats
    price: Floats
    switching_cost: float
    reserve: float
    reserve_payment: float
    load_payment: float
    surplus: float
    revenue: Floats
    """What each is paid for this schedule."""


def hourly_schedules(points: Sequence[Record], market: Market, scheme: str, systems: list[System]) -> list[Schedule]:
    hours = []
    for point in points:
        hours += [at_time(point, index) for index in range(len(point.labels.get("time", ())))] or [point]
    if len(hours) != len(systems):
        raise InputError(
            f"designs: {market.name} clears {systems[0].source} as one period, which needs hourly snapshots."
        )
    index = points[0].labels["scheme"].tolist().index(scheme)
    return [_schedule(hour, market, index, system) for hour, system in zip(hours, systems, strict=True)]


def uplift_of(points: Sequence[Record], scheme: str) -> float:
    """What the operator pays beyond its prices, by each market's own rule."""
    index = points[0].labels["scheme"].tolist().index(scheme)
    return float(
        sum(p["merchandising_surplus"][..., index].sum() - p["total_revenue"][..., index].sum() for p in points)
    )


def uplift_by_generator(points: Sequence[Record], scheme: str, names: Labels) -> Floats:
    index, uplift = points[0].labels["scheme"].tolist().index(scheme), np.zeros(len(names))
    for point in points:
        paid = point["lost_opportunity_cost"]
        if "make_whole_payment" in point:  # a committed day pays the larger of a unit's two claims
            paid = np.maximum(paid, point["make_whole_payment"])
        uplift[np.isin(names, point.labels["generator"])] += np.atleast_2d(paid[..., index, :]).sum(axis=0)
    return uplift


def _schedule(record: Record, market: Market, scheme: int, system: System) -> Schedule:
    units, commits = system.generators, market.settings.load().commits_units
    # A farm that the market does not dispatch gives its forecast.
    output = np.where(units.is_farm, units.maximum, 0)
    output[np.isin(units.names, record.labels["generator"])] = record["dispatch"]
    return Schedule(
        output,
        record["commitment"] if commits else np.ones(len(units)),
        system.setpoints(record),
        record["demand"],
        record["generator_capacity"] if commits else np.zeros(0),
        record["load_shed"] if market.products.sheds_load else np.zeros(len(system.buses)),
        record["price"][scheme],
        float(record["switching_cost"].sum()) if commits else 0.0,
        float(np.sum(market.upward_reserve(record))) + upward_awards(record),
        sum(float(record[name][scheme].sum()) for name in _RESERVE_PAYMENTS if name in record),
        float(record["load_payment"][scheme].sum()),
        float(record["merchandising_surplus"][scheme]),
        _revenue(record, scheme, units.names),
    )


def _revenue(record: Record, scheme: int, names: Labels) -> Floats:
    revenue = np.zeros(len(names))
    for name in (name for name in _GENERATOR_PAYMENTS if name in record):
        paid_to = record.labels[record.variables[name].dims[-1]]
        revenue[np.isin(names, paid_to)] += record[name][scheme]
    return revenue
