"""MATPOWER's DC model of a network. Whatever the model cannot hold is refused here, by name."""

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints, Labels, sum_by
from riskclear.cases.tables import Component, NetworkTables, branch_names
from riskclear.cases.unlimited import output_limits, scaled, stand_in
from riskclear.cases.unmodelled import refuse_unmodelled
from riskclear.devices.cost_curves import CostCurves
from riskclear.errors import InputError, listing, suggestion
from riskclear.network.angle_limits import with_angle_limits
from riskclear.network.grid import Branches, Buses, DcLines, Generators, Grid, Interfaces
from riskclear.network.topology import islands

_LARGEST_DEMAND = 1e9


def dc_grid(network: NetworkTables, time: str | None = None) -> Grid:
    static = network.at(time)
    _idle_derated_units(network["generators"], static["generators"])
    refuse_unmodelled(static)
    return _Builder(static, network).grid()


def _idle_derated_units(varying: Component, static: Component) -> None:
    """A committable unit whose capacity falls below its minimum for a time is off then."""
    if "p_max_pu" in varying.profiles:
        is_out = static.flags("committable", False) & (static.numbers("p_min_pu") > static.numbers("p_max_pu", 1))
        is_out &= np.isin(np.arange(len(static)), varying.profiles["p_max_pu"].rows)
        static.columns |= {
            name: static.numbers(name, usual) * ~is_out for name, usual in (("p_min_pu", 0), ("p_max_pu", 1))
        }


