"""A MATPOWER case in PyPSA's components and units. Buses keep their numbers; other rows are named by position."""

import json
from typing import Any

import numpy as np

from riskclear.arrays import Bools, Floats, Ints, is_first
from riskclear.cases.tables import COMPONENTS, Component, NetworkTables, capacity_columns
from riskclear.errors import InputError, listing
from riskclear.readers.matpower import CaseTable, MatpowerCase

_CONTROL = np.array(["PQ", "PQ", "PV", "Slack", "PQ"])
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2


def tables_from_matpower(case: MatpowerCase) -> NetworkTables:
    converter = _Converter(case)
    converter.add_buses()
    converter.add_generators()
    converter.add_branches()
    converter.add_dc_lines()
    converter.add_interfaces()
    for name, table in case.tables.items():
        if lines := table.matrix.scaled_on:
            converter.network.note(f"Applied {len(lines)} statements that scale mpc.{name}, on line {listing(lines)}.")
    if case.skipped:
        converter.network.note(f"Skipped {listing(f'mpc.{name}' for name in case.skipped)}: no market uses them.")
    return converter.network


class _Converter:
    def __init__(self, case: MatpowerCase) -> None:
        self.case = case
        self.network = NetworkTables(case.source, {}, {"base_mva": case.base_mva})
        bus = case["bus"]
        numbers = bus["number"]
        if not len(bus):
            raise InputError(f"{case.source}: mpc.bus is empty.")
        bus.require(numbers == np.round(numbers), "the bus number {} is not a whole number", numbers)
        bus.require(is_first(numbers), "bus {} is listed twice", numbers)
        bus.require(np.isin(bus["type"], (0, 1, 2, 3, 4)), "the bus type {} is not 1, 2, 3 or 4", bus["type"])
        self.bus_names = np.array(case.labels.get("bus") or [f"{number:.0f}" for number in numbers])
        self.in_service = bus["type"] != _ISOLATED
        if len(untyped := self.bus_names[bus["type"] == 0]):
            self.network.note(f"{len(untyped)} buses of type 0 are taken as PQ buses: {listing(untyped)}.")
        # Many cases give no base voltage. Any value serves, as it cancels out in per unit.
        self.voltage = np.where(bus["base_kv"] > 0, bus["base_kv"], 1.0)

    def add_buses(self) -> None:
        bus, names = self.case["bus"], self.bus_names
        self._add(
            "buses", bus, names, None,
            v_nom=self.voltage, control=_CONTROL[bus["type"].astype(int)], in_service=self.in_service,
            v_mag_pu_set=bus["vm"], v_ang_set=bus["va"], v_mag_pu_min=bus["vmin"], v_mag_pu_max=bus["vmax"],
            area=bus["area"], zone=bus["zone"], **self._texts("bus_name", bus, "long_name"),
        )  # fmt: skip
        loaded, shunted = (bus["pd"] != 0) | (bus["qd"] != 0), (bus["gs"] != 0) | (bus["bs"] != 0)
        self._add("loads", bus, names, loaded, bus=names, p_set=bus["pd"], q_set=bus["qd"], active=self.in_service)
        self._add(
            "shunt_impedances", bus, names, shunted,
            bus=names, g=bus["gs"] / self.voltage**2, b=bus["bs"] / self.voltage**2, active=self.in_service,
        )  # fmt: skip

    def add_generators(self) -> None:
        gen, gencost = self.case["gen"], self.case["gencost"]
        at = self._bus_rows(gen, "bus")
        if len(gencost) not in (len(gen), 2 * len(gen)):
            raise InputError(f"{self.case.source}: mpc.gencost has {len(gencost)} rows for {len(gen)} generators.")
        if len(gencost) > len(gen):
            self.network.note("Skipped the reactive cost rows of mpc.gencost.")
        active = (gen["status"] > 0) & self.in_service[at]
        if (is_tied := active & _ties_reactive_to_active(gen) & (not self.case.labels)).any():
            self.network.note(
                f"The AC market keeps the reactive limits of generator {listing(self._names(gen)[is_tied])}, but "
                "not a capability curve or a dispatchable load's power factor."
            )
        control = _CONTROL[self.case["bus"]["type"].astype(int)][at]
        # PyPSA allows an island one slack unit.
        control[(control == "Slack") & ~(active & is_first(np.where(active, at, -1)))] = "PV"
        costs, repeats = _costs(gencost, (gen["pmin"] == gen["pmax"]) | ~active)
        if repeats.any():
            self.network.note(
                f"Dropped {repeats.sum()} repeated cost points of generator {listing(self._names(gen)[repeats > 0])}."
            )
        self._add(
            "generators", gen, self._names(gen), None,
            bus=self.bus_names[at], active=active, control=control, **capacity_columns(gen["pmin"], gen["pmax"]),
            p_case=gen["pg"], q_case=gen["qg"], q_min=gen["qmin"], q_max=gen["qmax"], v_set=gen["vg"],
            ramp_10=gen["ramp_10"], ramp_30=gen["ramp_30"], **costs,
            **self._texts("genfuel", gen, "carrier"), **self._outage_rates("gen_outage", gen),
        )  # fmt: skip

    def add_branches(self) -> None:
        branch, base = self.case["branch"], self.case.base_mva
        start, end = self._bus_rows(branch, "from"), self._bus_rows(branch, "to")
        for rating in ("rate_a", "rate_b", "rate_c"):
            branch.require(
                branch[rating] >= 0, f"{rating} is {{}}; a rating is positive, or 0 for none", branch[rating]
            )
        rated = (branch["rate_a"] > 0) & np.isfinite(branch["rate_a"])
        size = np.where(rated, branch["rate_a"], base)
        limits_angle = (branch["angmin"] != 0) | (branch["angmax"] != 0)  # one zero is a limit; two mean none
        shared: dict[str, Any] = {
            "bus0": self.bus_names[start],
            "bus1": self.bus_names[end],
            "active": (branch["status"] > 0) & self.in_service[start] & self.in_service[end],
            "position": np.arange(len(branch)),
            "s_nom": size,
            "s_max_pu": np.where(rated, 1.0, np.inf),
            "s_emergency": np.where(branch["rate_b"] > 0, branch["rate_b"], np.inf),
            "s_drastic": np.where(branch["rate_c"] > 0, branch["rate_c"], np.inf),
            "v_ang_min": np.where(limits_angle & (branch["angmin"] > -360), branch["angmin"], -np.inf),
            "v_ang_max": np.where(limits_angle & (branch["angmax"] < 360), branch["angmax"], np.inf),
            **self._outage_rates("branch_outage", branch),
            **({"num_parallel": np.array(self.case.circuits, float)} if self.case.circuits else {}),
        }

        if len(extra := self.case["branch_shunt"]) not in (0, len(branch)):
            raise InputError(f"{extra.source}: mpc.branch_shunt has {len(extra)} rows and mpc.branch {len(branch)}.")

        def impedance(unit: Floats) -> dict[str, np.ndarray]:
            more = {"g": extra["g"] / unit, "is_asymmetric": extra["asymmetric"] != 0} if len(extra) else {}
            return {"r": branch["r"] * unit, "x": branch["x"] * unit, "b": branch["b"] / unit, **more}

        is_line = (branch["tap"] == 0) & (branch["shift"] == 0) & (self.voltage[start] == self.voltage[end])
        names = self._names(branch)
        self._add("lines", branch, names, is_line, **shared, **impedance(self.voltage[start] ** 2 / base))
        self._add(
            "transformers", branch, names, ~is_line, **shared, **impedance(size / base),
            model=np.full(len(branch), "pi"), tap_ratio=np.where(branch["tap"] == 0, 1.0, branch["tap"]),
            phase_shift=branch["shift"],
        )  # fmt: skip

    def add_dc_lines(self) -> None:
        line, cost = self.case["dcline"], self.case["dclinecost"]
        start, end = self._bus_rows(line, "from"), self._bus_rows(line, "to")
        if len(cost) not in (0, len(line)):
            raise InputError(f"{self.case.source}: mpc.dclinecost has {len(cost)} rows for {len(line)} DC lines.")
        costs, _ = _costs(cost, np.zeros(len(cost), bool))
        is_linear = (costs["cost_curve"] == "") & (costs["marginal_cost_quadratic"] == 0)
        cost.require(is_linear & (costs["stand_by_cost"] == 0), "a DC line's cost must be proportional to its flow")
        self._add(
            "links", line, self._names(line), None,
            bus0=self.bus_names[start], bus1=self.bus_names[end], **capacity_columns(line["pmin"], line["pmax"]),
            active=(line["status"] > 0) & self.in_service[start] & self.in_service[end],
            efficiency=1 - line["loss1"], fixed_loss=line["loss0"],
            marginal_cost=costs["marginal_cost"] if len(cost) else np.zeros(len(line)),
        )  # fmt: skip

    def add_interfaces(self) -> None:
        members, limits = self.case["if.map"], self.case["if.lims"]
        known = np.isin(np.abs(members["branch"]), 1 + np.arange(len(self.case["branch"])))
        members.require(known, "mpc.branch has no row {}", np.abs(members["branch"]))
        numbers = limits["interface"]
        limits.require(np.isin(numbers, members["interface"]), "mpc.if.map has no interface {}", numbers)
        limits.require(is_first(numbers), "interface {} is listed twice", numbers)
        limits.require(limits["lower"] <= limits["upper"], "the lower limit is above the upper")
        self.network.meta["interfaces"] = {
            f"{number:g}": {
                "branches": {f"{abs(b):.0f}": np.sign(b) for b in members["branch"][members["interface"] == number]},
                "lower": lower,
                "upper": upper,
            }
            for number, lower, upper in zip(numbers, limits["lower"], limits["upper"], strict=True)
        }

    def _add(
        self, name: str, table: CaseTable, names: np.ndarray, kept: Bools | None, /, **columns: np.ndarray
    ) -> None:
        rows = np.arange(len(table)) if kept is None else np.flatnonzero(kept)
        self.network.components[name] = Component(
            COMPONENTS[name],
            self.case.source,
            names[rows],
            {column: values[rows] for column, values in columns.items()},
            None if self.case.labels else [table.place(row) for row in rows.tolist()],
        )

    def _names(self, table: CaseTable) -> np.ndarray:
        return np.array(self.case.labels.get(table.name, range(1, len(table) + 1))).astype(str)

    def _bus_rows(self, table: CaseTable, column: str) -> Ints:
        numbers = self.case["bus"]["number"]
        table.require(np.isin(table[column], numbers), "bus {} is not in mpc.bus", table[column])
        order = np.argsort(numbers)
        return order[np.searchsorted(numbers, table[column], sorter=order)]

    def _texts(self, field: str, table: CaseTable, column: str) -> dict[str, np.ndarray]:
        texts = self.case.names.get(field)
        if texts is not None and len(texts) != len(table):
            self.network.note(f"Skipped mpc.{field}: it has {len(texts)} entries for {len(table)} rows.")
            return {}
        return {column: np.array(texts, str)} if texts else {}

    def _outage_rates(self, field: str, table: CaseTable) -> dict[str, Floats]:
        rates = self.case[field]
        if not len(rates):
            return {}
        if len(rates) != len(table):
            raise InputError(f"{rates.source}: mpc.{field} has {len(rates)} rows and mpc.{table.name} {len(table)}.")
        rates.require((rates["rate"] >= 0) & (rates["duration"] >= 0), "a rate or a duration is negative")
        return {"outage_rate": rates["rate"], "outage_duration": rates["duration"]}


