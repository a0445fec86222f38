"""Solving the convex model at one linearisation, and again at each solution until the two agree."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskclear.ac.derivatives import as_voltage
from riskclear.arrays import Floats, sum_by
from riskclear.clearing.clock import Clock
from riskclear.markets.chance.dispatch_model import DispatchModel
from riskclear.markets.chance.faults import Faults, name_faults
from riskclear.markets.chance.linearisation import Linearisation
from riskclear.markets.chance.network_limits import NetworkLimits, Watched
from riskclear.markets.chance.problem import ChanceProblem
from riskclear.markets.chance.spreads import LiteralSpreads, SparseSpreads, Spreads
from riskclear.solvers.conic_program import ConicSolution

logger = logging.getLogger(__name__)

# A limit this close is likely to bind, and a few more cones cost less than another solve.
_CLOSE = 0.05


@dataclass(frozen=True)
class Solution:
    model: DispatchModel
    spreads: Spreads | None
    limits: NetworkLimits
    found: ConicSolution

    @cached_property
    def state(self) -> Floats:
        return self.model.at.state + self.found.values[self.model.step]

    @property
    def angle(self) -> Floats:
        return self.state[: self.model.problem.ac.size]

    @cached_property
    def alpha(self) -> Floats:
        problem = self.model.problem
        return sum_by(problem.balancing, np.maximum(self.found.values[self.model.alpha], 0), len(self.model.active))

    @cached_property
    def level(self) -> Floats:
        """Of each quantity, by the linear model."""
        model = self.model
        level = model.at.value + model.at.gradient @ self.found.values[model.step]
        level[model.problem.quantities.reactive] = self.found.values[model.reactive]
        at_buses = model.problem.ac.at_buses(model.problem.ac.system.generators.bus) @ self.found.values[model.active]
        level[model.problem.quantities.slack] = at_buses[model.problem.quantities.slacks]
        return level

    @cached_property
    def spread(self) -> Floats:
        problem = self.model.problem
        if not len(problem.balancing):
            return np.zeros(problem.quantities.count)
        return problem.spread(self.model.at.moves(self.alpha, self.found.values[self.model.gamma]))

    @cached_property
    def mismatch(self) -> float:
        """The most by which the true AC injections at this state differ from the linear model's."""
        at, true = self.model.at, self.model.problem.ac.injection(as_voltage(self.state))
        linear = at.injection + at.jacobian @ self.found.values[self.model.step]
        return float(np.abs(true - linear[: len(true)] - 1j * linear[len(true) :]).max())


class Solver:
    def __init__(self, problem: ChanceProblem, state: Floats, clock: Clock) -> None:
        self.problem, self._clock, self.rounds = problem, clock, 0
        self._at = Linearisation(problem.ac, problem.quantities, state)
        self._watched = Watched.every(problem) if problem.settings.method == "direct" else self._first_watched()

    def solve(self) -> tuple[Solution, bool]:
        """The last solution, and whether it is final. A round that time cuts short leaves the one before."""
        problem, settings = self.problem, self.problem.settings
        damping, last = problem.typical_price * settings.relinearise, None
        while True:
            solution = self._solve_here(damping)
            if solution.found.termination != "optimal":
                return (last, False) if last and solution.found.termination == "time_limit" else (solution, True)
            self.rounds += 1
            mismatch = solution.mismatch * problem.ac.base
            logger.info(
                "Round %d: %d limits, mismatch %.3g MVA, %.2f s",
                self.rounds,
                len(self._watched),
                mismatch,
                self._clock.elapsed,
            )
            is_final = not settings.relinearise or mismatch <= settings.linearisation_tolerance
            if is_final or self.rounds >= settings.max_rounds or self._clock.seconds_left <= 0:
                return solution, is_final
            # Steps that do not shrink are swinging between vertices.
            damping *= 3 if last and solution.mismatch > 0.5 * last.mismatch else 1
            last, self._at = solution, Linearisation(problem.ac, problem.quantities, solution.state)

    def faults(self) -> Faults:
        solution, ac = self._solve_here(0, is_elastic=True), self.problem.ac
        if solution.found.termination == "time_limit":
            return [("time ran out before any could be named", np.nan)]
        if solution.found.termination != "optimal":
            return [("no unit can balance the errors, or the linearised balances cannot be met", np.nan)]
        size, slacks = (
            max(ac.size, len(ac.end_bus), len(ac.system.generators), len(ac.system.interfaces)),
            dict[str, Floats](),
        )
        for kind, elements, columns in solution.model.slacks:
            slacks.setdefault(kind, np.zeros(len(ac.end_bus) if kind == "flow" else size))[elements] = (
                solution.found.values[columns]
            )
        return name_faults(ac, slacks)

    def _first_watched(self) -> Watched:
        """Those near their limits if the units share the error by their ranges."""
        problem, at, ac = self.problem, self._at, self.problem.ac
        level, spread, gamma = at.value.copy(), np.zeros(len(at.value)), problem.settings.reactive_ratios()[0]
        level[problem.quantities.reactive] += ac.withdrawal.imag[problem.quantities.held]
        level[problem.quantities.slack] += ac.withdrawal.real[problem.quantities.slacks]
        if problem.guards_network:
            width = (ac.system.generators.maximum - ac.system.generators.minimum)[problem.balancing]
            alpha = sum_by(problem.balancing, width / width.sum(), len(ac.system.generators))
            spread = problem.spread(at.moves(alpha, np.full(len(ac.forecast), gamma)))
        return Watched.near(problem, level, spread, at.state, _CLOSE)

    def _solve_here(self, damping: float, *, is_elastic: bool = False) -> Solution:
        problem = self.problem
        while True:
            model = DispatchModel(problem, self._at, is_elastic=is_elastic)
            kind = LiteralSpreads if problem.settings.method == "direct" else SparseSpreads
            spreads: Spreads | None = kind(model) if problem.guards_network or problem.penalty else None
            limits = NetworkLimits(model, spreads, self._watched)
            if is_elastic:
                model.program.clear_objective()
                for name, _, columns in model.slacks:
                    # A hundredth of a per unit of voltage is about as grave as ten MW.
                    model.program.add_cost(columns, problem.typical_price * (10 if name == "voltage" else 1))
            elif damping:
                model.damp(damping)
            solution = Solution(
                model, spreads, limits, model.program.solve(problem.typical_price, self._clock.seconds_left)
            )
            if solution.found.termination != "optimal":
                return solution
            seen = (problem, solution.level, solution.spread, solution.angle)
            if len(self._watched | Watched.near(*seen, 0)) == len(self._watched):
                return solution
            self._watched |= Watched.near(*seen, _CLOSE)
