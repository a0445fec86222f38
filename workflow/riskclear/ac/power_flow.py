"""Many AC power flows near one state, solved together."""

import numpy as np
from scipy.sparse.linalg import splu

from riskclear.ac.derivatives import as_voltage, free_state, injection_gradient
from riskclear.ac.model import AcGrid
from riskclear.arrays import Complexes, Floats

TOLERANCE = 1e-9
_SHARED_STEPS, _OWN_STEPS = 30, 15


def solve_power_flows(ac: AcGrid, start: Complexes, injections: Complexes, tolerance: float = TOLERANCE) -> Complexes:
    """Voltages for each column of `injections`; NaN where there is no solution nearby.

    Buses that hold their voltage keep `start`'s, whatever reactive power it takes, and slacks keep its angle. All
    columns step with `start`'s Jacobian, factorised once. Those that do not converge so get Newton's method.
    """
    state = np.tile(np.append(np.angle(start), np.abs(start))[:, None], injections.shape[1])
    voltage = _iterate(ac, state.copy(), injections, tolerance, is_shared=True)
    for column in np.flatnonzero(np.isnan(voltage[0])):
        voltage[:, [column]] = _iterate(ac, state[:, [column]], injections[:, [column]], tolerance, is_shared=False)
    return voltage


def _iterate(ac: AcGrid, state: Floats, wanted: Complexes, tolerance: float, *, is_shared: bool) -> Complexes:
    free, solved, waiting = free_state(ac), np.full(wanted.shape, np.nan + 0j), np.arange(wanted.shape[1])
    # A very short branch makes rounding alone exceed the tolerance at its buses.
    allowed = np.maximum(tolerance, 1e-15 * np.tile(abs(ac.admittance).sum(axis=1), 2))[free, None]
    for step in range(_SHARED_STEPS if is_shared else _OWN_STEPS):
        voltage = as_voltage(state)
        error = ac.injection(voltage) - wanted[:, waiting]
        mismatch = np.vstack([error.real, error.imag])[free]
        worst = np.abs(mismatch / allowed).max(axis=0, initial=0)
        solved[:, waiting[worst < 1]] = voltage[:, worst < 1]
        if not (goes_on := (worst >= 1) & (worst < 1e6 / tolerance)).any():
            break
        if not (step and is_shared):
            try:
                factors = splu(injection_gradient(ac, voltage[:, 0])[free][:, free].tocsc())
            except RuntimeError:
                break
        state, waiting = state[:, goes_on], waiting[goes_on]
        state[free] -= factors.solve(mismatch[:, goes_on])
    return solved
