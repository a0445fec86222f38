"""A simulated day's costs and payments, and its record."""

import re
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.cases.emissions import RATE
from riskclear.clearing.records import worst_status
from riskclear.cubes.record import Record
from riskclear.simulation import variables
from riskclear.simulation.chunk import Design
from riskclear.simulation.forecast import Forecast
from riskclear.simulation.outcome import Outcome
from riskclear.simulation.plan import Plan
from riskclear.simulation.settlement import Quantities, Terms, off_since_a_failure, settle_day
from riskclear.system.model import System

_WEATHER = re.compile(r"wind|solar|\bpv\b|\bcsp\b", re.IGNORECASE)


@dataclass(frozen=True)
class Day:
    number: int
    plan: Plan
    on: Bools
    switching_cost: Floats
    """Both by hour and unit."""
    outcome: Outcome
    day_ahead: Terms
    """By hour of the plan."""
    real_time: Terms
    products: np.ndarray
    statuses: list[str]


def day_record(day: Day, forecast: Forecast, design: Design) -> Record:
    """Its verdict and its seconds are left to fill."""
    system, outcome, plan = forecast.undisturbed(day.number), day.outcome, day.plan.record
    hour = np.arange(24).repeat(forecast.per_hour)
    planned = Quantities.of(
        system, plan["dispatch"][hour], system.setpoints(plan)[hour], plan["demand"][hour], plan["load_shed"][hour]
    )
    actual = Quantities.of(system, outcome.output, outcome.setpoints, outcome.demand, outcome.shed)
    by_interval, hours = system.at(hour), 1 / forecast.per_hour
    is_running = day.on[hour] & ~outcome.is_out
    production = hours * (by_interval.generators.offers.cost_beyond_limits(outcome.output) * is_running).sum(axis=0)
    unit_cost = production + day.switching_cost.sum(axis=0)
    has_failed = off_since_a_failure(outcome.is_out, is_running)
    payments = settle_day(forecast.fleet, planned, day.day_ahead.at(hour), actual, day.real_time, has_failed, unit_cost)
    production_cost = production.sum() + hours * by_interval.controls.total_cost(outcome.setpoints).sum()
    unserved, dumped = hours * np.maximum(outcome.shed, 0).sum(), hours * np.maximum(-outcome.shed, 0).sum()
    curtailed = (np.maximum(outcome.capacity - outcome.output, 0) * _is_wind_or_sun(system)).sum(axis=1)
    totals = {
        "total_cost": production_cost + day.switching_cost.sum() + design.shared.voll * unserved,
        "unserved_energy": unserved,
        "consumer_payment": payments.from_loads.sum(),
        "operator_revenue": payments.operator_revenue,
        "curtailment": hours * curtailed.sum(),
        "emissions": hours * _emissions(system, hour, outcome.output),
        "production_cost": production_cost,
        "switching_cost": day.switching_cost.sum(),
        "shed_cost": design.shared.voll * unserved,
        "day_ahead_cost": plan["nominal_cost"][:24].sum() + plan["switching_cost"][:24].sum(),
        "dumped_energy": dumped,
        "reserve_payment": payments.for_reserves,
        "fast_start_hours": np.count_nonzero(day.on & (plan["commitment"][:24] < 0.5)),
        "generator_revenue": payments.to_units,
        "generator_cost": unit_cost,
        "make_whole_payment": payments.make_whole,
        "storage_revenue": payments.to_storage,
        "status": worst_status(
            [*day.statuses, "relaxed" if unserved or dumped or outcome.overload.any() else "optimal"]
        ),
        "gap": plan["gap"],
    }
    record = _blank_record(day, forecast, keeps_steps=design.shared.keep_steps)
    record.fill(**{f"{name}_by_day": [value] for name, value in totals.items() if f"{name}_by_day" in record})
    _fill_hours(record, day, system, curtailed)
    if design.shared.keep_steps:
        record.fill(
            interval_price=day.real_time.price, interval_dispatch=outcome.output, interval_load_shed=outcome.shed
        )
    return record


