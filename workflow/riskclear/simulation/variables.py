"""What a simulation stores for each design."""

from dataclasses import replace

from riskclear.cubes.record import TEXT, Variable

HOURLY = {
    "day_ahead_price": Variable(("time", "bus"), "$/MWh", "Energy price of the day-ahead market"),
    "real_time_price": Variable(("time", "bus"), "$/MWh", "Energy price of real time, as the hour's mean"),
    "day_ahead_mean_price": Variable(("time",), "$/MWh", "`day_ahead_price`, weighted by the buses' forecast demand"),
    "real_time_mean_price": Variable(("time",), "$/MWh", "`real_time_price`, weighted by their actual demand"),
    "day_ahead_dispatch": Variable(("time", "generator"), "MW", "Output in the day-ahead schedule"),
    "dispatch": Variable(("time", "generator"), "MW", "Output as it happened"),
    "day_ahead_commitment": Variable(("time", "generator"), "1", "1 where the day-ahead schedule has the unit on"),
    "commitment": Variable(("time", "generator"), "1", "1 where the unit was on as the hour began"),
    "forecast_demand": Variable(("time",), "MW", "The whole system's demand, as the day-ahead market saw it"),
    "demand": Variable(("time", "bus"), "MW", "Load as it happened, and shunt conductance"),
    "load_shed": Variable(("time", "bus"), "MW", "Demand that was not served; negative where power was dumped"),
    "curtailed_power": Variable(("time",), "MW", "Wind and sun that was available and not taken"),
    "capacity_out": Variable(("time",), "MW", "Capacity of the units that had failed"),
    "branches_out": Variable(("time",), "1", "How many branches had failed, as the hour's mean"),
}
STORAGE = {
    "day_ahead_storage_dispatch": Variable(
        ("time", "storage"), "MW", "Discharge less charge in the day-ahead schedule"
    ),
    "storage_dispatch": Variable(("time", "storage"), "MW", "Discharge less charge, as it happened"),
    "state_of_charge": Variable(("time", "storage"), "MWh", "Energy that it holds at the end of the hour"),
}
RESERVES = {
    "day_ahead_reserve_price": Variable(("time", "product"), "$/MWh", "Price of reserve in the day-ahead market"),
    "real_time_reserve_price": Variable(
        ("time", "product"), "$/MWh", "Price of reserve in real time, as the hour's mean"
    ),
}
STEPS = {
    "interval_price": Variable(("interval", "bus"), "$/MWh", "Real-time price"),
    "interval_dispatch": Variable(("interval", "generator"), "MW", "Output as it happened"),
    "interval_load_shed": Variable(("interval", "bus"), "MW", "Demand not served; negative where power was dumped"),
}
MEASURES = {
    "total_cost": Variable((), "$", "Production, starts and stops, and shed load at `voll`"),
    "unserved_energy": Variable((), "MWh", "Load that was shed"),
    "consumer_payment": Variable((), "$", "What loads paid in both markets"),
    "operator_revenue": Variable(
        (), "$", "What loads paid, less all payments to units and storage, make-whole payments included"
    ),
    "curtailment": Variable((), "MWh", "Wind and sun that was available and not taken"),
    "emissions": Variable((), "t", "Carbon dioxide; NaN if the case has no emission rates"),
}
"""Those by which designs are compared."""
OTHER_TOTALS = {
    "production_cost": Variable((), "$", "Offered cost of what was produced, less the worth of the bids served"),
    "switching_cost": Variable((), "$", "Cost of starts and stops"),
    "shed_cost": Variable((), "$", "`unserved_energy` at `voll`"),
    "day_ahead_cost": Variable((), "$", "Production, starts and stops in the binding hours of the day-ahead schedule"),
    "dumped_energy": Variable((), "MWh", "Power that nothing could take. It is not part of `total_cost`"),
    "reserve_payment": Variable((), "$", "The part of the payments to units and storage that was for reserves"),
    "fast_start_hours": Variable((), "h", "For how long units ran that the day-ahead schedule had off, summed"),
    "solve_seconds": Variable(
        (), "s", "Time for both markets, their audits and the settlement, without days of warm-up"
    ),
    "generator_revenue": Variable(("generator",), "$", "What the unit earned in both markets, for energy and reserves"),
    "generator_cost": Variable(("generator",), "$", "Cost of the unit's production, starts and stops"),
    "make_whole_payment": Variable(("generator",), "$", "What covered the unit's loss on each day that it made one"),
}
STORAGE_TOTALS = {
    "storage_revenue": Variable(("storage",), "$", "What it earned in both markets, for energy and reserves")
}
VERDICTS = {
    "status": Variable((), TEXT, "The worst of any clearing. It is `relaxed` too if load was shed or power dumped"),
    "audit": Variable((), TEXT, "The worst verdict on any clearing, on the hand-overs, and on the payments"),
    "gap": Variable((), "1", "The largest proven relative gap of a day-ahead commitment"),
}
FLEET = {
    "generator_bus": Variable(("generator",), TEXT, "The generator's bus", per_case=True),
    "generator_carrier": Variable(("generator",), TEXT, "Its fuel or kind, if the case says", per_case=True),
}
RISK = {"daily_cost_cvar": Variable((), "$", "Mean `total_cost` of the worst days, at `cvar_level`")}


def by_day(catalogue: dict[str, Variable]) -> dict[str, Variable]:
    return {
        f"{name}_by_day": replace(variable, dims=("day", *variable.dims), long_name=f"`{name}` of each day")
        for name, variable in catalogue.items()
    }


def _differences(name: str, variable: Variable) -> dict[str, Variable]:
    return {
        f"{name}_difference": replace(variable, long_name=f"`{name}` less that of the first design"),
        f"{name}_difference_interval": replace(variable, dims=("bound",), long_name="Its confidence interval"),
    }


DIFFERENCES = {
    name: variable for measure in (MEASURES | RISK).items() for name, variable in _differences(*measure).items()
} | {"block_days": Variable((), "d", "The intervals take blocks of this many days as independent: 7, or else 1")}
