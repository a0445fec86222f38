"""Payments under each pricing scheme: eqs. (12) to (17) of Madavan, Dahlin, Bose and Tong."""

import numpy as np

from riskclear.cubes.record import Record, Variable
from riskclear.devices.offers import Offers
from riskclear.network.grid import Grid

PAYMENTS = {
    "load_payment": Variable(("scheme", "bus"), "$/h", "Paid by the bus's demand"),
    "energy_payment": Variable(("scheme", "generator"), "$/h", "Paid to the generator for energy"),
    "reserve_payment": Variable(("scheme", "generator"), "$/h", "Paid to the generator for reserves"),
    "lost_opportunity_cost": Variable(
        ("scheme", "generator"), "$/h", "Energy profit forgone by following the schedule"
    ),
    "merchandising_surplus": Variable(
        ("scheme",), "$/h", "Load payments less all payments to suppliers but lost opportunity"
    ),
    "total_revenue": Variable(("scheme",), "$/h", "Merchandising surplus less lost-opportunity payments"),
    "dc_line_rent": Variable(("scheme",), "$/h", "What DC lines, which the operator owns, add to the surplus"),
}

FARM_PAYMENTS = {
    "regulation_payment": Variable(("scheme", "generator"), "$/h", "Paid to the generator for offsetting errors"),
    "farm_payment": Variable(
        ("scheme", "farm"), "$/h", "Paid to the farm: its forecast's value less its regulation price"
    ),
}


def add_payments(record: Record, grid: Grid, offers: Offers) -> None:
    record.declare(PAYMENTS | (FARM_PAYMENTS if "farm" in record.labels else {}))
    dispatch, price = record["dispatch"], record["price"]
    if np.isnan(dispatch).any():
        return
    load, energy = price * grid.buses.demand, record["generator_price"] * dispatch
    reserve = np.zeros(len(dispatch))
    for side in ("reserve_up", "reserve_down"):
        if side in record:
            reserve += record[side] * record[f"{side}_price"]
    reach = (record["lowest_output"], record["highest_output"]) if "lowest_output" in record else (-np.inf, np.inf)
    forgone = np.array([offers.lost_opportunity(earned, dispatch, *reach) for earned in record["generator_price"]])
    surplus = load.sum(axis=1) - energy.sum(axis=1) - reserve.sum()
    if "farm" in record.labels:
        farms = price[:, grid.farms.bus] * grid.farms.forecast - record["regulation_price"]
        record.fill(farm_payment=farms, regulation_payment=record["regulation_earned"].sum(axis=1))
        surplus -= farms.sum(axis=1) + record["regulation_earned"].sum()
    carried = grid.per_dc_flow(price) @ record.values.get("dc_flow", np.zeros(0))
    record.fill(
        load_payment=load,
        energy_payment=energy,
        reserve_payment=reserve,
        lost_opportunity_cost=forgone,
        merchandising_surplus=surplus,
        total_revenue=surplus - forgone.sum(axis=1),
        dc_line_rent=carried - price[:, grid.dc_lines.end] @ grid.dc_lines.fixed_loss,
    )
