"""Small MATPOWER cases, built by hand or at random."""

from dataclasses import dataclass, field, replace

import numpy as np

TO_MEGAWATTS = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""
CHANGE_TABLE = """function chgtab = made
define_constants;
% label prob table row col chgtype newval
chgtab = [
    1 0.01 CT_TBRCH 2 BR_STATUS CT_REP 0;
    7 0.02 CT_TBRCH 1 BR_STATUS CT_REP 0;
    7 0 CT_TGEN 3 GEN_STATUS CT_REP 0;
];
"""


def bus(number, demand=0, kind=1, shunt=0, kv=230):
    return [number, kind, demand, 0, shunt, 0, 1, 1, 0, kv, 1, 1.1, 0.9]


def gen(at, maximum, minimum=0, status=1):
    return [at, 0, 0, 100, -100, 1, 100, status, maximum, minimum]


def branch(start, end, x=0.1, rating=0, tap=0, shift=0, status=1, emergency=0, drastic=0):
    return [start, end, 0, x, 0, rating, emergency, drastic, tap, shift, status, -360, 360]


def polynomial(*coefficients):
    """Highest power first."""
    return [2, 0, 0, len(coefficients), *coefficients]


def piecewise(*points):
    return [1, 0, 0, len(points), *(value for point in points for value in point)]


def dc_line(start, end, minimum, maximum, fixed_loss=0, loss=0):
    return [start, end, 1, 0, 0, 0, 0, 1, 1, minimum, maximum, 0, 0, 0, 0, fixed_loss, loss]


@dataclass
class Case:
    bus: list
    gen: list
    branch: list
    gencost: list
    extra: dict = field(default_factory=dict)

    def text(self):
        tables = {"bus": self.bus, "gen": self.gen, "branch": self.branch, "gencost": self.gencost, **self.extra}
        lines = ["function mpc = made", "mpc.version = '2';", "mpc.baseMVA = 100;"]
        for name, rows in tables.items():
            lines += [f"mpc.{name} = [", *("\t".join(f"{value:.17g}" for value in row) + ";" for row in rows), "];"]
        return "\n".join(lines) + "\n"

    def write(self, path):
        path.write_text(self.text())
        return path

    def with_more_demand(self, change):
        return replace(self, bus=[[*row[:2], row[2] + mw, *row[3:]] for row, mw in zip(self.bus, change, strict=True)])


def three_bus():
    """The example of Madavan, Dahlin, Bose and Tong."""
    return Case(
        [bus(1, 110, kind=3), bus(2, 110), bus(3, 95)],
        [gen(1, 2000), gen(2, 2000), gen(3, 2000)],
        [branch(1, 3, 0.62, 9000), branch(3, 2, 0.75, 50), branch(1, 2, 0.9, 9000)],
        [polynomial(5, 0), polynomial(1.2, 0), polynomial(10, 0)],
    )


def two_bus():
    """The example behind Table 2.1 of Bose, Madavan and Ndrio."""
    return Case(
        [bus(1, 10, kind=3), bus(2, 10)],
        [gen(1, 100), gen(2, 100)],
        [branch(1, 2, rating=5), branch(1, 2, rating=5)],
        [polynomial(1, 0), polynomial(2, 0)],
    )


def random_case(seed, *, shifters=True, curves=False, extras=False):
    """A congested grid with parallel and reversed lines, taps, negative demand and, often, radial buses.

    `extras` adds a DC line, an interface and a unit that only consumes.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 9))
    demand = rng.uniform(10, 70, size) * (rng.random(size) < 0.85)
    demand[rng.integers(size)] = -rng.uniform(2, 12)
    buses = [bus(index + 1, demand[index], kind=3 if index == seed % size else 1) for index in range(size)]
    buses[rng.integers(size)][4] = 1.5
    ends = [(int(rng.integers(index)) + 1, index + 1) for index in range(1, size)]
    ends += [tuple(rng.choice(size, 2, replace=False) + 1) for _ in range(size // 2)]
    ends.append(ends[rng.integers(len(ends))][::-1])
    branches = [branch(*pair, rng.uniform(0.05, 0.4), rng.uniform(30, 80) * (rng.random() < 0.9)) for pair in ends]
    branches[0][8] = 1.04
    if shifters:
        branches[-2][9] = rng.uniform(-3, 3)
    count = int(rng.integers(4, 7))
    units = [gen(rng.integers(size) + 1, rng.uniform(70, 170), rng.choice([0, 0, 8])) for _ in range(count)]
    slopes = rng.uniform(5, 50, count) * (rng.random(count) < 0.9)
    costs = [polynomial(slope, 0) for slope in slopes]
    if curves:
        for unit in range(0, count, 2):
            outputs = np.array([0, 30, 55, 200])
            rises = np.diff(outputs) * (slopes[unit] + np.cumsum(rng.uniform(0, 9, 3)))
            costs[unit] = piecewise(*zip(outputs, 40 + np.append(0, np.cumsum(rises)), strict=True))
    extra = {}
    if extras:
        units.append(gen(rng.integers(size) + 1, 0, -25))
        costs.append(polynomial(rng.uniform(10, 40), 0))
        extra["dcline"] = [dc_line(*(rng.choice(size, 2, replace=False) + 1), 0, 20, 0.3, 0.02)]
        extra["if.map"], extra["if.lims"] = [[1, 1], [1, -2]], [[1, -40, 35]]
    return Case(buses, units, branches, costs, extra)
