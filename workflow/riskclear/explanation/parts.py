"""The parts of a price, and those of them that arise in the intact grid."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from riskclear.errors import listing
from riskclear.explanation.cleared_case import ClearedCase
from riskclear.explanation.point import Point

ENERGY, LOSSES, INTACT, OUTAGE, ERRORS = "energy", "losses", "intact grid", "outage", "forecast errors"
UNEXPLAINED = "unexplained"
TOGETHER = "all limits together"
NOISE = 1e-6
"""In $/MWh. A smaller shadow price, or a smaller part that no limit accounts for, is the solver's rounding."""


class Part(NamedTuple):
    part: str
    amount: float
    outage: str = ""
    limit: str = ""
    direction: str = ""
    stage: str = ""
    flow: float = np.nan
    shadow_price: float = np.nan
    shift_factor: float = np.nan
    """Like the flow, it counts in the direction in which the limit binds. So the shadow price is never negative."""

    @classmethod
    def of_limit(cls, part: str, limit: str, ends: tuple[str, str], price: float, flow: float, shift: float) -> Self:
        """The last three count from the first of the `ends` to the second, as a cube has them."""
        sign = 1 if price > 0 else -1
        start, end = ends[::sign]
        direction = f"{start} to {end}" if start else "upper limit" if sign > 0 else "lower limit"
        return cls(part, price * shift + 0.0, "", limit, direction, "", sign * flow, abs(price), sign * shift + 0.0)


@dataclass
class Account:
    """The parts so far, and what a reader must know about them."""

    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add_whole(self, part: Part, note: str = "") -> None:
        """A part that cannot be split any further, unless it is nothing."""
        if abs(part.amount) > NOISE:
            self.parts.append(part)
            self.notes += [note] if note and note not in self.notes else []


def ends_of(case: ClearedCase, branch: int) -> tuple[str, str]:
    buses, branches = case.system.buses.names, case.system.branches
    return str(buses[branches.start[branch]]), str(buses[branches.end[branch]])


def add_intact_grid(account: Account, point: Point, case: ClearedCase | None) -> None:
    whole = Part(INTACT, point.at_bus("price_congestion"), limit=TOGETHER)
    prefix = "scheme_" if len(point.by("branch", "scheme_branch_price")) else ""
    if point.scheme == "ex-post" and not prefix:
        note = "This cube has no shadow prices of the ex-post run, so the intact grid's part stays whole."
        account.add_whole(whole, f"{note} Run the study again to store them.")
        return
    prices = {dim: point.by(dim, f"{prefix}{dim}_price") for dim in ("branch", "interface")}
    prices = {dim: own[own.abs() > NOISE] for dim, own in prices.items()}
    if case is None:
        priced = [
            f"{dim} {name} (${abs(price):,.2f}/MWh)" for dim, own in prices.items() for name, price in own.items()
        ]
        account.add_whole(whole, f"In the intact grid, these limits have a shadow price: {listing(priced)}.")
        return
    for name, price in prices["branch"].items():
        branch = case.branch_index[name]
        figures = price, case.flow[branch], case.shift_factors[branch]
        account.parts.append(Part.of_limit(INTACT, f"branch {name}", ends_of(case, branch), *figures))
    account.parts += [_of_interface(case, name, price) for name, price in prices["interface"].items()]


def _of_interface(case: ClearedCase, name: str, price: float) -> Part:
    interfaces = case.system.interfaces
    row = interfaces.names.tolist().index(name)
    weights = interfaces.weights[[row]]
    figures = price, (weights @ case.flow).item(), (weights @ case.shift_factors).item()
    if row < len(interfaces) - interfaces.angle_count:
        return Part.of_limit(INTACT, f"interface {name}", ("", ""), *figures)
    branch = weights.indices[0]
    limit = f"angle limit of branch {case.system.branches.names[branch]}"
    return Part.of_limit(INTACT, limit, ends_of(case, branch), *figures)


def add_ac_network(account: Account, point: Point) -> None:
    """Its limits act through a linearised AC power flow, which a cube does not keep."""
    account.add_whole(Part(LOSSES, point.at_bus("price_losses")))
    priced = []
    for dim, name, kind in (
        ("branch", "branch_price", "the rating of branch"),
        ("interface", "interface_price", "interface"),
        ("bus", "voltage_limit_price", "the voltage at bus"),
        ("bus", "reactive_limit_price", "the reactive power at bus"),
    ):
        if name in point:
            labels = np.array(point.labels(dim))
            # An interior-point solver leaves every limit a trace of a price.
            is_priced = (np.abs(point.values(name)).reshape(-1, len(labels)) > 0.005).any(axis=0)
            priced += [f"{kind} {label}" for label in labels[is_priced]]
    note = (
        "In an AC market the limits' part stays whole, since a cube keeps no AC shift factors. Limits with a shadow "
        f"price: {listing(priced) or 'none above half a cent'}. To see what one of them does to this price, change it "
        "in the case and clear again; the market `ed` gives the split by branch in the DC model."
    )
    account.add_whole(Part(INTACT, point.at_bus("price_congestion"), limit=TOGETHER), note)
