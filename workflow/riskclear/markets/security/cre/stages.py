"""The market as the two-stage LP (2.3), in dense shift factors as Bose, Madavan and Ndrio write it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.markets.security.cre.exploration import TwoStageLp
from riskclear.markets.security.cre.regions import ParametricLp, Polyhedron
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.solution import Stage
from riskclear.markets.security.workspace import Workspace
from riskclear.network.outage_state import OutageFlow, OutageTopology
from riskclear.network.topology import island_membership


class Blocks:
    """An LP in the making, with named blocks of columns and of rows."""

    def __init__(self, parameters: Mapping[str, slice] | None = None) -> None:
        self.columns: dict[str, slice] = dict(parameters or {})
        self.rows: dict[str, slice] = {}
        self._column_data: list[Floats] = []
        self._row_data: list[tuple[Floats, dict[str, Floats]]] = []

    def add_columns(self, name: str, count: int, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self.columns[name] = _next(self.columns, count)
        self._column_data.append(np.array([np.broadcast_to(part, count) for part in (cost, lower, upper)], float))

    def add_rows(self, name: str, lower: ArrayLike, upper: ArrayLike, **terms: Floats) -> None:
        count = len(next(iter(terms.values())))
        self.rows[name] = _next(self.rows, count)
        self._row_data.append((np.array([np.broadcast_to(bound, count) for bound in (lower, upper)], float), terms))

    def arrays(self) -> tuple[Floats, Floats, Floats, Polyhedron]:
        matrix = np.zeros((_next(self.rows, 0).start, _next(self.columns, 0).start))
        for rows, (_, terms) in zip(self.rows.values(), self._row_data, strict=True):
            for name, block in terms.items():
                matrix[rows, self.columns[name]] = block
        cost, lower, upper = np.hstack(self._column_data)
        return cost, lower, upper, Polyhedron(matrix, *np.hstack([bounds for bounds, _ in self._row_data]))


def _next(blocks: Mapping[str, slice], count: int) -> slice:
    start = max((block.stop for block in blocks.values()), default=0)
    return slice(start, start + count)


@dataclass(frozen=True)
class Subproblem:
    """What is needed to read one subproblem's duals."""

    outage: int
    stage: Stage
    rows: dict[str, slice]
    island: Ints
    shift_factors: Floats


