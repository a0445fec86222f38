"""`method: direct`: the sampled LP (4.10) in linopy."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model

from riskclear.arrays import Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.config.messages import SettingError
from riskclear.markets.output_variables import add_output
from riskclear.markets.wind.problem import COST, FLOW, UNIT, Duals, Policy, Problem, Solution, Tails
from riskclear.solvers.modelling import along, dual_of, solve_model

MOST_ENTRIES = 50_000_000


def solve(problem: Problem, solver: str, clock: Clock) -> Solution:
    grid, model = problem.grid, Model()
    units, lines, farms = grid.generators, grid.dc_lines, grid.farms
    _, lower, upper = grid.monitored
    limits = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    if (size := 2 * (len(limits) + len(units)) * len(problem.errors) * (len(farms.names) + 3)) > MOST_ENTRIES:
        cause = f"`direct` would need {size:,} matrix entries, and its limit is {MOST_ENTRIES:,}. Use `cutting_plane`."
        raise SettingError(("method",), cause)
    errors = _matrix(problem.errors, "sample", "farm")
    unit, farm, island = (
        pd.RangeIndex(n, name=name)
        for n, name in ((len(units), "unit"), (len(farms.names), "farm"), (len(problem.membership), "island"))
    )
    output = add_output(model, "dispatch", problem.offers, [])
    participation = model.add_variables(coords=[unit, farm], name="participation")
    dc_flow = (
        model.add_variables(along("line", lines.minimum), along("line", lines.maximum), name="dc_flow")
        if len(lines)
        else None
    )

    def scheduled(by_bus: Floats, dim: str) -> LinearExpression:
        level = (output.power * _matrix(by_bus[:, units.bus], dim, "unit")).sum("unit")
        return (
            level if dc_flow is None else level + (dc_flow * _matrix(grid.per_dc_flow(by_bus), dim, "line")).sum("line")
        )

    def following(by_bus: Floats, dim: str) -> LinearExpression:
        return (participation * _matrix(by_bus[:, units.bus], dim, "unit")).sum("unit")

    def cvar(name: str, deviation: LinearExpression, level: float) -> LinearExpression:
        """(4.4) with the mean over the samples."""
        coords = [deviation.indexes[dim] for dim in deviation.coord_dims if dim != "sample"]
        threshold = model.add_variables(coords=coords or None, name=f"{name}_threshold")
        excess = model.add_variables(0, coords=[*coords, errors.indexes["sample"]], name=f"{name}_excess")
        model.add_constraints(excess + threshold - deviation >= 0, name=f"{name}_tail")
        return threshold + excess.sum("sample") / ((1 - level) * len(problem.errors))

    def within(
        name: str,
        level: LinearExpression,
        deviation: LinearExpression,
        low: xr.DataArray,
        high: xr.DataArray,
        risk: float,
    ) -> None:
        for side, sign, bound in (("upper", 1, high), ("lower", -1, -low)):
            model.add_constraints(
                sign * level + cvar(f"{name}_{side}", sign * deviation, risk) <= bound,
                name=f"{name}_{side}",
                mask=np.isfinite(bound),
            )

    # (4.10b), (4.10c)
    model.add_constraints(
        scheduled(problem.membership, "island") == along("island", problem.membership @ grid.withdrawal), name="balance"
    )
    model.add_constraints(
        following(problem.membership, "island") == _matrix(problem.membership[:, farms.bus], "island", "farm"),
        name="columns",
    )
    # (4.10d), (4.10e). Naming H - HG keeps each sample's row as short as the list of farms.
    limit = pd.RangeIndex(len(limits), name="limit")
    if len(limits):
        factors, idle = problem.shift_factors(limits), problem.idle_flow[limits]
        response = model.add_variables(coords=[limit, farm], name="response")
        model.add_constraints(
            response + following(factors, "limit") == _matrix(factors[:, farms.bus], "limit", "farm"), name="response"
        )
        low, high = along("limit", lower[limits] - idle), along("limit", upper[limits] - idle)
        within("flow", scheduled(factors, "limit"), (response * errors).sum("farm"), low, high, problem.beta)
    # (4.10f) to (4.10i), with each unit's real minimum.
    change = -(participation * errors).sum("farm")
    within(
        "output", 1 * output.power, change, along("unit", units.minimum), along("unit", units.maximum), problem.gamma
    )
    cost = output.cost if dc_flow is None else output.cost + (dc_flow * along("line", lines.cost)).sum()
    if problem.alpha > 0:
        cost = cost + cvar("cost", (change * along("unit", problem.offers.mean_slope)).sum("unit"), problem.alpha)
    model.add_objective(cost)
    if (termination := solve_model(model, solver, clock.seconds_left)) != "optimal":
        return Solution(termination)
    limit_price = np.zeros((2, len(lower)))
    limit_price[:, limits] = [-dual_of(model, f"flow_{side}", limit) for side in ("upper", "lower")]
    dispatch = np.clip(output.power.solution.values, units.minimum, units.maximum)
    policy = Policy(
        dispatch, np.zeros(0) if dc_flow is None else dc_flow.solution.values, participation.solution.values
    )
    optimum = float(model.objective.value or 0) + float(problem.offers.floor_cost.sum())
    tails = _tails(model, limits)
    duals = Duals(dual_of(model, "balance", island), limit_price, dual_of(model, "columns", island, farm), tails)
    return Solution(termination, policy, duals, optimum)


def _tails(model: Model, limits: Ints) -> Tails:
    names = {"cost_tail": (COST, 0)}
    for side, name in enumerate(("upper", "lower")):
        names |= {f"output_{name}_tail": (UNIT, side), f"flow_{name}_tail": (FLOW, side)}
    tails: Tails = {}
    for name, (kind, side) in names.items():
        if name in model.constraints:
            weights = np.atleast_2d(model.constraints[name].dual.transpose(..., "sample").values)
            for row in np.flatnonzero(weights.any(axis=1)).tolist():
                tails[kind, side, int(limits[row]) if kind == FLOW else row] = weights[row]
    return tails


def _matrix(values: Floats, *dims: str) -> xr.DataArray:
    return xr.DataArray(values, [pd.RangeIndex(size, name=dim) for size, dim in zip(values.shape, dims, strict=True)])
