"""The day-ahead problem without its flow limits, eqs. (1) to (3), stated in linopy and handed on as arrays."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from linopy import Model

from riskclear.arrays import Floats, Ints
from riskclear.markets.commitment.unit_model import UnitModel
from riskclear.solvers.mixed import MixedProgram
from riskclear.solvers.modelling import Positions, as_program, sum_into
from riskclear.system.committed_day import OperatingDay

DISPATCH = ("fill", "reserve", "shed", "dump", "injection", "dc_flow")


@dataclass(frozen=True)
class Formulation:
    day: OperatingDay
    program: MixedProgram
    columns: Positions
    rows: Positions
    units_alone: MixedProgram
    """The leading columns and rows, in which nothing ties one unit to another."""
    owner: Ints
    """The unit of each of those columns."""
    unit_rows: int
    """How many of the rows of `program` those are."""

    @classmethod
    def of(cls, day: OperatingDay, voll: float | None) -> Self:
        model = Model()
        units = UnitModel(model, day)
        own_variables, own_constraints = list(model.variables), list(model.constraints)
        _add_system(units, voll)
        program, columns, rows = as_program(model)
        owner = np.zeros(len(program.cost), np.intp)
        for name in own_variables:
            unit = model.variables[name].labels.unit.broadcast_like(model.variables[name].labels).values
            owner[columns[name][columns[name] >= 0]] = unit[columns[name] >= 0]
        size = 1 + max(columns[name].max() for name in own_variables)
        height = 1 + max(rows[name].max() for name in own_constraints)
        leading = replace(
            program,
            rows=program.rows[:height],
            row_lower=program.row_lower[:height],
            row_upper=program.row_upper[:height],
        )
        return cls(day, program, columns, rows, leading.part(np.arange(size)), owner[:size], int(height))

    def read(self, values: Floats, name: str) -> Floats:
        """A variable's values; zero where it is masked."""
        return np.where(self.columns[name] >= 0, values[self.columns[name]], 0)

    def output(self, values: Floats) -> Floats:
        return self.day.minimum * self.read(values, "on") + self.read(values, "fill").sum(axis=2)


def _add_system(units: UnitModel, voll: float | None) -> None:
    model, day, hour, grid = units.model, units.day, units.hour, units.day.grid
    bus = pd.RangeIndex(len(grid.buses), name="bus")

    def by_bus(values: Floats) -> xr.DataArray:
        return xr.DataArray(values, [hour, bus])

    withdrawal = np.array([each.withdrawal for each in day.grids])
    shed = model.add_variables(0, by_bus(np.maximum(day.demand, 0) * bool(voll)), name="shed")
    dump = model.add_variables(0, by_bus(_most_dumped(day) if voll else np.zeros(day.demand.shape)), name="dump")
    injection = model.add_variables(coords=[hour, bus], name="injection")
    supply = sum_into(units.output, "unit", grid.generators.bus, bus) + shed - dump
    cost = units.cost + (voll or 0) * (shed.sum() + dump.sum())
    if len(grid.dc_lines):
        line = pd.RangeIndex(len(grid.dc_lines), name="dc_line")
        lowest, highest, efficiency, price = (
            xr.DataArray(np.array([getattr(each.dc_lines, name) for each in day.grids]), [hour, line])
            for name in ("minimum", "maximum", "efficiency", "cost")
        )
        dc_flow = model.add_variables(lowest, highest, name="dc_flow")
        supply += sum_into(dc_flow * efficiency, "dc_line", grid.dc_lines.end, bus)
        supply -= sum_into(1 * dc_flow, "dc_line", grid.dc_lines.start, bus)
        cost += (dc_flow * price).sum()
    model.add_constraints(supply - injection == by_bus(withdrawal), name="nodal_balance")
    island = pd.RangeIndex(len(grid.buses.reference), name="island")
    model.add_constraints(sum_into(1 * injection, "bus", grid.buses.island, island) == 0, name="island_balance")
    model.add_constraints(units.reserve.sum("unit") >= xr.DataArray(day.reserve, [hour]), name="spinning_reserve")
    model.add_objective(cost)


def _most_dumped(day: OperatingDay) -> Floats:
    """By hour and bus. Power is dumped only where some can be forced in, and there without limit."""
    grid = day.grid
    is_source = day.demand.min(axis=0) < 0
    is_source[grid.generators.bus[(day.minimum > 0).any(axis=0)]] = True
    is_source[grid.dc_lines.start] = is_source[grid.dc_lines.end] = True
    return np.tile(np.where(is_source, np.inf, 0), (len(day), 1))
