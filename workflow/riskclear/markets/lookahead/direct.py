"""`method: direct`: eq. (5) on the reference model, with every scenario's constraints."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from riskclear.arrays import SIGNS, Bools, Floats
from riskclear.clearing.clock import OutOfTimeError
from riskclear.clearing.prices import ShadowPrices
from riskclear.clearing.reference.model import ReferenceModel, refuse_too_large
from riskclear.errors import SolverError
from riskclear.markets.lookahead.error_sets import ErrorSet
from riskclear.markets.lookahead.window import Duals, Plan, Window
from riskclear.solvers.modelling import labelled

MOST_ENTRIES = 30_000_000


class Direct:
    def __init__(self, window: Window, errors: ErrorSet, solver: str) -> None:
        self.window, self.errors, self.solver = window, errors, solver
        size = window.bounds.size * errors.count
        refuse_too_large(size, MOST_ENTRIES, "matrix entries", window.system.source, "worst_case")

    def solve(self, kept: Bools) -> Plan:
        model = self._solved(kept, breaks_ties=True)
        shed = model.solution("shed") - model.solution("dump")
        levels, excess = model.solution("level"), model.solution("excess")
        return Plan(
            model.solution("dispatch"), model.setpoints(), shed, levels, excess, model.multipliers(), model.awards()
        )

    def duals(self, kept: Bools) -> Duals:
        model = self._solved(kept, breaks_ties=False)
        multipliers = model.multipliers()
        upper, lower = multipliers[..., self.window.island_count :].transpose(1, 0, 2)
        prices = ShadowPrices(model.nodal_price("intact"), upper - lower, reserves=model.reserve_prices())
        return Duals(model.optimum, prices, multipliers, model.storage_values())

    def for_window(self, window: Window) -> "Direct":
        return Direct(window, self.errors, self.solver)

    def _solved(self, kept: Bools, *, breaks_ties: bool) -> "_ScenarioDispatch":
        self.window.clock.check()
        model = _ScenarioDispatch(self.window, self.errors, kept)
        if breaks_ties:
            model.break_ties()
        if (termination := model.solve(self.solver, self.window.clock.seconds_left)) == "time_limit":
            raise OutOfTimeError
        if termination != "optimal":
            raise SolverError(
                f"{self.solver} found no plan for a window, though shedding and penalties always allow one."
            )
        return model


class _ScenarioDispatch(ReferenceModel):
    def __init__(self, window: Window, errors: ErrorSet, kept: Bools) -> None:
        super().__init__(window.system)
        self.window = window
        self.side, self.level = pd.RangeIndex(2, name="side"), pd.RangeIndex(window.bounds.shape[2], name="place")
        power = self.dispatch().power  # with (5e)
        levels = self.planned_levels(
            self.net_injection(power) + self.relief(window.voll, window.sheddable, window.may_dump)
        )
        excess = self.model.add_variables(0, coords=[self.time, self.side, self.level], name="excess")
        self.costs.append((excess * labelled(window.penalties, "place")).sum())
        for interval in self.time:
            shifts = errors.shifts(interval)[..., kept] if interval else np.zeros((2, len(self.level), 1))
            signed = (levels * labelled(SIGNS, "side") - excess).isel(time=interval, drop=True)
            self.limits_in_every_scenario(interval, signed, shifts)

    def planned_levels(self, injection: LinearExpression) -> LinearExpression:
        """Each island's surplus, then each monitored flow once the slack buses have absorbed it."""
        islands = self.window.island_count
        levels = self.model.add_variables(coords=[self.time, self.level], name="level")
        surplus = (1 * levels.isel(place=slice(islands))).rename(place="island")
        absorbed = (surplus * labelled(self.window.slack, "time", "island", "bus")).sum("island")
        flow = self.monitored(self.power_flow("intact", injection - absorbed))
        if len(self.limit):
            named = (1 * levels.isel(place=labelled(islands + self.limit.to_numpy(), "limit"))).drop_vars("place")
            self.model.add_constraints(named - flow == 0, name="levels")
        return 1 * levels

    def limits_in_every_scenario(self, interval: int, signed_level: LinearExpression, shifts: Floats) -> None:
        """(5b) to (5d)."""
        if shifts.size:
            scenario = pd.RangeIndex(shifts.shape[2], name=f"scenario_{interval}")
            room = xr.DataArray(self.window.bounds[interval, ..., None] - shifts, [self.side, self.level, scenario])
            in_each = signed_level.expand_dims({scenario.name: scenario})
            self.model.add_constraints(in_each <= room, name=f"limits_{interval}", mask=np.isfinite(room))

    def break_ties(self) -> None:
        ties = self.window.tie_breaks
        by_name = {"dispatch": ties.output, "shed": ties.shed, "dump": ties.dump}
        for device, own in self.system.split(ties.setpoints):
            by_name |= zip(device.SCHEDULE, np.split(own, len(device.SCHEDULE), axis=1), strict=True)
        for name, tie in by_name.items():
            variable = self.model.variables[name]
            self.costs.append((variable * labelled(tie, *map(str, variable.dims))).sum())

    def multipliers(self) -> Floats:
        multipliers = np.zeros(self.window.bounds.shape)
        for interval in self.time:
            if f"limits_{interval}" in self.model.constraints:
                duals = self.model.constraints[f"limits_{interval}"].dual
                multipliers[interval] = -duals.sum(f"scenario_{interval}").transpose("side", "place").values
        return multipliers