def _ties_reactive_to_active(gen: CaseTable) -> Bools:
    is_load = (gen["pmin"] < 0) & (gen["pmax"] == 0)
    has_curve = np.nan_to_num(gen["pc1"]) != np.nan_to_num(gen["pc2"])
    return has_curve | (is_load & ((gen["qmin"] != 0) | (gen["qmax"] != 0)))


def _costs(table: CaseTable, cannot_move: Bools) -> tuple[dict[str, np.ndarray], Ints]:
    """PyPSA's three coefficients, and as `cost_curve` whatever they cannot express; and each row's repeated points."""
    count = len(cannot_move)
    terms, curves, repeats = np.zeros((count, 3)), [""] * count, np.zeros(count, np.intp)
    for row in range(count):
        model, _, _, size, *rest = table.matrix.values[row].tolist()
        if model not in (_PIECEWISE, _POLYNOMIAL):
            raise InputError(f"{table.place(row)}: the cost model {model:g} is not 1 (piecewise) or 2 (polynomial).")
        needed = size * (2 if model == _PIECEWISE else 1)
        if size != int(size) or not 0 <= needed <= len(rest) or not np.isfinite(rest[: int(needed)]).all():
            raise InputError(f"{table.place(row)}: NCOST is {size:g}, but the row lacks the {needed:g} cost values.")
        data = np.array(rest[: int(needed)])
        if model == _PIECEWISE:
            points = data.reshape(-1, 2)
            points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
            (output, cost), repeats[row] = points.T, size - len(points)
            if len(points) == 1 and cannot_move[row]:
                terms[row, 0] = cost[0]
                continue
            if len(points) < 2 or (np.diff(output) <= 0).any():
                raise InputError(f"{table.place(row)}: a cost curve needs two or more points, in rising order of MW.")
            curves[row] = json.dumps({"points": points.tolist()})
            slope = (cost[-1] - cost[0]) / (output[-1] - output[0])
            terms[row, :2] = cost[0] - slope * output[0], slope
        else:
            terms[row, : min(len(data), 3)] = data[::-1][:3]
            if data[::-1][3:].any():
                curves[row] = json.dumps({"polynomial": data[::-1].tolist()})
    columns = {
        "stand_by_cost": terms[:, 0],
        "marginal_cost": terms[:, 1],
        "marginal_cost_quadratic": terms[:, 2],
        "cost_curve": np.array(curves, str),
        "start_up_cost": table["startup"][:count],
        "shut_down_cost": table["shutdown"][:count],
    }
    return columns, repeats
