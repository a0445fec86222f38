"""`method: direct`: eq. (8) and eq. (2.2) as one LP, on the reference model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from linopy import Variable

from riskclear.arrays import Floats
from riskclear.clearing.clock import Clock
from riskclear.clearing.reference.flexibility import DeviceMoves
from riskclear.clearing.reference.model import Output, ReferenceModel, refuse_too_large
from riskclear.markets.security.problem import SecurityProblem, recourse_offers
from riskclear.markets.security.solution import Duals, OutageDuals, Schedule, Solution, Stage
from riskclear.solvers.modelling import dual_of, labelled
from riskclear.system.model import System

MOST_VARIABLES = 5_000_000


def solve(window: System, problems: Sequence[SecurityProblem], solver: str, clock: Clock) -> Solution:
    in_each_outage = 3 * len(window.buses) + 4 * len(window.branches) + len(problems[0].recourse_offers.owner)
    size = len(window) * len(problems[0].states) * in_each_outage
    refuse_too_large(size, MOST_VARIABLES, "variables", window.source, "benders")
    model = _SecureDispatch(window, problems, clock)
    clock.check()
    if (termination := model.solve(solver, clock.seconds_left)) != "optimal":
        return Solution(termination)
    return Solution(termination, model.schedules(), model.duals(), model.optimum)


class _SecureDispatch(ReferenceModel):
    def __init__(self, window: System, problems: Sequence[SecurityProblem], clock: Clock) -> None:
        super().__init__(window)
        self.problems, self.terms, self.outages = problems, problems[0], problems[0].outages
        self.states: dict[Stage, pd.Index] = {}
        self.pricing = [problem.pricing for problem in problems if problem.pricing]
        self.device_moves: DeviceMoves | None = None
        self.nominal = self.dispatch()
        self.intact_grid(self.net_injection(self.nominal.power), self.terms.overload_penalty)  # (8b), (8c)
        if (balanced := np.flatnonzero(~self.terms.states.unbalances)).size:
            clock.check()
            self.limits_before_recourse(pd.Index(balanced, name="balanced_outage"))
        if self.terms.has_recourse and len(self.terms.states):
            outage = self.states["after"] = pd.RangeIndex(len(self.terms.states), name="outage")
            clock.check()
            output = self.redispatch_within_reserves(outage)
            if self.terms.flexibility:
                self.devices_within_reserves(outage)
            clock.check()
            shed = self.limits_after_recourse(outage, output)
            clock.check()
            self.conditional_value_at_risk(outage, output, shed)

    def by_time(self, name: str) -> Floats:
        return np.array([getattr(problem, name) for problem in self.problems])

    def by_state(self, name: str, element: str) -> xr.DataArray:
        values = [list(map(getattr(problem, name), self.states["after"])) for problem in self.problems]
        return labelled(np.array(values), "time", "outage", element)

    def limits_before_recourse(self, outage: pd.Index) -> None:
        """(8d)."""
        self.states["before"], injection = outage, self.net_injection(self.nominal.power)
        rating, widenings = self.by_time("rating_before"), [each.flows for each in self.pricing]
        self.after_outages("before", injection, self.outages, outage, rating, self.terms.penalty, widenings)

    def redispatch_within_reserves(self, outage: pd.Index) -> Output:
        """(8g), (8h). Ramp limits are reserves at no cost."""
        model, units, scheduled = self.model, self.system.generators, self.nominal.power
        self.topologies = [self.terms.topology(index) for index in outage]
        unbound = np.array([list(map(problem.unbound_units, outage, self.topologies)) for problem in self.problems])
        falls, rises = (labelled(unbound[:, :, side], "time", "outage", "unit") for side in (0, 1))
        self.offers = recourse_offers(units, self.by_time("most_output"), pays_redispatch=self.terms.pays_redispatch)
        output = self.output("output", self.offers, [outage])
        model.add_constraints(output.power >= labelled(units.minimum, "time", "unit").where(~falls, 0), name="minimum")
        highest = labelled(units.maximum, "time", "unit").where(~rises, self.by_state("ceiling", "unit"))
        model.add_constraints(output.power <= highest, name="maximum")
        up = model.add_variables(0, labelled(self.by_time("move_limit"), "time", "unit"), name="reserve_up")
        down = model.add_variables(0, labelled(self.by_time("move_limit"), "time", "unit"), name="reserve_down")
        model.add_constraints(output.power - scheduled - up <= 0, name="reserve_up", mask=~rises)
        model.add_constraints(scheduled - output.power - down <= 0, name="reserve_down", mask=~falls)
        self.costs.append(((up + down) * labelled(self.by_time("reserve_offer"), "time", "unit")).sum())
        return output

    def devices_within_reserves(self, outage: pd.Index) -> None:
        self.device_moves = moves = DeviceMoves(self.model, self.system, outage)
        self.costs.append((moves.reserve * labelled(self.by_time("device_reserve_offer"), "time", "flexible")).sum())

    def limits_after_recourse(self, outage: pd.Index, output: Output) -> Variable:
        """(8e), (8f), (8i)."""
        model, penalty, coords = self.model, self.terms.penalty, [self.time, outage, self.bus]
        shed = model.add_variables(0, self.by_state("sheddable_in", "bus"), coords, name="shed")
        injection = self.net_injection(output.power) + shed - self.by_state("extra_demand", "bus")
        if self.device_moves:
            injection = injection + self.device_moves.injection
        if np.isfinite(penalty) and self.terms.states.unbalances.any():
            is_anchor = xr.DataArray([np.isin(self.bus, each.anchors) for each in self.topologies], [outage, self.bus])
            shortfall = model.add_variables(0, xr.where(is_anchor, np.inf, 0), coords, name="shortfall")
            surplus = model.add_variables(0, xr.where(is_anchor, np.inf, 0), coords, name="surplus")
            injection = injection + shortfall - surplus
            self.costs.append(penalty * (shortfall + surplus).sum())
            if self.pricing:
                width = self.widths([each.balances for each in self.pricing], outage, self.bus)
                injection = injection + model.add_variables(-width, width, coords, name="free_imbalance")
        widenings = [each.after_recourse for each in self.pricing]
        lost = [self.outages.branches(each) for each in self.terms.states.outage]
        self.after_losses("after", injection, lost, outage, self.by_time("rating_after"), penalty, widenings)
        return shed

    def conditional_value_at_risk(self, outage: pd.Index, output: Output, shed: Variable) -> None:
        """(8a), (8j), and the state of no outage."""
        model, weight = self.model, self.terms.tail_weight
        cost = (shed * labelled(self.terms.voll, "bus")).sum("bus")
        if self.terms.pays_redispatch:
            floors = (self.offers.floor_cost - self.system.generators.offers.floor_cost).sum(axis=1)
            cost = cost + output.cost - self.nominal.cost + labelled(floors, "time")
            if self.device_moves:
                offer = labelled(self.by_time("device_move_cost"), "time", "way", "flexible")
                cost = cost + (self.device_moves.moved * offer).sum(["way", "flexible"])
        threshold = model.add_variables(coords=[self.time], name="threshold")
        excess = model.add_variables(0, coords=[self.time, outage], name="excess")
        no_outage_excess = model.add_variables(0, coords=[self.time], name="no_outage_excess")
        model.add_constraints(excess + threshold - cost >= 0, name="tail")
        model.add_constraints(no_outage_excess + threshold >= 0, name="no_outage_tail")
        self.costs.append((threshold + weight[-1] * no_outage_excess).sum())
        self.costs.append((excess * labelled(weight[:-1], "outage")).sum())

    def schedules(self) -> list[Schedule]:
        dispatch, offers = self.scheduled_output(), self.system.generators.offers
        up = down = np.zeros(dispatch.shape)
        threshold = np.zeros(len(dispatch))
        if "after" in self.states:
            up, down, threshold = map(self.solution, ("reserve_up", "reserve_down", "threshold"))
        if self.terms.pays_redispatch:
            modelled = self.nominal.cost.solution.values + offers.floor_cost.sum(axis=1)
            threshold = threshold + modelled - offers.cost(dispatch).sum(axis=1)
        extra_rating = np.zeros((len(dispatch), len(self.limit) if self.pricing else 0))
        if "extra_rating" in self.model.variables:
            extra_rating = self.solution("extra_rating")
        of_devices = np.zeros((len(dispatch), 2, len(self.terms.device_bus)))
        if self.device_moves:
            of_devices = self.device_moves.reserve.solution.transpose("time", "way", "flexible").values
        rest = threshold, self.awards(), extra_rating, of_devices
        return list(map(Schedule, dispatch, self.setpoints(), up, down, *rest))

    def duals(self) -> list[Duals]:
        outages: list[list[OutageDuals]] = [[] for _ in self.time]
        for stage, outage in self.states.items():
            nodal, price = self.nodal_price(stage, outage), self.limit_price(stage, outage, self.branch)
            weight = dual_of(self.model, "tail", self.time, outage) if stage == "after" else np.zeros(nodal.shape[:2])
            for time, row in np.argwhere(nodal.any(axis=2) | price.any(axis=2) | (weight != 0)):
                priced = np.flatnonzero(price[time, row])
                own = nodal[time, row], priced, price[time, row, priced], weight[time, row]
                outages[time].append(OutageDuals(int(outage[row]), stage, *own))
        after, intact = self.states.get("after", pd.RangeIndex(0, name="outage")), self.shadow_prices()
        up = -dual_of(self.model, "reserve_up", self.time, after, self.unit).sum(axis=1)
        down = -dual_of(self.model, "reserve_down", self.time, after, self.unit).sum(axis=1)
        links = self.ramp_prices(), self.storage_values()
        products = [intact.reserves and intact.reserves.at(time) for time in range(len(self.time))]
        device_limits = np.zeros((len(self.time), 2, 2, len(self.terms.device_bus)))
        if self.device_moves:
            device_limits = self.device_moves.limit_prices()
        return list(map(Duals, intact.intact, intact.limit_price, up, down, outages, *links, products, device_limits))
