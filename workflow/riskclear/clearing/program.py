"""The LP or MIP under construction: its injections, each island's balance, and the flow limits met so far."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskclear.arrays import SIGNS, Floats, Ints, sum_by
from riskclear.clearing.clock import UNLIMITED, Clock, OutOfTimeError
from riskclear.clearing.flow_limits import FlowLimits
from riskclear.clearing.injections import Injections
from riskclear.clearing.prices import ShadowPrices
from riskclear.devices.commitment import CommitmentColumns
from riskclear.devices.controls import Controls
from riskclear.devices.generator import OutputColumns
from riskclear.devices.reserve_rows import AwardColumns, Requirements, awards_of_running_units, awards_of_storage
from riskclear.devices.storage import Storage
from riskclear.network.grid import Monitored
from riskclear.network.outages import INTACT
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import Overloads
from riskclear.network.topology import island_membership
from riskclear.solvers.highs import LinearProgram, Termination
from riskclear.solvers.sums import Sum
from riskclear.system.model import System


@dataclass(frozen=True)
class Optimum:
    """A solution that meets, or pays for, every limit of the intact grid."""

    values: Floats
    cost: float
    """The sum of the intervals' costs, each in $/h."""
    flow: Floats
    overloads: list[Overloads]
    """Right after an outage, for each interval; none if no outage is guarded."""


