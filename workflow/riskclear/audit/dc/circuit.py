"""Flows from bus angles, by Kirchhoff's laws. The last axis of every array is the bus, or the branch."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from riskclear.arrays import Floats, Ints

MESHED = 1e-5
"""A branch is no bridge if at least this share of a transfer between its ends takes other ways."""
_KEPT_ENTRIES = 4_000_000


class Circuit:
    def __init__(self, incidence: sparse.csr_array, susceptance: Floats, precedence: Ints) -> None:
        """`incidence` is branch by bus: 1 at the start, -1 at the end. Each island's reference is its first bus in
        `precedence`."""
        self.incidence, self.susceptance, self._precedence = incidence, susceptance, precedence
        closed = abs(incidence[susceptance != 0])
        self.island = connected_components(closed.T @ closed, directed=False)[1]
        self.reference = precedence[np.unique(self.island[precedence], return_index=True)[1]]
        self._members = sparse.eye_array(len(self.reference), format="csr")[self.island]
        self._transfers: dict[bytes, Floats] = {}
        self._kept_entries, self._by_bus = 0, incidence.T
        # Tying each reference to ground fixes the angles, and carries nothing while its island balances.
        grounding = np.zeros(len(self.island))
        grounding[self.reference] = np.abs(susceptance).max(initial=1)
        self.admittance = (incidence.T @ (incidence * susceptance[:, None]) + sparse.diags_array(grounding)).tocsc()
        self._factors = splu(self.admittance, "MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True})

    def by_island(self, by_bus: Floats) -> Floats:
        return by_bus @ self._members

    def flow(self, injection: Floats, shift: Floats) -> Floats:
        driven = self.susceptance * shift
        return self.response(injection + driven @ self.incidence) - driven

    def response(self, injection: Floats) -> Floats:
        """The change of flows when power is injected, and taken out at the reference."""
        return self.susceptance * (self.incidence @ self._factors.solve(injection.T)).T

    def loading(self, weights: Floats) -> Floats:
        """By bus: what a MW that is injected there adds to a weighted sum of flows."""
        return self._factors.solve(self._by_bus @ (weights * self.susceptance).T).T

    def transfer(self, branches: Ints) -> Floats:
        """For each of some branches, the flows of a MW that is sent from its start to its end.

        Every interval of a period asks for the same ones, so they are kept, and are not to be written to.
        """
        if (key := branches.tobytes()) in self._transfers:
            return self._transfers[key]
        flows = self.response(self.incidence[branches].toarray())
        if self._kept_entries + flows.size <= _KEPT_ENTRIES:
            self._transfers[key] = flows
            self._kept_entries += flows.size
        return flows

    def without(self, lost: Ints) -> "Circuit":
        if not len(lost):
            return self
        if len(lost) == 1:
            (transfer,) = self.transfer(lost)
            if abs(1 - transfer[lost[0]]) > MESHED:
                return _Bypassed(self, int(lost[0]), transfer)
        susceptance = self.susceptance.copy()
        susceptance[lost] = 0
        return Circuit(self.incidence, susceptance, self._precedence)


def circuit_between(start: Ints, end: Ints, susceptance: Floats, precedence: Ints) -> Circuit:
    """Of the branches from the buses `start` to the buses `end`."""
    as_bytes = (np.asarray(each, np.intp).tobytes() for each in (start, end, precedence))
    return _last_circuit(*as_bytes, np.asarray(susceptance, float).tobytes())


@lru_cache(1)
def _last_circuit(start: bytes, end: bytes, precedence: bytes, susceptance: bytes) -> Circuit:
    """A simulation or a sweep audits one grid thousands of times."""
    starts, ends, order = (np.frombuffer(each, np.intp) for each in (start, end, precedence))
    buses = sparse.eye_array(len(order), format="csr")
    return Circuit(buses[starts] - buses[ends], np.frombuffer(susceptance).copy(), order.copy())


class _Bypassed(Circuit):
    """A circuit less one branch, with no new factorisation: what the branch would carry takes the other ways."""

    def __init__(self, whole: Circuit, lost: int, transfer: Floats) -> None:
        vars(self).update(vars(whole))
        self._whole, self._lost, self._transfers = whole, lost, {}
        self._detour = transfer / (1 - transfer[lost])
        self._detour[lost] = -1

    def response(self, injection: Floats) -> Floats:
        return self._diverted(self._whole.response(injection))

    def flow(self, injection: Floats, shift: Floats) -> Floats:
        return self._diverted(self._whole.flow(injection, shift))

    def loading(self, weights: Floats) -> Floats:
        intact = weights.copy()
        intact[..., self._lost] += weights @ self._detour
        return self._whole.loading(intact)

    def _diverted(self, flow: Floats) -> Floats:
        return flow + flow[..., [self._lost]] * self._detour
