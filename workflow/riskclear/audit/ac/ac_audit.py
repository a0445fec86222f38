"""The audit of an AC point. Its derivatives are finite differences of the full equations, not the market's own."""

import numpy as np

from riskclear.ac.derivatives import as_voltage
from riskclear.ac.model import AcGrid
from riskclear.ac.power_flow import solve_power_flows
from riskclear.arrays import Complexes, Floats
from riskclear.audit.findings import Findings
from riskclear.config.chance import RiskSettings
from riskclear.cubes.record import Record
from riskclear.validation.ac_state import AcPolicy
from riskclear.validation.schedule import linear_terms, optional

_STEP = 1e-3
# Voltages are checked in ten-thousandths of a per unit where powers are in hundredths of a MW.
_PER_VOLT = 100


class AcAudit:
    def __init__(self, findings: Findings, ac: AcGrid, record: Record, risk: RiskSettings, covariance: Floats) -> None:
        self.findings, self.ac, self.record, self.risk, self.covariance = findings, ac, record, risk, covariance
        self.policy = AcPolicy.of(ac, record, record["participation"])

    def check_schedule(self) -> None:
        ac, record, findings, origin = self.ac, self.record, self.findings, self.record["linearised_at"]
        step = np.append(np.radians(record["angle"]), record["voltage"]) - origin
        here, ahead, behind = (as_voltage(origin + share * step) for share in (0, _STEP, -_STEP))
        injection, flow = (
            each(here) + (each(ahead) - each(behind)) / (2 * _STEP) for each in (ac.injection, ac.end_flow)
        )
        findings.at_most("ac_equations", ac.base * np.abs(injection - self.policy.injection), 0)
        findings.at_most(
            "ac_equations", np.abs(ac.base * flow - (record["active_flow"] + 1j * record["reactive_flow"]).ravel()), 0
        )
        error = ac.base * np.abs(ac.injection(self.policy.voltage) - self.policy.injection).max()
        findings.equal("ac_equations", record["linearisation_error"], error)
        findings.equal("flows", record["flow"], record["active_flow"][0])
        self._check_limits(ac.base * flow, self._spreads(here))

    def _spreads(self, voltage: Complexes) -> dict[str, Floats]:
        """By name in the record. Each farm's error is nudged both ways in a full power flow."""
        ac, count = self.ac, len(self.ac.forecast)
        names = ("reactive_sd", "voltage_sd", "active_flow_sd", "reactive_flow_sd", "interface", "slack")
        if not self.policy.alpha.any():
            return dict.fromkeys(names, np.zeros(1))
        errors = _STEP * np.hstack([np.eye(count), -np.eye(count)])
        wanted = ac.injection(voltage)[:, None] + self.policy.injection_change(errors)
        solved = solve_power_flows(ac, voltage, wanted, 1e-10)
        flow = ac.base * ac.end_flow(solved)
        interfaces = ac.grid.interfaces.weights @ flow.real[: len(ac.grid.branches)]
        beyond, at_buses = ac.base * (ac.injection(solved) - wanted), ac.at_buses(ac.grid.generators.bus)
        slack = (beyond.real - ac.base * np.outer(at_buses @ self.policy.alpha, errors.sum(axis=0)))[ac.slack]
        seen = (beyond.imag, np.abs(solved), flow.real, flow.imag, interfaces, slack)
        spreads = {}
        for name, values in zip(names, seen, strict=True):
            moves = (values[:, :count] - values[:, count:]) / (2 * _STEP * ac.base)
            spreads[name] = np.sqrt(np.maximum(((moves @ self.covariance) * moves).sum(axis=1), 0))
            if name in self.record:
                scale = _PER_VOLT if name == "voltage_sd" else 1
                self.findings.equal("ac_limits", scale * self.record[name].ravel(), scale * spreads[name])
        return spreads

    def _check_limits(self, flow: Complexes, spreads: dict[str, Floats]) -> None:
        ac, record, risk, grid = self.ac, self.record, self.risk, self.ac.grid
        alpha, total = self.policy.alpha, np.sqrt(max(self.covariance.sum(), 0))
        across = np.radians(record["angle"][grid.branches.start] - record["angle"][grid.branches.end])
        interfaces = grid.interfaces.weights @ flow.real[: len(grid.branches)]
        for level, margin, (lower, upper), scale in (
            (
                record["dispatch"],
                risk.margin("active") * total * alpha,
                (grid.generators.minimum, grid.generators.maximum),
                1,
            ),
            (
                self.policy.reactive * ac.base,
                risk.margin("reactive") * spreads["reactive_sd"],
                ac.pooled_limits * ac.base,
                1,
            ),
            (record["voltage"], risk.margin("voltage") * spreads["voltage_sd"], ac.voltage_limits, _PER_VOLT),
            (interfaces, risk.margin("flow") * spreads["interface"], (grid.interfaces.lower, grid.interfaces.upper), 1),
            (optional(record, "dc_flow"), 0, (grid.dc_lines.minimum, grid.dc_lines.maximum), 1),
            (across, 0, ac.branches.angle_limits, _PER_VOLT),
        ):
            self.findings.within("ac_limits", scale * level, scale * (lower + margin), scale * (upper - margin))
        if risk.slack_margin and risk.model == "full":
            at_slack, margin = ac.at_buses(grid.generators.bus)[ac.slack], risk.margin("active") * spreads["slack"]
            lower, level, upper = (
                at_slack @ each for each in (grid.generators.minimum, record["dispatch"], grid.generators.maximum)
            )
            self.findings.within("ac_limits", level, lower + margin, upper - margin)
        beyond, alone = risk.flow_margins()
        parts = ((flow.real, spreads["active_flow_sd"]), (flow.imag, spreads["reactive_flow_sd"]))
        bands = [np.maximum(np.abs(level) + beyond * spread, alone * spread) for level, spread in parts]
        self.findings.at_most("ac_limits", np.hypot(*bands), ac.end_rating * ac.base)
        is_balanced = risk.model != "deterministic" and self.covariance.any()
        self.findings.equal("ac_limits", total * alpha.sum(), total * is_balanced)

    def check_money(self, cost_model: str, penalty: float) -> None:
        """Costs are the case's, prices meet each unit's optimality conditions, and payments add up."""
        ac, record, findings, units = self.ac, self.record, self.findings, self.ac.grid.generators
        output, alpha, is_linear = record["dispatch"], self.policy.alpha, cost_model == "linear"
        cost = (
            linear_terms(ac.grid) * output
            if is_linear
            else units.costs.at(np.clip(output, units.minimum, units.maximum))
        )
        exact = cost.sum() + ac.grid.dc_lines.cost @ optional(record, "dc_flow")
        findings.equal("costs", record["nominal_cost"] - record["cost_curve_error"], exact, 100 * abs(exact))
        findings.equal("costs", record["objective"], record["expected_cost"] + record["variance_cost"])
        (price,), terms = record["price"], units.costs.coefficients
        is_smooth = ~np.isin(np.arange(len(units)), list(units.costs.points)) & ~terms[:, 3:].any(axis=1)
        slope = linear_terms(ac.grid) if is_linear else terms[:, 1] + 2 * terms[:, 2] * output
        lower, upper = record["active_limit_price"]
        findings.equal(
            "ac_prices",
            ((price - record["slack_limit_price"])[units.bus] - slope - upper + lower)[is_smooth | is_linear],
            0,
        )
        findings.equal("prices", record["generator_price"], price[units.bus])
        curvature = terms[:, 2] * is_smooth * (not is_linear)
        self._check_balancing(curvature, penalty * bool(alpha.any()))
        lower, upper = record["reactive_limit_price"]
        findings.equal("ac_prices", (record["reactive_price"] - upper + lower)[ac.holds_voltage], 0)
        findings.equal("prices", sum(record[f"price_{part}"] for part in ("energy", "losses", "congestion")), price)
        parts = sum(record[f"balancing_price_{part}"] for part in ("cost", "headroom", "network"))
        findings.equal("costs", record["balancing_price"] * alpha.sum(), parts)
        paid_in = record["load_payment"].sum() + record["reactive_load_payment"].sum()
        paid_out = sum(record[f"{kind}_payment"].sum() for kind in ("energy", "reactive", "regulation", "farm"))
        findings.equal("payments", record["merchandising_surplus"], paid_in - paid_out, abs(paid_in))
        findings.equal("payments", record["regulation_price"].sum(), record["regulation_payment"].sum())

    def _check_balancing(self, curvature: Floats, penalty: float) -> None:
        """The cost of the shares, chi's identity at every unit, and that only limits that bind have a price."""
        ac, record, findings, alpha, units = (
            self.ac,
            self.record,
            self.findings,
            self.policy.alpha,
            self.ac.grid.generators,
        )
        variance = max(self.covariance.sum(), 0)
        findings.equal("ac_limits", record["total_error_sd"], np.sqrt(variance))
        findings.equal("costs", record["expected_cost"] - record["nominal_cost"], variance * curvature @ alpha**2)
        powers = sum(np.nansum(record[f"{kind}_sd"] ** 2) for kind in ("reactive", "active_flow", "reactive_flow"))
        spread = (powers + variance * alpha @ alpha) / ac.base**2 + np.nansum(record["voltage_sd"] ** 2)
        findings.equal("costs", record["variance_cost"], penalty * spread)
        headroom, duals = self.risk.margin("active") * np.sqrt(variance), record["active_limit_price"]
        room = np.array([record["dispatch"] - units.minimum, units.maximum - record["dispatch"]]) - headroom * alpha
        findings.equal("costs", duals * room, 0)
        chi = 2 * (curvature + penalty / ac.base**2) * variance * alpha + headroom * duals.sum(axis=0)
        chi += record["network_balancing_price"] - record["participation_floor_price"]
        findings.equal("costs", chi[alpha > 0], record["balancing_price"])
        findings.equal("costs", record["participation_floor_price"] * alpha, 0)
