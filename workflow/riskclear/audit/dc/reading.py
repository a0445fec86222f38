"""Reading the system from the stored tables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.audit.dc.case import Case
from riskclear.audit.dc.circuit import Circuit, circuit_between
from riskclear.audit.dc.devices import CONNECTORS, READERS
from riskclear.audit.dc.devices.device import Devices
from riskclear.audit.dc.devices.storage import read_storage
from riskclear.audit.dc.offers_by_time import OffersByTime
from riskclear.audit.dc.system import Branches, Farms, FlowLimits, Listed, System, Units
from riskclear.audit.dc.timeline import Timeline, share_of


def read_system(
    timeline: Timeline, settings: Mapping[str, Any], *, fixes_farms: bool = False, commits_units: bool = False
) -> System:
    reader = _Reader(timeline, settings)
    branches, circuit = reader.branches()
    return System(
        Listed(timeline.network["buses"].names, np.flatnonzero(reader.is_live)),
        reader.demand(),
        *reader.units(fixes_farms, commits_units),
        Devices.of({dimension: read(reader) for dimension, read in READERS.items()}),
        branches,
        reader.flow_limits(branches, circuit),
        circuit,
        timeline.unlimited,
        timeline,
        np.arange(timeline.count),
        storage=read_storage(reader),
    )


class _Reader(Case):
    def __init__(self, timeline: Timeline, settings: Mapping[str, Any]) -> None:
        super().__init__(timeline, CONNECTORS)
        self.settings = settings
        self.branch_tables = self.network["lines"], self.network["transformers"]
        kept = np.concatenate([self.in_service(table, "bus0", "bus1") for table in self.branch_tables])
        in_file = np.argsort(self._of_branches("position", np.inf)[0], kind="stable")
        self.branch_rows = in_file[kept[in_file]]

    def units(self, fixes_farms: bool, commits_units: bool) -> tuple[Units, Farms]:
        table = self.network["generators"]
        kept, bus, is_farm = self.in_service(table, "bus"), self.buses(table, "bus"), table.flags("is_farm", False)
        is_committable = table.flags("committable", False)
        is_short = self.timeline.numbers(table, "p_min_pu") > self.timeline.numbers(table, "p_max_pu", 1)
        is_available = ~(is_committable & is_short)
        limits = self.limits(table, is_available)
        is_fixed = kept & is_farm & fixes_farms
        farms = Farms(table.names[is_fixed], bus[is_fixed], limits[1][:, is_fixed])
        rows = np.flatnonzero(kept & ~is_fixed)
        limits = limits[..., rows]
        is_relaxed = not commits_units and self.network.meta.get("commitment") == "relaxed"
        may_stop = (is_committable & ~table.flags("must_run", False))[rows] & is_relaxed
        offers = OffersByTime.read(table, rows, self.finite(limits), may_stop, self.settings)
        minimum, maximum = offers.minimum, offers.maximum
        is_unlimited = np.isinf(limits[0, 0]) | np.isinf(limits[1, 0])
        units = Units(
            table.names, rows, bus[rows], is_farm[rows], is_unlimited, is_available[:, rows], minimum, maximum, offers
        )
        return units, farms

    def branches(self) -> tuple[Branches, Circuit]:
        (lines, transformers), rows = self.branch_tables, self.branch_rows
        names = [lines.names, transformers.names]
        if np.isin(lines.names, transformers.names).any():
            names = [np.char.add("line ", lines.names), np.char.add("transformer ", transformers.names)]

        def column(name: str, default: float = 0.0) -> Floats:
            return self._of_branches(name, default)[:, rows]

        short_term = {f"{kind}_rating": column(f"s_{kind}", np.nan) for kind in ("emergency", "drastic")}
        shift, rating = np.radians(column("phase_shift")), share_of(column("s_nom"), column("s_max_pu", 1))
        # A line's reactance is in ohms, and a transformer's in per unit of its own size.
        base = np.append(self.voltage(lines, "bus0") ** 2, transformers.numbers("s_nom"))[rows]
        susceptance = base / (column("x") * column("tap_ratio", 1))[0]
        start, end = (
            np.concatenate([self.buses(table, side) for table in self.branch_tables])[rows] for side in ("bus0", "bus1")
        )
        circuit = circuit_between(start, end, susceptance, self._reference_precedence())
        return Branches(np.concatenate(names)[rows], shift, rating, short_term), circuit

    def flow_limits(self, branches: Branches, circuit: Circuit) -> FlowLimits:
        stated, own_flow = self.network.meta.get("interfaces", {}), sparse.eye_array(len(branches.names), format="csr")
        column = {name: index for index, name in enumerate(branches.names.tolist())}
        weights = sparse.lil_array((len(stated), len(column)))
        for row, interface in enumerate(stated.values()):
            for name in interface["branches"].keys() & column.keys():
                weights[row, column[name]] = interface["branches"][name]
        bounds = np.array([[each[side] for each in stated.values()] for side in ("lower", "upper")], float)
        # An angle limit is a limit on the flow, and is priced as an interface of one branch.
        angles = np.radians([self._of_branches("v_ang_min", -np.inf), self._of_branches("v_ang_max", np.inf)])
        at_angles = np.sort(circuit.susceptance * (angles[..., self.branch_rows] - branches.shift), axis=0)
        is_limited = np.isfinite(at_angles[:, 0]).any(axis=0) & bool(self.network.meta.get("angle_limits"))
        lower, upper = np.concatenate(
            [
                [-branches.rating, branches.rating],
                np.repeat(bounds[:, None], self.timeline.count, axis=1),
                at_angles[..., is_limited],
            ],
            axis=2,
        )
        names = np.array([*stated, *(f"angle {name}" for name in branches.names[is_limited])], str)
        rows = sparse.vstack([own_flow, weights, own_flow[is_limited]], format="csr") if len(names) else own_flow
        limits = FlowLimits(names, rows, lower, upper)
        if self.settings.get("line_limits", True):
            return limits
        return replace(limits, lower=np.full(lower.shape, -np.inf), upper=np.full(upper.shape, np.inf))

    def _of_branches(self, column: str, default: float) -> Floats:
        return np.hstack([self.timeline.numbers(table, column, default) for table in self.branch_tables])

    def _reference_precedence(self) -> Ints:
        """The bus that the settings name, then the case's slack buses, then all others."""
        units, is_slack = self.network["generators"], self.bus_table.text("control") == "Slack"
        is_slack[self.bus_rows(units, "bus")[units.text("control") == "Slack"]] = True
        is_named = self.bus_table.names == (self.settings["reference_bus"] or "")
        return np.lexsort((~is_slack[self.is_live], ~is_named[self.is_live]))
