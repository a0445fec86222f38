"""What `ccopf` reports beyond every market's variables."""

from riskclear.cubes.record import TEXT, Variable

_BUS, _UNIT, _END = ("bus",), ("generator",), ("end", "branch")
SCHEDULE = {
    "expected_cost": Variable((), "$/h", "`nominal_cost` plus the expected cost of offsetting the errors"),
    "variance_cost": Variable((), "$/h", "The variance penalty's share of the objective"),
    "ac_opf_cost": Variable((), "$/h", "Local optimum of the AC OPF at the forecast"),
    "ac_opf_seconds": Variable((), "s", "The part of `solve_seconds` that a sweep's points share"),
    "rounds": Variable((), "1", "Linearisations"),
    "linearisation_error": Variable((), "MVA", "Largest mismatch of the schedule in the full AC equations"),
    "limits_at_fault": Variable((), TEXT, "If infeasible: the limits exceeded at the least total violation"),
    "voltage": Variable(_BUS, "per unit", "Voltage magnitude"),
    "angle": Variable(_BUS, "degrees", "Voltage angle"),
    "reactive_demand": Variable(_BUS, "MVAr", "Reactive load"),
    "reactive_dispatch": Variable(_UNIT, "MVAr", "Reactive output; a bus's units share it by their room"),
    "active_flow": Variable(_END, "MW", "Active power into the branch at each end"),
    "reactive_flow": Variable(_END, "MVAr", "Reactive power into the branch at each end"),
    "forecast": Variable(("farm",), "MW", "The farm's forecast"),
    "farm_bus": Variable(("farm",), TEXT, "The farm's bus", per_case=True),
    "reactive_ratio": Variable(("farm",), "1", "The farm's reactive power over its active"),
    "participation": Variable(_UNIT, "1", "The share of the total error that the unit offsets"),
    "total_error_sd": Variable((), "MW", "Standard deviation of the total error"),
    "reactive_sd": Variable(_BUS, "MVAr", "Standard deviation of the reactive output of the bus's units"),
    "voltage_sd": Variable(_BUS, "per unit", "Standard deviation of the voltage"),
    "active_flow_sd": Variable(_END, "MW", "Standard deviation of the active flow"),
    "reactive_flow_sd": Variable(_END, "MVAr", "Standard deviation of the reactive flow"),
    "linearised_at": Variable(("state",), "1", "Angles, then voltages, of the last linearisation", audit_only=True),
}
PRICES = {
    "price_losses": Variable(("scheme", "bus"), "$/MWh", "Part of the price: marginal losses"),
    "reactive_price": Variable(_BUS, "$/MVArh", "Price of reactive power"),
    "balancing_price": Variable((), "$/h", "The price of offsetting the whole error"),
    "balancing_price_cost": Variable(
        (), "$/h", "Part of the balancing price: the curvature of costs, and the penalty on outputs"
    ),
    "balancing_price_headroom": Variable(
        (), "$/h", "Part of the balancing price: the capacity kept clear of units' limits"
    ),
    "balancing_price_network": Variable((), "$/h", "Part of the balancing price: the network's limits and variances"),
    "network_balancing_price": Variable(
        _UNIT, "$/h", "The network's part of the balancing price, for each unit's own share"
    ),
    "participation_floor_price": Variable(_UNIT, "$/h", "Price of the limit that the unit's share may not be negative"),
    "active_limit_price": Variable(("side", "generator"), "$/MWh", "Price of each limit on active output"),
    "slack_limit_price": Variable(
        _BUS, "$/MWh", "With `slack_margin`: price of the slack's upper limit, less that of its lower"
    ),
    "reactive_limit_price": Variable(
        ("side", "bus"), "$/MVArh", "Price of each limit on the reactive output of a bus's units"
    ),
    "voltage_limit_price": Variable(("side", "bus"), "$/h per unit", "Price of each voltage limit"),
    "reactive_sd_price": Variable(_BUS, "$/MVArh", "The cost of more `reactive_sd`"),
    "voltage_sd_price": Variable(_BUS, "$/h per unit", "The cost of more `voltage_sd`"),
    "active_flow_sd_price": Variable(_END, "$/MWh", "The cost of more `active_flow_sd`"),
    "reactive_flow_sd_price": Variable(_END, "$/MVArh", "The cost of more `reactive_flow_sd`"),
}
EVIDENCE = {
    "step_price": Variable((), "$/MWh", "At which the last step's losses were charged", audit_only=True),
    "angle_limit_price": Variable(("side", "branch"), "$/h per radian", "Dual of each angle limit", audit_only=True),
    "slack_side_price": Variable(("side", "bus"), "$/MWh", "Dual of each of the slack's limits", audit_only=True),
    "band_price": Variable(
        ("band_row",),
        "$/MWh",
        "Duals of the ratings' bands: by lower, upper and spread alone; then active and reactive; end; and branch",
        audit_only=True,
    ),
    "weighted_quantity": Variable(
        ("weighted",),
        "1",
        "Place among reactive outputs and voltages by bus, interfaces, active outputs by bus, and the bands' flows",
        audit_only=True,
    ),
    "spread_weights": Variable(("weighted", "farm"), "1", "Dual of that quantity's cone, by error", audit_only=True),
}
INTERFACE_EVIDENCE = {
    "interface_side_price": Variable(("side", "interface"), "$/MWh", "Dual of each of its limits", audit_only=True)
}
BASELINE = {
    "status": Variable((), TEXT, "optimal, infeasible or time_limit"),
    "limits_at_fault": SCHEDULE["limits_at_fault"],
    "cost": SCHEDULE["ac_opf_cost"],
    "voltage": SCHEDULE["voltage"],
    "angle": Variable(_BUS, "radians", "Voltage angle"),
    "typical_price": Variable((), "$/h per unit", "Mean size of the active prices"),
    "solve_seconds": Variable((), "s", "Time to solve, without reading or writing files"),
}
