"""Reserve products in a record: awards, prices, shortages, and who is paid and charged."""

from collections.abc import Sequence

import numpy as np

from riskclear.arrays import Floats
from riskclear.cubes.record import Record, Variable
from riskclear.devices.reserves import ReservePrices, Reserves
from riskclear.system.model import System

PRODUCTS = {
    "product_requirement": Variable(("product",), "MW", "Reserve that the product requires"),
    "product_is_upward": Variable(("product",), "1", "1 for room to raise output, and 0 for room to lower it"),
    "reserve_award": Variable(("product", "generator"), "MW", "Room that the generator holds for the product"),
    "reserve_shortage": Variable(("product",), "MW", "The part of the requirement that is not held"),
    "reserve_shortage_cost": Variable((), "$/h", "What all shortages add to the objective"),
    "reserve_price": Variable(("product",), "$/MWh", "What an award of the product earns, in the first scheme"),
    "scheme_reserve_price": Variable(
        ("scheme", "product"), "$/MWh", "What an award of the product earns, in each pricing scheme"
    ),
}
LARGEST_UNIT = {
    "largest_unit_price": Variable(
        ("scheme", "product", "generator"),
        "$/MWh",
        "Taken off the generator's energy price, because its output sets the product's requirement",
    )
}
STORAGE_AWARDS = {
    "storage_reserve_award": Variable(("product", "storage"), "MW", "Room that the storage unit holds for the product")
}
STORAGE_RESERVE_PAYMENTS = {
    "storage_reserve_payment": Variable(("scheme", "storage"), "$/h", "Paid to the storage unit for reserves")
}
PRODUCT_PAYMENTS = {
    "product_payment": Variable(("scheme", "product"), "$/h", "Paid for all the product's awards"),
    "reserve_charge": Variable(
        ("scheme", "bus"), "$/h", "The demand's share of those payments; not in `load_payment` or the surplus"
    ),
}
PRODUCT_TOTALS = {
    "product_cost": Variable(("scheme", "product"), "$", "Paid for the product's awards over the period"),
    "product_shortage": Variable(("product",), "MWh", "Its shortage over the period"),
    "product_shortage_hours": Variable(("product",), "h", "For how long it is short"),
    "zone_reserve_charge": Variable(("scheme", "zone"), "$", "The zone's `reserve_charge` over the period"),
}
# Less than this many MW is the solver's rounding.
_ROUNDING = 1e-6


def product_variables(system: System, reserves: Reserves) -> dict[str, Variable]:
    return PRODUCTS | (LARGEST_UNIT if reserves.covers.any() else {}) | (STORAGE_AWARDS if system.storage else {})


def payment_variables(system: System) -> dict[str, Variable]:
    if system.reserves is None:
        return {}
    return PRODUCT_PAYMENTS | (STORAGE_RESERVE_PAYMENTS if system.storage else {})


def fill_awards(record: Record, system: System, awards: Floats) -> None:
    """Into a record that holds the dispatch."""
    if (reserves := system.reserves) is None:
        return
    dispatch = record["dispatch"]
    shortage = reserves.shortage(awards, dispatch)
    record.fill(
        product_requirement=reserves.requirement(dispatch),
        product_is_upward=reserves.is_upward,
        reserve_award=awards[..., : len(system.generators)],
        reserve_shortage=np.where(shortage > _ROUNDING, shortage, 0),
        reserve_shortage_cost=reserves.shortage_cost(awards, dispatch),
    )
    if system.storage:
        record.fill(storage_reserve_award=awards[..., len(system.generators) :])


def fill_reserve_prices(record: Record, reserves: Reserves, schemes: Sequence[ReservePrices]) -> None:
    """Into a record that holds the energy prices."""
    by_scheme = np.stack([reserves.award_price(prices) for prices in schemes], axis=-2) + 0.0
    record.fill(reserve_price=by_scheme[..., 0, :], scheme_reserve_price=by_scheme)
    if reserves.covers.any():
        caused = np.stack([prices.largest_unit for prices in schemes], axis=-3) + 0.0
        record.fill(largest_unit_price=caused, generator_price=record["generator_price"] - caused.sum(axis=-2))


def shortage_notes(record: Record) -> list[str]:
    if "reserve_shortage" not in record:
        return []
    is_short = (np.atleast_2d(record["reserve_shortage"]) > 0).any(axis=0)
    return [
        f"The reserve product '{name}' is short, and the shortage is in the prices. See `reserve_shortage`."
        for name in record.labels["product"][is_short]
    ]


def award_prices(record: Record) -> Floats:
    """By scheme first."""
    return np.moveaxis(record["scheme_reserve_price"], -2, 0)


def awarded(record: Record) -> Floats:
    """By product: to generators and storage together."""
    return np.sum([record[name].sum(axis=-1) for name in ("reserve_award", *STORAGE_AWARDS) if name in record], axis=0)


def upward_awards(record: Record) -> float:
    """Of one interval, over all products."""
    return float(awarded(record) @ record["product_is_upward"]) if "reserve_award" in record else 0.0


def paid_for(record: Record, awards: str = "reserve_award") -> Floats:
    """By scheme first, and by holder last."""
    return (award_prices(record)[..., None] * record[awards]).sum(axis=-2)


def product_payments(record: Record, system: System, reserves: Reserves) -> dict[str, Floats]:
    """By scheme first. Each requirement's cost falls on the demand of its zones, unless the largest units bear it."""
    price, total = award_prices(record), awarded(record)
    requirement_price = price @ np.linalg.inv(reserves.serves.T)
    cost = requirement_price * (total @ reserves.serves) * ~reserves.covers.any(axis=1)
    load = np.maximum(system.buses.demand, 0)[..., None, :] * reserves.in_zones
    # Zones without any demand share it among their buses evenly.
    weight = np.where(load.any(axis=-1, keepdims=True), load, reserves.in_zones)
    share = weight / weight.sum(axis=-1, keepdims=True)
    payments = {"product_payment": price * total, "reserve_charge": (cost[..., None] * share).sum(axis=-2)}
    if system.storage:
        payments["storage_reserve_payment"] = paid_for(record, "storage_reserve_award")
    return payments
