"""The AC optimal power flow at the forecast, in polar form, by IPOPT. Its optimum is local."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskclear.ac.costs import AcCosts
from riskclear.ac.model import AcGrid
from riskclear.arrays import Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.markets.chance.faults import Faults, name_faults
from riskclear.solvers.highs import Termination

_SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")
# Where limits cannot be met, naming one of the grid's says more than naming a load to shed.
_BALANCE_WEIGHT = 30


@dataclass(frozen=True)
class AcOptimum:
    termination: Termination
    cost: float = np.nan
    state: tuple[Floats, Floats] | None = None
    """Angles and voltages."""
    price: Floats | None = None
    """In $/h per unit."""
    faults: Faults | None = None


def solve_ac_opf(ac: AcGrid, costs: AcCosts, ratios: tuple[float, float], clock: Clock) -> AcOptimum:
    """If IPOPT fails, the point of least violation either names the limits at fault or gives a feasible start."""
    program = _Program(ac, costs, ratios, is_elastic=False)
    status = program.solve(clock)
    if status not in _SOLVED and clock.seconds_left > 0:
        elastic = _Program(ac, costs, ratios, is_elastic=True)
        if (status := elastic.solve(clock)) in _SOLVED:
            if faults := name_faults(ac, elastic.violations()):
                return AcOptimum("infeasible", faults=faults)
            status = program.solve(clock, elastic.values)
    if status in _SOLVED:
        state = program.values["angle"], program.values["voltage"]
        return AcOptimum("optimal", program.cost, state, program.row_duals[: ac.size])
    if clock.seconds_left <= 0 or "Time" in status:
        return AcOptimum("time_limit")
    return AcOptimum("infeasible", faults=[(f"none could be named, as IPOPT stopped with '{status}'", np.nan)])


class _Program:
    def __init__(self, ac: AcGrid, costs: AcCosts, ratios: tuple[float, float], *, is_elastic: bool) -> None:
        self.ac, self._is_elastic = ac, is_elastic
        self._variables: dict[str, tuple[Any, Floats]] = {}
        self._rows: list[tuple[Any, Floats]] = []
        self._slacks: dict[str, tuple[Ints, int]] = {}
        grid, base, is_slack = ac.system, ac.base, np.isin(np.arange(ac.size), ac.slack)
        units, controls = grid.generators, grid.controls
        lowest, highest = (np.full(ac.size, limit) for limit in (0.3, 2.0)) if is_elastic else ac.voltage_limits
        angle = self._add("angle", np.where(is_slack, 0, -np.inf), np.where(is_slack, 0, np.inf))
        voltage = self._add("voltage", lowest, highest, 1.0)
        active = self._add(
            "active", units.minimum / base, units.maximum / base, (units.minimum + units.maximum) / 2 / base
        )
        reactive = self._add("reactive", *ac.pooled_limits)
        gamma = self._add(
            "gamma", np.full(len(ac.forecast), ratios[0]), np.where(ac.forecast > 0, ratios[1], ratios[0])
        )
        setpoints = self._add("setpoints", controls.lower / base, controls.upper / base)
        flow_p, flow_q = self._end_flows(angle, voltage)
        at_ends = ac.at_buses(ac.end_bus)
        supply_p = _times(ac.at_buses(units.bus), active) + _times(ac.carried, setpoints)
        supply_q = reactive + _times(ac.at_buses(grid.farms.bus) * ac.forecast, gamma)
        for kind, taken, wanted in (
            (
                "active_balance",
                _times(at_ends, flow_p) + voltage**2 * casadi.DM(ac.shunt.real) - supply_p,
                -ac.withdrawal.real,
            ),
            (
                "reactive_balance",
                _times(at_ends, flow_q) - voltage**2 * casadi.DM(ac.shunt.imag) - supply_q,
                -ac.withdrawal.imag,
            ),
        ):
            self._limit(kind, taken, wanted, wanted)
        if is_elastic:
            self._limit("voltage", voltage, *ac.voltage_limits)
        # Written so that a slack is about the excess itself.
        rating = np.where(np.isfinite(ac.end_rating) & (ac.end_rating > 0), ac.end_rating, 1)
        self._limit(
            "flow", (flow_p**2 + flow_q**2) / casadi.DM(2 * rating), np.full(len(rating), -np.inf), ac.end_rating / 2
        )
        across = (ac.at_buses(grid.branches.start) - ac.at_buses(grid.branches.end)).T
        self._limit("angle", _times(across, angle), *ac.branches.angle_limits)
        interfaces = sparse.hstack([grid.interfaces.weights, 0 * grid.interfaces.weights])
        self._limit("interface", _times(interfaces, flow_p), grid.interfaces.lower / base, grid.interfaces.upper / base)
        self._objective = (
            self._violation()
            if is_elastic
            else self._cost(costs, active) + casadi.dot(casadi.DM(controls.cost * base), setpoints)
        )

    def _end_flows(self, angle: Any, voltage: Any) -> tuple[Any, Any]:
        ac = self.ac
        this, other = (ac.at_buses(bus).T for bus in (ac.end_bus, np.roll(ac.end_bus, len(ac.system.branches))))
        near, far, across = _times(this, voltage), _times(other, voltage), _times(this - other, angle)
        real, imaginary = near * far * casadi.cos(across), near * far * casadi.sin(across)
        own, mutual = ac.branches.own, ac.branches.mutual
        g, b, mutual_g, mutual_b = (casadi.DM(part) for part in (own.real, own.imag, mutual.real, mutual.imag))
        return (
            g * near**2 + mutual_g * real + mutual_b * imaginary,
            -b * near**2 + mutual_g * imaginary - mutual_b * real,
        )

    def _cost(self, costs: AcCosts, active: Any) -> Any:
        count = len(costs.curved)
        curve = self._add("curve", np.full(count, -np.inf), np.full(count, np.inf))
        owner = sparse.eye_array(count, format="csr")[costs.line_owner] if count else sparse.csr_array((0, 0))
        output = _times(sparse.eye_array(active.numel(), format="csr")[costs.curved[costs.line_owner]], active)
        above = _times(owner, curve) - casadi.DM(costs.line_slope) * output
        self._rows.append((above, np.array([costs.line_intercept, np.full(len(costs.line_slope), np.inf)])))
        constant, linear, quadratic = map(casadi.DM, costs.terms)
        return casadi.sum1(constant + active * (linear + quadratic * active)) + casadi.sum1(curve)

    def _violation(self) -> Any:
        weights = {
            kind: _BALANCE_WEIGHT if "balance" in kind else 10 if kind == "voltage" else 1 for kind in self._slacks
        }
        return sum(weight * casadi.sum1(self._variables[f"{kind} slack"][0]) for kind, weight in weights.items())

    def _add(self, name: str, lower: Floats, upper: Floats, start: ArrayLike = 0.0) -> Any:
        symbol = casadi.MX.sym(name, len(lower))
        self._variables[name] = (
            symbol,
            np.array([lower, upper, np.clip(np.broadcast_to(start, len(lower)), lower, upper)]),
        )
        return symbol

    def _limit(self, kind: str, value: Any, lower: Floats, upper: Floats) -> None:
        kept = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        if not len(kept):
            return
        value = value[kept.tolist()]
        if self._is_elastic:
            self._slacks[kind] = kept, len(lower)
            slack = self._add(f"{kind} slack", np.zeros(2 * len(kept)), np.full(2 * len(kept), np.inf))
            value = value + slack[: len(kept)] - slack[len(kept) :]
        self._rows.append((value, np.array([lower[kept], upper[kept]])))

    def solve(self, clock: Clock, start: dict[str, Floats] | None = None) -> str:
        symbols, bounds = zip(*self._variables.values(), strict=True)
        rows, limits = zip(*self._rows, strict=True)
        options: dict[str, Any] = {
            "print_level": 0,
            "sb": "yes",
            "max_iter": 500,
            "max_wall_time": min(max(clock.seconds_left, 1e-6), 1e9),
        }
        # Without relaxed bounds, the optimum meets its limits exactly.
        options |= {"bound_relax_factor": 0.0}
        problem = {"x": casadi.vertcat(*symbols), "f": self._objective, "g": casadi.vertcat(*rows)}
        solver = casadi.nlpsol(
            "opf",
            "ipopt",
            problem,
            {"ipopt": options, "print_time": False, "calc_lam_p": False, "show_eval_warnings": False},
        )
        (lower, upper, first), (row_lower, row_upper) = np.hstack(bounds), np.hstack(limits)
        if start:
            first = np.concatenate([start.get(name, own[2]) for name, (_, own) in self._variables.items()])
        result = solver(x0=first, lbx=lower, ubx=upper, lbg=row_lower, ubg=row_upper)
        parts = np.split(result["x"].full().ravel(), np.cumsum([each.shape[1] for each in bounds])[:-1])
        self.values: dict[str, Floats] = dict(zip(self._variables, parts, strict=True))
        self.cost, self.row_duals = float(result["f"]), result["lam_g"].full().ravel()
        return str(solver.stats()["return_status"])

    def violations(self) -> dict[str, Floats]:
        found = {kind: np.zeros(size) for kind, (_, size) in self._slacks.items()}
        for kind, (kept, _) in self._slacks.items():
            found[kind][kept] = self.values[f"{kind} slack"].reshape(2, -1).max(axis=0)
        return found


def _times(matrix: sparse.sparray, vector: Any) -> Any:
    if not min(matrix.shape):
        return casadi.MX.zeros(matrix.shape[0])
    return casadi.densify(casadi.mtimes(casadi.DM(sparse.csc_matrix(matrix)), vector))