class _Builder:
    def __init__(self, network: NetworkTables, at_all_times: NetworkTables) -> None:
        self.network, self.at_all_times = network, at_all_times
        self.notes: list[str] = list(network.meta.get("notes", []))
        self.bus_table = network["buses"]
        self.row_of_bus = {name: row for row, name in enumerate(self.bus_table.names.tolist())}
        self.voltage = self.bus_table.numbers("v_nom", 1)
        self.live = self.bus_table.flags("in_service", True)
        self.demand = self._demand()
        self.bus_table.require(np.abs(self.demand) < _LARGEST_DEMAND, "the demand is beyond any grid's; is it in MW?")
        self._leave_out_dead_buses()
        self.index = np.cumsum(self.live) - 1

    def grid(self) -> Grid:
        branches = self._branches()
        grid = Grid(
            self.network.source,
            self._buses(branches),
            branches,
            self._generators(),
            self._dc_lines(),
            self._interfaces(branches),
            self.notes,
        )
        for kind, elements in (("buses", grid.buses), ("branches", branches), ("generators", grid.generators)):
            if len(left_out := elements.file_names[~np.isin(elements.file_names, elements.names)]):
                self.notes.append(f"Left out {kind} that are out of service or isolated: {listing(left_out)}.")
        return grid

    def _rows(self, table: Component, column: str) -> Ints:
        names = table.text(column).tolist()
        rows = np.array([self.row_of_bus.get(name, -1) for name in names], np.intp)
        if (rows < 0).any():
            name = names[rows.argmin()]
            raise InputError(f"{table.place(int(rows.argmin()))}: no bus '{name}'. {suggestion(name, self.row_of_bus)}")
        return rows

    def _in_service(self, table: Component, *bus_columns: str) -> tuple[Bools, list[Ints]]:
        """Which rows count, and the bus rows that those connect to."""
        ends = [self._rows(table, column) for column in bus_columns]
        kept = table.flags("active", True) & np.all([self.live[end] for end in ends], axis=0)
        return kept, [end[kept] for end in ends]

    def _demand(self) -> Floats:
        loads, shunts, size = self.network["loads"], self.network["shunt_impedances"], len(self.live)
        loads.require(np.isfinite(loads.numbers("p_set")), "the load is infinite")
        kept, (bus,) = self._in_service(loads, "bus")
        demand = sum_by(bus, loads.numbers("p_set")[kept], size)
        if stranded := loads.numbers("p_set")[~kept & ~loads.flags("is_replaced", False)].sum():
            self.notes.append(f"Left out {stranded:,.6g} MW of load that is out of service or at isolated buses.")
        kept, (bus,) = self._in_service(shunts, "bus")
        return demand + sum_by(bus, shunts.numbers("g")[kept], size) * self.voltage**2

    def _leave_out_dead_buses(self) -> None:
        """Buses that no generator reaches have no price. With demand they are an error."""
        connections = [
            self._in_service(self.network[name], "bus0", "bus1")[1] for name in ("lines", "transformers", "links")
        ]
        island = islands(len(self.live), *np.concatenate(connections, axis=1))
        _, (generator_bus,) = self._in_service(self.network["generators"], "bus")
        if not len(generator_bus):
            raise InputError(f"{self.network.source}: no generator is in service.")
        reached = np.isin(island, island[generator_bus])
        self.bus_table.require(reached | (self.demand == 0), "no generator in service can reach this bus's demand")
        self.live &= reached

    def _buses(self, branches: Branches) -> Buses:
        island = islands(int(self.live.sum()), branches.start, branches.end)
        units, is_slack = self.network["generators"], self.bus_table.text("control") == "Slack"
        is_slack[self._rows(units, "bus")[units.text("control") == "Slack"]] = True
        is_slack = is_slack[self.live]
        slack_first = np.argsort(~is_slack, kind="stable")
        reference = slack_first[np.unique(island[slack_first], return_index=True)[1]]
        names = self.bus_table.names
        return Buses(names[self.live], names, self.demand[self.live], island, reference)

    def _branches(self) -> Branches:
        lines, transformers = self.network["lines"], self.network["transformers"]
        names = branch_names(lines.names, transformers.names)
        line_unit = self.voltage[self._rows(lines, "bus0")] ** 2
        parts = [
            self._branch_part(lines, names[0], line_unit),
            self._branch_part(transformers, names[1], transformers.numbers("s_nom")),
        ]
        file_order = np.argsort(
            np.concatenate([t.numbers("position", np.inf) for t in (lines, transformers)]), kind="stable"
        )
        file_names = np.concatenate(names)[file_order]
        order = np.argsort(np.concatenate([part.pop("position") for part in parts]), kind="stable")
        return Branches(
            file_names=file_names, **{key: np.concatenate([p[key] for p in parts])[order] for key in parts[0]}
        )

    def _branch_part(self, table: Component, names: Labels, unit: Floats) -> dict[str, np.ndarray]:
        kept, (start, end) = self._in_service(table, "bus0", "bus1")
        reactance = table.numbers("x") * table.numbers("tap_ratio", 1)
        table.require(
            (reactance != 0) | ~kept,
            "the reactance is zero, so its DC flow is undefined. Correct it, or set the case's `zero_reactance`",
        )
        table.require((table.text("bus0") != table.text("bus1")) | ~kept, "both ends are at the same bus")
        table.require(np.isfinite(reactance) | ~kept, "the reactance is infinite")
        table.require(
            (np.isfinite(unit) & (unit > 0)) | ~kept,
            "its reactance needs a base that is finite and above zero: a transformer's `s_nom`, or a line's `v_nom`",
        )
        size, share = table.numbers("s_nom"), table.numbers("s_max_pu", 1)
        min_angle, max_angle = np.radians([table.numbers("v_ang_min", -np.inf), table.numbers("v_ang_max", np.inf)])
        table.require((min_angle <= max_angle) | ~kept, "the lower angle limit is above the upper")
        return {
            "position": table.numbers("position", np.inf)[kept],
            "names": names[kept],
            "start": self.index[start],
            "end": self.index[end],
            "susceptance": unit[kept] / reactance[kept],
            "shift": np.radians(table.numbers("phase_shift"))[kept],
            "circuits": table.numbers("num_parallel", 1)[kept],
            "min_angle": min_angle[kept],
            "max_angle": max_angle[kept],
            "rating": scaled(size, share)[kept],
            "emergency_rating": table.numbers("s_emergency", np.nan)[kept],
            "drastic_rating": table.numbers("s_drastic", np.nan)[kept],
            "outage_rate": table.numbers("outage_rate", np.nan)[kept],
            "outage_duration": table.numbers("outage_duration", np.nan)[kept],
        }

    def _limits(self, table: Component, kept: Bools) -> tuple[Floats, Floats, Bools]:
        """The minimum, the maximum, and whether either stands in for infinity."""
        limits = output_limits(table)
        table.require((limits[0] <= limits[1]) | ~kept, "the minimum is above the maximum")
        table.require(((limits[0] < np.inf) & (limits[1] > -np.inf)) | ~kept, "its output is forced to be infinite")
        if (is_unlimited := np.isinf(limits).any(axis=0) & kept).any():
            size = stand_in(self.at_all_times)
            limits = np.nan_to_num(limits, posinf=size, neginf=-size)
            if table.kind == "Generator":
                self.notes.append(
                    f"No limit binds the output of {listing(table.names[is_unlimited])}. Figures that need a capacity, "
                    f"such as lost opportunity, take it as {size:,.0f} MW."
                )
        return limits[0, kept], limits[1, kept], is_unlimited[kept]

    def _generators(self) -> Generators:
        table = self.network["generators"]
        kept, (bus,) = self._in_service(table, "bus")
        minimum, maximum, is_unlimited = self._limits(table, kept)
        table.require(
            np.isfinite(output_limits(table)[1]) | ~(kept & table.flags("is_farm", False)),
            "a farm's forecast cannot be infinite",
        )
        costs = CostCurves.of(table, np.flatnonzero(kept), minimum, maximum)
        committable = (table.flags("committable", False) & ~table.flags("must_run", False))[kept]
        if committable.any() and self.network.meta["commitment"] == "relaxed":
            costs = costs.with_relaxed_commitment(committable, output_limits(table)[1, kept])
            minimum = np.where(committable, np.minimum(minimum, 0), minimum)
            self.notes.append(
                f"Approximate: {committable.sum()} committable units may run at any level from zero, and start for "
                "free."
            )
        elif committable.any() and self.network.meta["commitment"] == "all_on":
            self.notes.append(f"All {committable.sum()} committable units are kept on.")
        return Generators(
            table.names[kept],
            table.names,
            self.index[bus],
            minimum,
            maximum,
            is_unlimited,
            costs,
            table.flags("is_farm", False)[kept],
            table.numbers("outage_rate", np.nan)[kept],
            table.numbers("outage_duration", np.nan)[kept],
        )

    def _dc_lines(self) -> DcLines:
        table = self.network["links"]
        kept, (start, end) = self._in_service(table, "bus0", "bus1")
        return DcLines(
            table.names[kept],
            table.names,
            self.index[start],
            self.index[end],
            *self._limits(table, kept),
            table.numbers("efficiency", 1)[kept],
            table.numbers("fixed_loss")[kept],
            table.numbers("marginal_cost")[kept],
        )

    def _interfaces(self, branches: Branches) -> Interfaces:
        interfaces = self.network.meta.get("interfaces", {})
        column = {name: index for index, name in enumerate(branches.names.tolist())}
        weights = sparse.lil_array((len(interfaces), len(branches)))
        for row, (name, interface) in enumerate(interfaces.items()):
            for branch, weight in interface["branches"].items():
                if branch in column:
                    weights[row, column[branch]] = weight
                elif branch not in branches.file_names:
                    raise InputError(f"{self.network.source}, interface '{name}': there is no branch '{branch}'.")
        names = np.array(list(interfaces), str)
        lower, upper = (np.array([entry[side] for entry in interfaces.values()], float) for side in ("lower", "upper"))
        stated = Interfaces(names, names, weights.tocsr(), lower, upper)
        return with_angle_limits(stated, branches) if self.network.meta.get("angle_limits") else stated
