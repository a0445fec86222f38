"""The one model that all four markets restrict."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.clearing.pricing_limits import PricingLimits
from riskclear.config.messages import SettingError
from riskclear.devices.flexibility import Flexibility
from riskclear.devices.generator import Generators
from riskclear.devices.offers import Offers
from riskclear.markets.security import settings as markets
from riskclear.markets.security.solution import Schedule
from riskclear.markets.security.states import NONE, States
from riskclear.network.outage_state import OutageTopology
from riskclear.network.outages import Outages
from riskclear.system.model import System
from riskclear.uncertainty.realisation import Realisation, Realiser
from riskclear.uncertainty.samples import Samples

MOST_ERROR_VALUES = 50_000_000
"""Samples times buses and generators, over the intervals that are cleared together."""


@dataclass(frozen=True)
class SecurityProblem:
    """Minimise energy + reserves + CVaR(recourse cost) + penalty·violations.

    A ramp limit is reserve that costs nothing, so `csced` and both kinds of `rsced` differ only in these numbers.
    """

    system: System
    """In one interval."""
    states: States
    rating_before: Floats
    rating_after: Floats
    move_limit: Floats
    """The most that each generator may move."""
    reserve_offer: Floats
    sheddable: Floats
    voll: Floats
    has_recourse: bool = False
    buys_reserve: bool = False
    pays_redispatch: bool = False
    alpha: float = 0.0
    penalty: float = np.inf
    overload_penalty: float = np.inf
    """On the limits of the intact grid."""
    pricing: PricingLimits | None = None
    """In a pricing run."""
    errors: Realisation | None = None
    """By sample."""
    flexibility: Flexibility | None = None
    """Of the devices that take part in recourse. They must sustain a move through the whole interval."""
    reserve_cost_factor: float = 0.0
    _topologies: dict[int, OutageTopology] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def by_interval(
        cls, window: System, states: States, samples: Samples | None, settings: markets.DispatchSettings
    ) -> list[Self]:
        problems = [cls.of(system, states, settings) for system in window.intervals()]
        if not states.sample_count:
            return problems
        assert samples is not None
        size = len(window) * states.sample_count * (len(window.buses) + len(window.generators))
        if size > MOST_ERROR_VALUES:
            raise SettingError(
                ("samples",),
                f"over the buses, generators and intervals of {window.source} that are cleared together these are "
                f"{size:,} values, and the limit is {MOST_ERROR_VALUES:,}. Lower `count` or `window_hours`.",
            )
        realiser, errors = Realiser(window, samples), samples.training[:, 0]
        return [replace(each, errors=realiser.realise_each(errors, time)) for time, each in enumerate(problems)]

    @classmethod
    def of(cls, system: System, states: States, settings: markets.DispatchSettings) -> Self:
        units, branches, outages = system.generators, system.branches, states.outages
        per_unit, per_bus = np.zeros(len(units)), np.zeros(len(system.buses))
        problem = cls(system, states, branches.rating, branches.rating, per_unit, per_unit, per_bus, per_bus)
        if settings.overload_penalty:
            problem = replace(problem, overload_penalty=settings.overload_penalty)
        if isinstance(settings, markets.PreventiveSettings):
            problem = replace(problem, penalty=settings.violation_penalty or np.inf)
        if isinstance(settings, markets.CorrectiveSettings):
            problem = replace(
                problem,
                has_recourse=True,
                flexibility=system.flexibility(system.hours),
                rating_before=branches.short_term_limit("drastic_rating", settings.drastic_rating),
                rating_after=branches.short_term_limit("emergency_rating", settings.emergency_rating),
                move_limit=units.spread("ramp_limit", settings.ramp_limit, np.inf),
            )
        elif outages.unbalances.any():
            name = outages.names[outages.unbalances.argmax()]
            raise SettingError(("contingencies",), f"psced has no recourse to rebalance after the outage '{name}'.")
        if isinstance(settings, markets.RiskSensitiveSettings):
            problem = replace(
                problem,
                alpha=settings.alpha,
                sheddable=np.maximum(system.buses.demand, 0),
                voll=system.buses.spread("voll", settings.voll, markets.DEFAULT_VOLL),
                pays_redispatch=settings.recourse == "ramping",
            )
            if settings.recourse == "reserves":
                problem = replace(
                    problem,
                    buys_reserve=True,
                    reserve_cost_factor=settings.reserve_cost_factor,
                    move_limit=units.spread("reserve_limit", settings.reserve_limit, np.inf),
                    reserve_offer=settings.reserve_cost_factor * np.abs(units.offers.mean_slope),
                )
        return problem

    @property
    def outages(self) -> Outages:
        return self.states.outages

    @cached_property
    def state_probability(self) -> Floats:
        """Of each state, and last that all goes as scheduled, which eq. (8) forgets. Samples leave that no chance."""
        left = 0 if self.states.sample_count else max(1 - self.states.probability.sum(), 0)
        return np.append(self.states.probability, left)

    @cached_property
    def tail_weight(self) -> Floats:
        """p / (1 - alpha) of each state: the price of its cost above the CVaR's threshold."""
        return self.state_probability / (1 - self.alpha)

    @cached_property
    def recourse_offers(self) -> Offers:
        return recourse_offers(self.system.generators, self.most_output, pays_redispatch=self.pays_redispatch)

    @property
    def device_bus(self) -> Ints:
        return self.flexibility.bus if self.flexibility else np.zeros(0, np.intp)

    @cached_property
    def device_reserve_offer(self) -> Floats:
        return self.reserve_cost_factor * np.abs(self.flexibility.offer) if self.flexibility else np.zeros(0)

    @cached_property
    def device_move_cost(self) -> Floats:
        """By way and element."""
        if self.flexibility and self.pays_redispatch:
            return self.flexibility.move_cost(self.system.generators.offers)
        return np.zeros((2, len(self.device_bus)))

    @cached_property
    def most_output(self) -> Floats:
        """Of each generator, in any state."""
        maximum = self.system.generators.maximum
        return maximum if self.errors is None else maximum + self.errors.wind.max(axis=0, initial=0)

    def extra_demand(self, states: Ints | int) -> Floats:
        """By state and bus: the loads' errors."""
        if self.errors is None:
            return np.zeros((*np.shape(states), len(self.system.buses)))
        return self.errors.load[self.states.sample[states]] * self.states.has_errors[states, None]

    def sheddable_in(self, states: Ints | int) -> Floats:
        extra = self.extra_demand(states)
        return self.sheddable + extra if self.errors is None else np.maximum(self.system.buses.demand + extra, 0)

    def ceiling(self, states: Ints | int) -> Floats:
        """For states of one topology: the highest output of `unbound_units`, which is zero or what a farm has."""
        units = self.system.generators
        if self.errors is None:
            return np.zeros((*np.shape(states), len(units)))
        available = (units.maximum + self.errors.wind[self.states.sample[states]]) * units.is_farm
        available[..., self.topology(np.ravel(states)[0]).lost_units] = 0
        return available * self.states.has_errors[states, None]

    @cached_property
    def lowest_threshold(self) -> float:
        """A bound on the CVaR's threshold z that cuts off no optimum."""
        if not self.pays_redispatch or self.tail_weight[-1] >= 1:
            return 0.0
        offers = self.recourse_offers
        return -1 - float(np.abs(offers.slope) @ (offers.end - offers.start))

    @cached_property
    def common_weight(self) -> float:
        """Where redispatch is paid: the `tail_weight` of all the outages that leave the grid balanced."""
        return float(self.tail_weight[:-1] @ ~self.states.unbalances) if self.pays_redispatch else 0.0

    @cached_property
    def common_share(self) -> Floats:
        """Each state's share of that."""
        return self.tail_weight[:-1] * ~self.states.unbalances / self.common_weight

    @property
    def eases_outages(self) -> bool:
        """Whether this is a pricing run in which the limits after outages are not hard."""
        return self.pricing is not None and self.penalty < np.inf

    def with_extra_rating(self, rating: Floats, schedule: Schedule) -> Floats:
        """One of the ratings after outages."""
        return rating + schedule.extra_rating[: len(rating)] if self.eases_outages else rating

    def limit_after(self, state: int, schedule: Schedule) -> Floats:
        """What flows must keep to after a state's recourse, which a pricing run may have eased."""
        rating = self.with_extra_rating(self.rating_after, schedule)
        return rating + self.pricing.after_recourse.in_outage(state, len(rating)) if self.pricing else rating

    def extra_rating_cost(self, schedule: Schedule) -> float:
        return self.pricing.penalty * float(schedule.extra_rating.sum()) if self.pricing else 0.0

    def nominal_cost(self, schedule: Schedule) -> float:
        offered = self.system.generators.offers.cost(schedule.dispatch).sum()
        return float(offered + self.system.controls.total_cost(schedule.setpoints))

    def reserve_cost(self, schedule: Schedule) -> float:
        of_units = self.reserve_offer @ (schedule.reserve_up + schedule.reserve_down)
        return float(of_units + self.device_reserve_offer @ schedule.device_reserve.sum(axis=0))

    def shortage_cost(self, schedule: Schedule) -> float:
        return float(self.system.shortage_cost(schedule.awards, schedule.dispatch))

    def topology(self, state: int) -> OutageTopology:
        outage, unit_bus = int(self.states.outage[state]), self.system.generators.bus
        if not self.states.has_errors[state]:
            return OutageTopology.of(self.system, unit_bus, self.outages, outage)
        if outage not in self._topologies:
            if outage == NONE:
                topology = OutageTopology.intact(self.system, len(unit_bus))
            else:
                topology = OutageTopology.of(self.system, unit_bus, self.outages, outage)
            self._topologies[outage] = topology.with_every_island_unbalanced()
        return self._topologies[outage]

    def unbound_units(self, state: int, topology: OutageTopology) -> tuple[Bools, Bools]:
        """The units whose lowest output in a state is zero, and whose highest is their `ceiling`, whatever their
        schedule.

        A lost unit is held at zero. One that is cut off may trip: down to zero if it produces, up if it consumes.
        Where there are errors, a farm gives any part of what it has available.
        """
        units = self.system.generators
        falls, rises = topology.cut_off_units & (units.minimum >= 0), topology.cut_off_units & (units.maximum <= 0)
        falls[topology.lost_units] = rises[topology.lost_units] = True
        follows_wind = units.is_farm & self.states.has_errors[state]
        return falls | follows_wind, rises | follows_wind


def recourse_offers(units: Generators, most_output: Floats, *, pays_redispatch: bool) -> Offers:
    """What output costs in a state. A farm's last offer holds beyond its forecast too."""
    if not pays_redispatch:
        free = np.zeros(units.minimum.shape)
        return Offers(np.arange(len(units)), units.minimum, most_output, free, free).reaching_zero()
    end = units.offers.end.copy()
    end[..., units.offers.last] += most_output - units.maximum
    return replace(units.offers, end=end).reaching_zero()
