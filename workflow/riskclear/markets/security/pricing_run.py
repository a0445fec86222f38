"""Whether some intervals need a pricing run, and the limits that their schedule leaves it."""

from dataclasses import replace

import numpy as np

from riskclear.clearing.pricing_limits import PricingLimits, Widening, exceeds_penalty
from riskclear.errors import SolverError
from riskclear.markets.security import methods
from riskclear.markets.security.methods import Cleared
from riskclear.markets.security.outcome import Outcome
from riskclear.markets.security.settings import DispatchSettings
from riskclear.markets.security.solution import Duals
from riskclear.markets.security.workspace import Workspace
from riskclear.network.outages import INTACT
from riskclear.system.model import System


def with_time_kept_back(workspace: Workspace, settings: DispatchSettings) -> Workspace:
    """For the schedule. A pricing run takes about as long, so it is left half of the time."""
    if settings.pricing_penalty is None:
        return workspace
    return replace(workspace, clock=workspace.clock.earlier_by(max(workspace.clock.seconds_left, 0) / 2))


def solve(window: System, cleared: Cleared, settings: DispatchSettings, workspace: Workspace) -> Cleared | None:
    """Nothing, where the schedule's own duals will do."""
    if (penalty := settings.pricing_penalty) is None:
        return None
    intervals = zip(cleared.outcomes, cleared.solution.duals, strict=True)
    if not any(outcome.is_relaxed or _is_too_dear(outcome, duals, penalty) for outcome, duals in intervals):
        return None
    problems = [replace(outcome.problem, pricing=_limits(outcome, penalty)) for outcome in cleared.outcomes]
    priced = methods.solve(window, problems, settings, replace(workspace, relay=None))
    if priced.status == "infeasible":
        raise SolverError("The pricing run found no solution, though the schedule is one.")
    return priced


def _is_too_dear(outcome: Outcome, duals: Duals, penalty: float) -> bool:
    problem = outcome.problem
    total = np.abs(duals.limit_price) * np.isfinite(problem.overload_penalty)
    if np.isfinite(problem.penalty):
        for state in duals.outages:
            np.add.at(total, state.branches, np.abs(state.limit_price))
    return exceeds_penalty(total, penalty)


def _limits(outcome: Outcome, penalty: float) -> PricingLimits:
    """Each violation is listed as its state, its element and its MW."""
    overloads = outcome.overloads
    intact = [(INTACT, element, outcome.overload[element]) for element in np.flatnonzero(outcome.overload).tolist()]
    before = zip(overloads.outage, overloads.branch, overloads.excess, strict=True)
    after, imbalances = [], []
    for state, response in outcome.responses.items():
        after += [(state, branch, mw) for branch, mw in zip(response.branches, response.excess, strict=True)]
        imbalances += [(state, bus, abs(mw)) for bus, mw in zip(response.anchors, response.shortfall, strict=True)]
    return PricingLimits(penalty, Widening.of([*intact, *before]), Widening.of(after), Widening.of(imbalances))
