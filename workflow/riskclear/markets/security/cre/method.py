"""Running the exploration on a market, and reading its schedule and duals."""

from dataclasses import replace

import numpy as np

from riskclear.clearing.pricing_limits import VIOLATION_TOLERANCE
from riskclear.config.messages import SettingError
from riskclear.errors import SolverError
from riskclear.markets.security.cre.exploration import Explored, critical_region, explore
from riskclear.markets.security.cre.stages import Stages
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.solution import Duals, OutageDuals, Schedule, Solution
from riskclear.markets.security.workspace import Workspace

MOST_ENTRIES = 150_000_000
_EXACT_PENALTIES = (1e4, 1e6, 1e8)


def solve(problem: SecurityProblem, workspace: Workspace) -> Solution:
    system = problem.system
    rows, columns = (
        2 * (len(system.branches) + len(system.generators)),
        2 * len(system.branches) + 4 * len(system.generators),
    )
    size = (len(problem.outages) + 1) * rows * (columns + len(system.buses) + len(problem.recourse_offers.owner))
    if size > MOST_ENTRIES:
        raise SettingError(
            ("method",), f"`cre` would hold {size:,} matrix entries for {system.source}, and its limit is "
            f"{MOST_ENTRIES:,}. Use `benders`."
        )  # fmt: skip
    if np.isfinite(problem.penalty):
        stages = Stages(problem, workspace, problem.penalty)
        return _solution(stages, explore(stages.lp, lambda: workspace.clock.seconds_left))
    return _solve_with_hard_limits(problem, workspace)


def _solve_with_hard_limits(problem: SecurityProblem, workspace: Workspace) -> Solution:
    """The algorithm needs slacks. A penalised optimum that uses none is the optimum under hard limits."""
    violation = Stages(problem, workspace, 1.0, counts_costs=False).lp
    least = explore(violation, lambda: workspace.clock.seconds_left)
    if least is None or least.lower_bound > VIOLATION_TOLERANCE:
        return Solution("infeasible")
    for penalty in _EXACT_PENALTIES:
        stages = Stages(problem, workspace, penalty)
        explored = explore(stages.lp, lambda: workspace.clock.seconds_left)
        if explored and critical_region(violation, explored.point)[0].at(explored.point) <= VIOLATION_TOLERANCE:
            return _solution(stages, explored)
        if workspace.clock.seconds_left <= 0:
            return Solution("time_limit")
    raise SolverError("No penalty was high enough for `cre` to meet the hard limits. Use `benders`.")


def _solution(stages: Stages, explored: Explored | None) -> Solution:
    if explored is None:
        return Solution("infeasible")
    problem, nothing = stages.problem, np.zeros(len(stages.problem.move_limit))
    value = {name: explored.point[columns] for name, columns in stages.first.columns.items()}
    schedule = Schedule(
        value["dispatch"],
        value["setpoints"],
        value.get("reserve_up", nothing),
        value.get("reserve_down", nothing),
        stages.scale * value["threshold"].item(),
    )
    if problem.pays_redispatch:
        modelled = stages.constant + stages.slope @ schedule.dispatch + stages.scale * value["curve"].sum()
        schedule = replace(
            schedule,
            threshold=schedule.threshold + modelled - problem.system.generators.offers.cost(schedule.dispatch).sum(),
        )
    bound = explored.lower_bound + stages.constant
    return Solution(explored.termination, [schedule], [_duals(stages, explored)], bound, explored.regions)


def _duals(stages: Stages, explored: Explored) -> Duals:
    system, rated = stages.problem.system, stages.rated
    reserve_price, outages = {name: np.zeros(len(system.generators)) for name in ("reserve_up", "reserve_down")}, []
    for state, row_duals in zip(stages.states, explored.subproblem_duals, strict=True):
        if row_duals.any():
            dual = {name: row_duals[rows] for name, rows in state.rows.items()}
            nodal, priced, weight = dual["limits"] @ state.shift_factors, np.flatnonzero(dual["limits"]), 0.0
            if state.stage == "after":
                nodal, weight = nodal + dual["balance"][state.island], -dual["tail"].item() / stages.scale
                reserve_price = {name: price - dual[name] for name, price in reserve_price.items()}
            outages.append(
                OutageDuals(state.outage, state.stage, nodal, rated[priced], -dual["limits"][priced], weight)
            )
    balance, limits = (explored.first_stage_duals[stages.first.rows[name]] for name in ("balance", "limits"))
    branch_price = np.zeros(len(system.branches))
    branch_price[rated] = -limits[: len(rated)]
    nodal = balance[system.buses.island] + stages.power_flow.sensitivity(stages.monitored.T @ limits)
    up, down = reserve_price.values()
    return Duals(nodal, np.append(branch_price, -limits[len(rated) :]), up, down, outages)
