"""A PGLib-UC instance as a network of one bus, with a snapshot per period."""

import json
from collections.abc import Sequence

import numpy as np

from riskclear.cases.tables import NetworkTables, capacity_columns
from riskclear.errors import listing
from riskclear.readers.pglib_uc import Instance, ThermalUnit

BUS = "system"


def tables_from_pglib_uc(instance: Instance, source: str) -> NetworkTables:
    meta = {"base_mva": 100.0, "commitment": "relaxed", "spinning_reserve": instance.reserves}
    network = NetworkTables(source, {}, meta, np.arange(1, instance.time_periods + 1))
    network["buses"].append(np.array([BUS]), control="Slack")
    load = network["loads"].append(np.array(["demand"]), bus=BUS, p_set=max(instance.demand))
    network["loads"].vary("p_set", load, np.array(instance.demand)[:, None])
    units, renewables = network["generators"], instance.renewable_generators
    units.append(
        np.array(list(instance.thermal_generators), str),
        bus=BUS,
        **commitment_columns(list(instance.thermal_generators.values())),
    )
    if renewables:
        lowest = np.array([unit.power_output_minimum for unit in renewables.values()]).T
        highest = np.array([unit.power_output_maximum for unit in renewables.values()]).T
        size = np.maximum(np.abs([lowest, highest]).max(axis=(0, 1)), 1e-9)
        rows = units.append(np.array(list(renewables)), bus=BUS, p_nom=size)
        units.vary("p_min_pu", rows, lowest / size)
        units.vary("p_max_pu", rows, highest / size)
    thermal = instance.thermal_generators
    if untimed := [
        name for name, unit in thermal.items() if (unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0) < 1
    ]:
        network.note(f"No time is given for the state `unit_on_t0` of {listing(untimed)}, so it is taken as an hour.")
    if any(instance.reserves):
        network.note("The instance's spinning reserve and ramp limits bind `scuc`, and no dispatch market.")
    return network


def commitment_columns(units: Sequence[ThermalUnit]) -> dict[str, np.ndarray]:
    """In PyPSA's terms where it has them: ramps are shares of capacity per hour."""

    def column(name: str) -> np.ndarray:
        return np.array([getattr(unit, name) for unit in units])

    capacity = capacity_columns(
        column("power_output_minimum").astype(float), column("power_output_maximum").astype(float)
    )
    size = np.where(capacity["p_nom"] > 0, capacity["p_nom"], 1)
    curves = [
        list({point.mw: [point.mw, point.cost] for point in unit.piecewise_production}.values()) for unit in units
    ]
    slope = np.array([(curve[-1][1] - curve[0][1]) / ((curve[-1][0] - curve[0][0]) or 1) for curve in curves])
    return capacity | {
        "committable": np.ones(len(units), bool),
        "must_run": column("must_run"),
        "cost_curve": np.array([json.dumps({"points": curve}) for curve in curves], str),
        "marginal_cost": slope,
        "stand_by_cost": np.array(
            [curve[0][1] - rise * curve[0][0] for curve, rise in zip(curves, slope, strict=True)]
        ),
        "start_up_cost": np.array([unit.startup[0].cost for unit in units]),
        "start_up_tiers": np.array(
            [json.dumps([[tier.lag, tier.cost] for tier in unit.startup]) for unit in units], str
        ),
        "min_up_time": column("time_up_minimum"),
        "min_down_time": column("time_down_minimum"),
        "up_time_before": np.where(column("unit_on_t0"), np.maximum(column("time_up_t0"), 1), 0),
        "down_time_before": np.where(column("unit_on_t0"), 0, np.maximum(column("time_down_t0"), 1)),
        "p_init": column("power_output_t0"),
        "ramp_limit_up": column("ramp_up_limit") / size,
        "ramp_limit_down": column("ramp_down_limit") / size,
        "ramp_limit_start_up": column("ramp_startup_limit") / size,
        "ramp_limit_shut_down": column("ramp_shutdown_limit") / size,
    }
