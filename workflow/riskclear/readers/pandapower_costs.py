"""The costs of a pandapower network, by element. Its own converter gives some to the wrong unit or the wrong sign."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskclear.arrays import Floats
from riskclear.errors import InputError, listing

_PIECEWISE, _POLYNOMIAL = 1, 2
_TERMS = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
_REACTIVE_TERMS = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
_KINDS = ("ext_grid", "gen", "sgen", "load", "storage", "dcline")


@dataclass
class Cost:
    """Of an element's own `p_mw`, which for a load is what it consumes: a polynomial, plus any curves."""

    terms: Floats = field(default_factory=lambda: np.zeros(3))
    curves: list[Floats] = field(default_factory=list)
    """Each is rows of MW and cost."""
    row_count: int = 0


def read_costs(net: Any, source: str, notes: list[str]) -> dict[str, Cost]:
    """By the element's label, such as `gen 0`."""
    costs: defaultdict[str, Cost] = defaultdict(Cost)

    def cost_of(row: Any, place: str) -> Cost:
        if row.et not in _KINDS:
            raise InputError(f"{place}: `et` is '{row.et}', and only {listing(_KINDS)} can have a cost.")
        cost = costs[f"{row.et} {int(row.element)}"]
        cost.row_count += 1
        return cost

    for row in net.poly_cost.itertuples():
        cost_of(row, f"{source}, poly_cost {row.Index}").terms += [getattr(row, term) for term in _TERMS]
    for row in net.pwl_cost[net.pwl_cost.power_type != "q"].itertuples():
        place = f"{source}, pwl_cost {row.Index}"
        cost_of(row, place).curves.append(_points(row.points, place))
    if (net.pwl_cost.power_type == "q").any() or net.poly_cost[list(_REACTIVE_TERMS)].fillna(0).to_numpy().any():
        notes.append("Skipped the costs of reactive power.")
    if several := [label for label, cost in costs.items() if cost.row_count > 1]:
        notes.append(f"Added up the several cost rows of {listing(several)}.")
    return dict(costs)


def _points(steps: Any, place: str) -> Floats:
    """From steps of (from MW, to MW, price). As in pandapower, the first step's price also applies from zero to it."""
    try:
        start, end, price = np.array(steps, float).T
        is_valid = np.isfinite([start, end, price]).all() and (end >= start).all() and (end > start).any()
        is_valid = is_valid and np.allclose(start[1:], end[:-1])
    except (ValueError, TypeError, IndexError):
        is_valid = False
    if not is_valid:
        raise InputError(f"{place}: `points` should be finite steps [from MW, to MW, price], each from the last's end.")
    output = np.append(start[0], end)
    cost = start[0] * price[0] + np.append(0, np.cumsum((end - start) * price))
    return np.column_stack([output, cost])[np.append(True, end > start)]


def gencost_row(cost: Cost, label: str, source: str) -> list[float]:
    """MATPOWER's row, which is a cost of output. A load's output is the negative of its `p_mw`."""
    if not np.isfinite(cost.terms).all():
        raise InputError(f"{source}, {label}: its poly_cost has a term that is missing or infinite.")
    sign = -1 if label.startswith("load") else 1
    constant, linear, quadratic = cost.terms
    if not cost.curves:
        return [_POLYNOMIAL, 0, 0, 3, quadratic, sign * linear, constant]
    if quadratic or len(cost.curves) > 1:
        raise InputError(f"{source}, {label}: its pwl_cost cannot be added to a quadratic cost or another pwl_cost.")
    power, stepped = cost.curves[0].T
    points = np.column_stack([sign * power, stepped + constant + linear * power])[::sign]
    return [_PIECEWISE, 0, 0, len(points), *points.ravel()]
