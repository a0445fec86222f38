"""The variables that every market reports."""

from collections.abc import Iterable

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.clearing.reserves import product_variables
from riskclear.clearing.stored_energy import STORED_ENERGY
from riskclear.config.market import OfferSettings
from riskclear.cubes.along_time import along_time
from riskclear.cubes.record import TEXT, Record, Variable
from riskclear.system.model import System

STATUSES = ("optimal", "unproven", "relaxed", "time_limit", "infeasible")
"""From best to worst."""
COMMON = {
    "status": Variable(
        (),
        TEXT,
        "optimal, unproven (`gap` over `mip_gap`), relaxed (a penalised limit is violated), infeasible or time_limit",
    ),
    "price_quality": Variable(
        (), TEXT, "`exact` for the optimum's own prices; `approximate` if the search was cut short"
    ),
    "objective": Variable((), "$/h", "What the market minimises, with its penalties"),
    "gap": Variable((), "1", "Proven relative gap between the objective and the best possible"),
    "solve_seconds": Variable((), "s", "Time to solve, without reading or writing files"),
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
    "bus_y": Variable(
        ("bus",), "degrees", "Latitude, or whatever the case gives as y; NaN if it has none", per_case=True
    ),
    "branch_from": Variable(("branch",), TEXT, "The branch's first bus", per_case=True),
    "branch_to": Variable(("branch",), TEXT, "The branch's second bus", per_case=True),
    "price": Variable(("scheme", "bus"), "$/MWh", "Energy price"),
    "price_energy": Variable(("scheme", "bus"), "$/MWh", "Part of the price: that at the island's reference bus"),
    "price_congestion": Variable(("scheme", "bus"), "$/MWh", "Part of the price: congestion in the intact grid"),
    "generator_price": Variable(("scheme", "generator"), "$/MWh", "Price that the generator earns for energy"),
    "branch_price": Variable(
        ("branch",), "$/MWh", "What one more MW of normal rating would save, with the sign of the flow"
    ),
    "congestion_rent": Variable(
        ("scheme",), "$/h", "Each limit's price times its flow, over the limits that the scheme prices"
    ),
    "phase_shifter_rent": Variable(("scheme",), "$/h", "What phase shifters add to the surplus"),
}
INTERFACES = {
    "interface_flow": Variable(("interface",), "MW", "Signed sum of the interface's branch flows"),
    "interface_price": Variable(
        ("interface",), "$/MWh", "What one more MW of the interface's limit would save; positive at the upper one"
    ),
}


OF_THE_WHOLE = ("status", "price_quality", "objective", "gap", "solve_seconds")
"""The common variables that a record of several intervals holds once."""


def new_record(system: System, schemes: tuple[str, ...]) -> Record:
    """A record that describes the system and has no solution yet. It has a time axis if the system has."""
    buses, branches = system.buses.names, system.branches
    record = Record({"time": system.times} if system.times.ndim else {})
    record.labels |= {"scheme": np.array(schemes), "bus": buses}
    record.labels |= {"generator": system.generators.names, "branch": branches.names}
    record.labels |= {device.DIMENSION: device.names for device in system.devices if len(device)}
    if len(system.interfaces):
        record.labels["interface"] = system.interfaces.names
    declare_by_interval(record, COMMON | device_variables(system) | (INTERFACES if len(system.interfaces) else {}))
    if system.reserves is not None:
        record.labels["product"] = system.reserves.names
        declare_by_interval(record, product_variables(system, system.reserves))
    record.fill(
        demand=system.buses.demand,
        rating=branches.rating,
        generator_bus=buses[system.generators.bus],
        branch_from=buses[branches.start],
        branch_to=buses[branches.end],
    )
    if system.storage:
        declare_by_interval(record, STORED_ENERGY)
        record.fill(storage_bus=buses[system.storage.bus])
    return record


def declare_by_interval(record: Record, catalogue: dict[str, Variable]) -> None:
    """Along `time`, if the record has that axis."""
    if "time" in record.labels:
        varying = {name: meta for name, meta in catalogue.items() if name not in OF_THE_WHOLE and not meta.per_case}
        catalogue = catalogue | along_time(varying)
    record.declare(catalogue)


def device_variables(
    system: System, prefix: str = "", meaning: str = "", dims: tuple[str, ...] = (), *, audit_only: bool = False
) -> dict[str, Variable]:
    """The devices' schedule; or, under a `prefix`, another one such as the plan for later intervals."""
    return {
        prefix + name: Variable((*dims, *meta.dims), meta.units, meta.long_name + meaning, audit_only=audit_only)
        for device in system.devices
        if len(device)
        for name, meta in (device.SCHEDULE | device.DERIVED).items()
    }


def fill_setpoints(record: Record, system: System, setpoints: Floats, prefix: str = "") -> None:
    for device, own in system.split(setpoints):
        record.fill(**{prefix + name: values for name, values in device.schedule(own).items()})


def fill_schedule(record: Record, system: System, dispatch: Floats, setpoints: Floats, flow: Floats) -> None:
    record.fill(dispatch=dispatch, flow=flow)
    fill_setpoints(record, system, setpoints)
    if len(system.interfaces):
        record.fill(interface_flow=(system.interfaces.weights @ flow.T).T)


def worst_status(statuses: Iterable[str]) -> str:
    return max(statuses, key=STATUSES.index)


def relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0) / max(abs(objective), 1)


def cost_curve_error(
    system: System, settings: OfferSettings, dispatch: Floats, on: Bools | Floats | bool = True
) -> Floats:
    if settings.cost_model == "linear":
        return np.zeros(dispatch.shape[:-1])
    return (system.generators.overstated_cost(dispatch) * on).sum(axis=-1)
