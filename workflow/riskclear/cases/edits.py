"""Columns of our own follow edits of the PyPSA attributes that they refine.

`cost_curve` refines `marginal_cost`, for one, and would otherwise override an edit of it. A network keeps a copy of
both, as `loaded_cost_curve` and `loaded_marginal_cost`, from which an edit can be told. A column that was itself
edited, or that has no copy yet, stands as it is written.
"""

import json
from typing import TYPE_CHECKING

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.errors import InputError, listing
from riskclear.readers.json_columns import cost_curve, start_up_tiers

if TYPE_CHECKING:
    from riskclear.cases.tables import Component, NetworkTables

LOADED = "loaded_"
COST_TERMS = ("stand_by_cost", "marginal_cost", "marginal_cost_quadratic")
RAMP_LIMITS = ("ramp_limit_up", "ramp_limit_down")
SHORT_TERM_RATINGS = ("s_emergency", "s_drastic")


def follow_edits(network: "NetworkTables") -> None:
    """Bring every such column up to date. Doing so again changes nothing."""
    units = network["generators"]
    if len(overridden := units.names[_contradicts_curve(units)]):
        network.note(
            f"`marginal_cost` has no effect on {listing(overridden)}: a `cost_curve` that was written with it stands."
        )
    follow_costs(units)
    _follow_start_up_cost(units)
    for branches in (network["lines"], network["transformers"]):
        is_unrated = np.isinf(branches.numbers("s_max_pu", 1))
        if len(resized := branches.names[is_unrated & (_change(branches, "s_nom") != 0)]):
            network.note(f"The new `s_nom` does not limit {listing(resized)}, whose `s_max_pu` is infinite.")
        _follow_rating(branches)


def follow_costs(units: "Component") -> None:
    curves = units.text("cost_curve").astype(object)
    if not curves.any():
        return
    changes = np.column_stack([_change(units, term) for term in COST_TERMS])
    stretch, constant = _ratio(units, "p_nom"), units.numbers(LOADED + "stand_by_cost")
    for row in np.flatnonzero(_is_as_loaded(units, "cost_curve") & (changes.any(axis=1) | (stretch != 1))).tolist():
        kind, values = cost_curve(curves[row], units.place(row))
        if kind == "polynomial":
            values = np.polynomial.polynomial.polyadd(values, changes[row])
        elif changes[row, 2]:
            raise InputError(
                f"{units.place(row)}: its `cost_curve` is a list of points, to which `marginal_cost_quadratic` cannot "
                "be added. Empty the `cost_curve`, or edit its points."
            )
        else:
            values = _moved_points(values, constant[row], changes[row], stretch[row])
        curves[row] = json.dumps({kind: values.tolist()})
    units.columns["cost_curve"] = units.columns[LOADED + "cost_curve"] = curves.astype(str)
    _remember(units, *COST_TERMS)
    _remember_size(units, "p_nom")


def _moved_points(points: Floats, constant: float, changes: Floats, stretch: float) -> Floats:
    """Each step keeps its share of the capacity, and its marginal cost rises as much as `marginal_cost` did."""
    output, running_cost = stretch * points[:, 0], stretch * (points[:, 1] - constant)
    return np.column_stack([output, constant + changes[0] + running_cost + changes[1] * output])


def _contradicts_curve(units: "Component") -> Bools:
    """Units whose curve is new, beside a `marginal_cost` that is new too and is not the slope of that curve."""
    curves, stated = units.text("cost_curve"), units.numbers("marginal_cost")
    is_stated = stated != units.numbers(LOADED + "marginal_cost")
    contradicts = (curves != "") & ~_is_as_loaded(units, "cost_curve") & is_stated
    for row in np.flatnonzero(contradicts).tolist():
        kind, values = cost_curve(curves[row], units.place(row))
        if kind == "polynomial":
            slope = np.append(values, 0)[1]
        else:
            width, rise = values[-1] - values[0]
            slope = rise / width if width else 0
        contradicts[row] = not np.isclose(slope, stated[row])
    return contradicts


def _follow_start_up_cost(units: "Component") -> None:
    tiers, change = units.text("start_up_tiers").astype(object), _change(units, "start_up_cost")
    if not tiers.any():
        return
    ratio = _ratio(units, "start_up_cost")
    for row in np.flatnonzero(_is_as_loaded(units, "start_up_tiers") & (change != 0)).tolist():
        lags, costs = start_up_tiers(tiers[row], units.place(row)).T
        if units.numbers("start_up_cost")[row] == 0:
            costs = 0 * costs
        elif ratio[row] != 1:
            costs = costs * ratio[row]
        else:  # it was free, so there is no proportion to keep
            costs = costs + change[row]
        tiers[row] = json.dumps(np.column_stack([lags, costs]).tolist())
    units.columns["start_up_tiers"] = units.columns[LOADED + "start_up_tiers"] = tiers.astype(str)
    _remember(units, "start_up_cost")


def _follow_rating(branches: "Component") -> None:
    present = [column for column in SHORT_TERM_RATINGS if column in branches.columns]
    if not present:
        return
    size, old_size = branches.numbers("s_nom"), branches.numbers(LOADED + "s_nom", np.nan)
    is_resized = (_change(branches, "s_nom") != 0) & (old_size > 0) & np.isfinite(old_size)
    for column in present:
        rating = branches.numbers(column, np.nan)
        follows = is_resized & np.isfinite(rating) & _is_same(rating, branches.numbers(LOADED + column, np.nan))
        rating[follows] *= size[follows] / old_size[follows]
        branches.columns[column] = branches.columns[LOADED + column] = rating
    _remember(branches, "s_nom")


def _is_as_loaded(table: "Component", column: str) -> Bools:
    return (table.text(column) != "") & (table.text(column) == table.text(LOADED + column))


def _is_same(one: Floats, other: Floats) -> Bools:
    """A trip through a CSV file may change the last digit."""
    return np.isclose(one, other, rtol=1e-13, atol=0)


def _change(table: "Component", column: str) -> Floats:
    now, before = table.numbers(column), table.numbers(LOADED + column, np.nan)
    return np.subtract(now, before, out=np.zeros(len(table)), where=~np.isnan(before) & ~_is_same(now, before))


def _ratio(table: "Component", column: str) -> Floats:
    """Of the value now to that loaded; 1 unless both are positive and finite."""
    both = np.array([table.numbers(column), table.numbers(LOADED + column, np.nan)])
    has_ratio = ((both > 0) & np.isfinite(both)).all(axis=0) & (_change(table, column) != 0)
    return np.divide(both[0], both[1], out=np.ones(len(table)), where=has_ratio)


def _remember(table: "Component", *columns: str) -> None:
    table.columns |= {LOADED + column: table.numbers(column) for column in columns}


def _remember_size(table: "Component", column: str) -> None:
    """No curve is stretched to nothing or to infinity, so there it still fits the size that it had."""
    size = table.numbers(column)
    is_usable = (size > 0) & np.isfinite(size)
    table.columns[LOADED + column] = np.where(is_usable, size, table.numbers(LOADED + column, np.nan))