class Stages:
    """With `counts_costs` false, only violations cost anything. Costs in rows are in units of `scale`."""

    def __init__(
        self, problem: SecurityProblem, workspace: Workspace, penalty: float, *, counts_costs: bool = True
    ) -> None:
        power_flow, clock = workspace.power_flow, workspace.clock.with_overtime()
        self.problem, self.power_flow, self.penalty, self.weight = problem, power_flow, penalty, float(counts_costs)
        system, offers = problem.system, problem.system.generators.offers
        self.rated = np.flatnonzero(
            np.isfinite([system.branches.rating, problem.rating_before, problem.rating_after]).any(axis=0)
        )
        self.scale = max(np.abs(offers.slope).max(), problem.voll.max(), 1.0)
        self.curved = np.flatnonzero(offers.last > offers.first)
        self.slope = np.where(offers.last > offers.first, 0, offers.slope[offers.first])
        self.constant = float(offers.floor_cost.sum() - self.slope @ system.generators.minimum)
        self.monitored = sparse.vstack(
            [sparse.eye_array(len(system.branches), format="csr")[self.rated], system.interfaces.weights], format="csr"
        )
        self.first = self._first_stage()
        self.states: list[Subproblem] = []
        subproblems = []
        for outage in range(len(problem.outages)):
            clock.check()
            topology = problem.topology(outage)
            network = OutageFlow(power_flow, topology.opened)
            factors, idle = (
                network.shift_factors(self.rated),
                network.after(power_flow.flow(-system.withdrawal))[self.rated],
            )
            stages: dict[Stage, Blocks] = {}
            if not problem.outages.unbalances[outage] and len(self.rated):
                stages["before"] = Blocks(self.first.columns)
                self._add_limits(stages["before"], problem.rating_before, idle, **self._scheduled(factors, "dispatch"))
            if problem.has_recourse:
                stages["after"] = self._recourse(outage, topology, factors, idle)
            for stage, blocks in stages.items():
                self.states.append(Subproblem(outage, stage, blocks.rows, topology.island, factors))
                subproblems.append(ParametricLp(*blocks.arrays()))
        self.lp = TwoStageLp(*self.first.arrays(), subproblems, clock.check)

    def _first_stage(self) -> Blocks:
        problem, system, offers, blocks = (
            self.problem,
            self.problem.system,
            self.problem.system.generators.offers,
            Blocks(),
        )
        units, controls, count = system.generators, system.controls, len(system.generators)
        blocks.add_columns("dispatch", count, self.weight * self.slope, units.minimum, units.maximum)
        blocks.add_columns("setpoints", len(controls), self.weight * controls.cost, controls.lower, controls.upper)
        for name in ("reserve_up", "reserve_down") if problem.buys_reserve else ():
            blocks.add_columns(
                name,
                count,
                self.weight * problem.reserve_offer,
                0,
                np.minimum(problem.move_limit, 1 + units.maximum - units.minimum),
            )
        recourse = problem.recourse_offers
        largest = (
            1
            + (
                np.abs(offers.slope) @ (offers.end - offers.start)
                + np.abs(recourse.slope) @ (recourse.end - recourse.start)
                + problem.voll @ problem.sheddable
            )
            / self.scale
        )
        # Each curved offer, above its cost at minimum output, is the highest of its segments' lines.
        blocks.add_columns("curve", len(self.curved), self.weight * self.scale, -largest, largest)
        segments = np.flatnonzero(np.isin(offers.owner, self.curved))
        owner, rise = offers.owner[segments], np.append(0, np.cumsum(offers.slope * (offers.end - offers.start)))
        intercept = (rise[:-1] - rise[offers.first[offers.owner]] - offers.slope * offers.start)[segments]
        by_output = np.eye(count)[owner] * offers.slope[segments, None]
        blocks.add_rows(
            "curve", intercept, np.inf, curve=self.scale * (owner[:, None] == self.curved), dispatch=-by_output
        )
        blocks.add_columns("threshold", 1, self.weight * self.scale, problem.lowest_threshold / self.scale, largest)
        blocks.add_columns("no_outage", 1, self.weight * self.scale * problem.tail_weight[-1], 0, 2 * largest)
        blocks.add_rows("no_outage", 0, np.inf, threshold=np.ones((1, 1)), no_outage=np.ones((1, 1)))
        membership = island_membership(system.buses.island)
        blocks.add_rows("balance", *[membership @ system.withdrawal] * 2, **self._scheduled(membership, "dispatch"))
        idle = self.monitored @ self.power_flow.flow(-system.withdrawal)
        blocks.add_rows(
            "limits",
            np.append(-system.branches.rating[self.rated], system.interfaces.lower) - idle,
            np.append(system.branches.rating[self.rated], system.interfaces.upper) - idle,
            **self._scheduled(self.power_flow.shift_factors(self.monitored), "dispatch"),
        )
        return blocks

    def _recourse(self, outage: int, topology: OutageTopology, factors: Floats, idle: Floats) -> Blocks:
        problem, system, offers, blocks = (
            self.problem,
            self.problem.system,
            self.problem.recourse_offers,
            Blocks(self.first.columns),
        )
        units, loads, anchors = system.generators, np.flatnonzero(problem.sheddable), topology.anchors
        falls, rises = problem.unbound_units(outage, topology)
        identity, floor = np.eye(len(units)), offers.start[offers.first]
        blocks.add_columns(
            "output", len(units), 0, np.where(falls, 0, units.minimum), np.where(rises, 0, units.maximum)
        )
        blocks.add_columns("shed", len(loads), 0, 0, problem.sheddable[loads])
        blocks.add_columns("imbalance", 2 * len(anchors), self.penalty, 0, np.inf)
        blocks.add_columns("excess", 1, self.weight * self.scale * problem.tail_weight[outage], 0, np.inf)
        for name, sign, is_unbound in (("reserve_up", 1, rises), ("reserve_down", -1, falls)):
            bought = {name: -identity} if problem.buys_reserve else {}
            limit = np.where(is_unbound, np.inf, 0 if problem.buys_reserve else problem.move_limit)
            blocks.add_rows(name, -np.inf, limit, output=sign * identity, dispatch=-sign * identity, **bought)
        cost, constant = {"shed": problem.voll[loads]}, 0.0
        if problem.pays_redispatch:
            blocks.add_columns("fill", len(offers.owner), 0, 0, offers.end - offers.start)
            blocks.add_rows("segments", floor, floor, output=identity, fill=-identity[:, offers.owner])
            cost |= {"fill": offers.slope, "dispatch": -self.slope, "curve": np.full(len(self.curved), -self.scale)}
            constant = offers.floor_cost.sum() - self.constant
        one, scaled = np.ones((1, 1)), {name: slopes[None] / self.scale for name, slopes in cost.items()}
        blocks.add_rows("tail", -np.inf, -constant / self.scale, excess=-one, threshold=-one, **scaled)

        def injections(by_bus: Floats) -> dict[str, Floats]:
            imbalance = np.hstack([by_bus[:, anchors], -by_bus[:, anchors]])
            return self._scheduled(by_bus, "output") | {"shed": by_bus[:, loads], "imbalance": imbalance}

        membership = island_membership(topology.island)
        blocks.add_rows("balance", *[membership @ system.withdrawal] * 2, **injections(membership))
        self._add_limits(blocks, problem.rating_after, idle, **injections(factors))
        return blocks

    def _add_limits(self, blocks: Blocks, rating: Floats, idle: Floats, **flow: Floats) -> None:
        identity, limit = np.eye(len(self.rated)), rating[self.rated]
        blocks.add_columns("slack", 2 * len(self.rated), self.penalty, 0, np.inf)
        blocks.add_rows("limits", -limit - idle, limit - idle, slack=np.hstack([-identity, identity]), **flow)

    def _scheduled(self, by_bus: Floats, output: str) -> dict[str, Floats]:
        system = self.problem.system
        return {output: by_bus[:, system.generators.bus], "setpoints": system.controls.effect(by_bus)}