def _blank_record(day: Day, forecast: Forecast, *, keeps_steps: bool) -> Record:
    system = forecast.undisturbed(day.number)
    units, times = system.generators, system.times[:24]
    record = Record(
        {"day": np.array([times[0][:10]]), "time": times, "bus": system.buses.names, "generator": units.names}
    )
    record.declare(variables.HOURLY | variables.FLEET)
    record.declare(variables.by_day(variables.MEASURES | variables.OTHER_TOTALS | variables.VERDICTS))
    record.fill(generator_bus=system.buses.names[units.bus], generator_carrier=_carriers(system))
    if system.storage:
        record.labels["storage"] = system.storage.names
        record.declare(variables.STORAGE | variables.by_day(variables.STORAGE_TOTALS))
    if len(day.products):
        record.labels["product"] = day.products
        record.declare(variables.RESERVES)
    if keeps_steps:
        first = 24 * day.number * forecast.per_hour
        record.labels["interval"] = forecast.times(first + np.arange(24 * forecast.per_hour)).astype(str)
        record.declare(variables.STEPS)
    return record


def _fill_hours(record: Record, day: Day, system: System, curtailed: Floats) -> None:
    def hourly(by_interval: Floats) -> Floats:
        return by_interval.reshape(24, -1, *by_interval.shape[1:]).mean(axis=1)

    plan, outcome = day.plan.record, day.outcome
    record.fill(
        day_ahead_price=day.day_ahead.price[:24],
        real_time_price=hourly(day.real_time.price),
        day_ahead_mean_price=_weighted(day.day_ahead.price, plan["demand"])[:24],
        real_time_mean_price=hourly(_weighted(day.real_time.price, outcome.demand)),
        day_ahead_dispatch=plan["dispatch"][:24],
        dispatch=hourly(outcome.output),
        day_ahead_commitment=plan["commitment"][:24],
        commitment=day.on,
        forecast_demand=plan["demand"][:24].sum(axis=1),
        demand=hourly(outcome.demand),
        load_shed=hourly(outcome.shed),
        curtailed_power=hourly(curtailed),
        capacity_out=(hourly(outcome.is_out.astype(float)) * system.generators.maximum[:24]).sum(axis=1),
        branches_out=hourly(outcome.branches_out),
    )
    if storage := system.storage:
        schedule = storage.schedule(system.of_storage(outcome.setpoints))
        record.fill(
            day_ahead_storage_dispatch=plan["storage_dispatch"][:24],
            storage_dispatch=hourly(schedule["storage_dispatch"]),
            state_of_charge=schedule["state_of_charge"].reshape(24, -1, len(storage))[:, -1],
        )
    if len(day.products):
        record.fill(
            day_ahead_reserve_price=day.day_ahead.product_price[:24],
            real_time_reserve_price=hourly(day.real_time.product_price),
        )


def _weighted(price: Floats, demand: Floats) -> Floats:
    weight = np.maximum(demand, 0)
    weight = np.where(weight.any(axis=1, keepdims=True), weight, 1)
    return (price * weight).sum(axis=1) / weight.sum(axis=1)


def _carriers(system: System) -> np.ndarray:
    table = system.tables["generators"]
    return table.text("carrier")[table.rows(system.generators.names)]


def _is_wind_or_sun(system: System) -> Bools:
    return system.generators.is_farm | np.array([bool(_WEATHER.search(each)) for each in _carriers(system).tolist()])


def _emissions(system: System, hour: np.ndarray, output: Floats) -> float:
    """In t/h, summed over the intervals. A unit with no rate emits nothing, unless none has one."""
    table = system.tables["generators"]
    rates = table.by_time(RATE, np.nan, len(system))[hour][:, table.rows(system.generators.names)]
    return np.nan if np.isnan(rates).all() else float(np.nansum(rates * np.maximum(output, 0)))
