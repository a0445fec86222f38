"""The market in the form (3.7) that Algorithm 2 takes, scaled so that one step size suits every variable."""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Floats
from riskclear.markets.wind.problem import Duals, Policy, WindProblem

_FAR = 1e30


@dataclass(frozen=True)
class Averages:
    choice: Floats
    gain: Floats
    multiplier: Floats
    slope: Floats
    exposure: Floats


class Stream:
    """Each island's widest unit takes the balance, (3.4). The `choice` is the other outputs and the setpoints.

    Those units move by -`gain` @ errors. Row m is by_choice[m]·(choice + move) + by_error[m]·errors + offset[m],
    and its CVaR must not exceed 0. Power is in `megawatts`, cost in `dollars` per MWh, and errors have unit size.
    """

    def __init__(self, problem: WindProblem) -> None:
        self.problem = problem
        system, units, controls, offers = (
            problem.system,
            problem.system.generators,
            problem.system.controls,
            problem.system.generators.offers,
        )
        width, membership = units.maximum - units.minimum, problem.membership
        self.slack = np.argmax(membership[:, units.bus] * (1 + width), axis=1)
        self.movers = np.setdiff1d(np.flatnonzero(width > 0), self.slack)
        self.spread = float(np.sqrt((problem.errors**2).sum(axis=1).mean())) or 1.0
        self.megawatts = max(self.spread, float(width.max()) / 10)
        self.dollars = max(float(np.abs(offers.slope).max()), 1.0)
        self.errors = problem.errors / self.spread
        # Outputs, then setpoints, as to_all·choice + rest, less taken·errors.
        free = np.append(self.movers, len(units) + np.arange(len(controls)))
        per_island = np.hstack([membership[:, units.bus], system.controls.effect(membership)])
        self.to_all = np.eye(len(units) + len(controls))[:, free]
        self.to_all[self.slack] = -per_island[:, free]
        self.rest = np.append(np.where(width > 0, 0, units.minimum), np.zeros(len(controls)))
        self.rest[self.slack] = 0
        self.rest[self.slack] = membership @ system.withdrawal - per_island @ self.rest
        self.taken = np.zeros((len(self.rest), len(system.farms)))
        self.taken[self.slack] = membership[:, system.farms.bus]
        self.box = (
            np.array([np.append(units.minimum, controls.lower), np.append(units.maximum, controls.upper)])[:, free]
            / self.megawatts
        )
        self.gain_box = np.maximum(width[self.movers] / self.megawatts, 1.0)
        self._add_rows()
        self._add_curves()

    def _add_rows(self) -> None:
        problem, system, units = self.problem, self.problem.system, self.problem.system.generators
        _, lower, upper = system.monitored
        self.side, self.limit = np.nonzero(np.isfinite([upper, lower]))
        sign, factors = (1.0 - 2 * self.side)[:, None], problem.shift_factors(self.limit)
        limited = np.union1d(self.movers, self.slack)
        output, slopes = (
            np.eye(len(self.rest))[limited],
            np.append(problem.system.generators.offers.mean_slope, 0 * system.controls.cost),
        )
        self.by_all = np.vstack(
            [
                slopes / self.dollars,
                sign * np.hstack([factors[:, units.bus], system.controls.effect(factors)]),
                output,
                -output,
            ]
        )
        bounds = np.array([upper - problem.idle_flow, problem.idle_flow - lower])[self.side, self.limit]
        self.offset = (
            self.by_all @ self.rest - np.concatenate([[0], bounds, units.maximum[limited], -units.minimum[limited]])
        ) / self.megawatts
        self.offset[0] = 0
        self.by_choice, self.by_error = self.by_all @ self.to_all, -self.by_all @ self.taken
        self.by_error[1 : 1 + len(sign)] += sign * factors[:, system.farms.bus]
        self.by_error *= self.spread / self.megawatts
        self.tail = 1 / (1 - np.repeat([problem.alpha, problem.beta, problem.gamma], [1, len(sign), 2 * len(limited)]))
        largest = np.abs(self.errors).max(axis=0)
        swing = np.abs(self.box).max(axis=0)
        swing[: len(self.movers)] += self.gain_box * largest.sum()
        self.reach = np.abs(self.offset) + np.abs(self.by_choice) @ swing + np.abs(self.by_error) @ largest

    def _add_curves(self) -> None:
        """Each unit's offer and each control's cost, with the first segment reaching down without end."""
        offers, controls = self.problem.system.generators.offers, self.problem.system.controls
        self.curve_rows = np.column_stack([self.to_all, self.rest / self.megawatts])
        self.knots = np.append(offers.start, controls.lower) / self.megawatts
        self.slopes = np.append(offers.slope, controls.cost) / self.dollars
        control_segments = len(offers.slope) + np.arange(len(controls))
        self.first_segment, self.last_segment = (
            np.append(offers.first, control_segments),
            np.append(offers.last, control_segments),
        )
        self.knots[self.first_segment] = -_FAR

    def scaled(self, policy: Policy) -> tuple[Floats, Floats]:
        choice = np.append(policy.dispatch[self.movers], policy.setpoints) / self.megawatts
        return choice, policy.participation[self.movers] * self.spread / self.megawatts

    def policy(self, averages: Averages) -> Policy:
        count = len(self.problem.system.generators)
        level = self.to_all @ averages.choice * self.megawatts + self.rest
        participation = self.to_all[:, : len(self.movers)] @ averages.gain * self.megawatts / self.spread + self.taken
        return Policy(level[:count], level[count:], participation[:count])

    def duals(self, averages: Averages) -> Duals:
        """The balance and the column sums have no multipliers of their own; they follow from the slack units."""
        limit_price = np.zeros((2, len(self.problem.idle_flow)))
        limit_price[self.side, self.limit] = self.dollars * averages.multiplier[1 : 1 + len(self.side)]
        at_slack = self.by_all[:, self.slack]
        island_price = self.dollars * (averages.slope[self.slack] + averages.multiplier[1:] @ at_slack[1:])
        return Duals(island_price, limit_price, -self.dollars * self.spread * at_slack.T @ averages.exposure)
