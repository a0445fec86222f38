"""How complex powers change with the state: every bus's angle, then every bus's voltage magnitude."""

import numpy as np
from scipy import sparse

from riskclear.ac.model import AcGrid
from riskclear.arrays import Complexes, Floats, Ints


def as_voltage(state: Floats) -> Complexes:
    angle, magnitude = np.split(state, 2)
    return magnitude * np.exp(1j * angle)


def injection_gradient(ac: AcGrid, voltage: Complexes) -> sparse.csr_array:
    """Active injections, then reactive ones."""
    return _gradient(np.arange(ac.size), ac.admittance, voltage)


def flow_gradient(ac: AcGrid, voltage: Complexes) -> sparse.csr_array:
    """Active flows into every branch end, then reactive ones."""
    return _gradient(ac.end_bus, ac.end_admittance, voltage)


def free_state(ac: AcGrid) -> Ints:
    """What a power flow solves for. The same places among the injections are those that it is given."""
    return np.flatnonzero(np.append(~np.isin(np.arange(ac.size), ac.slack), ~ac.holds_voltage))


def _gradient(bus: Ints, admittance: sparse.csr_array, voltage: Complexes) -> sparse.csr_array:
    """Of `voltage[bus]` times the conjugate of `admittance @ voltage`."""
    drawn = sparse.csr_array(((admittance @ voltage).conj(), (np.arange(len(bus)), bus)), shape=admittance.shape)
    changes = (1j * voltage, voltage / np.abs(voltage))
    whole = sparse.hstack([drawn * change + (admittance * change).conj() * voltage[bus, None] for change in changes])
    return sparse.vstack([whole.real, whole.imag], format="csr")
