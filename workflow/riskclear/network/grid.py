"""The arrays of a grid's DC model, in MW and radians. Only elements in service appear."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints, Labels, sum_by
from riskclear.config.messages import SettingError
from riskclear.devices.cost_curves import CostCurves
from riskclear.errors import suggestion


@dataclass(frozen=True)
class Elements:
    names: Labels
    file_names: Labels
    """Every row of the file in order, in service or not."""

    def __len__(self) -> int:
        return len(self.names)

    def spread(self, setting: str, value: float | list[float] | dict[str, float] | None, default: float) -> Floats:
        """A setting's value for each element, from one number, a list in the file's order or a mapping by name."""
        known = self.file_names.tolist()
        if isinstance(value, list):
            if len(value) != len(known) and not self._only_farms_follow(len(value)):
                kind = type(self).__name__.lower()
                raise SettingError((setting,), f"{len(value)} values are listed, but the case has {len(known)} {kind}.")
            value = dict(zip(known, value, strict=False))
        if not isinstance(value, dict):
            return np.full(len(self), default if value is None else value, float)
        for name in sorted(value.keys() - {"default", *known}):
            raise SettingError((setting, name), f"the case has no '{name}'. {suggestion(name, [*known, 'default'])}")
        return np.array([value.get(name, value.get("default", default)) for name in self.names.tolist()], float)

    def _only_farms_follow(self, count: int) -> bool:
        return False


@dataclass(frozen=True)
class Buses(Elements):
    demand: Floats
    """Loads and shunt conductance."""
    island: Ints
    reference: Ints
    """The reference bus of each island."""


@dataclass(frozen=True)
class Branches(Elements):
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
class Generators(Elements):
    bus: Ints
    minimum: Floats
    maximum: Floats
    is_unlimited: Bools
    """Whether `minimum` or `maximum` is a stand-in for infinity: see `unlimited.py`."""
    costs: CostCurves
    is_farm: Bools
    """Whether the output is an uncertain forecast, which `maximum` then holds."""
    outage_rate: Floats
    outage_duration: Floats

    def _only_farms_follow(self, count: int) -> bool:
        """Farms are added after the file's own units, and a list need not cover them."""
        return self.file_names[count:].tolist() == self.names[self.is_farm].tolist() != []


@dataclass(frozen=True)
class DcLines(Elements):
    """A line takes its flow from `start` and gives `efficiency` times that, less `fixed_loss`, to `end`."""

    start: Ints
    end: Ints
    minimum: Floats
    maximum: Floats
    is_unlimited: Bools
    efficiency: Floats
    fixed_loss: Floats
    cost: Floats


@dataclass(frozen=True)
class Interfaces(Elements):
    """Limits on signed sums of branch flows."""

    weights: sparse.csr_array
    lower: Floats
    upper: Floats
    angle_count: int = 0
    """How many, at the end, stand for branches' angle limits."""

    def without_angle_limits(self) -> Self:
        kept = slice(len(self) - self.angle_count)
        return type(self)(self.names[kept], self.names[kept], self.weights[kept], self.lower[kept], self.upper[kept])


@dataclass(frozen=True)
class Farms:
    names: Labels = field(default_factory=lambda: np.zeros(0, str))
    bus: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    forecast: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Grid:
    source: str
    buses: Buses
    branches: Branches
    generators: Generators
    dc_lines: DcLines
    interfaces: Interfaces
    notes: list[str]
    farms: Farms = field(default_factory=Farms)
    """Those that inject their forecast whatever the schedule. The others are among the generators."""

    def with_fixed_farms(self) -> Self:
        units, is_farm = self.generators, self.generators.is_farm
        kept = {name: values[~is_farm] for name, values in vars(units).items() if name not in ("file_names", "costs")}
        others = Generators(
            file_names=units.file_names[~np.isin(units.file_names, units.names[is_farm])],
            costs=units.costs.of_units(~is_farm),
            **kept,
        )
        return replace(
            self, generators=others, farms=Farms(units.names[is_farm], units.bus[is_farm], units.maximum[is_farm])
        )

    def with_reference(self, name: str | None) -> Self:
        reference = self.price_reference(name)[self.buses.reference]
        return replace(self, buses=replace(self.buses, reference=reference))

    @property
    def has_unlimited_output(self) -> bool:
        return bool(self.generators.is_unlimited.any() or self.dc_lines.is_unlimited.any())

    @cached_property
    def withdrawal(self) -> Floats:
        """What each bus takes whatever the schedule."""
        losses = sum_by(self.dc_lines.end, self.dc_lines.fixed_loss, len(self.buses))
        return self.buses.demand + losses - sum_by(self.farms.bus, self.farms.forecast, len(self.buses))

    @cached_property
    def monitored(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """Every flow limit of the intact grid, branches then interfaces: weights on branch flows, and both bounds."""
        rating, interfaces = self.branches.rating, self.interfaces
        weights = sparse.eye_array(len(rating), format="csr")
        if len(interfaces):
            weights = sparse.vstack([weights, interfaces.weights], format="csr")
        return weights, np.append(-rating, interfaces.lower), np.append(rating, interfaces.upper)

    def injection(self, dispatch: Floats, dc_flow: Floats) -> Floats:
        size, lines = len(self.buses), self.dc_lines
        injection = sum_by(self.generators.bus, dispatch, size) - self.withdrawal
        return injection + sum_by(lines.end, lines.efficiency * dc_flow, size) - sum_by(lines.start, dc_flow, size)

    def per_dc_flow(self, per_injection: Floats) -> Floats:
        """What a MW on each DC line does to quantities whose response to each bus's injection is the last axis."""
        lines = self.dc_lines
        return per_injection[..., lines.end] * lines.efficiency - per_injection[..., lines.start]

    def price_reference(self, name: str | None) -> Ints:
        """For each bus, the reference bus of its island. A named bus replaces that of its own island."""
        reference = self.buses.reference.copy()
        if name is not None:
            names = self.buses.names.tolist()
            if name not in names:
                raise SettingError(("reference_bus",), f"no bus '{name}' is in service. {suggestion(name, names)}")
            reference[self.buses.island[names.index(name)]] = names.index(name)
        return reference[self.buses.island]
