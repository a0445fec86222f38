"""The limits that cannot all be met, by the least total violation."""

from collections.abc import Mapping

import numpy as np

from riskclear.ac.model import AcGrid
from riskclear.arrays import Floats

_SMALLEST = 1e-6
Faults = list[tuple[str, float]]


def name_faults(ac: AcGrid, slacks: Mapping[str, Floats]) -> Faults:
    """Each violated limit in words, with its excess in per unit, largest first. `slacks` is by kind and element."""
    grid, count = ac.system, len(ac.system.branches)
    kinds = {
        "active_balance": ("active balance at bus", grid.buses, ac.base, "MW"),
        "reactive_balance": ("reactive balance at bus", grid.buses, ac.base, "MVAr"),
        "active": ("active output of generator", grid.generators, ac.base, "MW"),
        "slack": ("active output at the slack bus", grid.buses, ac.base, "MW"),
        "reactive": ("reactive output at bus", grid.buses, ac.base, "MVAr"),
        "voltage": ("voltage at bus", grid.buses, 1, "per unit"),
        "flow": ("rating of branch", grid.branches, ac.base, "MVA"),
        "angle": ("angle across branch", grid.branches, 180 / np.pi, "degrees"),
        "interface": ("interface", grid.interfaces, ac.base, "MW"),
    }
    faults = []
    for kind, excess in slacks.items():
        words, elements, scale, unit = kinds[kind]
        excess = excess.reshape(2, count).max(axis=0) if kind == "flow" else excess
        for index in np.flatnonzero(excess > _SMALLEST):
            faults.append(
                (f"{words} {elements.names[index]} by {excess[index] * scale:.3g} {unit}", float(excess[index]))
            )
    return sorted(faults, key=lambda fault: -fault[1])
