"""The pricing run's hours as records: the schedule, its costs, and the duals with commitments fixed."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.records import fill_schedule
from riskclear.cubes.record import Record
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.flow_limits import INTACT

# Less than this many MW is the solver's rounding, and no reason to call a schedule relaxed.
_ROUNDING = 1e-6


def fill_hours(records: list[Record], day_ahead: DayAhead, schedule: Schedule) -> None:
    day, stated, settings = day_ahead.day, day_ahead.formulation, day_ahead.settings
    values, duals = (
        day_ahead.start_from(schedule),
        np.pad(schedule.duals, (0, day_ahead.lp.row_count - len(schedule.duals))),
    )
    output, flows, spent = stated.output(values), day_ahead.limits.flows(values), values * day_ahead.lp.costs
    switches = ["start", "stop", *(name for name in stated.columns if name.startswith("start_tier"))]
    production = stated.read(spent, "on") + stated.read(spent, "fill").sum(axis=2)
    switching = np.sum([stated.read(spent, name) for name in switches], axis=0)
    shed, dump, reserve = (stated.read(values, name) for name in ("shed", "dump", "reserve"))
    dc_flow = stated.read(values, "dc_flow") if len(day.grid.dc_lines) else np.zeros((len(day), 0))
    limit_hours, excess = np.array([limit.hour for limit in day_ahead.limits.rows]), day_ahead.limits.excess(values)
    for hour, (record, grid) in enumerate(zip(records, day.grids, strict=True)):
        fill_schedule(record, grid, output[hour], dc_flow[hour], flows[hour])
        _fill_prices(record, day_ahead, hour, duals)
        overstated = (day.offers[hour].cost(output[hour]) - grid.generators.costs.at(output[hour])) @ schedule.on[hour]
        over = excess[limit_hours == hour]
        record.fill(
            commitment=schedule.on[hour],
            production_cost=production[hour],
            switching_cost=switching[hour],
            nominal_cost=production[hour].sum() + grid.dc_lines.cost @ dc_flow[hour],
            cost_curve_error=overstated if settings.cost_model == "piecewise" else 0,
            penalty_cost=(settings.voll or 0) * (shed + dump)[hour].sum() + settings.violation_penalty * over.sum(),
            load_shed=(shed - dump)[hour],
            violation=over.max(initial=0),
            reserve_up=reserve[hour],
            reserve_up_price=duals[stated.rows["spinning_reserve"][hour]],
        )


def is_relaxed(day: Record) -> bool:
    return bool(max(np.abs(day["load_shed"]).max(), day["violation"].max()) > _ROUNDING)


def _fill_prices(record: Record, day_ahead: DayAhead, hour: int, duals: Floats) -> None:
    grid, power_flow = day_ahead.day.grids[hour], day_ahead.day.power_flow
    intact, after_outages = np.zeros(len(grid.monitored[1])), np.zeros(len(grid.branches))
    priced = []
    for limit, row in day_ahead.limits.rows.items():
        if limit.hour == hour and duals[row.row]:
            if limit.outage == INTACT:
                intact[limit.element] = -duals[row.row]
            else:
                after_outages -= duals[row.row] * row.weights.toarray()[0]
                priced.append((limit.outage, limit.element, -duals[row.row]))
    weights = np.array([intact @ grid.monitored[0], after_outages])
    parts, reference = -power_flow.sensitivity(weights.T).T, grid.price_reference(day_ahead.settings.reference_bus)
    price = duals[day_ahead.formulation.rows["nodal_balance"][hour]]
    congestion, security = parts - parts[:, reference]
    record.fill(
        price=price,
        price_energy=price[reference],
        price_congestion=congestion,
        price_security=security,
        generator_price=price[grid.generators.bus],
        branch_price=intact[: len(grid.branches)],
        outage_limit_prices=np.reshape(priced, (-1, 3)),
        congestion_rent=weights.sum(axis=0) @ record["flow"],
        phase_shifter_rent=-weights.sum(axis=0) @ power_flow.shifter_flow,
    )
    if len(grid.interfaces):
        record.fill(interface_price=intact[len(grid.branches) :])
