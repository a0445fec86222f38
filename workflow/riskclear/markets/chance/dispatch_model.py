"""The generators' side of the convex model: costs, the linearised balances and eqs. (18a) to (18f)."""

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.markets.chance.linearisation import Linearisation
from riskclear.markets.chance.problem import ChanceProblem
from riskclear.solvers.conic_program import ConicProgram, Term


class DispatchModel:
    """Its columns for the state are steps from the linearisation's. If `is_elastic`, limits have slacks."""

    def __init__(self, problem: ChanceProblem, at: Linearisation, *, is_elastic: bool = False) -> None:
        self.problem, self.at, self.is_elastic, self.program = problem, at, is_elastic, ConicProgram()
        self.slacks: list[tuple[str, Ints, Ints]] = []
        """Kind of limit, elements, and their slacks' columns."""
        self.damping = 0.0
        ac, add = problem.ac, self.program.add_columns
        self.step, self.active = add(2 * ac.size), add(len(ac.system.generators))
        self.reactive, self.gamma = add(len(problem.quantities.held)), add(len(ac.forecast))
        self.setpoints, self.alpha = add(len(ac.system.controls)), add(len(problem.balancing))
        self._add_costs()
        self._add_balances()
        self._add_output_limits()
        self._add_fixed_limits()

    def _add_costs(self) -> None:
        problem, program, costs = self.problem, self.program, self.problem.costs
        program.add_cost(self.active, costs.terms[1])
        program.add_product(self.active, costs.terms[2], self.active)
        program.add_cost(self.setpoints, problem.ac.system.controls.cost * problem.ac.base)
        # In units of the typical price, like the outputs beside them.
        curve, unit = program.add_columns(len(costs.curved)), problem.typical_price
        program.add_cost(curve, unit)
        output = self.active[costs.curved[costs.line_owner]]
        program.require_nonnegative(
            -costs.line_intercept / unit, (curve[costs.line_owner], 1), (output, -costs.line_slope / unit)
        )
        weight = problem.total_variance * (costs.terms[2, problem.balancing] + problem.penalty)
        program.add_product(self.alpha, weight, self.alpha)

    def _add_balances(self) -> None:
        ac, at, held = self.problem.ac, self.at, self.problem.quantities.held
        fixed_q = np.where(ac.holds_voltage, 0, ac.pooled_limits[0])
        self.active_balance = self.program.require_zero(
            -ac.withdrawal.real - at.injection[: ac.size],
            (self.active, ac.at_buses(ac.system.generators.bus)),
            (self.setpoints, ac.carried),
            (self.step, -at.jacobian[: ac.size]),
        )
        self.reactive_balance = self.program.require_zero(
            fixed_q - ac.withdrawal.imag - at.injection[ac.size :],
            (self.reactive, ac.at_buses(held)),
            (self.gamma, ac.at_buses(ac.system.farms.bus) * ac.forecast),
            (self.step, -at.jacobian[ac.size :]),
        )
        self.program.require_zero(np.zeros(len(ac.slack)), (self.step[ac.slack], 1))

    def _add_output_limits(self) -> None:
        problem, units = self.problem, self.problem.ac.system.generators
        self.headroom = problem.settings.margin("active") * np.sqrt(problem.total_variance)
        """What a share of 1 keeps clear of each limit."""
        reserved = sparse.eye_array(len(units), format="csc")[:, problem.balancing] * self.headroom
        limits = np.array([units.minimum, units.maximum]) / problem.ac.base
        self.active_limits = self.limit(
            "active", np.arange(len(units)), limits, [(self.active, 1)], [(self.alpha, reserved)]
        )
        self.shares = self.program.require_zero(
            -np.ones(min(len(self.alpha), 1)), (self.alpha, np.ones((1, len(self.alpha))))
        )
        self.floors = self.program.require_nonnegative(np.zeros(len(self.alpha)), (self.alpha, 1))

    def _add_fixed_limits(self) -> None:
        """Those that errors do not move, or that have no chance constraint."""
        problem, ac, held, state = self.problem, self.problem.ac, self.problem.quantities.held, self.at.state
        lowest, highest = problem.settings.reactive_ratios()
        ratios = np.array([np.full(len(ac.forecast), lowest), np.where(ac.forecast > 0, highest, lowest)])
        self.limit(None, self.gamma, ratios, [(self.gamma, 1)])
        controls = ac.system.controls
        self.limit(None, self.setpoints, np.array([controls.lower, controls.upper]) / ac.base, [(self.setpoints, 1)])
        room = ac.voltage_limits[:, held] - state[ac.size + held]
        self.held_voltage_limits = self.limit("voltage", held, room, [(self.step[ac.size + held], 1)])

    def limit(
        self, kind: str | None, elements: Ints, bounds: Floats, level: list[Term], margin: list[Term] | None = None
    ) -> Ints:
        """Keep `level` a `margin` inside its lower and upper `bounds`. Returns the rows of each; -1 where none."""
        count, rows = len(elements), np.full(bounds.shape, -1)
        level, margin = ([_as_matrix(term, count) for term in terms] for terms in (level, margin or []))
        if kind and self.is_elastic:
            margin.append(_as_matrix((self.add_slacks(kind, elements), -1), count))
        # Two opposite inequalities leave an interior-point method no interior.
        is_pinned = (bounds[0] == bounds[1]) & (sum(np.diff(matrix.indptr) for _, matrix in margin) == 0)
        rows[0, is_pinned] = self.program.require_zero(-bounds[0, is_pinned], *((c, m[is_pinned]) for c, m in level))
        for side, sign in enumerate((1, -1)):
            kept = np.isfinite(bounds[side]) & ~is_pinned
            terms = [(c, sign * m[kept]) for c, m in level] + [(c, -m[kept]) for c, m in margin]
            rows[side, kept] = self.program.require_nonnegative(-sign * bounds[side, kept], *terms)
        return rows

    def add_slacks(self, kind: str, elements: Ints) -> Ints:
        columns = self.program.add_columns(len(elements))
        self.program.require_nonnegative(np.zeros(len(columns)), (columns, 1))
        self.slacks.append((kind, elements, columns))
        return columns

    def damp(self, weight: float) -> None:
        """Charge for each step across a branch at its losses, which the linearisation leaves out."""
        ac, self.damping = self.problem.ac, weight
        across = (ac.at_buses(ac.system.branches.start) - ac.at_buses(ac.system.branches.end)).T
        # A branch without losses gets a little, or nothing would hold its step.
        conductance = np.maximum(ac.branches.series.real, 0.01 * np.abs(ac.branches.series))
        laplacian = across.T @ (across * conductance[:, None])
        self.program.add_product(self.step, weight * sparse.block_diag([laplacian, laplacian]), self.step)


def _as_matrix(term: Term, count: int) -> tuple[Ints, sparse.csr_array]:
    columns, coefficients = term
    if np.ndim(coefficients) < 2:
        coefficients = sparse.diags_array(np.broadcast_to(coefficients, count).astype(float), shape=(count, count))
    matrix = sparse.csr_array(coefficients)
    matrix.eliminate_zeros()
    return columns, matrix
