"""The AC equations at one state, eqs. (6) to (9), and how errors move each limited quantity, eqs. (10) to (13)."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from riskclear.ac.derivatives import as_voltage, flow_gradient, free_state, injection_gradient
from riskclear.ac.model import AcGrid
from riskclear.arrays import Floats, Ints
from riskclear.errors import SolverError


class Quantities:
    """Where each kind stands in one list. Flows are into every branch's first end, then into every second."""

    def __init__(self, ac: AcGrid, *, with_slack: bool) -> None:
        self.held, self.floating = np.flatnonzero(ac.holds_voltage), np.flatnonzero(~ac.holds_voltage)
        """The buses whose reactive output is a quantity, and those whose voltage is."""
        self.slacks, units = ac.slack if with_slack else ac.slack[:0], ac.system.generators
        """Those whose active output is."""
        sizes = [len(each) for each in (self.held, self.floating, ac.system.interfaces.names, self.slacks)] + [
            len(ac.end_bus)
        ] * 2
        self.count = sum(sizes)
        parts = np.split(np.arange(self.count), np.cumsum(sizes)[:-1])
        self.reactive, self.voltage, self.interface, self.slack, self.active_flow, self.reactive_flow = parts
        self.scalar: Ints = np.concatenate(parts[:4])
        """Those with a lower and an upper limit of their own."""
        interfaces = np.array([ac.system.interfaces.lower, ac.system.interfaces.upper]) / ac.base
        outputs = np.array([units.minimum, units.maximum]) @ ac.at_buses(units.bus)[self.slacks].T / ac.base
        self.limits = np.hstack(
            [ac.pooled_limits[:, self.held], ac.voltage_limits[:, self.floating], interfaces, outputs]
        )
        self.penalised = np.setdiff1d(np.arange(self.count), np.append(self.interface, self.slack))


class Linearisation:
    def __init__(self, ac: AcGrid, quantities: Quantities, state: Floats) -> None:
        self.ac, self.quantities, self.state, voltage = ac, quantities, state, as_voltage(state)
        injection, flow = ac.injection(voltage), ac.end_flow(voltage)
        self.injection, self.jacobian = np.append(injection.real, injection.imag), injection_gradient(ac, voltage)
        flows, weights = flow_gradient(ac, voltage), ac.system.interfaces.weights
        magnitudes = sparse.eye_array(2 * ac.size, format="csr")[ac.size + quantities.floating]
        self.gradient = sparse.vstack(
            [
                self.jacobian[ac.size + quantities.held],
                magnitudes,
                weights @ flows[: weights.shape[1]],
                self.jacobian[quantities.slacks],
                flows,
            ],
            format="csr",
        )
        """Of each quantity. For an output it is that of the bus's injection."""
        self.value = np.concatenate(
            [
                injection.imag[quantities.held],
                np.abs(voltage)[quantities.floating],
                weights @ flow.real[: weights.shape[1]],
                injection.real[quantities.slacks],
                flow.real,
                flow.imag,
            ]
        )
        self.free = free_state(ac)

    @cached_property
    def _factors(self) -> SuperLU:
        try:
            return splu(self.jacobian[self.free][:, self.free].tocsc())
        except RuntimeError:
            raise SolverError(
                f"{self.ac.system.source}: the power flow's Jacobian is singular at this schedule."
            ) from None

    def response(self, injections: Floats) -> Floats:
        """The change in each quantity for each column of active, then reactive, injections."""
        return self.gradient[:, self.free] @ self._factors.solve(injections[self.free])

    @cached_property
    def to_farms(self) -> tuple[Floats, Floats]:
        """R and X, quantity by farm. A farm's power also displaces that of the units at its own bus."""
        at_bus = self.ac.at_buses(self.ac.system.farms.bus).toarray()
        active, reactive = (self.response(np.vstack(parts)) for parts in ((at_bus, 0 * at_bus), (0 * at_bus, at_bus)))
        reactive[self.quantities.reactive] -= at_bus[self.quantities.held]
        active[self.quantities.slack] -= at_bus[self.quantities.slacks]
        return active, reactive

    def moves(self, alpha: Floats, gamma: Floats) -> Floats:
        """m, quantity by farm: the change for one unit of that farm's error, once the units have offset it."""
        offset = self.response(
            np.append(self.ac.at_buses(self.ac.system.generators.bus) @ alpha, np.zeros(self.ac.size))
        )
        return self.to_farms[0] + self.to_farms[1] * gamma - offset[:, None]

    def delivery_factors(self) -> Floats:
        """By bus: how much more its island's slack must give for one more unit of load there."""
        ac = self.ac
        factors = np.zeros(2 * ac.size)
        factors[self.free] = -self._factors.solve(self.jacobian[ac.slack].sum(axis=0)[self.free], "T")
        factors[ac.slack] = 1
        return factors[: ac.size]