class Program:
    """Rows on any injections, over any number of intervals. Arrays are by interval, then element."""

    def __init__(
        self,
        lp: LinearProgram,
        injections: Injections,
        withdrawal: Floats,
        power_flow: PowerFlow,
        island: Ints,
        monitored: Monitored,
    ) -> None:
        self.lp, self.injections, self.power_flow = lp, injections, power_flow
        self._withdrawal, self._island, self._membership = withdrawal, island, island_membership(island)
        self.balance_rows = self._add_balance()
        self.limits = FlowLimits(lp, injections, power_flow, monitored, withdrawal)
        self.link_rows: dict[str, Ints] = {}
        self.requirements: Requirements | None = None
        """Of the reserve products."""
        self.fixed_cost = 0.0
        """What the LP's objective leaves out."""
        self.optimum: Optimum | None = None
        """Of the last `solve`. Its duals stay in `lp`."""

    @staticmethod
    def on_grid(lp: LinearProgram, injections: Injections, system: System, power_flow: PowerFlow) -> "Program":
        return Program(lp, injections, system.withdrawal, power_flow, system.buses.island, system.monitored)

    def solve(self, clock: Clock = UNLIMITED, *, presolves: bool = False) -> Termination:
        """Solve, and add what is violated, until nothing is."""
        while (termination := self.solve_intact(clock, presolves=presolves)) == "optimal":
            assert self.optimum is not None
            presolves, unguarded = False, self.limits.unguarded(self.optimum.overloads)
            if not unguarded or clock.seconds_left <= 0:
                return "time_limit" if unguarded else "optimal"
            self.guard(unguarded)
        return termination

    def solve_intact(self, clock: Clock, *, presolves: bool = False) -> Termination:
        """The same for the limits of the intact grid alone. The `optimum` lists what outages would overload."""
        self.optimum = None
        while (termination := self.solve_as_it_is(clock, presolves=presolves)) == "optimal":
            presolves, values = False, self.lp.values
            flow = self.flow(values)
            if not self.limits.add_violated(flow):
                try:
                    overloads = self.limits.overloads(flow, clock)
                except OutOfTimeError:
                    return "time_limit"
                self.optimum = Optimum(values, self.lp.objective + self.fixed_cost, flow, overloads)
                break
        return termination

    def solve_as_it_is(self, clock: Clock, *, presolves: bool = False) -> Termination:
        """HiGHS knows only the wall clock. On a busy machine overtime outlasts that, and HiGHS goes on where it was."""
        termination = self.lp.solve(clock.seconds_left, presolves=presolves)
        while termination == "time_limit" and (seconds := clock.seconds_left) > 0:
            termination = self.lp.solve(seconds)
        return termination

    def guard(self, unguarded: dict[int, Overloads]) -> None:
        for interval, new in unguarded.items():
            self.limits.add_overloads(interval, new)

    def add_broken_limits(self, values: Floats, intervals: Ints) -> bool:
        """For some intervals of a solution found elsewhere. Limits after outages wait until the intact grid's hold."""
        flow = self.flow(values) * np.isin(np.arange(len(self._withdrawal)), intervals)[:, None]
        if self.limits.add_violated(flow):
            return True
        unguarded = self.limits.unguarded(self.limits.overloads(flow))
        self.guard(unguarded)
        return bool(unguarded)

    def flow(self, values: Floats) -> Floats:
        return self.power_flow.flow(self.injections.power(values) - self._withdrawal)

    def set_withdrawal(self, withdrawal: Floats) -> None:
        """Another demand on the same grid, which keeps the limits found so far, and the basis."""
        self._withdrawal, by_island = withdrawal, withdrawal @ self._membership.T
        self.lp.set_row_bounds(self.balance_rows, by_island, by_island)
        self.limits.set_withdrawal(withdrawal)

    def awards(self, values: Floats) -> Floats:
        """By interval, reserve product and holder; empty without products."""
        return self.requirements.awards(values) if self.requirements else np.zeros((len(self._withdrawal), 0, 0))

    def padded(self, row_duals: Floats) -> Floats:
        """The duals of an earlier solve, with none for the rows that came later."""
        return np.append(row_duals, np.zeros(self.lp.row_count - len(row_duals)))

    def intact_prices(self, row_duals: Floats) -> ShadowPrices:
        rows, monitored = self.limits.rows, self.limits.monitored
        shape = len(self._withdrawal), monitored.weights.shape[0]
        signed = -SIGNS[rows.side] * row_duals[rows.row] * (rows.outage == INTACT)
        limit_price = sum_by(rows.interval * shape[1] + rows.element, signed, shape[0] * shape[1]).reshape(shape)
        island_price = row_duals[self.balance_rows][:, self._island]
        prices = ShadowPrices.of_intact_grid(self.power_flow, monitored, island_price, limit_price)
        return replace(prices, reserves=self.requirements.prices(row_duals)) if self.requirements else prices

    def shadow_prices(self, row_duals: Floats) -> ShadowPrices:
        """With the limits after outages, if there are any."""
        prices, rows = self.intact_prices(row_duals), self.limits.rows
        if self.limits.after_outages is None:
            return prices
        multiplier = -row_duals[rows.row] * (rows.outage != INTACT)
        weights = rows.by_branch(multiplier, self.limits.after_outages.rating.shape)
        return prices.with_outage_limits(self.power_flow, weights)

    def storage_values(self, row_duals: Floats) -> Floats:
        """By interval and storage unit: what one more MWh in it would save."""
        no_rows = np.zeros((len(self._withdrawal), 0), np.intp)
        return 0.0 - row_duals[self.link_rows.get(Storage.DIMENSION, no_rows)]

    def _add_balance(self) -> Ints:
        by_island = self._withdrawal @ self._membership.T
        (count, islands), injections = by_island.shape, self.injections
        if islands == 1:
            supply = injections.weighted(np.arange(count), self._membership.repeat(count, axis=0))
            return self.lp.add_short_rows(by_island.ravel(), by_island.ravel(), supply).reshape(by_island.shape)
        # Every bus of heat or hydrogen is an island, so there may be thousands, each with a few of the columns.
        rows = islands * np.arange(count)[:, None] + self._island[injections.bus]
        entries = rows.ravel(), injections.columns.ravel(), injections.weights.ravel()
        return self.lp.add_entries(by_island, by_island, *entries)


