"""`method: direct`: the sampled LP (4.10), on the reference model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from riskclear.arrays import SIGNS
from riskclear.clearing.clock import Clock, OutOfTimeError
from riskclear.clearing.reference.model import ReferenceModel, refuse_too_large
from riskclear.markets.wind import SIDES
from riskclear.markets.wind.problem import COST, FLOW, UNIT, Duals, Policy, Solution, Tails, WindProblem
from riskclear.solvers.modelling import dual_of, labelled
from riskclear.system.model import System

MOST_ENTRIES = 50_000_000
_SECONDS_PER_ENTRY = 5e-7
"""To hand the model to the solver and presolve it, which no time limit interrupts."""


def solve(window: System, problems: Sequence[WindProblem], solver: str, clock: Clock) -> list[Solution]:
    """By interval. The `lower_bound` of each is that of them all."""
    limits = np.flatnonzero(np.isfinite(window.monitored.bounds).any(axis=(0, 1)))
    sample_count, farm_count = problems[0].errors.shape
    size = len(window) * 2 * (len(limits) + len(window.generators)) * sample_count * (farm_count + 3)
    refuse_too_large(size, MOST_ENTRIES, "matrix entries", window.source, "cutting_plane")
    clock = clock.earlier_by(size * _SECONDS_PER_ENTRY)
    try:
        clock.check()
        model = _WindDispatch(window, problems, limits, clock)
    except OutOfTimeError:
        return [Solution("time_limit")] * len(window)
    if (termination := model.solve(solver, clock.seconds_left)) != "optimal":
        return [Solution(termination)] * len(window)
    return [Solution(termination, *each, model.optimum) for each in zip(model.policies(), model.duals(), strict=True)]


class _WindDispatch(ReferenceModel):
    def __init__(self, window: System, problems: Sequence[WindProblem], limits: np.ndarray, clock: Clock) -> None:
        super().__init__(window)
        self.terms, self.limits = problems[0], limits
        self.farm = pd.RangeIndex(len(window.farms), name="farm")
        self.errors = labelled(np.array([problem.errors for problem in problems]), "time", "sample", "farm")
        self.power = self.dispatch().power
        self.participation = self.model.add_variables(coords=[self.time, self.unit, self.farm], name="participation")
        self.move = -(self.participation * self.errors).sum("farm")
        clock.check()
        self.flows_within_limits()
        clock.check()
        self.outputs_within_limits()
        clock.check()
        if self.terms.alpha > 0:
            self.cost_of_following_errors()

    def flows_within_limits(self) -> None:
        """(4.10b) to (4.10e). Each farm's error has a power flow of its own, in which the units offset it."""
        flow = self.monitored(self.power_flow("intact", self.net_injection(self.power)))
        is_at_bus = labelled(1.0 * (self.system.farms.bus[:, None] == self.bus.to_numpy()), "farm", "bus")
        offset = -self.at_buses(self.participation) + is_at_bus
        response = self.monitored(self.power_flow("response", offset, [self.farm], is_change=True))
        if len(self.limits):
            deviation = (response.isel(limit=self.limits) * self.errors).sum("farm")
            bounds = labelled(self.system.monitored.bounds, "time", "side", "limit").isel(limit=self.limits)
            self.within("flow", flow.isel(limit=self.limits), deviation, bounds, self.terms.beta)

    def outputs_within_limits(self) -> None:
        """(4.10f) to (4.10i), with each unit's real minimum."""
        units = self.system.generators
        bounds = labelled(np.stack([units.maximum, -units.minimum], axis=1), "time", "side", "unit")
        self.within("output", 1 * self.power, self.move, bounds, self.terms.gamma)

    def cost_of_following_errors(self) -> None:
        slope = labelled(self.system.generators.offers.mean_slope, "time", "unit")
        self.costs.append(self.cvar("cost", (self.move * slope).sum("unit"), self.terms.alpha).sum())

    def within(
        self, name: str, level: LinearExpression, deviation: LinearExpression, bounds: xr.DataArray, risk: float
    ) -> None:
        for index, (side, sign) in enumerate(zip(SIDES, SIGNS.tolist(), strict=True)):
            bound = bounds.isel(side=index, drop=True)
            at_risk = sign * level + self.cvar(f"{name}_{side}", sign * deviation, risk)
            self.model.add_constraints(at_risk <= bound, name=f"{name}_{side}", mask=np.isfinite(bound))

    def cvar(self, name: str, deviation: LinearExpression, level: float) -> LinearExpression:
        """(4.4) with the mean over the samples."""
        sample = self.errors.indexes["sample"]
        coords = [deviation.indexes[dim] for dim in deviation.coord_dims if dim != "sample"]
        threshold = self.model.add_variables(coords=coords, name=f"{name}_threshold")
        excess = self.model.add_variables(0, coords=[*coords, sample], name=f"{name}_excess")
        self.model.add_constraints(excess + threshold - deviation >= 0, name=f"{name}_tail")
        return threshold + excess.sum("sample") / ((1 - level) * len(sample))

    def policies(self) -> list[Policy]:
        return list(map(Policy, self.scheduled_output(), self.setpoints(), self.solution("participation")))

    def duals(self) -> list[Duals]:
        reference, limit = self.system.buses.reference, pd.Index(self.limits, name="limit")
        limit_price = np.zeros(self.system.monitored.bounds.shape)
        for index, side in enumerate(SIDES):
            limit_price[:, index, self.limits] = -dual_of(self.model, f"flow_{side}", self.time, limit)
        island_price = self.nodal_price("intact")[:, reference]
        column_price = -self.nodal_price("response", self.farm)[..., reference].transpose(0, 2, 1)
        links = self.ramp_prices(), self.storage_values()
        return list(map(Duals, island_price, limit_price, column_price, map(self.tails, self.time), *links))

    def tails(self, time: int) -> Tails:
        names = {"cost_tail": (COST, 0)}
        for index, side in enumerate(SIDES):
            names |= {f"output_{side}_tail": (UNIT, index), f"flow_{side}_tail": (FLOW, index)}
        tails: Tails = {}
        for name, (kind, side_index) in names.items():
            if name in self.model.constraints:
                weights = np.atleast_2d(self.model.constraints[name].dual.isel(time=time).transpose(..., "sample"))
                for row in np.flatnonzero(weights.any(axis=1)).tolist():
                    tails[kind, side_index, int(self.limits[row]) if kind == FLOW else row] = weights[row]
        return tails
