"""Storage: batteries, pumped hydro, reservoirs, and any other store of energy. It is paid the price of its bus."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.cases.storage import STORAGE_LISTS
from riskclear.cases.tables import NetworkTables
from riskclear.cubes.record import Record, Variable
from riskclear.devices.controls import Controls
from riskclear.devices.device import Device
from riskclear.devices.flexibility import Flexibility
from riskclear.devices.state import State
from riskclear.devices.storage_tables import read_storage
from riskclear.errors import InputError
from riskclear.network.from_tables import CaseReader
from riskclear.solvers.highs import LinearProgram
from riskclear.solvers.sums import Sum

_ROUNDING_MWH = 1e-6


@dataclass(frozen=True)
class WindowEnds:
    """By element: how some intervals that are cleared together begin, and how they must end."""

    held: Floats
    """What is left of the earlier energy in the first interval. It is zero for an element that `opens_cycle`."""
    opens_cycle: Bools
    """Then it begins with whatever it holds at the end of the `closing` interval."""
    closing: int
    """The window's last interval, or the period's if the window sees beyond that."""
    least: Floats
    """The least energy at the end of that interval."""


@dataclass(frozen=True)
class Storage(Device):
    """Power is in MW at the bus. Energy is in MWh, at the end of each interval."""

    DIMENSION, NOUN = "storage", "storage unit"
    SCHEDULE: ClassVar = {
        "storage_discharge": Variable(("storage",), "MW", "Power that it gives to its bus"),
        "storage_charge": Variable(("storage",), "MW", "Power that it takes from its bus"),
        "storage_spill": Variable(("storage",), "MW", "Inflow that it lets go"),
        "state_of_charge": Variable(("storage",), "MWh", "Energy that it holds at the end of the interval"),
    }
    DERIVED: ClassVar = {"storage_dispatch": Variable(("storage",), "MW", "Discharge less charge")}
    PAYMENTS: ClassVar = {
        "storage_payment": Variable(("scheme", "storage"), "$/h", "Paid to it for energy; negative while it charges")
    }
    BY_TIME = (
        *("min_discharge", "max_discharge", "min_charge", "max_charge", "min_energy", "max_energy"),
        *("charge_efficiency", "discharge_efficiency", "standing_loss", "inflow", "time_weight"),
        *("discharge_cost", "charge_cost", "spill_cost", "holding_cost", "final_value", "progress", "held_at"),
        *("planned_energy", "shortfall_cost"),
    )

    bus: Ints
    min_discharge: Floats
    max_discharge: Floats
    min_charge: Floats
    max_charge: Floats
    """The two minima are zero unless the case fixes the power. A store's maxima are infinite."""
    min_energy: Floats
    max_energy: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    standing_loss: Floats
    """The share of its energy that it loses in an hour."""
    inflow: Floats
    time_weight: Floats
    """The hours that pass for it in each hour of the clock: 1, unless PyPSA's `stores` weighting says otherwise."""
    discharge_cost: Floats
    charge_cost: Floats
    spill_cost: Floats
    holding_cost: Floats
    """In $/h for each MWh that it holds."""
    final_value: Floats
    """In $/MWh, of energy that is left when a window ends with the interval."""
    planned_energy: Floats
    shortfall_cost: Floats
    """In $/MWh: what each MWh below the `planned_energy` is then worth on top of that."""
    initial_energy: Floats
    final_energy: Floats
    """The least at the end of the period; NaN for none."""
    final_is_default: Bools
    """Then nobody asked for it, and it does not hold in a single moment."""
    is_cyclic: Bools
    progress: Floats
    """By interval alone: the share of the period that has passed at its end. It is above 1 beyond the period."""
    only_holds_on: bool = False
    """In a window that was broken up, it need not charge to reach the `least` energy before the period ends."""
    held_at: Floats | None = None
    """The setpoints of an earlier clearing, to which it keeps. Then nothing ties its intervals together."""

    @classmethod
    def is_in(cls, network: NetworkTables) -> bool:
        return any(len(network[name]) for name in STORAGE_LISTS)

    @classmethod
    def of(cls, case: CaseReader) -> Self:
        count = len(case.network.snapshots)
        storage = cls(**read_storage(case), progress=np.arange(1, count + 1) / count)  # type: ignore[arg-type]
        case.note_left_out("storage units", storage)
        return storage

    def in_period(self, progress: Floats, source: str) -> Self:
        for last in np.flatnonzero(progress == 1):
            for row in np.flatnonzero(self.final_energy > self.max_energy[last] + _ROUNDING_MWH):
                raise InputError(
                    f"{source}, storage unit '{self.names[row]}': its `final_mwh` is {self.final_energy[row]:g}, "
                    f"but at the end of the period it can hold only {self.max_energy[last, row]:g} MWh."
                )
        return replace(self, progress=progress)

    def in_a_moment(self) -> Self:
        return replace(self, final_energy=np.where(self.final_is_default, np.nan, self.final_energy))

    @property
    def is_reversible(self) -> Bools:
        """Where charging is only discharging in reverse. A negative discharge then stands for it, to save a tie."""
        is_lossless = self.charge_efficiency * self.discharge_efficiency == 1
        return is_lossless & (self.charge_cost == -self.discharge_cost) & (self.min_charge + self.min_discharge == 0)

    @cached_property
    def controls(self) -> Controls:
        lowest_discharge = np.where(self.is_reversible, -self.max_charge, self.min_discharge)
        most_charge, nothing = np.where(self.is_reversible, 0, self.max_charge), np.zeros(self.inflow.shape)
        lower = np.hstack([lowest_discharge, self.min_charge, nothing, self.min_energy])
        upper = np.hstack([self.max_discharge, most_charge, np.maximum(self.inflow, 0), self.max_energy])
        return Controls.at_buses(
            np.tile(self.bus, len(self.SCHEDULE)),
            injection=np.repeat([1.0, -1.0, 0.0, 0.0], len(self)),
            lower=lower if self.held_at is None else self.held_at,
            upper=upper if self.held_at is None else self.held_at,
            cost=np.hstack([self.discharge_cost, self.charge_cost, self.spill_cost, self.holding_cost]),
        )

    def parts(self, by_control: np.ndarray) -> list[np.ndarray]:
        """Setpoints or their columns, as discharge, charge, spill and energy."""
        return np.split(by_control, len(self.SCHEDULE), axis=-1)

    def schedule(self, setpoints: Floats) -> dict[str, Floats]:
        discharge, charge, spill, energy = self.parts(setpoints + 0.0)
        return {
            "storage_discharge": np.maximum(discharge, 0),
            "storage_charge": charge + np.maximum(-discharge, 0),
            "storage_spill": spill,
            "state_of_charge": energy,
            "storage_dispatch": discharge - charge,
        }

    def giving(self, dispatch: Floats) -> Self:
        """Held at a net power, where nothing else of its schedule matters."""
        return replace(self, held_at=np.hstack([dispatch, *[0 * dispatch] * 3]))

    def final_worth(self, energy: Floats) -> float:
        """In $, of the energy that is left after the last interval."""
        shortfall = np.maximum(self.planned_energy[-1] - energy, 0)
        return float(self.final_value[-1] @ energy - self.shortfall_cost[-1] @ shortfall)

    def after_moves(self, setpoints: Floats, moves: Floats, hours: float) -> Floats:
        """The setpoints of one interval, in which each element gave `moves` MW more than they say."""
        discharge, charge, spill, energy = self.parts(setpoints)
        given, taken = np.maximum(discharge, 0), charge + np.maximum(-discharge, 0)
        net = given - taken + moves
        now_given, now_taken = (
            np.where(moves, np.maximum(way * net, 0), old) for way, old in ((1, given), (-1, taken))
        )
        elapsed = hours * self.time_weight
        energy = energy + elapsed * (
            (now_taken - taken) * self.charge_efficiency - (now_given - given) / self.discharge_efficiency
        )
        overflow = np.maximum(energy - self.max_energy, 0)
        spill = spill + np.divide(overflow, elapsed, out=np.zeros(len(self)), where=elapsed > 0)
        return np.concatenate([now_given, now_taken, spill, energy - overflow])

    def retention(self, hours: float) -> Floats:
        """The share of the energy from before an interval that lasts through it."""
        return (1 - self.standing_loss) ** (hours * self.time_weight)

    def ends(self, hours: float, state: State) -> WindowEnds:
        """A window that stops short of the period's end keeps the storage on course for it.

        The course is a straight line from the initial energy to the final, or the level at which the cycle opened.
        """
        energy, cycle = state.stored(len(self))
        is_fresh = np.isnan(energy)
        # As in PyPSA, the initial energy suffers no standing loss.
        held = np.where(is_fresh, self.initial_energy * ~self.is_cyclic, self.retention(hours)[0] * energy)
        closing = max(int(np.count_nonzero(self.progress <= 1)) - 1, 0)
        to_go = max(1 - self.progress[closing], 0)
        least = np.fmax(self.final_energy + to_go * (self.initial_energy - self.final_energy) * ~self.is_cyclic, cycle)
        if to_go and self.only_holds_on:
            least = np.minimum(least, held + hours * self.time_weight[0] * np.minimum(self.inflow[0], 0))
        least = np.minimum(np.fmax(least, self.min_energy[closing]), self.max_energy[closing])
        return WindowEnds(held, is_fresh & self.is_cyclic, closing, least)

    def link_intervals(self, lp: LinearProgram, columns: Ints, hours: float, state: State) -> Ints | None:
        """The energy balance. It is in MW, as costs are in $/h, so that its dual is the value of a MWh, negated."""
        if self.held_at is not None:
            return None
        ends, (discharge, charge, spill, energy) = self.ends(hours, state), self.parts(columns)
        lp.set_bounds(energy[ends.closing], ends.least, self.max_energy[ends.closing])
        lp.set_costs(energy[-1], self.holding_cost[-1] - self.final_value[-1] / hours)
        if len(planned := np.flatnonzero(self.shortfall_cost[-1])):
            shortfall = lp.add_columns(self.shortfall_cost[-1, planned] / hours, 0, np.inf)
            lp.add_short_rows(self.planned_energy[-1, planned], np.inf, Sum.of(energy[-1, planned]) + Sum.of(shortfall))
        earlier, lasting = np.vstack([energy[ends.closing], energy[:-1]]), self.retention(hours)
        lasting[0] *= ends.opens_cycle
        gained = (Sum.of(energy) - Sum.of(earlier) * lasting) * (1 / hours)
        drawn = Sum.of(discharge) * (1 / self.discharge_efficiency) - Sum.of(charge) * self.charge_efficiency
        supplied = self.time_weight * self.inflow
        supplied[0] += ends.held / hours
        balance = gained + (drawn + Sum.of(spill)) * self.time_weight
        return lp.add_sums(balance, supplied, supplied, where=np.ones(supplied.shape, bool)).reshape(supplied.shape)

    def flexibility(self, hours: float) -> Flexibility:
        """Within its power, and within the energy, or the space, that the schedule leaves when the interval ends.

        Each MW counts as discharge, which moves more energy than charge does. So no level is ever passed.
        """
        discharge, charge, spill, energy = self.parts(np.arange(self.control_count))
        elapsed = hours * self.time_weight
        drain = np.maximum(1 / self.discharge_efficiency, self.charge_efficiency)
        per_mwh = np.divide(1, elapsed * drain, out=np.zeros(elapsed.shape), where=elapsed > 0)

        def energy_limit(megawatt_hours: Floats) -> Floats:
            return np.multiply(megawatt_hours, per_mwh, out=np.full(per_mwh.shape, np.inf), where=elapsed > 0)

        one, may_spill = np.ones(per_mwh.shape), elapsed * np.maximum(self.inflow, 0)
        constant = [
            [self.max_discharge - self.min_charge, energy_limit(-self.min_energy)],
            [self.max_charge - self.min_discharge, energy_limit(self.max_energy + may_spill)],
        ]
        weight = [[[-one, one], [per_mwh, 0 * one]], [[one, -one], [-per_mwh, -per_mwh * elapsed]]]
        return Flexibility(
            (self.DIMENSION,),
            self.bus,
            self.discharge_cost,
            np.moveaxis(np.array(constant), (0, 1), (-3, -2)),
            np.moveaxis(np.array(weight), (0, 1, 2), (-4, -3, -1)),
            np.moveaxis(np.array([[discharge, charge], [energy, spill]]), 1, -1),
        )

    def settle(self, record: Record, price: Floats) -> tuple[dict[str, Floats], Floats | float]:
        if not len(self):
            return {}, 0.0
        paid = price[..., self.bus] * record["storage_dispatch"]
        return {"storage_payment": paid}, paid.sum(axis=-1)
