"""What `cvar_ed` reports beyond every market's variables."""

from riskclear.cubes.record import TEXT, Variable

WIND = {
    "rounds": Variable((), "1", "Rounds of the solver, or steps of `primal_dual`"),
    "sample_count": Variable((), "1", "Samples that the market was cleared on"),
    "samples_needed": Variable((), "1", "How many samples it takes for each CVaR to rest on at least ten"),
    "forecast": Variable(("farm",), "MW", "The farm's forecast, which is taken in full"),
    "farm_bus": Variable(("farm",), TEXT, "The farm's bus", per_case=True),
    "removed_mean": Variable(("farm",), "MW", "Mean of the farm's sampled errors, removed before clearing"),
    "participation": Variable(("generator", "farm"), "1", "Share of the farm's error that the generator offsets"),
    "regulation_price": Variable(("farm",), "$/h", "What the farm pays for having its error offset"),
    "regulation_earned": Variable(("generator", "farm"), "$/h", "The generator's share of that", audit_only=True),
    "cost_risk": Variable((), "$/h", "CVaR of the cost of following the errors, as in the objective"),
    "output_margin": Variable(("side", "generator"), "MW", "CVaR of the output's rise and of its fall"),
    "flow_margin": Variable(("side", "branch"), "MW", "CVaR of the flow's rise and of its fall"),
    "violation": Variable((), "MW", "Worst excess of a CVaR over its limit; only `primal_dual` leaves one"),
    "distance_from_optimum": Variable(
        (), "$/h", "Objective less a proven lower bound on the optimum for these samples"
    ),
    "risk_adjusted_rent": Variable(
        (), "$/h", "Congestion rent: each flow limit's price times the limit less its margin"
    ),
    "surplus_is_guaranteed": Variable(
        (), "1", "1 if that rent cannot be negative: every flow's margin is within its limit, or no limit has a price"
    ),
}
MULTIPLIERS = {
    name: Variable(dims, units, meaning, audit_only=True)
    for name, dims, units, meaning in (
        ("side_price", ("side", "flow_limit"), "$/MWh", "Price of each side of each branch's, then interface's, limit"),
        ("offset_price", ("generator", "farm"), "$/h", "What the generator would earn by offsetting the whole error"),
        (
            "tail_limits",
            ("tail", "tail_field"),
            "1",
            "A priced CVaR: of an output (0), flow (1) or cost (2); side; place",
        ),
        ("tail_weights", ("tail", "sample"), "$/MWh", "The samples' weights in that CVaR, times its price"),
    )
}
