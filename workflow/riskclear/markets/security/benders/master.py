"""The primary problem (23): the schedule, and only the limits and cuts that were needed so far."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.clearing.flow_limits import OutageLimits
from riskclear.clearing.program import DispatchProgram, Optimum
from riskclear.markets.security.answers import Support
from riskclear.markets.security.benders.device_reserve import DeviceReserve
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.solution import Schedule
from riskclear.markets.security.workspace import Workspace
from riskclear.solvers.highs import FEASIBILITY_TOLERANCE
from riskclear.solvers.sifting import SiftedProgram
from riskclear.solvers.sums import Sum
from riskclear.system.model import System

COMMON = -1
"""In place of a state, for the recourse that outages have in common. Their own columns are what they cost beyond it."""

_SHALLOWEST = 2 * FEASIBILITY_TOLERANCE
_FINER, _MOST_FINE_CUTS = 1000, 20
# A round adds at least this many cuts if it has them, and enough to cover this share of all that is underestimated.
_FEW_CUTS, _SHARE_COVERED = 50, 0.99


@dataclass(frozen=True)
class Iterate:
    """One optimum of the master."""

    optimum: Optimum
    reduced_costs: Floats
    row_duals: Floats


@dataclass(frozen=True)
class CutRecord:
    """What pricing needs of a cut: the subproblem duals behind it, per unit of the cut's own dual."""

    row: int
    outage: int
    estimate_weight: float
    """Of the state's cost in the row."""
    risk_weight: float
    island_price: Floats
    branches: Ints
    limit_price: Floats


class _Cut(NamedTuple):
    outage: int
    support: Support
    slopes: Floats
    scale: float
    """What the support's slopes were divided by."""
    depth: float
    """By how much the master underestimates the state."""


def _deepest(cuts: list[_Cut]) -> list[_Cut]:
    """The deep cuts move the schedule so far that the shallow ones would only be dead rows. Hard limits never wait."""
    depth = np.array([cut.depth * cut.support.feasible for cut in cuts])
    order = np.argsort(-depth, kind="stable")
    count = max(_FEW_CUTS, 1 + int(depth[order].cumsum().searchsorted(_SHARE_COVERED * depth.sum())))
    deepest = set(order[:count].tolist())
    return [cut for place, cut in enumerate(cuts) if place in deepest or not cut.support.feasible]


def master_program(window: System, problems: Sequence[SecurityProblem], workspace: Workspace) -> DispatchProgram:
    """Eqs. (8b) to (8d): the intact grid, and the flows right after each outage."""
    program = DispatchProgram(window, workspace.power_flow, lp=SiftedProgram())
    program.limits.penalty = problems[0].overload_penalty
    if pricing := [problem.pricing for problem in problems if problem.pricing]:
        program.limits.make_pricing_run(pricing)
    if len(workspace.states.at_forecast):
        rating = np.array([problem.rating_before for problem in problems])
        program.limits.after_outages = OutageLimits(workspace.screen, rating, problems[0].penalty)
    return program


