"""The chance constraints on reactive output, voltages and flows, eqs. (18g) to (18u), for some of the limits."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.markets.chance.dispatch_model import DispatchModel
from riskclear.markets.chance.problem import ChanceProblem
from riskclear.markets.chance.spreads import Spreads
from riskclear.solvers.conic_program import Term


@dataclass(frozen=True)
class Watched:
    """The limits that a model holds in full. Other scalar quantities keep their bounds, without a margin."""

    scalar: Bools
    ends: Bools
    angles: Bools

    @classmethod
    def every(cls, problem: ChanceProblem) -> Self:
        ac = problem.ac
        scalar, angles = (
            np.isfinite(limits).sum(axis=0) > 0 for limits in (problem.quantities.limits, ac.branches.angle_limits)
        )
        return cls(scalar & problem.guards_network, np.isfinite(ac.end_rating), angles)

    @classmethod
    def near(cls, problem: ChanceProblem, level: Floats, spread: Floats, angle: Floats, closeness: float) -> Self:
        """Those exceeded, or within the share `closeness` of their range of it, at some levels and spreads."""
        ac, quantities = problem.ac, problem.quantities
        scalar, (beyond, alone) = quantities.scalar, problem.settings.flow_margins()
        parts = [
            np.maximum(np.abs(level[each]) + beyond * spread[each], alone * spread[each])
            for each in (quantities.active_flow, quantities.reactive_flow)
        ]

        def is_near(value: Floats, margin: Floats | float, limits: Floats) -> Bools:
            width = np.where(np.isfinite(limits).all(axis=0), limits[1] - limits[0], 0) if limits.size else 0
            return np.maximum(value - limits[1], limits[0] - value) + margin + closeness * width / 2 > 1e-8

        return cls(
            is_near(level[scalar], problem.margins * spread[scalar], quantities.limits) & problem.guards_network,
            np.hypot(*parts) > ac.end_rating * (1 - closeness) + 1e-8,
            is_near(angle[ac.system.branches.start] - angle[ac.system.branches.end], 0, ac.branches.angle_limits),
        )

    def __or__(self, other: Self) -> Self:
        return type(self)(self.scalar | other.scalar, self.ends | other.ends, self.angles | other.angles)

    def __len__(self) -> int:
        return int(self.scalar.sum() + self.ends.sum() + self.angles.sum())


class NetworkLimits:
    def __init__(self, model: DispatchModel, spreads: Spreads | None, watched: Watched) -> None:
        self._model, self._spreads, self._ends = (
            model,
            spreads if model.problem.guards_network else None,
            np.flatnonzero(watched.ends),
        )
        self._add_scalars(watched.scalar)
        self._add_ratings()
        ac, state, branches = model.problem.ac, model.at.state, np.flatnonzero(watched.angles)
        start, end = ac.system.branches.start[branches], ac.system.branches.end[branches]
        room = ac.branches.angle_limits[:, branches] - (state[start] - state[end])
        self._angle_rows = np.full(ac.branches.angle_limits.shape, -1)
        self._angle_rows[:, branches] = model.limit(
            "angle", branches, room, [(model.step[start], 1), (model.step[end], -1)]
        )

    def _add_scalars(self, is_watched: Bools) -> None:
        model, problem, at, quantities = (
            self._model,
            self._model.problem,
            self._model.at,
            self._model.problem.quantities,
        )
        watched = np.flatnonzero(is_watched)
        spread = self._spreads.columns(watched) if self._spreads else watched
        margin = sparse.csr_array(
            (problem.margins[watched], (watched, np.arange(len(watched)))), shape=(len(is_watched), len(watched))
        )
        at_slack = problem.ac.at_buses(problem.ac.system.generators.bus)[quantities.slacks]
        outputs: dict[str, Term] = {"reactive": (model.reactive, 1), "slack": (model.active, at_slack)}
        rows = []
        for kind, own, elements in (
            ("reactive", quantities.reactive, quantities.held),
            ("voltage", quantities.voltage, quantities.floating),
            ("interface", quantities.interface, np.arange(len(quantities.interface))),
            ("slack", quantities.slack, quantities.slacks),
        ):
            level = outputs.get(kind, (model.step, at.gradient[own]))
            bounds = quantities.limits[:, own] - (0 if kind in outputs else at.value[own])
            rows.append(model.limit(kind, elements, bounds, [level], [(spread, margin[own])]))
        self.scalar_rows = np.hstack(rows)

    def _add_ratings(self) -> None:
        """Each part of the flow stays in a band, and the two bands' widths in the rating's circle."""
        model, problem, program, at, ends = (
            self._model,
            self._model.problem,
            self._model.program,
            self._model.at,
            self._ends,
        )
        parts = np.column_stack([problem.quantities.active_flow[ends], problem.quantities.reactive_flow[ends]]).ravel()
        band, (beyond, alone), count = program.add_columns(len(parts)), problem.settings.flow_margins(), len(ends)
        spread = self._spreads.columns(parts) if self._spreads else None

        def less(margin: float) -> list[Term]:
            return [(band, 1)] if spread is None else [(band, 1), (spread, -margin)]

        self._parts = parts
        self._band_rows = [
            program.require_nonnegative(sign * at.value[parts], (model.step, sign * at.gradient[parts]), *less(beyond))
            for sign in (1, -1)
        ]
        self._band_rows.append(program.require_nonnegative(np.zeros(len(parts)), *less(alone)))
        places = sparse.eye_array(3 * count, format="csc")
        terms = [(band, places[:, np.arange(3 * count) % 3 > 0])]
        terms += [(model.add_slacks("flow", ends), places[:, ::3])] if model.is_elastic else []
        self._circles = program.require_cones(3, np.outer(problem.ac.end_rating[ends], [1, 0, 0]).ravel(), *terms)

    def rating_prices(self, duals: Floats) -> Floats:
        prices = np.zeros(len(self._model.problem.ac.end_bus))
        prices[self._ends] = duals[self._circles[::3]]
        return prices

    def angle_prices(self, duals: Floats) -> Floats:
        return limit_duals(duals, self._angle_rows)

    def band_prices(self, duals: Floats) -> Floats:
        """By quantity: the duals of its band from below, from above, and for its spread alone."""
        prices = np.zeros((3, self._model.problem.quantities.count))
        prices[:, self._parts] = duals[np.array(self._band_rows)]
        return prices

    def risk_prices(self, duals: Floats) -> Floats:
        """For each quantity, what one more unit of its standard deviation costs at its limits."""
        problem = self._model.problem
        prices, (beyond, alone) = np.zeros(problem.quantities.count), problem.settings.flow_margins()
        prices[problem.quantities.scalar] = problem.margins * np.abs(limit_duals(duals, self.scalar_rows)).sum(axis=0)
        lower, upper, middle = (duals[rows] for rows in self._band_rows)
        prices[self._parts] = beyond * (lower + upper) + alone * middle
        return prices


def limit_duals(duals: Floats, rows: Ints) -> Floats:
    """Of lower, then upper limits. A pinned level has one row, whose sign tells the side."""
    found = np.where(rows >= 0, duals[rows], 0)
    return np.array([np.maximum(found[0], 0), found[1] + np.maximum(-found[0], 0)])
