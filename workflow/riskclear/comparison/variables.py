"""What a comparison's cube holds for each design."""

from dataclasses import replace

from riskclear.clearing.records import COMMON
from riskclear.cubes.record import TEXT, Variable

MEASURES = {
    "expected_cost": Variable(
        (), "$", "Offered cost of what is produced, starts, and `voll` on what is shed or dumped"
    ),
    "cvar_cost": Variable((), "$", "CVaR of that cost in each hour, summed"),
    "expected_unserved_energy": Variable((), "MWh", "Load shed"),
    "loss_of_load_probability": Variable((), "1", "Probability that some load is shed in an hour of the period"),
    "consumer_payment": Variable((), "$", "Paid for the load that is served"),
    "uplift": Variable((), "$", "Lost-opportunity and make-whole payments, by the design's own rule"),
    "operator_revenue": Variable((), "$", "Surplus less uplift, and less what recourse and deviations cost"),
}
INTERVALS = {
    f"{name}{suffix}": replace(variable, dims=(dim,), long_name=f"{meaning} `{name}`")
    for name, variable in MEASURES.items()
    for suffix, dim, meaning in (
        ("_interval", "bound", "Confidence interval of"),
        ("_by_batch", "batch", "Each batch's"),
    )
}
DESIGN = {
    "market": Variable((), TEXT, "The design's market"),
    "pricing_scheme": Variable((), TEXT, "The scheme whose prices and payments count"),
    "status": replace(COMMON["status"], long_name="The worst status of the design's hours"),
    "audit": Variable((), TEXT, "The worst verdict of their audits"),
    "gap": replace(COMMON["gap"], long_name="The largest of their gaps"),
    "solve_seconds": replace(COMMON["solve_seconds"], long_name="The sum of their times"),
    "validation_set": Variable((), TEXT, "`held_out` days or rows, `fresh` draws from a Gaussian, or `none`"),
    "overload_probability": Variable(
        (), "1", "Probability that some flow limit cannot be met in the replay; such excess has no cost"
    ),
    "reserve_payment": Variable((), "$", "Paid for reserves; it is in `operator_revenue`, and not in `expected_cost`"),
    "generator_revenue": Variable(("generator",), "$", "Paid for its schedule's energy, reserves and regulation"),
    "generator_uplift": Variable(("generator",), "$", "The unit's part of `uplift`"),
    "generator_bus": Variable(("generator",), TEXT, "The generator's bus", per_case=True),
    "nominal_cost": Variable(("time",), "$/h", "Offered cost of the schedule, starts included"),
    "reserve": Variable(("time",), "MW", "Upward reserve that the design holds; for `cvar_ed`, its margins"),
    "commitment": Variable(("time", "generator"), "1", "1 where the unit may run"),
    "dispatch": Variable(("time", "generator"), "MW", "Scheduled output, farms included"),
    "price": Variable(("time", "bus"), "$/MWh", "Energy price"),
}
SHORTAGE = {"reserve_shortage": Variable(("time",), "MW", "What the design's reserve products lack, all together")}
