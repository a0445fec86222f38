"""Payments follow from prices and add up, and the surplus is what the priced limits collect.

Money is by time, then pricing scheme.
"""

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.system import Schedule, System


def check_prices(
    point: Point, system: System, *, security: Floats | float = 0.0, not_earned: Floats | float = 0.0
) -> None:
    """A price is the sum of its parts, of which the first is the price at the reference. Units earn their bus's."""
    findings, price, circuit = point.findings, point["price"], system.circuit
    findings.equal("prices", point["price_energy"] + point["price_congestion"] + security, price)
    scale = float(np.abs(price).max())
    findings.equal("prices", point["price_energy"], price[..., circuit.reference[circuit.island]], scale)
    findings.equal("prices", point["generator_price"], price[..., system.units.bus] - not_earned, 10 * scale)


def check_payments(
    point: Point,
    system: System,
    schedule: Schedule,
    *,
    reserves: Floats | float = 0.0,
    paid_for_farms: Floats | float = 0.0,
    recourse_rent: Floats | float = 0.0,
) -> None:
    """`reserves` is each unit's payment for them, by time."""
    findings, price, lines = point.findings, point["price"], system.dc_lines
    load = price * (system.demand - schedule.shed)[:, None]
    energy = point["generator_price"] * schedule.dispatch[:, None]
    reserves = np.broadcast_to(reserves, schedule.dispatch.shape)[:, None]
    turnover = float((np.abs(load).sum(axis=2) + np.abs(energy).sum(axis=2)).max())
    findings.equal("payments", point["load_payment"], load)
    findings.equal("payments", point["energy_payment"], energy)
    findings.equal("payments", point["reserve_payment"], reserves)
    kept = load.sum(axis=2) - energy.sum(axis=2) - paid_for_farms
    findings.equal("payments", point["merchandising_surplus"], kept - reserves.sum(axis=2), turnover)
    delivered = (lines.efficiency * schedule.dc_flow - lines.fixed_loss)[:, None]
    carried = (price[..., lines.end] * delivered - price[..., lines.start] * schedule.dc_flow[:, None]).sum(axis=2)
    findings.equal("rents", point["dc_line_rent"], carried, turnover)
    rents = point["congestion_rent"] + point["phase_shifter_rent"] + carried + recourse_rent
    findings.equal("rents", kept, rents, turnover)


def check_lost_opportunity(point: Point, system: System, lowest: Floats, highest: Floats) -> None:
    """What each unit forgoes by following the schedule, if it could choose any output between two in each interval."""
    stated, offers, output = point["lost_opportunity_cost"], system.units.offers, point["dispatch"]
    for scheme, price in enumerate(point["generator_price"].swapaxes(0, 1)):
        best = offers.best_profit(price, lowest, highest)
        forgone = np.maximum(best - (price * output - offers.cost(output)), 0)
        point.findings.equal("payments", stated[:, scheme], forgone, np.abs(best).max(axis=1, keepdims=True))
    surplus = point["merchandising_surplus"]
    point.findings.equal("payments", point["total_revenue"], surplus - stated.sum(axis=2), float(np.abs(surplus).max()))
