"""`method: direct`: eq. (8) and eq. (2.2) as one LP in linopy.

Flows follow from bus angles, which keeps the LP sparse and shares no network algebra with the other methods.
"""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model, Variable

from riskclear.arrays import Floats, Ints
from riskclear.config.messages import SettingError
from riskclear.markets.output_variables import Output, add_output
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.solution import Duals, OutageDuals, Schedule, Solution, Stage
from riskclear.markets.security.workspace import Workspace
from riskclear.network.outage_state import OutageTopology
from riskclear.solvers.modelling import along, dual_of, solve_model, sum_into

MOST_VARIABLES = 5_000_000


def solve(problem: Problem, solver: str, workspace: Workspace) -> Solution:
    grid = problem.grid
    size = len(problem.outages) * (3 * len(grid.buses) + 4 * len(grid.branches) + len(problem.recourse_offers.owner))
    if size > MOST_VARIABLES:
        raise SettingError(
            ("method",), f"`direct` would need {size:,} variables for {grid.source}, and its limit is "
            f"{MOST_VARIABLES:,}. Use `benders`."
        )  # fmt: skip
    formulation = _Formulation(problem)
    termination = solve_model(formulation.model, solver, workspace.clock.seconds_left)
    if termination != "optimal":
        return Solution(termination)
    return Solution(termination, formulation.schedule(), formulation.duals(), formulation.optimum())


