"""Algorithm 1, for any two-stage LP of the form (2.4)."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from riskclear.arrays import Floats
from riskclear.clearing.clock import OutOfTimeError
from riskclear.errors import SolverError
from riskclear.markets.security.cre.regions import ParametricLp, Polyhedron
from riskclear.solvers.highs import FEASIBILITY_TOLERANCE, LinearProgram, Termination

logger = logging.getLogger(__name__)

LONGEST_STEP, SHORTEST_STEP = 1e-2, 1e-7
_ACTIVE = 1e-7
_ROWS_AT_A_TIME = 60


@dataclass(frozen=True)
class TwoStageLp:
    """Minimise cost·x plus every subproblem's optimum, over `lower` <= x <= `upper` (all finite) and `rows`."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: Polyhedron
    subproblems: list[ParametricLp]
    check_time: Callable[[], None] = lambda: None
    """Raises an `OutOfTimeError` when even a step that has begun must stop."""


@dataclass(frozen=True)
class Piece:
    """The objective on one critical region, which bounds it from below everywhere else."""

    gradient: Floats
    offset: float
    row_duals: list[Floats]

    def at(self, point: Floats) -> float:
        return float(self.gradient @ point) + self.offset


@dataclass(frozen=True)
class Explored:
    termination: Termination
    point: Floats
    lower_bound: float
    first_stage_duals: Floats
    subproblem_duals: list[Floats]
    regions: int


def explore(problem: TwoStageLp, seconds_left: Callable[[], float]) -> Explored | None:
    """The optimum, or None if the first stage is infeasible."""
    probe = _lexicographic_minimiser(problem, problem.cost, problem.rows)
    if probe is None:
        return None
    best, best_cost, step, regions = probe, np.inf, LONGEST_STEP, 0
    pieces: list[Piece] = []
    descent = np.zeros(len(probe))
    termination: Termination = "optimal"
    while True:
        regions += 1
        try:
            piece, region = critical_region(problem, probe)
            candidate = _lexicographic_minimiser(problem, piece.gradient, region)
        except OutOfTimeError:
            if not pieces:
                raise
            termination = "time_limit"
            break
        # A region can be thinner than the solver's tolerance; the probe is then the one point known to be in it.
        candidate = probe if candidate is None else candidate
        tolerance = 1e-7 + 1e-12 * abs(piece.at(candidate)) + 1e-11 * np.abs(piece.gradient).max()
        if piece.at(candidate) < best_cost - tolerance:
            # Bose et al. reset the subgradients to the first-stage cost; it must be this region's whole gradient.
            best, best_cost, pieces, step = candidate, piece.at(candidate), [piece], LONGEST_STEP
            logger.debug("Region %d: cost %.4f", regions, best_cost)
        elif piece.at(best) < best_cost - 10 * tolerance and step > SHORTEST_STEP:
            # The probe jumped over the region next to the best point, so this gradient is no subgradient there.
            step /= 10
            probe = _probe(problem, best, descent, step)
            continue
        else:
            pieces.append(piece)
        previous, descent = descent, -_least_subgradient(problem, best, pieces)
        is_stalled = len(pieces) > 1 and np.linalg.norm(descent) >= np.linalg.norm(previous)
        if is_stalled or np.linalg.norm(descent) < 1e-8:
            break
        if seconds_left() <= 0:
            termination = "time_limit"
            break
        probe = _probe(problem, best, descent, step)
    return _certify(problem, termination, best, pieces, regions)


def critical_region(problem: TwoStageLp, point: Floats) -> tuple[Piece, Polyhedron]:
    """Step 3: the objective's affine piece at `point`, and where it holds."""
    regions = []
    for subproblem in problem.subproblems:
        problem.check_time()
        regions.append(subproblem.region(point))
    gradient = sum((region.gradient for region in regions), problem.cost)
    value = problem.cost @ point + sum(region.value for region in regions)
    piece = Piece(gradient, float(value - gradient @ point), [region.row_duals for region in regions])
    return piece, Polyhedron.intersection([problem.rows, *(region.bounds for region in regions)])


