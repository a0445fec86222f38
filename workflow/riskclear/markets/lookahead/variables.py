"""What `lookahead` adds to each interval."""

from riskclear.cubes.record import TEXT, Variable

WINDOW = {
    "window_status": Variable((), TEXT, "`optimal`; `relaxed` if any interval of the window sheds, dumps or overloads"),
    "window_cost": Variable((), "$/h", "Sum of the costs of the window's intervals, penalties included"),
    "penalty_cost": Variable((), "$/h", "Penalties in the binding interval"),
    "load_shed": Variable(("bus",), "MW", "Demand not served; negative where power is dumped"),
    "violation": Variable((), "MW", "Largest excess over a flow limit in the binding interval"),
    "lowest_output": Variable(("generator",), "MW", "The least that limits and ramps allow in this interval"),
    "highest_output": Variable(("generator",), "MW", "The most that limits and ramps allow in this interval"),
    "planned_dispatch": Variable(("lead", "generator"), "MW", "Planned output in the window's later intervals"),
    "planned_load_shed": Variable(("lead", "bus"), "MW", "Planned shedding in the window's later intervals"),
    "risk_bound": Variable(
        (),
        "1",
        "Bound on the probability that errors break the plan. NaN unless `policy` is `scenario`; and where a later "
        "interval, not the binding one, is relaxed, or `confidence` would be zero",
    ),
    "confidence": Variable((), "1", "The probability, over the draw of scenarios, that the bound holds"),
    "scenario_count": Variable((), "1", "Scenarios drawn"),
    "support_count": Variable((), "1", "Scenarios that by themselves give the same plan; not counted by `a_priori`"),
    "dimension": Variable((), "1", "The most scenarios that could shape the plan, on which `a_priori` rests"),
    "discarded_count": Variable((), "1", "Scenarios discarded, each of which the plan violates"),
    "discard_window_cost": Variable(("discarded",), "$/h", "`window_cost` with 0, 1, 2... scenarios discarded"),
    "discard_binding_cost": Variable(("discarded",), "$/h", "`nominal_cost` with 0, 1, 2... scenarios discarded"),
    "discard_risk_bound": Variable(("discarded",), "1", "`risk_bound` with 0, 1, 2... scenarios discarded"),
}
BY_SCHEME = {
    "scheme_branch_price": Variable(("scheme", "branch"), "$/MWh", "`branch_price` in each scheme"),
    "scheme_interface_price": Variable(("scheme", "interface"), "$/MWh", "`interface_price` in each scheme, if any"),
}
EVIDENCE = {
    name: Variable(dims, units, meaning, audit_only=True)
    for name, dims, units, meaning in (
        ("planned_price", ("lead", "bus"), "$/MWh", "The window's price in its later intervals"),
        ("planned_limit_prices", ("planned_limit", "planned_field"), "1", "Lead, side, flow limit and price in $/MWh"),
        ("removed_scenarios", ("removed_scenario",), "1", "The scenarios that the plan was not held to"),
        ("ex_post_dispatch", ("generator",), "MW", "Output in the ex-post run"),
        ("ex_post_load_shed", ("bus",), "MW", "Demand not served there"),
        ("ex_post_limit_prices", ("ex_post_limit", "ex_post_field"), "1", "Flow limit there, and price in $/MWh"),
    )
}
STORAGE_EVIDENCE = {
    "planned_storage_value": Variable(("lead", "storage"), "$/MWh", "In the later intervals", audit_only=True)
}
PRODUCT_EVIDENCE = {
    name: Variable(dims, units, meaning, audit_only=True)
    for name, dims, units, meaning in (
        ("planned_awards", ("lead", "product", "holder"), "MW", "Awards of reserve in the window's later intervals"),
        ("planned_reserve_price", ("lead", "product"), "$/MWh", "Their prices"),
        ("planned_largest_unit_price", ("lead", "product", "generator"), "$/MWh", "`largest_unit_price` there"),
        ("ex_post_awards", ("product", "holder"), "MW", "Awards of reserve in the pricing run"),
    )
}
