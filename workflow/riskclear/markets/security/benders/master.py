"""The primary problem (23): the schedule, and only the limits and cuts that were needed so far."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.markets.dispatch_columns import DispatchColumns
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.recourse import Support
from riskclear.markets.security.solution import Schedule
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import OVERLOAD_TOLERANCE, OutageScreen, Overloads
from riskclear.solvers.highs import FEASIBILITY_TOLERANCE, LinearProgram

_FIRST_LIMITS = 40


@dataclass(frozen=True)
class Iterate:
    """One optimum of the master."""

    values: Floats
    reduced_costs: Floats
    row_duals: Floats
    lower_bound: float


@dataclass(frozen=True)
class CutRecord:
    """What pricing needs of a cut: the subproblem duals behind it, per unit of the cut's own dual."""

    row: int
    outage: int
    risk_weight: float
    island_price: Floats
    branches: Ints
    limit_price: Floats


class Master:
    def __init__(self, problem: Problem, power_flow: PowerFlow) -> None:
        self.problem, self.power_flow, self.lp = problem, power_flow, LinearProgram()
        self.energy = DispatchColumns(self.lp, problem.grid, problem.offers)
        self.dispatch, self.dc_flow = self.energy.dispatch, self.energy.dc_flow
        self._idle_flow = power_flow.flow(-problem.grid.withdrawal)
        self.intact_rows: dict[int, int] = {}
        self.outage_rows: dict[tuple[int, int], int] = {}
        self.cuts: list[CutRecord] = []
        self._outage_cost: dict[int, int] = {}
        if problem.has_recourse:
            self._add_reserves()
            self._add_threshold()

    def iterate(self) -> Iterate:
        lp = self.lp
        return Iterate(lp.values, lp.reduced_costs, lp.row_duals, lp.objective + self.energy.constant)

    def schedule(self, iterate: Iterate) -> Schedule:
        values, units = iterate.values, self.problem.grid.generators
        dispatch, dc_flow = np.clip(values[self.dispatch], units.minimum, units.maximum), values[self.dc_flow]
        if not self.problem.has_recourse:
            return Schedule(dispatch, dc_flow, np.zeros(len(units)), np.zeros(len(units)), 0.0)
        threshold = values[self.threshold].item()
        if self.problem.pays_redispatch:
            # Where the energy cost has no weight of its own, its segments may fill out of order.
            threshold += max(self.energy.cost(values) - self.problem.offers.cost(dispatch).sum(), 0)
        return Schedule(dispatch, dc_flow, values[self.reserve_up], values[self.reserve_down], threshold)

    def add_intact_limits(self, flow: Floats) -> bool:
        weights, lower, upper = self.problem.grid.monitored
        level = weights @ flow
        excess = np.maximum(level - upper, lower - level)
        excess[list(self.intact_rows)] = 0
        new = np.flatnonzero(excess > OVERLOAD_TOLERANCE)
        if not len(new):
            return False
        relative = excess[new] / np.maximum(np.abs(level[new]), 1)
        new = new[np.argsort(-relative, kind="stable")[: max(_FIRST_LIMITS, len(self.intact_rows) // 2)]]
        rows = self._add_flow_rows(weights[new], lower[new], upper[new], np.inf)
        self.intact_rows.update(zip(new.tolist(), rows.tolist(), strict=True))
        return True

    def add_outage_limits(self, overloads: Overloads, screen: OutageScreen) -> bool:
        """Add each branch's worst overload; more of them for a branch that keeps coming back."""
        branch_count = len(self.problem.grid.branches)
        known = np.array(list(self.outage_rows), np.intp).reshape(-1, 2)
        new = overloads[~np.isin(overloads.outage * branch_count + overloads.branch, known @ [branch_count, 1])]
        if not len(new):
            return False
        new = new[np.lexsort((-new.excess, new.branch))]
        rank = np.arange(len(new)) - np.searchsorted(new.branch, new.branch)
        new = new[rank <= np.bincount(known[:, 1], minlength=branch_count)[new.branch]]
        limit = self.problem.rating_before[new.branch]
        new = new[np.argsort(-new.excess / limit, kind="stable")[: max(_FIRST_LIMITS, len(known) // 2)]]
        limit = self.problem.rating_before[new.branch]
        rows = self._add_flow_rows(screen.intact_weights(new), -limit, limit, self.problem.penalty)
        self.outage_rows.update(
            zip(zip(new.outage.tolist(), new.branch.tolist(), strict=True), rows.tolist(), strict=True)
        )
        return True

    def add_cuts(self, iterate: Iterate, at: Schedule, supports: dict[int, Support]) -> int:
        """Add the cut (27) of each outage whose cost the master underestimates, and say how many there were."""
        columns = np.concatenate([self.dispatch, self.reserve_up, self.reserve_down, self.dc_flow, self._cost_level])
        point = np.concatenate(
            [at.dispatch, at.reserve_up, at.reserve_down, at.dc_flow, iterate.values[self._cost_level]]
        )
        chosen, gradients = [], []
        for outage, support in supports.items():
            gradient = self._gradient(support)
            # Penalties make some cuts 100,000 times steeper than others, so each is scaled to its steepest slope.
            scale = max(np.abs(gradient).max(), 1.0)
            column = self._outage_cost.get(outage)
            estimate = iterate.values[column] if column is not None and support.feasible else 0.0
            if support.value - estimate > 2 * FEASIBILITY_TOLERANCE * scale:
                chosen.append((outage, support, scale))
                gradients.append(gradient / scale)
        if not chosen:
            return 0
        outages = [outage for outage, _, _ in chosen]
        fresh = [outage for outage in outages if outage not in self._outage_cost]
        self._outage_cost.update(zip(fresh, self.lp.add_columns(np.ones(len(fresh)), 0, np.inf).tolist(), strict=True))
        slopes, scales = np.array(gradients), np.array([scale for _, _, scale in chosen])
        rows = self.lp.add_rows(
            np.array([support.value for _, support, _ in chosen]) / scales - slopes @ point,
            np.inf,
            (columns, -slopes),
            (
                np.array([self._outage_cost[outage] for outage in outages]),
                np.diag([s.feasible for _, s, _ in chosen] / scales),
            ),
        )
        self.cuts += [
            CutRecord(row, outage, s.risk_weight / scale, s.island_price / scale, s.branches, s.limit_price / scale)
            for row, (outage, s, scale) in zip(rows.tolist(), chosen, strict=True)
        ]
        return len(chosen)

    def _gradient(self, support: Support) -> Floats:
        low, high = support.by_lowest, support.by_highest
        return np.concatenate(
            [low + high, high, -low, support.by_dc_flow, np.full(len(self._cost_level), -support.risk_weight)]
        )

    def _add_reserves(self) -> None:
        problem, units = self.problem, self.problem.grid.generators
        room = np.where(units.maximum > units.minimum, problem.room, 0)
        self.reserve_up = self.lp.add_columns(problem.reserve_offer, 0, room)
        self.reserve_down = self.lp.add_columns(problem.reserve_offer, 0, room)
        # Eq. (8g) for all outages at once: reserve beyond a unit's limits could never be used.
        identity = sparse.eye_array(len(units), format="csr")
        self.lp.add_rows(-np.inf, units.maximum, (self.dispatch, identity), (self.reserve_up, identity))
        self.lp.add_rows(units.minimum, np.inf, (self.dispatch, identity), (self.reserve_down, -identity))

    def _add_threshold(self) -> None:
        problem, lp = self.problem, self.lp
        self._cost_level = self.threshold = lp.add_columns([1.0], problem.lowest_threshold, np.inf)
        if problem.lowest_threshold < 0:
            no_outage_excess = lp.add_columns([problem.tail_weight[-1]], 0, np.inf)
            lp.add_rows(0, np.inf, (np.append(self.threshold, no_outage_excess), np.ones((1, 2))))
        if problem.pays_redispatch:
            # Redispatch is paid as a difference from the energy cost, which therefore shifts the threshold.
            columns, slopes = self.energy.cost_terms
            energy = lp.add_columns([0.0], -np.inf, np.inf)
            scale = max(np.abs(slopes).max(), 1.0)
            lp.add_rows(0, 0, (columns, slopes[None] / scale), (energy, -np.ones((1, 1)) / scale))
            self._cost_level = np.append(self.threshold, energy)

    def _add_flow_rows(self, weights: sparse.csr_array, lower: Floats, upper: Floats, penalty: float) -> Ints:
        terms = self.energy.injection_terms(self.power_flow.shift_factors(weights))
        if np.isfinite(penalty):
            identity = np.eye(len(lower))
            slacks = self.lp.add_columns(np.full(2 * len(lower), penalty), 0, np.inf)
            terms.append((slacks, np.hstack([-identity, identity])))
        idle = weights @ self._idle_flow
        return self.lp.add_rows(lower - idle, upper - idle, *terms)