def _lexicographic_minimiser(problem: TwoStageLp, cost: Floats, region: Polyhedron) -> Floats | None:
    """Steps 4 and 5: the least cost, then the least first coordinate, and so on. Rows enter when violated."""
    entered = np.flatnonzero(region.lower == region.upper)
    for breaks_ties in (False, True):
        while True:
            problem.check_time()
            lp = LinearProgram()
            columns = lp.add_columns(cost, problem.lower, problem.upper)
            lp.add_rows(region.lower[entered], region.upper[entered], (columns, region.matrix[entered]))
            if lp.solve() != "optimal":
                return None
            point = _break_ties(lp) if breaks_ties else lp.values
            excess = region.excess(point)
            excess[entered] = 0
            worst = np.argsort(-excess, kind="stable")[:_ROWS_AT_A_TIME]
            if not (worst := worst[excess[worst] > FEASIBILITY_TOLERANCE]).size:
                break
            entered = np.append(entered, worst)
    return np.clip(point, problem.lower, problem.upper)


def _break_ties(lp: LinearProgram) -> Floats:
    point, columns = lp.values, np.arange(lp.column_count)
    is_held = np.zeros(len(columns), bool)
    for column in columns:
        is_held[lp.keep_optimal_face()] = True
        if not is_held[column]:
            lp.set_costs(columns, columns == column)
            if lp.solve() != "optimal":
                break
            point = lp.values
    return point


def _all_limits(problem: TwoStageLp) -> Polyhedron:
    return Polyhedron.intersection([problem.rows, Polyhedron(np.eye(len(problem.cost)), problem.lower, problem.upper)])


def _least_subgradient(problem: TwoStageLp, point: Floats, pieces: list[Piece]) -> Floats:
    """Step 12: the shortest vector in conv(gradients) + the normal cone. It is zero at an optimum, eq. (2.7)."""
    limits = _all_limits(problem)
    level = limits.matrix @ point
    normals = np.vstack(
        [limits.matrix[level >= limits.upper - _ACTIVE], -limits.matrix[level <= limits.lower + _ACTIVE]]
    )
    vectors = np.vstack([[piece.gradient for piece in pieces], normals]).T
    # Least squares against (0, 1) gives the same direction as the constraint that the weights add up to 1.
    system = np.vstack([vectors, np.arange(vectors.shape[1]) < len(pieces)])
    length = np.maximum(np.linalg.norm(system, axis=0), 1e-12)
    weights = nnls(system / length, np.eye(len(system))[-1], maxiter=100 * system.shape[1])[0] / length
    return vectors @ weights / weights[: len(pieces)].sum()


def _probe(problem: TwoStageLp, point: Floats, descent: Floats, step: float) -> Floats:
    """Step 13, stopping short of any first-stage limit that is not yet active."""
    limits, direction = _all_limits(problem), descent / np.linalg.norm(descent)
    level, rate = limits.matrix @ point, limits.matrix @ direction
    room = np.where(rate > 0, limits.upper - level, level - limits.lower)
    ahead = (room > _ACTIVE) & (np.abs(rate) > 1e-12)
    step = min(step, (room[ahead] / np.abs(rate[ahead])).min(initial=np.inf))
    return np.clip(point + step * direction, problem.lower, problem.upper)


def _certify(
    problem: TwoStageLp, termination: Termination, point: Floats, pieces: list[Piece], regions: int
) -> Explored:
    """Minimise the highest of the pieces that meet at the point: a proven bound, and the weights that give duals."""
    lp = LinearProgram()
    columns = lp.add_columns(np.zeros(len(point)), problem.lower, problem.upper)
    rise = lp.add_columns([1.0], -np.inf, np.inf)
    first_rows = lp.add_rows(problem.rows.lower, problem.rows.upper, (columns, problem.rows.matrix))
    gradients, height = np.array([piece.gradient for piece in pieces]), pieces[0].at(point)
    scale = np.maximum(np.abs(gradients).max(axis=1), 1)
    offsets = np.array([piece.offset - height for piece in pieces])
    planes = lp.add_rows(offsets / scale, np.inf, (columns, -gradients / scale[:, None]), (rise, 1 / scale[:, None]))
    if lp.solve() != "optimal":
        raise SolverError("The critical regions that were explored do not bound the optimum.")
    weights = lp.row_duals[planes] / scale
    duals = [weights @ np.array(by_piece) for by_piece in zip(*(piece.row_duals for piece in pieces), strict=True)]
    return Explored(termination, point, height + lp.objective, lp.row_duals[first_rows], duals, regions)
