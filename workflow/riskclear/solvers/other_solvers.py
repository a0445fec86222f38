"""A mixed program handed, through linopy, to a solver other than HiGHS."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.solvers.mixed import Incumbent, MixedProgram
from riskclear.solvers.modelling import labelled, solve_model


def solve_mixed(program: MixedProgram, solver: str, gap: float, seconds: float) -> Incumbent:
    model, size = Model(), len(program.cost)
    # One more column, fixed at 1, carries the offset, which the relative gap depends on.
    lower, upper, cost = (
        np.append(program.lower, 1),
        np.append(program.upper, 1),
        np.append(program.cost, program.offset),
    )
    is_whole, labels, variables = np.isin(np.arange(size + 1), program.integers), np.zeros(size + 1, np.intp), []
    for name, kind in (("whole", is_whole), ("real", ~is_whole)):
        if kind.any():
            bounds = labelled(lower[kind], name), labelled(upper[kind], name)
            variables.append((kind, model.add_variables(*bounds, name=f"{name}_value", integer=name == "whole")))
            labels[kind] = variables[-1][1].labels.values
    _add_rows(model, program.rows, labels, "<=", program.row_upper)
    _add_rows(model, program.rows, labels, ">=", program.row_lower)
    model.add_objective(LinearExpression(xr.Dataset({"vars": ("_term", labels), "coeffs": ("_term", cost)}), model))
    termination = solve_model(model, solver, seconds, gap)
    if termination == "infeasible" or not np.isfinite(objective := model.objective.value or np.nan):
        return Incumbent(termination, None, -np.inf)
    values = np.zeros(size + 1)
    for kind, variable in variables:
        values[kind] = variable.solution.values
    # Not every solver reports its bound, but one that finished has met the gap.
    bound = getattr(getattr(model.solver, "report", None), "dual_bound", None)
    unreported = objective - gap * abs(objective) if termination == "optimal" else -np.inf
    return Incumbent(termination, values[:-1], unreported if bound is None or not is_whole.any() else bound)


def _add_rows(model: Model, rows: sparse.csr_array, labels: Ints, sign: str, limit: Floats) -> None:
    """linopy pads rows to one length, so they go in as groups of like length."""
    length = np.diff(rows.indptr) * np.isfinite(limit)
    padded = 2 ** np.ceil(np.log2(np.maximum(length, 1))).astype(int) * (length > 0)
    for width in np.unique(padded[padded > 0]).tolist():
        chosen, name = np.flatnonzero(padded == width), f"{'most' if sign == '<=' else 'least'}_{width}"
        is_term = np.arange(width) < length[chosen, None]
        entry, dims = np.where(is_term, rows.indptr[chosen, None] + np.arange(width), 0), (name, "_term")
        terms = {
            "vars": (dims, np.where(is_term, labels[rows.indices[entry]], -1)),
            "coeffs": (dims, rows.data[entry] * is_term),
        }
        expression = LinearExpression(xr.Dataset(terms, {name: pd.RangeIndex(len(chosen))}), model)
        model.add_constraints(expression, sign, labelled(limit[chosen], name), name=f"{name}_rows")
