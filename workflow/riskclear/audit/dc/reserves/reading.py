"""Reading the reserve products from a point's settings, or from its stored network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.audit.dc.devices.storage import DISCHARGE
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.ramps import OWN_RAMPS, ramp_rates
from riskclear.audit.dc.reserves.products import Product, Products
from riskclear.audit.dc.system import System
from riskclear.audit.dc.timeline import Timeline, period_step

_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")


def with_products(point: Point, timeline: Timeline, system: System, *, assumes_rates: bool = False) -> System:
    if not (stated := point.settings.get("reserves")):
        return system
    stated = point.network.meta["reserves"] if stated == "case" else stated
    names = [str(name) for name in stated]
    in_a_minute = replace(timeline, minutes=1, snapshot_minutes=period_step(point.network))
    rates = ramp_rates(in_a_minute, system.units, OWN_RAMPS | dict(point.settings), assumes_rates=assumes_rates)
    products, fixed = [], []
    for name, terms in zip(names, stated.values(), strict=True):
        in_zones, is_upward = _in_zones(point, system, _listed(terms, "zones")), terms.get("direction", "up") == "up"
        in_time = rates[0 if is_upward else 1] * terms["minutes"] if terms.get("minutes") else np.inf
        most = np.where(in_zones[system.units.bus] & _is_eligible(point, system, terms), in_time, 0)
        if storage := system.storage:
            is_rated = np.isfinite(storage.upper[:, DISCHARGE]).all(axis=0)
            most = np.append(most, np.where(in_zones[storage.bus] & is_rated & terms.get("storage", True), np.inf, 0))
        flat = [[0, terms.get("shortage_price") or point.settings["reserve_shortage_price"]]]
        products.append(
            Product(
                name,
                is_upward,
                names.index(terms["counts_towards"]) if terms.get("counts_towards") else None,
                in_zones,
                in_zones[system.units.bus] & (terms["requirement"] == "largest_unit"),
                most,
                terms.get("duration_hours", 1.0),
                np.array(terms.get("demand_curve") or flat, float),
            )
        )
        fixed.append(_fixed_requirement(timeline, terms["requirement"], system.demand[:, in_zones]))
    return replace(system, products=Products(products, np.column_stack(fixed)))


def _listed(terms: Mapping[str, Any], key: str) -> list[str] | None:
    return None if terms.get(key) is None else [str(each) for each in np.atleast_1d(terms[key]).tolist()]


def _in_zones(point: Point, system: System, zones: list[str] | None) -> Bools:
    """Zones are areas. Where the case has only one area, they are the buses' `zone`, or else that area."""
    buses = point.network["buses"]
    is_electric = np.isin(np.char.lower(buses.text("carrier")), _ELECTRIC)[system.buses.rows]
    is_electric |= not is_electric.any()
    if zones is None:
        return is_electric
    area = buses.codes("area", 1)
    by_area, by_zone = (np.isin(each, zones)[system.buses.rows] for each in (area, buses.codes("zone", 1)))
    is_by_zone = len(set(area.tolist())) == 1 and "zone" in buses.columns and by_zone.any()
    return is_electric & (by_zone if is_by_zone else by_area)


def _is_eligible(point: Point, system: System, terms: Mapping[str, Any]) -> Bools:
    table, rows = point.network["generators"], system.units.rows
    if carriers := _listed(terms, "carriers"):
        return np.isin(np.char.lower(table.text("carrier")[rows]), np.char.lower(carriers))
    follows_weather = system.units.is_farm | table.has_profile("p_max_pu")[rows]
    return table.flags("committable", False)[rows] | ~follows_weather


def _fixed_requirement(timeline: Timeline, stated: Any, demand: Floats) -> Floats:
    if not isinstance(stated, dict):
        return np.full(timeline.count, 0.0 if stated == "largest_unit" else float(stated))
    if "series" in stated:
        return timeline.numbers(timeline.network["buses"], stated["series"]).sum(axis=1)
    return float(stated["share_of_load"]) * np.maximum(demand.sum(axis=1), 0)