class _Formulation:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.grid, self.model = problem, problem.grid, Model()
        self.bus = pd.RangeIndex(len(self.grid.buses), name="bus")
        self.unit = pd.RangeIndex(len(self.grid.generators), name="unit")
        self.branch = pd.RangeIndex(len(self.grid.branches), name="branch")
        self.states: dict[Stage, pd.Index] = {}
        self.costs: list[LinearExpression] = []
        self.nominal_dispatch()
        if (balanced := np.flatnonzero(~problem.outages.unbalances)).size:
            self.limits_before_recourse(pd.Index(balanced, name="balanced_outage"))
        if problem.has_recourse and len(problem.outages):
            outage = self.states["after"] = pd.RangeIndex(len(problem.outages), name="outage")
            output = self.redispatch_within_reserves(outage)
            shed = self.limits_after_recourse(outage, output)
            self.conditional_value_at_risk(outage, output, shed)
        self.model.add_objective(sum(self.costs[1:], self.costs[0]))

    def nominal_dispatch(self) -> None:
        """(8b), (8c)."""
        model, grid, lines = self.model, self.grid, self.grid.dc_lines
        self.nominal = add_output(self.model, "dispatch", self.problem.offers, [])
        self.costs.append(self.nominal.cost)
        self.dc_injection: LinearExpression | float = 0.0
        if len(lines):
            dc_flow = model.add_variables(along("line", lines.minimum), along("line", lines.maximum), name="dc_flow")
            delivered = sum_into(dc_flow * along("line", lines.efficiency), "line", lines.end, self.bus)
            self.dc_injection = delivered - sum_into(1 * dc_flow, "line", lines.start, self.bus)
            self.costs.append((dc_flow * along("line", lines.cost)).sum())
        flow = self.power_flow("intact", self.injection(self.nominal), None, grid.branches.rating, np.inf)
        if len(grid.interfaces):
            level = (flow * xr.DataArray(grid.interfaces.weights.toarray(), dims=("interface", "branch"))).sum("branch")
            self.between(
                "interface", level, along("interface", grid.interfaces.lower), along("interface", grid.interfaces.upper)
            )

    def limits_before_recourse(self, outage: pd.Index) -> None:
        """(8d)."""
        self.states["before"] = outage
        self.power_flow(
            "before", self.injection(self.nominal), outage, self.problem.rating_before, self.problem.penalty
        )

    def redispatch_within_reserves(self, outage: pd.Index) -> Output:
        """(8g), (8h). Ramp limits are reserves at no cost."""
        model, problem, units = self.model, self.problem, self.grid.generators
        self.topologies = [OutageTopology.of(self.grid, problem.outages, index) for index in outage]
        falls, rises = (
            xr.DataArray(np.array(side), [outage, self.unit])
            for side in zip(*map(problem.unbound_units, self.topologies), strict=True)
        )
        output = add_output(self.model, "output", problem.recourse_offers, [outage])
        model.add_constraints(output.power >= along("unit", units.minimum).where(~falls, 0), name="minimum")
        model.add_constraints(output.power <= along("unit", units.maximum).where(~rises, 0), name="maximum")
        up = model.add_variables(0, along("unit", problem.room), name="reserve_up")
        down = model.add_variables(0, along("unit", problem.room), name="reserve_down")
        model.add_constraints(output.power - self.nominal.power - up <= 0, name="reserve_up", mask=~rises)
        model.add_constraints(self.nominal.power - output.power - down <= 0, name="reserve_down", mask=~falls)
        self.costs.append(((up + down) * along("unit", problem.reserve_offer)).sum())
        return output

    def limits_after_recourse(self, outage: pd.Index, output: Output) -> Variable:
        """(8e), (8f), (8i)."""
        model, problem = self.model, self.problem
        shed = model.add_variables(0, along("bus", problem.sheddable), [outage, self.bus], name="shed")
        injection = self.injection(output) + shed
        if np.isfinite(problem.penalty) and problem.outages.unbalances.any():
            is_anchor = xr.DataArray([np.isin(self.bus, t.anchors) for t in self.topologies], [outage, self.bus])
            lack, glut = (
                model.add_variables(0, xr.where(is_anchor, np.inf, 0), name=name) for name in ("shortfall", "surplus")
            )
            injection = injection + lack - glut
            self.costs.append(problem.penalty * (lack + glut).sum())
        self.power_flow("after", injection, outage, problem.rating_after, problem.penalty)
        return shed

    def conditional_value_at_risk(self, outage: pd.Index, output: Output, shed: Variable) -> None:
        """(8a), (8j), and the state of no outage."""
        model, problem = self.model, self.problem
        cost = (shed * along("bus", problem.voll)).sum("bus")
        if problem.pays_redispatch:
            floors = problem.recourse_offers.floor_cost.sum() - problem.offers.floor_cost.sum()
            cost = cost + output.cost - self.nominal.cost + floors
        threshold = model.add_variables(name="threshold")
        excess = model.add_variables(0, coords=[outage], name="excess")
        no_outage_excess = model.add_variables(0, name="no_outage_excess")
        model.add_constraints(excess + threshold - cost >= 0, name="tail")
        model.add_constraints(no_outage_excess + threshold >= 0, name="no_outage_tail")
        weight = problem.tail_weight
        self.costs.append(threshold + (excess * along("outage", weight[:-1])).sum() + weight[-1] * no_outage_excess)

    def injection(self, output: Output) -> LinearExpression:
        return sum_into(1 * output.power, "unit", self.grid.generators.bus, self.bus) + self.dc_injection

    def power_flow(
        self, name: str, injection: LinearExpression, outage: pd.Index | None, rating: Floats, penalty: float
    ) -> Variable:
        """Kirchhoff's laws and the ratings, in the intact grid or in each of some outages."""
        model, branches, states = self.model, self.grid.branches, [] if outage is None else [outage]
        in_service = along("branch", np.ones(len(branches), bool))
        if outage is not None:
            lost = [np.isin(self.branch, self.problem.outages.branches(index)) for index in outage]
            in_service = ~xr.DataArray(lost, [outage, self.branch])
        # Angles are scaled so that a typical susceptance is 1.
        scale = float(np.median(np.abs(branches.susceptance))) if len(branches) else 1.0
        free = along("bus", np.where(np.isin(self.bus, self.grid.buses.reference), 0, np.inf))
        angle = model.add_variables(-free, free, [*states, self.bus], f"{name}_angle")
        bound = xr.where(in_service, np.inf, 0)
        flow = model.add_variables(-bound, bound, [*states, self.branch], f"{name}_flow")
        net = injection
        if len(branches):
            difference = self.at_buses(angle, branches.start) - self.at_buses(angle, branches.end)
            driven = difference * along("branch", branches.susceptance / scale)
            shifted = along("branch", -branches.susceptance * branches.shift)
            model.add_constraints(flow - driven == shifted, name=f"{name}_ohm", mask=in_service)
            leaving, arriving = (sum_into(1 * flow, "branch", end, self.bus) for end in (branches.start, branches.end))
            net = injection - leaving + arriving
            limit = along("branch", rating)
            slack: Variable | float = 0.0
            if np.isfinite(penalty):
                slack = model.add_variables(0, coords=[*states, self.branch], name=f"{name}_slack")
                self.costs.append(penalty * slack.sum())
            self.between(name, 1 * flow, -limit, limit, slack)
        model.add_constraints(net == along("bus", self.grid.withdrawal), name=f"{name}_balance")
        return flow

    def at_buses(self, variable: Variable, bus: Ints) -> LinearExpression:
        return (1 * variable.isel(bus=along("branch", bus))).drop_vars("bus")

    def between(
        self,
        name: str,
        level: LinearExpression,
        lower: xr.DataArray,
        upper: xr.DataArray,
        slack: Variable | float = 0.0,
    ) -> None:
        self.model.add_constraints(level - slack <= upper, name=f"{name}_upper", mask=np.isfinite(upper))
        self.model.add_constraints(level + slack >= lower, name=f"{name}_lower", mask=np.isfinite(lower))

    def optimum(self) -> float:
        return float(self.model.objective.value or 0) + float(self.problem.offers.floor_cost.sum())

    def schedule(self) -> Schedule:
        units, solved = self.grid.generators, self.model.solution

        def values(name: str, size: int) -> Floats:
            return solved[name].values if name in solved else np.zeros(size)

        dispatch = np.clip(values("dispatch", len(units)), units.minimum, units.maximum)
        threshold = values("threshold", 1).item()
        if self.problem.pays_redispatch:
            offers = self.problem.offers
            threshold += float(self.nominal.cost.solution + offers.floor_cost.sum() - offers.cost(dispatch).sum())
        up, down = values("reserve_up", len(units)), values("reserve_down", len(units))
        return Schedule(dispatch, values("dc_flow", len(self.grid.dc_lines)), up, down, threshold)

    def duals(self) -> Duals:
        def limit_price(name: str, *dims: pd.Index) -> Floats:
            return -dual_of(self.model, f"{name}_upper", *dims) - dual_of(self.model, f"{name}_lower", *dims)

        outages = []
        for stage, outage in self.states.items():
            nodal, price = (
                dual_of(self.model, f"{stage}_balance", outage, self.bus),
                limit_price(stage, outage, self.branch),
            )
            weight = dual_of(self.model, "tail", outage) if stage == "after" else np.zeros(len(outage))
            for row in np.flatnonzero(nodal.any(axis=1) | price.any(axis=1) | (weight != 0)):
                priced = np.flatnonzero(price[row])
                outages.append(
                    OutageDuals(int(outage[row]), stage, nodal[row], priced, price[row, priced], weight[row])
                )
        after = self.states.get("after", pd.RangeIndex(0, name="outage"))
        return Duals(
            dual_of(self.model, "intact_balance", self.bus),
            limit_price("intact", self.branch),
            limit_price("interface", pd.RangeIndex(len(self.grid.interfaces), name="interface")),
            -dual_of(self.model, "reserve_up", after, self.unit).sum(axis=0),
            -dual_of(self.model, "reserve_down", after, self.unit).sum(axis=0),
            outages,
        )
