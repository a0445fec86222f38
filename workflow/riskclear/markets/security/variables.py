"""What the security markets report beyond every market's variables."""

from riskclear.cubes.record import TEXT, Variable

SECURITY = {
    "rounds": Variable((), "1", "Rounds of `benders`, or regions that `cre` visited"),
    "reserve_up": Variable(("generator",), "MW", "Upward reserve"),
    "reserve_down": Variable(("generator",), "MW", "Downward reserve"),
    "reserve_up_price": Variable(("generator",), "$/MWh", "Price of upward reserve"),
    "reserve_down_price": Variable(("generator",), "$/MWh", "Price of downward reserve"),
    "reserve_cost": Variable((), "$/h", "Offered cost of the reserves"),
    "expected_load_shed": Variable((), "MW", "Expected load shed"),
    "expected_shed_cost": Variable((), "$/h", "Expected cost of load shed"),
    "cvar_shed_cost": Variable((), "$/h", "CVaR of the cost of load shed"),
    "cvar_recourse_cost": Variable((), "$/h", "CVaR of the cost of load shed and paid redispatch, as in the objective"),
    "violation": Variable((), "MW", "Total by which post-outage limits are exceeded"),
    "penalty_cost": Variable((), "$/h", "The penalties in the objective, for the violation and for any overload"),
    "price_security": Variable(("scheme", "bus"), "$/MWh", "Part of the price: all outages and samples together"),
    "full_shed_value": Variable(
        ("bus",), "$/MWh", "How much less than the S-LMP one more MW costs, where an outage sheds the bus's whole load"
    ),
    "recourse_rent": Variable(
        ("scheme",), "$/h", "Redispatch and shed load, valued at each outage's or sample's own prices"
    ),
    "probability": Variable(("contingency",), "1", "Probability of the outage"),
    "load_shed": Variable(("contingency",), "MW", "Load shed in the outage's least-cost recourse"),
    "recourse_cost": Variable(("contingency",), "$/h", "Cost of the outage's load shed and paid redispatch"),
    "outage_violation": Variable(("contingency",), "MW", "The outage's share of the violation"),
    "outage_rent": Variable(("contingency",), "$/h", "The outage's share of the S-LMP congestion rent"),
    "ranked_outage": Variable(("rank",), TEXT, "Outages that move prices, largest effect first, then others that act"),
    "price_outage": Variable(("rank", "bus"), "$/MWh", "The ranked outage's share of the S-LMP"),
    "price_other_outages": Variable(("bus",), "$/MWh", "Share of the S-LMP of the outages past `detailed_outages`"),
    "redispatch": Variable(("rank", "generator"), "MW", "Change of output in the ranked outage"),
    "shed_by_bus": Variable(("rank", "bus"), "MW", "Load shed in the ranked outage"),
    "limit_outage": Variable(("limit",), TEXT, "Outage of a post-outage limit that is priced or violated"),
    "limit_stage": Variable(("limit",), TEXT, "`before` or `after` recourse; `balance` for an island"),
    "limit_branch": Variable(("limit",), TEXT, "The limit's branch; empty for an island's balance"),
    "limit_bus": Variable(("limit",), TEXT, "Where an island's imbalance is counted; empty for a branch"),
    "limit_flow": Variable(("limit",), "MW", "The branch's flow, or the island's shortfall"),
    "limit_price": Variable(("limit",), "$/MWh", "What one more MW of the limit would save, with the sign of the flow"),
    "limit_violation": Variable(("limit",), "MW", "By how much the limit is exceeded"),
    "excluded_outage": Variable(
        ("excluded",), TEXT, "Outage left out because it splits the grid or leaves it singular"
    ),
    "excluded_demand": Variable(("excluded",), "MW", "Demand that the excluded outage would cut off"),
    "excluded_capacity": Variable(("excluded",), "MW", "Generating capacity that the excluded outage would cut off"),
}
OVERLOAD = {"overload": Variable(("branch",), "MW", "By how much the intact grid's flow exceeds the normal rating")}
INTERFACE_OVERLOAD = {
    "interface_overload": Variable(
        ("interface",), "MW", "By how much the intact grid's flow exceeds the interface's limit"
    )
}
UNPAID_RESERVE = {
    "unpaid_reserve_cost": Variable(
        ("generator",), "$/h", "Part of `lost_opportunity_cost`: the offer of its reserves, beyond their prices"
    )
}

