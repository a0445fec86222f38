"""What the `direct` methods share: small conveniences on linopy, and one way to solve."""

import logging

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model

from riskclear.arrays import Floats, Ints
from riskclear.config.messages import SettingError
from riskclear.errors import SolverError, suggestion
from riskclear.solvers.highs import Termination

logging.getLogger("linopy").setLevel(logging.ERROR)

_TIME_LIMIT_OPTION = {
    "highs": "time_limit",
    "gurobi": "TimeLimit",
    "cplex": "timelimit",
    "xpress": "maxtime",
    "copt": "TimeLimit",
    "scip": "limits/time",
    "mosek": "MSK_DPAR_OPTIMIZER_MAX_TIME",
    "cbc": "sec",
    "glpk": "tmlim",
}
_TERMINATIONS: dict[str, Termination] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    # Every model here is bounded below.
    "infeasible_or_unbounded": "infeasible",
    "time_limit": "time_limit",
}


def require_solver(name: str) -> None:
    if name not in linopy.available_solvers:
        raise SettingError(
            ("solver",), f"linopy finds no solver '{name}'. {suggestion(name, linopy.available_solvers)}"
        )


def solve_model(model: Model, solver: str, seconds: float) -> Termination:
    require_solver(solver)
    options: dict[str, float | bool | str] = {"output_flag": False, "io_api": "direct"} if solver == "highs" else {}
    if np.isfinite(seconds):
        if solver not in _TIME_LIMIT_OPTION:
            raise SettingError(("time_limit",), f"it cannot be passed to the solver '{solver}'.")
        options[_TIME_LIMIT_OPTION[solver]] = max(seconds, 1e-3) if solver == "highs" else max(round(seconds), 1)
    _, condition = model.solve(solver, progress=False, **options)  # type: ignore[arg-type]
    if condition not in _TERMINATIONS:
        raise SolverError(f"{solver} stopped with the condition '{condition}'.")
    return _TERMINATIONS[condition]


def along(dim: str, values: np.ndarray) -> xr.DataArray:
    return xr.DataArray(values, [pd.RangeIndex(len(values), name=dim)])


def sum_into(expression: LinearExpression, dim: str, group: Ints, groups: pd.Index) -> LinearExpression:
    """Total the entries along `dim` by their `group`; a group without entries is zero."""
    summed = expression.groupby(along(dim, group).rename(groups.name)).sum()
    return summed.reindex({groups.name: groups}).fillna(0)


def dual_of(model: Model, name: str, *dims: pd.Index) -> Floats:
    """A constraint's duals, with zeros where it is masked or was never added."""
    if name not in model.constraints:
        return np.zeros([len(dim) for dim in dims])
    return model.constraints[name].dual.transpose(*(dim.name for dim in dims)).fillna(0).values
