"""What `scuc` adds to each hour, and to the day."""

from riskclear.cubes.record import TEXT, Variable

HOUR = {
    "commitment": Variable(("generator",), "1", "1 where the unit is on; those that are not committable always are"),
    "deterministic_commitment": Variable(("generator",), "1", "The commitment at `rho: 0`"),
    "generator_capacity": Variable(("generator",), "MW", "The most that the unit can give when on"),
    "production_cost": Variable(("generator",), "$/h", "Offered cost of the unit's output, and of being on"),
    "switching_cost": Variable(("generator",), "$", "Cost of starting or stopping the unit in this hour"),
    "penalty_cost": Variable((), "$/h", "Penalties for shedding, dumping and exceeding flow limits"),
    "load_shed": Variable(("bus",), "MW", "Demand not served; negative where power is dumped"),
    "violation": Variable((), "MW", "Largest excess over a flow limit, intact or after an outage"),
    "reserve_requirement": Variable((), "MW", "Spinning reserve to hold"),
    "reserve_up": Variable(("generator",), "MW", "Spinning reserve held"),
    "reserve_up_price": Variable(("generator",), "$/MWh", "Price of spinning reserve, the same for every unit"),
    "price_security": Variable(("scheme", "bus"), "$/MWh", "Part of the price: congestion after outages"),
    "is_critical": Variable((), "1", "1 in the hours that are stressed"),
}
STORAGE = {"deterministic_storage_dispatch": Variable(("storage",), "MW", "Discharge less charge at `rho: 0`")}
OUTAGE_LIMITS = {
    "limit_outage": Variable(("limit",), TEXT, "Outage of a post-outage limit that has a price in the LMP"),
    "limit_branch": Variable(("limit",), TEXT, "The limit's branch"),
    "limit_price": Variable(("limit",), "$/MWh", "What one more MW of the limit would save, with the sign of the flow"),
}
EVIDENCE = {
    "outage_limit_prices": Variable(
        ("outage_limit", "outage_limit_field"), "1", "Outage, branch and its limit's price in $/MWh", audit_only=True
    )
}
WORST_CASE = {
    "load_change": Variable(("bus",), "MW", "Load less its forecast under the worst stress"),
    "wind_change": Variable(("generator",), "MW", "Available wind less its forecast under the worst stress"),
    "real_time_price": Variable(("bus",), "$/MWh", "Price of the next MW under the worst stress"),
    "real_time_dispatch": Variable(("generator",), "MW", "Output under the worst stress"),
    "real_time_violation": Variable((), "MW", "Largest excess over a flow limit under the worst stress"),
    "real_time_load_shed": Variable(
        ("bus",), "MW", "Demand not served under the worst stress; negative where power is dumped"
    ),
}
DAY = {
    "objective": Variable((), "$", "`day_ahead_cost` plus rho times `consumer_cost`"),
    "day_ahead_cost": Variable((), "$", "Production, starts, stops and penalties over the day"),
    "consumer_cost": Variable((), "$", "Real-time price times unforecast load under the worst stress, and at least 0"),
    "deterministic_day_ahead_cost": Variable((), "$", "`day_ahead_cost` of the deterministic schedule"),
    "deterministic_consumer_cost": Variable(
        (), "$", "`consumer_cost` of the deterministic schedule, under its own worst stress"
    ),
    "saving": Variable((), "$", "The deterministic schedule's objective less this one's, at the same rho"),
    "search_gap": Variable((), "1", "The search's own relative gap, among the commitments that `window` allows"),
    "cut_quality": Variable((), TEXT, "`valid` cuts prove `search_gap`, `heuristic` ones do not; `none` were needed"),
    "deterministic_gap": Variable((), "1", "Proven relative gap of the deterministic schedule"),
    "deterministic_seconds": Variable((), "s", "The part of `solve_seconds` that a sweep's points share"),
    "rounds": Variable((), "1", "Rounds of the risk-aware search and of its proof"),
    "worst_stressor": Variable(
        ("uncertainty", "component"),
        "1",
        "The worst stress: the move along each component, as a share of the largest allowed",
    ),
    "explained_variance": Variable(("uncertainty", "component"), "1", "Each component's share of the variance"),
    "is_committable": Variable(("generator",), "1", "1 for units that are switched on and off, or must run"),
    "best_profit": Variable(("generator",), "$", "The most that the unit could earn at these prices by itself"),
}
BASELINE = {
    "status": Variable((), TEXT, "optimal, unproven, infeasible or time_limit"),
    "commitment": Variable(("time", "generator"), "1", "1 where the unit is on"),
    "bound": Variable((), "$", "No schedule costs less"),
    "solve_seconds": Variable((), "s", "Time to solve, without reading or writing files"),
}
