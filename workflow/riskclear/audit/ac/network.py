"""What the stored tables say of the AC network, beyond the system that every audit reads. Powers are in MW and MVAr."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Complexes, Floats, Ints, Labels
from riskclear.audit.dc.reading import read_system
from riskclear.audit.dc.timeline import Timeline
from riskclear.cases.tables import Component, NetworkTables

_USUAL_VOLTAGES = ((0.9,), (1.1,))


class AcNetwork:
    """Arrays of limits have the lower side first. Those by branch end have every first end, then every second."""

    def __init__(self, tables: NetworkTables, settings: Mapping[str, Any]) -> None:
        self._timeline = Timeline.moment(tables, settings["time"])
        self._tables = self._timeline.network
        # The slack follows the case's reference, whichever bus prices are split at.
        self.system = system = read_system(self._timeline, {**settings, "reference_bus": None}, fixes_farms=True)
        self.base, self.size = float(tables.meta.get("base_mva", 100)), len(system.buses.rows)
        self._position = {name: bus for bus, name in enumerate(system.buses.names.tolist())}
        self.output_limits = np.array([system.units.minimum[0], system.units.maximum[0]])
        self.reactive_limits = self._limits(self._tables["generators"], "q_min", "q_max")[:, system.units.rows]
        self.pooled_limits = system.at_buses(system.units.bus, self.reactive_limits)
        voltage = self._limits(self._tables["buses"], "v_mag_pu_min", "v_mag_pu_max")[:, system.buses.rows]
        self.voltage_limits = np.where(np.isfinite(voltage) & (voltage > 0), voltage, _USUAL_VOLTAGES)
        nominal = self._numbers(self._tables["buses"], "v_nom", 1)[system.buses.rows]
        self.load = self._by_bus(self._tables["loads"], "p_set", "q_set")
        self.shunt = self._by_bus(self._tables["shunt_impedances"], "g", "b") * nominal**2
        self._read_branches(nominal)
        self._read_interfaces()

    def at_buses(self, bus: Ints) -> sparse.csr_array:
        """Bus by element."""
        return sparse.eye_array(self.size, format="csc")[:, bus].tocsr()

    @cached_property
    def slack(self) -> Ints:
        """By island: its reference if a unit there can move, and otherwise the bus with the widest range."""
        circuit, lowest, highest = self.system.circuit, *self.output_limits
        width, slack = self.system.at_buses(self.system.units.bus, highest - lowest), circuit.reference.copy()
        for island in np.flatnonzero(width[slack] <= 0):
            buses = np.flatnonzero(circuit.island == island)
            slack[island] = buses[width[buses].argmax()]
        return slack

    @cached_property
    def holds_voltage(self) -> Bools:
        """Buses whose units have a reactive range, and the slack of an island that has none."""
        holds = self.pooled_limits[0] < self.pooled_limits[1]
        holds[self.slack[self.system.circuit.by_island(holds.astype(float)) == 0]] = True
        return holds

    def _read_branches(self, nominal: Floats) -> None:
        lines, transformers = self._tables["lines"], self._tables["transformers"]
        names: list[Labels] = [lines.names, transformers.names]
        if np.isin(lines.names, transformers.names).any():
            names = [np.char.add("line ", lines.names), np.char.add("transformer ", transformers.names)]
        row_of = {name: row for row, name in enumerate(np.concatenate(names).tolist())}
        rows = np.array([row_of[name] for name in self.system.branches.names.tolist()], np.intp)

        def column(name: str, default: float = 0.0) -> Floats:
            return np.append(self._numbers(lines, name, default), self._numbers(transformers, name, default))[rows]

        self.start, self.end = (
            np.append(self._buses(lines, side), self._buses(transformers, side))[rows] for side in ("bus0", "bus1")
        )
        # A line is given in ohms and siemens, and a transformer in per unit of its own size.
        size = np.where(rows < len(lines), nominal[self.start] ** 2, column("s_nom"))
        series, shunt = size / (column("r") + 1j * column("x")), size * (column("g") + 1j * column("b"))
        is_t = np.append(np.zeros(len(lines), bool), transformers.text("model", "t") == "t")[rows]
        # A T is two halves in series with the shunt between them. Eliminating that node leaves a two-port.
        self.series = np.where(is_t, (2 * series) ** 2 / (4 * series + shunt), series)
        own = np.where(is_t, 2 * series - self.series, series + shunt / 2)
        tap, is_on_second = column("tap_ratio", 1), column("tap_side") == 1
        first = np.where(is_on_second, 1, tap) * np.exp(1j * np.radians(column("phase_shift")))
        ratio = np.array([first, np.where(is_on_second, tap, 1)])
        self.own_admittance = (own / np.abs(ratio) ** 2).ravel()
        self.mutual_admittance = (-self.series / (ratio.conj() * ratio[::-1])).ravel()
        self.rating = np.tile(self.system.branches.rating[0], 2)
        self.angle_limits = np.radians([column("v_ang_min", -np.inf), column("v_ang_max", np.inf)])

    def _read_interfaces(self) -> None:
        """The stated ones. Those after them stand for angle limits in DC markets."""
        limits, count = self.system.limits, len(self._tables.meta.get("interfaces", {}))
        rows = len(self.start) + np.arange(count)
        self.interfaces, self.interface_weights = limits.interfaces[:count], limits.weights[rows]
        self.interface_limits = np.array([limits.lower[0, rows], limits.upper[0, rows]])

    def _numbers(self, table: Component, column: str, default: float = 0.0) -> Floats:
        return self._timeline.numbers(table, column, default)[0]

    def _limits(self, table: Component, lower: str, upper: str) -> Floats:
        return np.array([self._numbers(table, lower, -np.inf), self._numbers(table, upper, np.inf)])

    def _buses(self, table: Component, column: str) -> Ints:
        """-1 for a bus that is out of service."""
        return np.array([self._position.get(name, -1) for name in table.text(column).tolist()], np.intp)

    def _by_bus(self, table: Component, real: str, imaginary: str) -> Complexes:
        bus = self._buses(table, "bus")
        kept = table.flags("active", True) & (bus >= 0)
        return self.at_buses(bus[kept]) @ (self._numbers(table, real) + 1j * self._numbers(table, imaginary))[kept]
