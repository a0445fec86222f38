"""The buses and branches of the DC model, in MW and radians."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse

from riskclear.arrays import ByTime, Floats, Ints
from riskclear.config.messages import SettingError
from riskclear.errors import suggestion
from riskclear.network.elements import Elements


@dataclass(frozen=True)
class Buses(Elements):
    BY_TIME = ("demand",)

    demand: Floats
    """Loads and shunt conductance."""
    island: Ints
    reference: Ints
    """The reference bus of each island."""
    own_reference: Ints
    """The same as the case gives them, whatever the setting `reference_bus`."""


@dataclass(frozen=True)
class Branches(Elements):
    BY_TIME = ("rating", "emergency_rating", "drastic_rating")

    start: Ints
    end: Ints
    susceptance: Floats
    shift: Floats
    min_angle: Floats
    max_angle: Floats
    """On the first bus's angle less the second's."""
    rating: Floats
    emergency_rating: Floats
    drastic_rating: Floats
    outage_rate: Floats
    outage_duration: Floats
    circuits: Floats
    """How many in parallel the branch stands for."""

    def short_term_limit(self, name: str, choice: float | str) -> Floats:
        """The `emergency_rating` or `drastic_rating` as that setting chooses it: a factor, or `file`."""
        if not isinstance(choice, str):
            return choice * self.rating
        if np.isnan(getattr(self, name)).any():
            raise SettingError((name,), "it is `file`, but the case does not give this rating for every branch.")
        return getattr(self, name)


@dataclass(frozen=True)
class Interfaces(Elements):
    """Limits on signed sums of branch flows."""

    weights: sparse.csr_array
    lower: Floats
    upper: Floats
    angle_count: int = 0
    """How many, at the end, stand for branches' angle limits."""

    @cached_property
    def after_branches(self) -> sparse.csr_array:
        """The `weights`, below one row for each branch's own flow."""
        own = sparse.eye_array(self.weights.shape[1], format="csr")
        return sparse.vstack([own, self.weights], format="csr") if len(self) else own

    def without_angle_limits(self) -> Self:
        kept = slice(len(self) - self.angle_count)
        return type(self)(self.names[kept], self.names[kept], self.weights[kept], self.lower[kept], self.upper[kept])


class Monitored(NamedTuple):
    """Flows that have limits, as weights on the intact grid's branch flows."""

    weights: sparse.csr_array
    lower: Floats
    upper: Floats

    def level(self, flow: Floats) -> Floats:
        return (self.weights @ flow.T).T

    @property
    def bounds(self) -> Floats:
        """By side and flow: the most that the flow may be, then the most that its opposite may be."""
        return np.stack([self.upper, -self.lower], axis=-2)


@dataclass(frozen=True)
class Grid(ByTime):
    BY_TIME: ClassVar[tuple[str, ...]] = ("buses", "branches")

    source: str
    buses: Buses
    branches: Branches
    interfaces: Interfaces

    @cached_property
    def monitored(self) -> Monitored:
        """Every flow limit of the intact grid: branches, then interfaces."""
        rating, interfaces = self.branches.rating, self.interfaces
        shape = (*rating.shape[:-1], len(interfaces))
        lower = np.concatenate([-rating, np.broadcast_to(interfaces.lower, shape)], axis=-1)
        upper = np.concatenate([rating, np.broadcast_to(interfaces.upper, shape)], axis=-1)
        return Monitored(interfaces.after_branches, lower, upper)

    def with_reference(self, name: str | None) -> Self:
        """A named bus replaces the reference of its own island."""
        if name is None:
            return self
        names = self.buses.names.tolist()
        if name not in names:
            raise SettingError(("reference_bus",), f"no bus '{name}' is in service. {suggestion(name, names)}")
        reference = self.buses.reference.copy()
        reference[self.buses.island[names.index(name)]] = names.index(name)
        return replace(self, buses=replace(self.buses, reference=reference))

    def with_own_reference(self) -> Self:
        """For a market in which `reference_bus` only splits the price, and must not choose among tied ones."""
        return replace(self, buses=replace(self.buses, reference=self.buses.own_reference))

    @property
    def price_reference(self) -> Ints:
        """For each bus, the reference bus of its island."""
        return self.buses.reference[self.buses.island]