# What the audit rebuilds every state from: a weight for each, and sparse lists of positions.
EVIDENCE = {"risk_weight": Variable(("contingency",), "1", "The outage's weight in the CVaR", audit_only=True)} | {
    name: Variable((dim, f"{dim}_field"), "1", meaning, audit_only=True)
    for name, dim, meaning in (
        ("island_prices", "island_price", "State, a bus of each island, and its price after recourse in $/MWh"),
        ("generator_actions", "generator_action", "State, generator and change of output in MW"),
        ("shed_actions", "shed_action", "State, bus and MW shed"),
    )
}

NO_OUTAGE = "no outage"
"""In `limit_outage`, for the samples on the intact grid."""
SAMPLES = {
    "sample_count": Variable((), "1", "Samples of forecast errors"),
    "sample_shortfall": Variable(("sample",), "MW", "Load above its forecast, plus wind below its own"),
    "sample_load_shed": Variable(("sample",), "MW", "Load shed in the sample's least-cost recourse, with no outage"),
    "sample_recourse_cost": Variable(("sample",), "$/h", "Cost of that load shed and of paid redispatch"),
    "sample_violation": Variable(("sample",), "MW", "The sample's share of the violation"),
    "mean_wind": Variable(("generator",), "MW", "What a farm has available, over the samples; zero for other units"),
    "price_errors": Variable(("bus",), "$/MWh", "Share of the S-LMP of the samples with no outage"),
    "farm_error_payment": Variable(
        ("scheme", "generator"), "$/h", "Part of `energy_payment`: what a farm gives in each sample, at its prices"
    ),
    "load_error_payment": Variable(
        ("scheme", "bus"), "$/h", "Part of `load_payment`: the load's error in each sample, at its prices"
    ),
    "risk_weight": Variable(("state",), "1", "The state's weight in the CVaR", audit_only=True),
    "state_limits": Variable(
        ("state_limit", "state_limit_field"), "1", "State, stage, element, flow, price and violation", audit_only=True
    ),
}


def device_recourse(kind: str) -> dict[str, Variable]:
    """For a kind of flexible device, by its dimension."""
    return {f"{kind}_redispatch": Variable(("rank", kind), "MW", "Change of its power in the ranked outage")}


def device_reserve(kind: str) -> dict[str, Variable]:
    return {
        f"{kind}_reserve_up": Variable((kind,), "MW", "Upward reserve"),
        f"{kind}_reserve_down": Variable((kind,), "MW", "Downward reserve"),
        f"{kind}_reserve_up_price": Variable((kind,), "$/MWh", "What a MW more of its upward reserve would save"),
        f"{kind}_reserve_down_price": Variable((kind,), "$/MWh", "What a MW more of its downward reserve would save"),
    }


STORAGE_RECOURSE = device_recourse("storage") | device_reserve("storage")
DEVICE_EVIDENCE = {
    "device_actions": Variable(
        ("device_action", "device_action_field"), "1", "State, flexible device and change of power", audit_only=True
    ),
    "device_limit_prices": Variable(
        ("device_limit",), "$/MWh", "Of the limits on their room, by way, limit and device", audit_only=True
    ),
}

FRONTIER = {
    "frontier_status": Variable((), TEXT, "The worst status among the frontier's solves; time_limit if it is partial"),
    "frontier_solves": Variable((), "1", "Solves that finding the frontier took"),
    "frontier_alpha": Variable(("step",), "1", "The alpha from which the step's schedule is optimal, until the next"),
    "frontier_objective": Variable(("step",), "$/h", "Optimum at that alpha"),
    "frontier_nominal_cost": Variable(("step",), "$/h", "The step's energy cost"),
    "frontier_reserve_cost": Variable(("step",), "$/h", "The step's reserve cost"),
    "frontier_expected_load_shed": Variable(("step",), "MW", "The step's expected load shed"),
    "frontier_largest_load_shed": Variable(("step",), "MW", "The step's largest load shed in any outage"),
    "frontier_violation": Variable(("step",), "MW", "The step's violation of penalised limits"),
    "frontier_dispatch": Variable(("step", "generator"), "MW", "The step's dispatch"),
}
