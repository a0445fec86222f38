"""The multipliers that only the audit needs, in MW and dollars."""

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.cubes.record import Record
from riskclear.markets.chance.network_limits import limit_duals
from riskclear.markets.chance.problem import ChanceProblem
from riskclear.markets.chance.solving import Solution


def fill_evidence(record: Record, solution: Solution) -> None:
    problem, duals, limits = solution.model.problem, solution.found.duals, solution.limits
    quantities, base = problem.quantities, problem.ac.base
    scalar, at_slacks = limit_duals(duals, limits.scalar_rows) / base, np.zeros((2, problem.ac.size))
    at_slacks[:, quantities.slacks] = scalar[:, quantities.slack]
    weighted, weights = _spread_weights(solution)
    record.fill(
        step_price=solution.model.damping / base,
        angle_limit_price=limits.angle_prices(duals),
        slack_side_price=at_slacks,
        band_price=limits.band_prices(duals)[:, len(quantities.scalar) :].ravel() / base,
        weighted_quantity=_in_the_audits_order(problem)[weighted],
        spread_weights=weights,
    )
    if "interface_side_price" in record:
        record.fill(interface_side_price=scalar[:, quantities.interface])


def _spread_weights(solution: Solution) -> tuple[Ints, Floats]:
    """The quantities that have a cone, and each one's dual as weights on the farms' errors."""
    model, values = solution.model, solution.found.values
    problem = model.problem
    if solution.spreads is None:
        return np.zeros(0, np.intp), np.zeros((0, len(model.gamma)))
    weights = np.zeros((problem.quantities.count, len(model.gamma)))
    for cones in solution.spreads.cones:
        weights[cones.quantities] += cones.weights(solution.found.duals)
    if problem.settings.method == "direct":  # whose cones carry the penalty too, which the audit adds by itself
        penalised = problem.quantities.penalised
        weights[penalised] -= 2 * problem.penalty * model.at.moves(solution.alpha, values[model.gamma])[penalised]
    weights /= problem.ac.base**2
    weights[problem.quantities.voltage] *= problem.ac.base
    weighted = np.flatnonzero(weights.any(axis=1))
    return weighted, weights[weighted]


def _in_the_audits_order(problem: ChanceProblem) -> Ints:
    """Each quantity's place in a list that has every bus for each kind by bus."""
    own, size, flows = problem.quantities, problem.ac.size, np.arange(2 * len(problem.ac.end_bus))
    interfaces = np.arange(len(own.interface))
    slacks_start = 2 * size + len(interfaces)
    parts = own.held, size + own.floating, 2 * size + interfaces, slacks_start + own.slacks, slacks_start + size + flows
    return np.concatenate(parts)
