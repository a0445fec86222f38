"""What `convex_hull` adds to a committed day."""

from riskclear.cubes.record import TEXT, Variable

BY_SCHEME = {
    "scheme_reserve_up_price": Variable(("time", "scheme", "generator"), "$/MWh", "`reserve_up_price` in each scheme"),
    "scheme_branch_price": Variable(("time", "scheme", "branch"), "$/MWh", "`branch_price` in each scheme"),
    "scheme_interface_price": Variable(("time", "scheme", "interface"), "$/MWh", "`interface_price` in each scheme"),
    "scheme_storage_value": Variable(("time", "scheme", "storage"), "$/MWh", "`storage_value` in each scheme"),
    "scheme_best_profit": Variable(("scheme", "generator"), "$", "`best_profit` in each scheme"),
}
_BY_LIMIT = ("time", "convex_hull_limit")
OUTAGE_LIMITS = {
    "convex_hull_limit_outage": Variable(_BY_LIMIT, TEXT, "Outage of a post-outage limit that has a price in the CHP"),
    "convex_hull_limit_branch": Variable(_BY_LIMIT, TEXT, "The limit's branch"),
    "convex_hull_limit_price": Variable(_BY_LIMIT, "$/MWh", "The limit's shadow price in the CHP, signed as the flow"),
}
LOST_OPPORTUNITY = {
    "total_lost_opportunity": Variable(
        ("scheme",), "$", "What all parties together forgo at these prices: units, devices, shed load and the operator"
    ),
    "line_shortfall": Variable(
        ("scheme",), "$", "The operator's part on lines: the rent of priced limits and DC lines that goes uncollected"
    ),
    "reserve_shortfall": Variable(
        ("scheme",), "$", "Its part on reserve: what it loses by holding more, or less, than the prices call for"
    ),
}
PROOF = {
    "convex_hull_cost": Variable((), "$", "The day's cost if each unit could mix its own schedules"),
    "convex_hull_gap": Variable((), "1", "Proven share of that cost by which other prices could lower the total"),
    "convex_hull_rounds": Variable((), "1", "Rounds of the search for these prices"),
    "convex_hull_seconds": Variable((), "s", "The part of `solve_seconds` that these prices took"),
}
MIX = {
    name: Variable(("mix_part", *dims), units, meaning, audit_only=True)
    for name, dims, units, meaning in (
        ("mix_share", ("generator",), "1", "The share of each of the unit's self-schedules"),
        ("mix_commitment", ("time", "generator"), "1", "1 where the self-schedule has the unit on"),
        ("mix_dispatch", ("time", "generator"), "MW", "Its output"),
        ("mix_reserve", ("time", "generator"), "MW", "Its spinning reserve"),
        ("mix_award", ("time", "mix_product", "mix_holder"), "MW", "Its awards of reserve products"),
    )
}
