"""Lines and transformers as two-port admittances, in per unit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Complexes, Floats
from riskclear.cases.tables import Component, NetworkTables, branch_names
from riskclear.network.grid import Grid


@dataclass(frozen=True)
class AcBranches:
    own: Complexes
    """The current into each first end, then each second, for that end's own voltage."""
    mutual: Complexes
    """The same for the other end's voltage."""
    series: Complexes
    angle_limits: Floats
    """Lower, then upper, on the first bus's angle less the second's."""

    @classmethod
    def of(cls, static: NetworkTables, grid: Grid, base: float) -> Self:
        lines, transformers, buses = static["lines"], static["transformers"], static["buses"]
        voltage = dict(zip(buses.names.tolist(), buses.numbers("v_nom", 1), strict=True))
        line_unit = np.array([voltage[bus] ** 2 for bus in lines.text("bus0").tolist()])
        is_t_model = transformers.text("model", "t") == "t"
        table = np.hstack(
            [
                _ports(lines, base / line_unit, np.zeros(len(lines), bool)),
                _ports(
                    transformers,
                    base / np.where(transformers.numbers("s_nom"), transformers.numbers("s_nom"), 1),
                    is_t_model,
                ),
            ]
        )
        row_of = {name: row for row, name in enumerate(np.concatenate(branch_names(lines.names, transformers.names)))}
        table = table[:, [row_of[name] for name in grid.branches.names]]
        return cls(table[:2].ravel(), table[2:4].ravel(), table[4], table[5:].real)


def _ports(table: Component, to_per_unit: Floats, is_t_model: np.ndarray) -> Complexes:
    table.require(
        ~(table.flags("is_asymmetric", False) & table.flags("active", True)),
        "the AC model has no branch that differs by direction",
    )
    impedance = (table.numbers("r") + 1j * table.numbers("x")) * to_per_unit
    charging = (table.numbers("g") + 1j * table.numbers("b")) / to_per_unit
    # A T has its shunt in the middle. This factor gives the pi that is equal to it.
    factor = np.where(is_t_model, 1 + impedance * charging / 4, 1)
    series = 1 / np.where(impedance != 0, impedance * factor, 1)
    own, ratio, is_far = series + charging / factor / 2, table.numbers("tap_ratio", 1), table.numbers("tap_side") == 1
    first = np.where(is_far, 1, ratio) * np.exp(1j * np.radians(table.numbers("phase_shift")))
    second = np.where(is_far, ratio, 1)
    limits = np.radians([table.numbers("v_ang_min", -np.inf), table.numbers("v_ang_max", np.inf)])
    return np.array(
        [
            own / abs(first) ** 2,
            own / second**2,
            -series / (first.conj() * second),
            -series / (first * second),
            series,
            *limits,
        ]
    )
