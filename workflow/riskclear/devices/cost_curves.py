"""Generators' cost curves as the case gives them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import polynomial

from riskclear.arrays import Bools, Floats, Ints
from riskclear.cases.edits import COST_TERMS
from riskclear.cases.tables import Component
from riskclear.errors import InputError
from riskclear.readers.json_columns import cost_curve

# Points typed with few digits make slopes wobble; a dip below this many $/h is rounding, not a non-convex curve.
_ROUNDING = 0.02


@dataclass(frozen=True)
class CostCurves:
    coefficients: Floats
    """Generator by power, constant first. For a curve given by points, its end-to-end line."""
    points: dict[int, Floats]
    """Rows of MW and $/h that span exactly the unit's range, for the generators whose curve is given that way."""

    @classmethod
    def of(cls, table: Component, rows: Ints, minimum: Floats, maximum: Floats) -> Self:
        terms = np.column_stack([table.numbers(term) for term in COST_TERMS])
        texts = table.text("cost_curve")[rows].tolist()
        curves = {unit: cost_curve(text, table.place(int(rows[unit]))) for unit, text in enumerate(texts) if text}
        term_counts = [len(values) for kind, values in curves.values() if kind == "polynomial"]
        coefficients = np.zeros((len(rows), max([3, *term_counts])))
        coefficients[:, :3] = terms[rows]
        convex = (coefficients[:, 2] >= 0) | (minimum == maximum)
        points = {}
        for unit, (kind, values) in curves.items():
            if kind == "points":
                points[unit], convex[unit] = _convex_points(values, minimum[unit], maximum[unit])
            else:
                coefficients[unit] = np.pad(values, (0, coefficients.shape[1] - len(values)))
                outputs = np.linspace(minimum[unit], maximum[unit], 201)
                convex[unit] = polynomial.polyval(outputs, polynomial.polyder(coefficients[unit], 2)).min() > -1e-12
        if not convex.all():
            place = table.place(int(rows[convex.argmin()]))
            raise InputError(f"{place}: its cost curve is not convex: the marginal cost falls as output rises.")
        return cls(coefficients, points)

    def of_units(self, kept: Bools) -> Self:
        position = np.cumsum(kept) - 1
        points = {int(position[unit]): curve for unit, curve in self.points.items() if kept[unit]}
        return type(self)(self.coefficients[kept], points)

    def with_relaxed_commitment(self, committable: Bools, maximum: Floats) -> Self:
        """The costs of units that may be partly on: the cheapest mix of being off and running."""
        coefficients, points = self.coefficients.copy(), dict(self.points)
        for unit in np.flatnonzero(committable).tolist():
            if unit in points and points[unit][0, 0] > 0:
                points[unit] = _lower_hull(np.vstack([[0, 0], points[unit]]))
            elif unit not in points:
                coefficients[unit, 1] += coefficients[unit, 0] / maximum[unit] if maximum[unit] > 0 else 0
                coefficients[unit, 0] = 0
        return type(self)(coefficients, points)

    def at(self, output: Floats) -> Floats:
        """Each generator's exact cost."""
        cost = polynomial.polyval(output, self.coefficients.T, tensor=False).astype(float)
        for unit, points in self.points.items():
            cost[unit] = np.interp(output[unit], *points.T)
        return cost


def _convex_points(points: Floats, minimum: float, maximum: float) -> tuple[Floats, bool]:
    """The curve over the unit's range, its end segments extended as in MATPOWER, and whether it is convex."""
    if len(points) == 1:
        points = np.vstack([points, points + np.array([1, 0])])
    output, cost = points.T
    slopes = np.diff(cost) / np.diff(output)
    inner = output[(output > minimum) & (output < maximum)]
    knots = np.concatenate([[minimum], inner, [maximum]])
    segment = np.clip(np.searchsorted(output, knots) - 1, 0, len(slopes) - 1)
    values = cost[segment] + slopes[segment] * (knots - output[segment])
    hull = _lower_hull(np.column_stack([knots, values]))
    return hull, bool((values - np.interp(knots, *hull.T)).max() <= _ROUNDING)


def _lower_hull(points: Floats) -> Floats:
    hull = [0]
    for new in range(1, len(points)):
        while len(hull) > 1 and points[hull[-1], 1] >= np.interp(points[hull[-1], 0], *points[[hull[-2], new]].T):
            hull.pop()
        hull.append(new)
    return points[hull]