class RecourseModel:
    """What the master knows of one interval's recourse: its reserves, the CVaR's threshold, and the cuts."""

    def __init__(self, program: DispatchProgram, interval: int, problem: SecurityProblem) -> None:
        self.program, self.interval, self.problem = program, interval, problem
        self.cuts: list[CutRecord] = []
        self._dispatch, self._setpoints = program.units.dispatch[interval], program.setpoints[interval]
        self._outage_cost: dict[int, int] = {}
        self._fine_cuts: Counter[tuple[int, frozenset[int]]] = Counter()
        self._extra_rating = program.limits.extra_rating[interval]
        self.device_reserve = DeviceReserve(program.lp, problem, self._setpoints)
        if problem.has_recourse:
            self._add_reserves()
            self._add_threshold()
        if problem.common_weight and problem.lowest_threshold < 0:
            self._outage_cost[COMMON] = program.lp.add_columns([1.0], 0, np.inf).item()

    def schedule(self, values: Floats, awards: Floats) -> Schedule:
        units = self.problem.system.generators
        dispatch, setpoints = np.clip(values[self._dispatch], units.minimum, units.maximum), values[self._setpoints]
        extra_rating = values[self._extra_rating]
        if not self.problem.has_recourse:
            return Schedule(dispatch, setpoints, np.zeros(len(units)), np.zeros(len(units)), 0.0, awards, extra_rating)
        threshold = values[self._threshold].item()
        if self.problem.pays_redispatch:
            # Where the energy cost has no weight of its own, its segments may fill out of order.
            columns, prices = self.program.units.cost_terms(self.interval)
            modelled = self.program.units.fixed_cost[self.interval] + prices @ values[columns]
            threshold += max(modelled - units.offers.cost(dispatch).sum(), 0)
        up, down, of_devices = values[self.reserve_up], values[self.reserve_down], values[self.device_reserve.columns]
        return Schedule(dispatch, setpoints, up, down, threshold, awards, extra_rating, of_devices)

    def add_cuts(self, values: Floats, at: Schedule, supports: dict[int, Support], but: Collection[int]) -> list[int]:
        """Add the cuts (27) of the states whose cost the master underestimates most, `but` for some. Returns those."""
        candidates = []
        for outage, support in supports.items():
            if outage in but or support.value <= 0:
                continue
            depth = support.value - (self._estimate(values, outage) if support.feasible else 0.0)
            if depth <= _SHALLOWEST:
                continue
            gradient = self._gradient(support)
            # Penalties make some cuts 100,000 times steeper than others, so each is scaled to its steepest slope.
            scale = max(np.abs(gradient).max(), 1.0)
            if depth <= _SHALLOWEST * scale:
                scale = self._finer_scale(outage, support, scale, depth)
            if depth > _SHALLOWEST * scale:
                candidates.append(_Cut(outage, support, gradient / scale, scale, depth))
        chosen = _deepest(candidates)
        if not chosen:
            return []
        lp, slopes = self.program.lp, np.array([cut.slopes for cut in chosen])
        outages = [cut.outage for cut in chosen]
        fresh = [outage for outage in outages if outage not in self._outage_cost]
        self._outage_cost.update(zip(fresh, lp.add_columns(np.ones(len(fresh)), 0, np.inf).tolist(), strict=True))
        columns = np.concatenate([self._dispatch, self.reserve_up, self.reserve_down, self._setpoints, self._level])
        point = np.concatenate([at.dispatch, at.reserve_up, at.reserve_down, at.setpoints, values[self._level]])
        columns, point = np.append(columns, self.device_reserve.columns), np.append(point, at.device_reserve)
        if self.problem.eases_outages:
            columns, point = np.append(columns, self._extra_rating), np.append(point, at.extra_rating)
        outage_cost = Sum.of(np.array([self._outage_cost[outage] for outage in outages]))
        if COMMON in self._outage_cost:
            common_cost = Sum.of(np.full(len(chosen), self._outage_cost[COMMON]))
            outage_cost += common_cost * [self._common_share(outage) for outage in outages]
        estimate_weight = [cut.support.feasible / cut.scale for cut in chosen]
        height = np.array([cut.support.value / cut.scale for cut in chosen])
        plane = Sum(np.broadcast_to(columns, slopes.shape), slopes)
        rows = lp.add_short_rows(height - slopes @ point, np.inf, outage_cost * estimate_weight - plane)
        for row, weight, (outage, support, _, scale, _) in zip(rows.tolist(), estimate_weight, chosen, strict=True):
            prices = support.island_price / scale, support.branches, support.limit_price / scale
            self.cuts.append(CutRecord(row, outage, weight, support.risk_weight / scale, *prices))
        return outages

    def _finer_scale(self, outage: int, support: Support, scale: float, depth: float) -> float:
        """For a cut that the solver would take as met. Its tenth of a cent can hide which of the state's limits bind.

        Such a depth may also be rounding, which no cut removes. So each set of binding limits gets only so many tries.
        """
        finer, binding = max(scale / _FINER, 1.0), frozenset(support.branches[support.limit_price != 0].tolist())
        self._fine_cuts[outage, binding] += depth > _SHALLOWEST * finer
        return finer if self._fine_cuts[outage, binding] <= _MOST_FINE_CUTS else scale

    def _common_share(self, outage: int) -> float:
        return 0.0 if outage == COMMON else float(self.problem.common_share[outage])

    def _estimate(self, values: Floats, outage: int) -> float:
        own = values[self._outage_cost[outage]] if outage in self._outage_cost else 0.0
        if COMMON in self._outage_cost:
            own += self._common_share(outage) * values[self._outage_cost[COMMON]]
        return float(own)

    def _gradient(self, support: Support) -> Floats:
        low, high = support.by_lowest * self._is_held_back, support.by_highest * self._is_held_back
        by_level = np.full(len(self._level), -support.risk_weight)
        gradient = np.concatenate([low + high, high, -low, support.by_setpoint, by_level, support.by_device_reserve])
        if not self.problem.eases_outages:
            return gradient
        return np.append(gradient, sum_by(support.branches, -np.abs(support.limit_price), len(self._extra_rating)))

    def _add_reserves(self) -> None:
        lp, problem, units = self.program.lp, self.problem, self.problem.system.generators
        # A unit whose reserve is free and spans its range reaches the same outputs from any dispatch. It needs no
        # reserve here, and no cut need mention it.
        self._is_held_back = (problem.reserve_offer != 0) | (problem.move_limit <= units.maximum - units.minimum)
        most = np.where((units.maximum > units.minimum) & self._is_held_back, problem.move_limit, 0)
        self.reserve_up = lp.add_columns(problem.reserve_offer, 0, most)
        self.reserve_down = lp.add_columns(problem.reserve_offer, 0, most)
        # Eq. (8g) for all outages at once: reserve beyond a unit's limits could never be used.
        held_back, dispatch = self._is_held_back, Sum.of(self._dispatch)
        lp.add_short_rows(-np.inf, units.maximum[held_back], (dispatch + Sum.of(self.reserve_up))[held_back])
        lp.add_short_rows(units.minimum[held_back], np.inf, (dispatch - Sum.of(self.reserve_down))[held_back])

    def _add_threshold(self) -> None:
        problem, lp = self.problem, self.program.lp
        self._threshold = lp.add_columns([1.0], problem.lowest_threshold, np.inf)
        self._level = self._threshold
        """The columns whose sum an outage's cost is measured from."""
        if problem.lowest_threshold < 0:
            no_outage_excess = lp.add_columns([problem.tail_weight[-1]], 0, np.inf)
            lp.add_short_rows(0, np.inf, Sum.of(self._threshold) + Sum.of(no_outage_excess))
        if problem.pays_redispatch:
            # Redispatch is paid as a difference from the energy cost, which therefore shifts the threshold.
            columns, prices = self.program.units.cost_terms(self.interval)
            energy_cost = lp.add_columns([0.0], -np.inf, np.inf)
            scale = max(np.abs(prices).max(), 1.0)
            lp.add_short_rows(0, 0, (Sum(columns[None], prices[None]) - Sum.of(energy_cost)) * (1 / scale))
            self._level = np.append(self._threshold, energy_cost)
