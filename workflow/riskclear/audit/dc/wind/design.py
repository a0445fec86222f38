"""The audit of `cvar_ed`, on the samples that it was cleared on."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.dc.dispatch import Design, each_moment
from riskclear.audit.dc.moment import audit_dispatch
from riskclear.audit.dc.money import check_payments, check_prices
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.schedule import PRICED, check_flows
from riskclear.audit.dc.system import System
from riskclear.audit.dc.wind.certificate import certify

_BLOCK_VALUES = 2_000_000


def audit(point: Point) -> None:
    audit_dispatch(point, Design(_check, has_other_hard_limits=True, fixes_farms=True))


def _check(point: Point, system: System) -> None:
    for moment, own_system in each_moment(point, system):
        _check_moment(moment, own_system)


def _check_moment(point: Point, system: System) -> None:
    record, findings, farms = point.record, point.findings, system.farms
    errors = point.settings["error_scale"] * point.samples.in_megawatts("training", farms.names, farms.forecast)[:, 0]
    findings.equal("balance", record["removed_mean"], errors.mean(axis=0))
    errors = errors - errors.mean(axis=0)
    _check_limits(point, system, errors, check_flows(point, system, point.schedule(system)))
    cost_response = -system.units.offers[0].mean_slope @ record["participation"]
    risk = _margins(cost_response[None], errors, point.settings["alpha"])[0]
    findings.equal("costs", record["cost_risk"], risk)
    findings.equal("costs", record["objective"], record["nominal_cost"] + risk)
    _check_money(point, system)
    if point.has_multipliers("side_price", "offset_price", "tail_limits", "tail_weights"):
        certify(point, system, errors)


def _check_limits(point: Point, system: System, errors: Floats, flow: Floats) -> None:
    record, findings, settings, units, limits = (
        point.record,
        point.findings,
        point.settings,
        system.units,
        system.limits,
    )
    participation, own_bus = record["participation"], np.eye(len(system.farms.bus))
    injection = system.at_buses(system.farms.bus, own_bus) - system.at_buses(units.bus, participation.T)
    findings.equal("balance", errors @ system.circuit.by_island(injection), 0)
    output_margin = _margins(-participation, errors, settings["gamma"])
    flow_margin = _margins(limits.levels(system.circuit.response(injection)).T, errors, settings["beta"])
    findings.equal("limits", record["output_margin"], output_margin)
    findings.equal("limits", record["flow_margin"], flow_margin[:, : len(system.branches.names)])
    level = limits.levels(flow)
    output_excess = output_margin + np.vstack([point["dispatch"] - units.maximum, units.minimum - point["dispatch"]])
    flow_excess = flow_margin + np.vstack([level - limits.upper, limits.lower - level])
    worst = max(output_excess.max(initial=0), flow_excess.max(initial=0))
    findings.equal("limits", record["violation"], worst)
    if settings["method"] != "primal_dual":
        findings.equal("limits", worst, 0)
    if point.is_exact:
        (price,) = point.limit_price
        findings.equal("priced_limits", np.where(price > 0, *flow_excess)[np.abs(price) > PRICED], 0)


def _check_money(point: Point, system: System) -> None:
    record, findings, farms = point.record, point.findings, system.farms
    farm_payment = point["price"][..., farms.bus] * farms.forecast[:, None] - record["regulation_price"]
    findings.equal("payments", point["farm_payment"], farm_payment)
    findings.equal("payments", record["regulation_payment"].sum(), record["regulation_price"].sum())
    check_prices(point, system)
    paid = farm_payment.sum(axis=2) + point["regulation_payment"].sum(axis=2)
    check_payments(point, system, point.schedule(system), paid_for_farms=paid)
    if point.is_exact:
        findings.equal("rents", record["risk_adjusted_rent"], record["congestion_rent"])


def _margins(response: Floats, errors: Floats, level: float) -> Floats:
    """The CVaR of each quantity's rise, then of its fall, by its definition. `response` is quantity by farm."""
    margins, size = np.zeros((2, len(response))), max(_BLOCK_VALUES // len(errors), 1)
    rank, moving = min(int(level * len(errors)), len(errors) - 1), np.flatnonzero(response.any(axis=1))
    for block in (moving[first : first + size] for first in range(0, len(moving), size)):
        rise = response[block] @ errors.T
        for side, moved in enumerate((rise, -rise)):
            tail = np.partition(moved, rank, axis=1)[:, rank:]
            margins[side, block] = tail[:, 0] + (tail - tail[:, :1]).sum(axis=1) / (len(errors) * (1 - level))
    return margins
