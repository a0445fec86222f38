"""The variables that every market reports."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.cubes.record import TEXT, Record, Variable
from riskclear.devices.offers import Offers
from riskclear.network.grid import Grid

STATUSES = ("optimal", "unproven", "relaxed", "time_limit", "infeasible")
"""From best to worst."""
COMMON = {
    "status": Variable(
        (),
        TEXT,
        "optimal, unproven (`gap` over `mip_gap`), relaxed (a penalised limit is violated), infeasible or time_limit",
    ),
    "price_quality": Variable((), TEXT, "`exact` duals, or `approximate` ones from a search that was cut short"),
    "objective": Variable((), "$/h", "Optimum, penalties included"),
    "gap": Variable((), "1", "Proven relative gap between the objective and the best possible"),
    "solve_seconds": Variable((), "s", "Time from arrays in memory to solution"),
    "nominal_cost": Variable((), "$/h", "Offered cost of the schedule"),
    "cost_curve_error": Variable((), "$/h", "How far piecewise offers overstate the case's polynomial costs"),
    "dispatch": Variable(("generator",), "MW", "Scheduled output"),
    "flow": Variable(("branch",), "MW", "Flow from the branch's first bus to its second"),
    "demand": Variable(("bus",), "MW", "Load and shunt conductance"),
    "rating": Variable(("branch",), "MW", "Normal rating; infinite where there is none"),
    "generator_bus": Variable(("generator",), TEXT, "The generator's bus", per_case=True),
    "bus_x": Variable(
        ("bus",), "degrees", "Longitude, or whatever the case gives as x; NaN if it has none", per_case=True
    ),
    "bus_y": Variable(("bus",), "degrees", "Latitude likewise", per_case=True),
    "branch_from": Variable(("branch",), TEXT, "The branch's first bus", per_case=True),
    "branch_to": Variable(("branch",), TEXT, "The branch's second bus", per_case=True),
    "price": Variable(("scheme", "bus"), "$/MWh", "Energy price"),
    "price_energy": Variable(("scheme", "bus"), "$/MWh", "Part of the price: that at the island's reference bus"),
    "price_congestion": Variable(("scheme", "bus"), "$/MWh", "Part of the price: congestion in the intact grid"),
    "generator_price": Variable(("scheme", "generator"), "$/MWh", "Price that the generator earns for energy"),
    "branch_price": Variable(("branch",), "$/MWh", "Dual of the normal rating, with the sign of the flow"),
    "congestion_rent": Variable(("scheme",), "$/h", "Duals times flows, over the limits that the scheme prices"),
    "phase_shifter_rent": Variable(("scheme",), "$/h", "What phase shifters add to the surplus"),
}
DC_LINES = {"dc_flow": Variable(("dc_line",), "MW", "Flow into the DC line at its first bus")}
INTERFACES = {
    "interface_flow": Variable(("interface",), "MW", "Signed sum of the interface's branch flows"),
    "interface_price": Variable(("interface",), "$/MWh", "Dual of the interface's limit; positive at the upper one"),
}


def new_record(grid: Grid, schemes: tuple[str, ...]) -> Record:
    """A record that describes the grid and has no solution yet."""
    buses, branches = grid.buses.names, grid.branches
    record = Record(
        {"scheme": np.array(schemes), "bus": buses, "generator": grid.generators.names, "branch": branches.names}
    )
    record.declare(COMMON)
    for dim, elements, catalogue in (("dc_line", grid.dc_lines, DC_LINES), ("interface", grid.interfaces, INTERFACES)):
        if len(elements):
            record.labels[dim] = elements.names
            record.declare(catalogue)
    record.fill(
        demand=grid.buses.demand,
        rating=branches.rating,
        generator_bus=buses[grid.generators.bus],
        branch_from=buses[branches.start],
        branch_to=buses[branches.end],
    )
    return record


def fill_schedule(record: Record, grid: Grid, dispatch: Floats, dc_flow: Floats, flow: Floats) -> None:
    record.fill(dispatch=dispatch, flow=flow)
    if len(grid.dc_lines):
        record.fill(dc_flow=dc_flow)
    if len(grid.interfaces):
        record.fill(interface_flow=grid.interfaces.weights @ flow)


def relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0) / max(abs(objective), 1)


def cost_curve_error(grid: Grid, offers: Offers, dispatch: Floats) -> float:
    return float((offers.cost_beyond_limits(dispatch) - grid.generators.costs.at(dispatch)).sum())
