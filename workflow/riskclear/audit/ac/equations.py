"""The AC equations, branch end by branch end. A state is every bus's angle in radians, then every voltage."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from riskclear.arrays import Floats, Ints
from riskclear.audit.ac.network import AcNetwork


class Equations:
    """The powers at one state, and their derivatives there. Active powers come before reactive ones."""

    def __init__(self, network: AcNetwork, state: Floats) -> None:
        self.network, self.state = network, state
        angle, voltage = state.reshape(2, -1)
        here, there = np.append(network.start, network.end), np.append(network.end, network.start)
        own = network.own_admittance.conj() * voltage[here] ** 2
        turn = np.exp(1j * (angle[here] - angle[there]))
        mutual = network.mutual_admittance.conj() * voltage[here] * voltage[there] * turn
        at_here, at_there = network.at_buses(here), network.at_buses(there)
        by_angle = (at_here - at_there) * (1j * mutual)
        by_voltage = at_here * ((2 * own + mutual) / voltage[here]) + at_there * (mutual / voltage[there])
        flow, flow_gradient = own + mutual, sparse.vstack([by_angle, by_voltage]).T
        shunted = network.shunt.conj() * voltage**2
        shunt_gradient = sparse.diags_array(2 * shunted / voltage, offsets=len(angle), shape=(len(angle), len(state)))
        injection, gradient = at_here @ flow + shunted, at_here @ flow_gradient + shunt_gradient
        self.flow, self.injection = np.append(flow.real, flow.imag), np.append(injection.real, injection.imag)
        self.flow_gradient = sparse.vstack([flow_gradient.real, flow_gradient.imag], format="csr")
        self.jacobian = sparse.vstack([gradient.real, gradient.imag], format="csr")

    def response(self, injections: Floats) -> Floats:
        """The change of state for each column of changes in injection. Slacks and held voltages absorb the rest."""
        change = np.zeros(injections.shape)
        change[self._free] = self._factors.solve(injections[self._free])
        return change

    def sensitivity(self, gradient: Floats) -> Floats:
        """What one more MW, then MVAr, at each bus adds to a function of the state that has this `gradient`."""
        by_bus = np.zeros(len(gradient))
        by_bus[self._free] = self._factors.solve(gradient[self._free], "T")
        return by_bus

    @cached_property
    def _free(self) -> Ints:
        is_slack = np.isin(np.arange(self.network.size), self.network.slack)
        return np.flatnonzero(~np.append(is_slack, self.network.holds_voltage))

    @cached_property
    def _factors(self) -> SuperLU:
        return splu(self.jacobian[self._free][:, self._free].tocsc())
