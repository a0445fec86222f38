"""The standard deviations of quantities as cones, and the variance penalty: literally, and in the sparse form."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.markets.chance.dispatch_model import DispatchModel

_NO_SPREAD = 1e-12


@dataclass(frozen=True)
class Cones:
    """Some quantities' cones, each a bound on the length of a vector."""

    quantities: Ints
    rows: Ints
    """Quantity by entry of that vector."""
    axes: Floats
    """Entry by farm, for all quantities or for each: the moves of unit spread that the entries measure along."""

    def weights(self, duals: Floats) -> Floats:
        """The duals as weights on the farms' errors."""
        return -(duals[self.rows][:, None] @ self.axes)[:, 0]


class Spreads(Protocol):
    cones: list[Cones]

    def columns(self, quantities: Ints) -> Ints:
        """Columns t that are at least these quantities' standard deviations."""

    def network_price(self, duals: Floats) -> Floats:
        """y, for each balancing unit: what its share costs the network's limits and variances."""


class LiteralSpreads:
    """Eqs. (18i) to (18w) and (30) as printed: a dense row for each rho, and a cone for every quantity."""

    def __init__(self, model: DispatchModel) -> None:
        problem, at, program = model.problem, model.at, model.program
        at_bus = problem.ac.at_buses(problem.ac.system.generators.bus[problem.balancing]).toarray()
        self._to_units, every = at.response(np.vstack([at_bus, 0 * at_bus])), np.arange(problem.quantities.count)
        rho = program.add_columns(len(every))
        self._rows = program.require_zero(np.zeros(len(every)), (rho, 1), (model.alpha, -self._to_units))
        self.cones = list[Cones]()
        self._spread = _add_cones(model, every, rho, self.cones)
        penalised = self._spread[problem.quantities.penalised]
        program.add_product(penalised, problem.penalty, penalised)

    def columns(self, quantities: Ints) -> Ints:
        return self._spread[quantities]

    def network_price(self, duals: Floats) -> Floats:
        return duals[self._rows] @ self._to_units


class SparseSpreads:
    """The state's response u to the shares solves J·u = alpha, so each rho is a short row on u."""

    def __init__(self, model: DispatchModel) -> None:
        problem, at, program = model.problem, model.at, model.program
        at_bus = problem.ac.at_buses(problem.ac.system.generators.bus[problem.balancing])
        self._model, self._gradient, self.cones = model, at.gradient[:, at.free], list[Cones]()
        self._injected = sparse.vstack([at_bus, 0 * at_bus], format="csr")[at.free]
        self._response = program.add_columns(len(at.free))
        self._rows = program.require_zero(
            np.zeros(len(at.free)), (self._response, at.jacobian[at.free][:, at.free]), (model.alpha, -self._injected)
        )
        if problem.penalty:
            self._add_penalty()

    def _add_penalty(self) -> None:
        """The sum of m' · covariance · m, multiplied out in u and gamma."""
        model, problem, u = self._model, self._model.problem, self._response
        program, kept, weight = model.program, problem.quantities.penalised, problem.penalty
        gradient, covariance, with_total = self._gradient[kept], problem.covariance, problem.covariance.sum(axis=1)
        active, reactive = (each[kept] for each in model.at.to_farms)
        program.add_product(u, weight * problem.total_variance * (gradient.T @ gradient), u)
        if (ratios := problem.settings.reactive_ratios())[0] == ratios[1]:
            active = active + reactive * ratios[0]
        else:
            program.add_product(model.gamma, weight * (reactive.T @ reactive) * covariance, model.gamma)
            program.add_product(u, -2 * weight * (gradient.T @ reactive) * with_total, model.gamma)
            program.add_cost(model.gamma, 2 * weight * ((reactive.T @ active) * covariance).sum(axis=1))
        program.add_cost(u, -2 * weight * gradient.T @ (active @ with_total))

    def columns(self, quantities: Ints) -> Ints:
        model, problem, count = self._model, self._model.problem, len(quantities)
        rho = model.program.add_columns(count)
        model.program.require_zero(np.zeros(count), (rho, 1), (self._response, -self._gradient[quantities]))
        lowest, highest = problem.settings.reactive_ratios()
        if lowest < highest or not problem.total_variance:
            return _add_cones(model, quantities, rho, self.cones)
        # With gamma fixed, the variance is a parabola in rho alone: S²·(rho - r)² + s0².
        moves = model.at.to_farms[0][quantities] + model.at.to_farms[1][quantities] * lowest
        centre, total = moves @ problem.covariance.sum(axis=1) / problem.total_variance, np.sqrt(problem.total_variance)
        spread = model.program.add_columns(count)
        rest = moves - centre[:, None]
        least = problem.spread(rest)
        constant = np.column_stack([0 * centre, -total * centre, least]).ravel()
        rows = model.program.require_cones(
            3, constant, (spread, _repeated([1, 0, 0], count)), (rho, _repeated([0, total, 0], count))
        )
        rest_axis = np.divide(rest, least[:, None], out=0 * rest, where=least[:, None] > _NO_SPREAD)
        axes = np.stack([np.full(rest.shape, -1 / total), rest_axis], axis=1)
        self.cones.append(Cones(quantities, rows.reshape(count, 3)[:, 1:], axes))
        return spread

    def network_price(self, duals: Floats) -> Floats:
        return duals[self._rows] @ self._injected


def _add_cones(model: DispatchModel, quantities: Ints, rho: Ints, cones: list[Cones]) -> Ints:
    """t >= |root · (R + X∘gamma - rho)|."""
    count, (active, reactive) = len(quantities), (each[quantities] for each in model.at.to_farms)
    root = np.pad(model.problem.root, ((1, 0), (0, 0)))
    spread, size = model.program.add_columns(count), len(root)
    row, farm = np.nonzero(root)
    places = (np.arange(count)[:, None] * size + row).ravel(), np.tile(farm, count)
    on_gamma = sparse.coo_array(
        ((reactive[:, farm] * root[row, farm]).ravel(), places), shape=(count * size, root.shape[1])
    )
    rows = model.program.require_cones(
        size,
        (active @ root.T).ravel(),
        (spread, _repeated(np.arange(size) == 0, count)),
        (rho, _repeated(-root.sum(axis=1), count)),
        (model.gamma, on_gamma),
    )
    axes = np.linalg.pinv(model.problem.root).T.astype(float)
    cones.append(Cones(quantities, rows.reshape(count, size)[:, 1:], axes))
    return spread


def _repeated(pattern: list[float] | np.ndarray, count: int) -> sparse.coo_array:
    """A column for each cone, with `pattern` in that cone's rows."""
    return sparse.kron(
        sparse.eye_array(count), sparse.coo_array(np.reshape(pattern, (-1, 1)).astype(float)), format="coo"
    )
