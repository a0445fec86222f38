"""`method: direct`: eq. (5) in linopy, with every scenario's constraints."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model

from riskclear.arrays import Bools, Floats, sum_by
from riskclear.config.messages import SettingError
from riskclear.errors import SolverError
from riskclear.markets.lookahead.error_sets import ErrorSet
from riskclear.markets.lookahead.window import SIGNS, Plan, Window
from riskclear.markets.output_variables import add_output
from riskclear.solvers.modelling import along, solve_model

MOST_ENTRIES = 30_000_000


class Direct:
    def __init__(self, window: Window, errors: ErrorSet, solver: str) -> None:
        self.window, self.errors, self.solver = window, errors, solver
        if (size := window.bounds.size * (errors.count + len(window.intervals[0].grid.buses) // 2)) > MOST_ENTRIES:
            cause = f"`direct` would need {size:,} matrix entries, and its limit is {MOST_ENTRIES:,}. Use `worst_case`."
            raise SettingError(("method",), cause)

    def solve(self, kept: Bools) -> Plan:
        model, parts = self._solved(kept, breaks_ties=True), []
        excess = np.zeros(self.window.bounds.shape)
        for index, interval in enumerate(self.window.intervals):
            grid, (bus, sign, _) = interval.grid, interval.relief
            dispatch = model.variables[f"dispatch_{index}"].solution.values
            dc_flow = model.variables[f"dc_flow_{index}"].solution.values if len(grid.dc_lines) else np.zeros(0)
            shed = sum_by(bus, sign * model.variables[f"relief_{index}"].solution.values, len(grid.buses))
            parts.append((dispatch, dc_flow, shed, interval.levels(grid.injection(dispatch, dc_flow) + shed)))
            excess[index] = model.variables[f"excess_{index}"].solution.values
        dispatch, dc_flow, shed, levels = map(np.array, zip(*parts, strict=True))
        return Plan(dispatch, dc_flow, shed, levels, excess, self._multipliers(model))

    def duals(self, kept: Bools) -> tuple[float, Floats]:
        model = self._solved(kept, breaks_ties=False)
        floor = sum(interval.offers.floor_cost.sum() for interval in self.window.intervals)
        return float(model.objective.value or 0) + floor, self._multipliers(model)

    def _multipliers(self, model: Model) -> Floats:
        multipliers = np.zeros(self.window.bounds.shape)
        for index in range(len(multipliers)):
            if f"limits_{index}" in model.constraints:
                duals = model.constraints[f"limits_{index}"].dual
                multipliers[index] = -duals.sum(f"scenario_{index}").transpose("side", "limit").values
        return multipliers

    def _solved(self, kept: Bools, breaks_ties: bool) -> Model:
        model = Model()
        costs = [self._add_interval(model, index, kept, breaks_ties) for index in range(len(self.window.intervals))]
        model.add_objective(sum(costs[1:], costs[0]))
        output = [model.variables[f"dispatch_{index}"] for index in range(len(self.window.intervals))]
        model.add_constraints(output[0] >= along("unit", self.window.reach[0]), name="lowest")
        model.add_constraints(output[0] <= along("unit", self.window.reach[1]), name="highest")
        for index, ramps in enumerate(self.window.ramps):  # (5e)
            for way, sign, ramp in zip(("up", "down"), SIGNS, ramps, strict=True):
                if np.isfinite(ramp).any():
                    move, most = sign * (output[index + 1] - output[index]), along("unit", ramp)
                    model.add_constraints(move <= most, name=f"ramp_{way}_{index}", mask=np.isfinite(most))
        if solve_model(model, self.solver, np.inf) != "optimal":
            raise SolverError(
                f"{self.solver} found no plan for a window, though shedding and penalties always allow one."
            )
        return model

    def _add_interval(self, model: Model, index: int, kept: Bools, breaks_ties: bool) -> LinearExpression:
        """Returns its cost."""
        window, interval = self.window, self.window.intervals[index]
        grid, lines, (bus, sign, most) = interval.grid, interval.grid.dc_lines, interval.relief
        unit_tie, line_tie, relief_tie = (breaks_ties * tie for tie in interval.tie_breaks(index))
        side, limit = pd.RangeIndex(2, name="side"), pd.RangeIndex(window.bounds.shape[2], name="limit")
        factors, place = interval.factors(limit.to_numpy()), f"place_{index}"

        def weighted(by_limit: Floats, dim: str) -> xr.DataArray:
            return xr.DataArray(by_limit, [limit, pd.RangeIndex(by_limit.shape[1], name=dim)])

        output = add_output(model, f"dispatch_{index}", interval.offers, [])
        relief = model.add_variables(0, along(place, most), name=f"relief_{index}")
        excess = model.add_variables(0, coords=[side, limit], name=f"excess_{index}")
        level = model.add_variables(coords=[limit], name=f"level_{index}")
        scheduled = (output.power * weighted(factors[:, grid.generators.bus], "unit")).sum("unit")
        scheduled += (relief * weighted(factors[:, bus] * sign, place)).sum(place)
        cost = output.cost + (output.power * along("unit", unit_tie)).sum() + window.penalty * excess.sum()
        cost += (relief * along(place, window.voll + relief_tie)).sum()
        if len(lines):
            dc_flow = model.add_variables(
                along("line", lines.minimum), along("line", lines.maximum), name=f"dc_flow_{index}"
            )
            scheduled += (dc_flow * weighted(grid.per_dc_flow(factors), "line")).sum("line")
            cost += (dc_flow * along("line", lines.cost + line_tie)).sum()
        model.add_constraints(level - scheduled == along("limit", interval.idle), name=f"levels_{index}")
        shifts = self.errors.shifts(index)[..., kept] if index else np.zeros((2, len(limit), 1))
        if shifts.size:  # (5b) to (5d)
            scenario = pd.RangeIndex(shifts.shape[2], name=f"scenario_{index}")
            room = xr.DataArray(window.bounds[index, ..., None] - shifts, [side, limit, scenario])
            signed = (level * along("side", SIGNS) - excess).expand_dims({scenario.name: scenario})
            model.add_constraints(signed <= room, name=f"limits_{index}", mask=np.isfinite(room))
        return cost
