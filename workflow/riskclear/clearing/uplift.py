"""What a committed day adds to its hourly payments: uplift, and the real-time settlement of the worst corner."""

import numpy as np

from riskclear.cubes.record import Record, Variable
from riskclear.system.model import System

UPLIFT = {
    "profit": Variable(("scheme", "generator"), "$", "The day's energy and reserve payments less all offered costs"),
    "make_whole_payment": Variable(("scheme", "generator"), "$", "A committable unit's loss over the day"),
    "lost_opportunity_cost": Variable(("scheme", "generator"), "$", "`best_profit` less `profit`"),
    "uplift": Variable(
        ("scheme",),
        "$",
        "Each unit's make-whole payment or lost opportunity, whichever is larger, and what storage forgoes, summed",
    ),
    "total_revenue": Variable(("scheme",), "$", "The day's merchandising surplus less `uplift`"),
}
REAL_TIME = {
    "real_time_load_payment": Variable(("time", "bus"), "$/h", "Real-time price times the change in load served"),
    "real_time_energy_payment": Variable(("time", "generator"), "$/h", "Real-time price times the change in output"),
    "real_time_surplus": Variable(("time",), "$/h", "What loads pay in real time, less what units are paid"),
}


def add_uplift(record: Record) -> None:
    """These replace the hourly `lost_opportunity_cost` and `total_revenue`, as starts tie a unit's hours together."""
    record.declare(UPLIFT)
    costs = (record["production_cost"] + record["switching_cost"]).sum(axis=0)
    profit = (record["energy_payment"] + record["reserve_payment"]).sum(axis=0) - costs
    make_whole = np.maximum(-profit, 0) * record["is_committable"]
    forgone = np.maximum(record.values.get("scheme_best_profit", record["best_profit"]) - profit, 0)
    uplift = np.maximum(make_whole, forgone).sum(axis=1)
    if "storage_lost_opportunity_cost" in record:
        uplift += record["storage_lost_opportunity_cost"].sum(axis=(0, 2))
    record.fill(
        profit=profit,
        make_whole_payment=make_whole,
        lost_opportunity_cost=forgone,
        uplift=uplift,
        total_revenue=record["merchandising_surplus"].sum(axis=0) - uplift,
    )


def add_real_time_payments(record: Record, day: System) -> None:
    record.declare(REAL_TIME)
    price, bus = record["real_time_price"], record.position("bus", record["generator_bus"].tolist())
    more_bid_for = day.flexible_load(record, "real_time_") - day.flexible_load(record)
    load = price * (record["load_change"] + more_bid_for - record["real_time_load_shed"] + record["load_shed"])
    energy = price[:, bus] * (record["real_time_dispatch"] - record["dispatch"])
    record.fill(
        real_time_load_payment=load, real_time_energy_payment=energy, real_time_surplus=load.sum(1) - energy.sum(1)
    )
