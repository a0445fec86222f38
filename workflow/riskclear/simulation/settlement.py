"""The two settlements of a day. Day-ahead quantities are paid day-ahead prices, and deviations real-time prices."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from riskclear.arrays import Bools, Floats, Labels
from riskclear.cubes.record import Record
from riskclear.system.model import System


@dataclass(frozen=True)
class Terms:
    """What a market offers to pay, by interval. The holders of reserves are the units, and then the storage."""

    price: Floats
    """By bus."""
    unit_price: Floats
    """For energy. It is that of the unit's bus, less any charge for the reserve that its output requires."""
    product_price: Floats
    award: Floats
    """By product and holder."""
    other_reserves: Floats
    """In $/h by holder: for the reserves and regulation that only this market buys."""

    @classmethod
    def of(cls, record: Record, scheme: int, fleet: System, products: Labels) -> Self:
        """`products` are those of both markets."""
        units, count = fleet.generators, len(record.labels["time"])
        holders = len(units) + len(record.labels.get("storage", ()))
        price, is_dispatched = record["price"][:, scheme], np.isin(units.names, record.labels["generator"])
        unit_price, for_units = price[:, units.bus], np.zeros((count, len(units)))
        unit_price[:, is_dispatched] = record["generator_price"][:, scheme]
        if "farm_error_payment" in record:
            # That market pays farms in part for their sampled output. Here their real output earns the whole price.
            unit_price[:, units.is_farm] = price[:, units.bus[units.is_farm]]
        for_units[:, is_dispatched] = record["reserve_payment"][:, scheme]
        if "regulation_payment" in record:
            for_units[:, is_dispatched] += record["regulation_payment"][:, scheme]
            for_units[:, ~is_dispatched] -= record["regulation_price"]
        paid = np.zeros((count, holders))
        paid[:, : len(units)] = for_units
        if "storage_reserve_payment" in record:
            paid[:, len(units) :] = record["storage_reserve_payment"][:, scheme]
        product_price, award = np.zeros((count, len(products))), np.zeros((count, len(products), holders))
        if "product" in record.labels:
            own = [products.tolist().index(name) for name in record.labels["product"].tolist()]
            product_price[:, own] = record["scheme_reserve_price"][:, scheme]
            award[:, own, : len(units)] = record["reserve_award"]
            if "storage_reserve_award" in record:
                award[:, own, len(units) :] = record["storage_reserve_award"]
        return cls(price, unit_price, product_price, award, paid - (product_price[..., None] * award).sum(axis=1))

    @classmethod
    def end_to_end(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def at(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class Quantities:
    """In MW, by interval."""

    output: Floats
    storage: Floats
    """Positive when it gives."""
    served: Floats
    """By bus: demand that was not shed, and the bids that were served."""

    @classmethod
    def of(cls, fleet: System, output: Floats, setpoints: Floats, demand: Floats, shed: Floats) -> Self:
        schedule = {
            name: values for device, own in fleet.split(setpoints) for name, values in device.schedule(own).items()
        }
        bids = fleet.flexible_load(Record({}, values=schedule))
        # Loads did not ask for the power that is dumped at their buses, so it is the operator's.
        return cls(output, schedule.get("storage_dispatch", output[:, :0]), demand - np.maximum(shed, 0) + bids)


@dataclass(frozen=True)
class Payments:
    """In $, over the day."""

    from_loads: Floats
    to_units: Floats
    to_storage: Floats
    for_reserves: float
    make_whole: Floats

    @property
    def operator_revenue(self) -> float:
        return float(self.from_loads.sum() - self.to_units.sum() - self.to_storage.sum() - self.make_whole.sum())


def settle_day(
    fleet: System,
    planned: Quantities,
    day_ahead: Terms,
    actual: Quantities,
    real_time: Terms,
    has_failed: Bools,
    cost: Floats,
) -> Payments:
    """All is by real-time interval but `cost`, which is each unit's for the day.

    What a unit is paid, or pays, where it `has_failed` does not count towards making it whole.
    """
    hours, unit_count = 24 / len(actual.output), len(fleet.generators)

    def paid(planned: Floats, day_ahead_price: Floats, actual: Floats, real_time_price: Floats) -> Floats:
        return hours * (planned * day_ahead_price + (actual - planned) * real_time_price)

    products = paid(
        day_ahead.award, day_ahead.product_price[..., None], real_time.award, real_time.product_price[..., None]
    )
    reserves = products.sum(axis=1) + hours * (day_ahead.other_reserves + real_time.other_reserves)
    to_units = (
        paid(planned.output, day_ahead.unit_price, actual.output, real_time.unit_price) + reserves[:, :unit_count]
    )
    bus = fleet.storage.bus if fleet.storage else np.zeros(0, np.intp)
    to_storage = paid(planned.storage, day_ahead.price[:, bus], actual.storage, real_time.price[:, bus])
    loss = cost - (to_units * ~has_failed).sum(axis=0)
    return Payments(
        paid(planned.served, day_ahead.price, actual.served, real_time.price).sum(axis=0),
        to_units.sum(axis=0),
        (to_storage + reserves[:, unit_count:]).sum(axis=0),
        float(reserves.sum()),
        np.maximum(loss, 0) * _follows_the_market(fleet),
    )


def off_since_a_failure(is_out: Bools, is_running: Bools) -> Bools:
    """By interval and unit. Buying back its sales is then a unit's own risk, and no loss from following the market.

    That lasts beyond its repair, since a slow unit loses the rest of its run.
    """
    interval = np.arange(len(is_out))[:, None]
    last_out, last_running = (np.maximum.accumulate(np.where(each, interval, -1)) for each in (is_out, is_running))
    return last_out > last_running


def _follows_the_market(fleet: System) -> Bools:
    """Units whose output is the weather's, or is fixed, are not made whole."""
    assert fleet.commitment is not None
    units = fleet.generators
    return fleet.commitment.is_committable | (fleet.commitment.holds_reserve & (units.maximum[0] > units.minimum[0]))