class DispatchProgram(Program):
    """The program of a system whose units are all on. `extras` are the market's own controls, such as shedding."""

    def __init__(
        self, system: System, power_flow: PowerFlow, extras: Sequence[Controls] = (), lp: LinearProgram | None = None
    ) -> None:
        lp = lp or LinearProgram()
        self.system, self.units = system, OutputColumns(lp, system.generators, system.state)
        self.setpoints, self.extras, injections = add_devices(lp, system, self.units.output, extras)
        super().__init__(lp, injections, system.withdrawal, power_flow, system.buses.island, system.monitored)
        self.link_rows = link_devices(lp, system, self.setpoints)
        self.fixed_cost = float(self.units.fixed_cost.sum())
        if system.reserves is not None:
            awards = awards_of_running_units(lp, system.reserves, system.generators, self.units.output)
            self.requirements = _require_reserves(lp, system, awards, self.units.output, self.setpoints)

    def dispatch(self, values: Floats) -> Floats:
        units = self.system.generators
        return np.clip(values[self.units.dispatch], units.minimum, units.maximum)


class CommitmentProgram(Program):
    """The program of a system whose units are switched on and off, and hold spinning reserve."""

    def __init__(self, system: System, power_flow: PowerFlow, extras: Sequence[Controls] = ()) -> None:
        assert system.commitment is not None
        lp = LinearProgram()
        self.system = system
        self.units = CommitmentColumns(lp, system.generators, system.commitment, system.state, system.reserves)
        self.setpoints, self.extras, injections = add_devices(lp, system, self.units.output, extras)
        by_bus = _gathered(lp, injections)
        super().__init__(lp, by_bus, system.withdrawal, power_flow, system.buses.island, system.monitored)
        self.link_rows = link_devices(lp, system, self.setpoints)
        held = Sum.of(self.units.reserve).total()
        self.reserve_rows = lp.add_short_rows(system.commitment.reserve_requirement, np.inf, held)
        if awards := self.units.awards:
            self.requirements = _require_reserves(lp, system, awards, self.units.output, self.setpoints)


def add_devices(
    lp: LinearProgram, system: System, output: Sum, extras: Sequence[Controls]
) -> tuple[Ints, list[Ints], Injections]:
    """The columns of the devices' controls and of the `extras`, and all that is injected."""
    injections, columns = Injections.of_power(len(system.buses), output, system.generators.bus), []
    for controls in (system.controls, *extras):
        columns.append(lp.add_columns(controls.cost, controls.lower, controls.upper))
        if len(controls):
            injections += Injections.of_controls(len(system.buses), columns[-1], controls)
    return columns[0], columns[1:], injections


def link_devices(lp: LinearProgram, system: System, setpoints: Ints) -> dict[str, Ints]:
    """The rows that tie the intervals of devices together, by the `DIMENSION` of each that has some."""
    rows = {
        device.DIMENSION: device.link_intervals(lp, own, system.hours, system.state)
        for device, own in system.split(setpoints)
    }
    return {dimension: own for dimension, own in rows.items() if own is not None}


def _require_reserves(
    lp: LinearProgram, system: System, of_units: AwardColumns, output: Sum, setpoints: Ints
) -> Requirements:
    assert system.reserves is not None
    holders = [of_units]
    if system.storage:
        holders.append(awards_of_storage(lp, system.reserves, system.storage, system.of_storage(setpoints)))
    return Requirements(lp, system.reserves, holders, system.generators, output)


def _gathered(lp: LinearProgram, injections: Injections) -> Injections:
    """One column for each bus's total, so that a flow limit is a row over the buses and not over every segment."""
    shape = (len(injections.columns), injections.bus_count)
    total, row = lp.add_columns(np.zeros(shape), -np.inf, np.inf), np.arange(shape[0] * shape[1]).reshape(shape)
    rows, columns = np.append(row[:, injections.bus], row), np.append(injections.columns, total)
    lp.add_entries(np.zeros(shape), 0, rows, columns, np.append(injections.weights, -np.ones(shape)))
    return Injections.of_power(injections.bus_count, Sum.of(total), np.arange(injections.bus_count))
