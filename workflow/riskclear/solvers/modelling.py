"""What the `direct` methods share: small conveniences on linopy, and one way to solve."""

import logging
import time
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model, Variable
from linopy.solvers import Solver
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.config.messages import SettingError
from riskclear.errors import SolverError
from riskclear.solvers.highs import Termination
from riskclear.solvers.mixed import MixedProgram

Positions = dict[str, Ints]

logging.getLogger("linopy").setLevel(logging.ERROR)

_TIME_LIMIT_OPTION = {
    "gurobi": "TimeLimit",
    "cplex": "timelimit",
    "xpress": "maxtime",
    "copt": "TimeLimit",
    "scip": "limits/time",
    "mosek": "MSK_DPAR_OPTIMIZER_MAX_TIME",
    "cbc": "sec",
    "glpk": "tmlim",
}
_GAP_OPTION = {
    "highs": "mip_rel_gap",
    "gurobi": "MIPGap",
    "cplex": "mip.tolerances.mipgap",
    "xpress": "miprelstop",
    "copt": "RelGap",
    "scip": "limits/gap",
    "mosek": "MSK_DPAR_MIO_TOL_REL_GAP",
    "cbc": "ratioGap",
    "glpk": "mipgap",
}
# SCIP reports the duals of the problem that it has reduced, which are not those of the rows that it was given.
_SCIP_KEEPS_DUALS = {"presolving/maxrounds": 0, "propagating/maxrounds": 0, "propagating/maxroundsroot": 0}
_TERMINATIONS: dict[str, Termination] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    # Every model here is bounded below.
    "infeasible_or_unbounded": "infeasible",
    "time_limit": "time_limit",
}


def solve_model(model: Model, solver: str, seconds: float, gap: float | None = None) -> Termination:
    """With a `gap` it is a search, whose duals are not read."""
    options: dict[str, float | bool | str] = {"output_flag": False} if solver == "highs" else {}
    if solver == "scip" and gap is None:
        options |= _SCIP_KEEPS_DUALS
    if np.isfinite(seconds) and solver != "highs":
        if solver not in _TIME_LIMIT_OPTION:
            raise SettingError(("time_limit",), f"it cannot be passed to the solver '{solver}'.")
        options[_TIME_LIMIT_OPTION[solver]] = max(round(seconds), 1)
    if gap is not None:
        if solver not in _GAP_OPTION:
            raise SettingError(("solver",), f"`mip_gap` cannot be passed to '{solver}'.")
        options[_GAP_OPTION[solver]] = gap
    if seconds <= 0:
        return "time_limit"
    if solver == "highs":
        condition = _solve_with_highs(model, options, seconds)
    else:
        _, condition = model.solve(solver, progress=False, **options)  # type: ignore[arg-type]
    if condition not in _TERMINATIONS:
        raise SolverError(f"{solver} stopped with the condition '{condition}'.")
    return _TERMINATIONS[condition]


def _solve_with_highs(model: Model, options: dict[str, float | bool | str], seconds: float) -> str:
    """The steps of `Model.solve`, taken apart so that the time of handing the model over counts towards `seconds`."""
    deadline = time.perf_counter() + seconds
    model.reset_solution()
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_infinities()
    solver = Solver.from_name("highs", model, "direct", options, set_names=False)
    if (left := deadline - time.perf_counter()) <= 0:
        return "time_limit"
    solver.solver_model.setOptionValue("time_limit", left)
    return model.assign_result(solver.solve(), solver)[1]


def as_program(model: Model, first_dims: tuple[str, ...] = ()) -> tuple[MixedProgram, Positions, Positions]:
    """A model's arrays, with each variable's columns and each constraint's rows in them; -1 where masked."""
    arrays = model.matrices
    assert arrays.A is not None
    rows = sparse.csr_array(arrays.A)
    rows.eliminate_zeros()
    lower, upper = np.where(arrays.sense == "<", -np.inf, arrays.b), np.where(arrays.sense == ">", np.inf, arrays.b)
    integers = np.flatnonzero(arrays.vtypes != "C")

    def positions(items: Any, kept: np.ndarray) -> Positions:
        labels = {name: items[name].labels.transpose(*first_dims, ..., missing_dims="ignore").values for name in items}
        place = np.full(max(each.max(initial=0) for each in labels.values()) + 2, -1)
        place[kept] = np.arange(len(kept))
        return {name: place[each] for name, each in labels.items()}

    return (
        MixedProgram(arrays.c, arrays.lb, arrays.ub, rows, lower, upper, integers),
        positions(model.variables, arrays.vlabels),
        positions(model.constraints, arrays.clabels),
    )


def labelled(values: np.ndarray, *dims: str) -> xr.DataArray:
    """An array whose positions along each dimension are its labels."""
    return xr.DataArray(values, [pd.RangeIndex(size, name=dim) for size, dim in zip(values.shape, dims, strict=True)])


def sum_into(quantity: Variable | LinearExpression, dim: str, group: Ints, groups: pd.Index) -> LinearExpression:
    """Total the entries along `dim` by their `group`; a group without entries is zero."""
    entries = np.ones(len(group)), (group, np.arange(len(group)))
    return weighted_sums(quantity, dim, sparse.csr_array(entries, shape=(len(groups), len(group))), groups)


def weighted_sums(
    quantity: Variable | LinearExpression, dim: str, weights: sparse.csr_array, sums: pd.Index
) -> LinearExpression:
    """A sparse matrix times the entries along `dim`. linopy's own ways to it take longer than most solves."""
    others = [name for name in quantity.coord_dims if name != dim]
    if isinstance(quantity, Variable):
        own_labels = quantity.labels.transpose(*others, dim).values[..., None]
        own_coefficients, constant = np.ones(own_labels.shape), np.zeros(own_labels.shape[:-1])
    else:
        stored = quantity.data.transpose(*others, dim, "_term")
        own_labels, own_coefficients, constant = (stored[name].values for name in ("vars", "coeffs", "const"))
    counts = np.diff(weights.indptr)
    is_entry = np.arange(max(counts.max(initial=0), 1)) < counts[:, None]
    source, weight = np.zeros(is_entry.shape, np.intp), np.zeros(is_entry.shape)
    source[is_entry], weight[is_entry] = weights.indices, weights.data
    labels = np.where(is_entry[..., None], own_labels[..., source, :], -1)
    coefficients = own_coefficients[..., source, :] * weight[..., None]
    dims, shape = (*others, sums.name), (*labels.shape[:-2], labels.shape[-2] * labels.shape[-1])
    terms = {
        "vars": ((*dims, "_term"), labels.reshape(shape)),
        "coeffs": ((*dims, "_term"), coefficients.reshape(shape)),
        "const": (dims, (constant[..., source] * weight).sum(axis=-1)),
    }
    coords = {name: quantity.indexes[name] for name in others} | {sums.name: sums}
    return LinearExpression(xr.Dataset(terms, coords), quantity.model)


def dual_of(model: Model, name: str, *dims: pd.Index) -> Floats:
    """A constraint's duals, with zeros where it is masked or was never added."""
    if name not in model.constraints:
        return np.zeros([len(dim) for dim in dims])
    return model.constraints[name].dual.transpose(*(dim.name for dim in dims)).fillna(0).values
