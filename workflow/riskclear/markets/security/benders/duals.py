"""Duals of the full LP from the master's: each cut's dual weights the subproblem duals that made the cut."""

from collections import defaultdict

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.markets.security.benders.master import CutRecord, Iterate, Master
from riskclear.markets.security.solution import Duals, OutageDuals, Stage
from riskclear.network.outage_state import OutageFlow, OutageTopology


def full_duals(master: Master, iterate: Iterate) -> Duals:
    problem, grid = master.problem, master.problem.grid
    row_duals = np.zeros(master.lp.row_count)
    row_duals[: len(iterate.row_duals)] = iterate.row_duals
    monitored = grid.monitored[0]
    limit_price = np.zeros(monitored.shape[0])
    limit_price[list(master.intact_rows)] = -row_duals[list(master.intact_rows.values())]
    congestion = master.power_flow.sensitivity(monitored.T @ limit_price)
    up = down = np.zeros(len(grid.generators))
    if problem.has_recourse:
        # Of what the cuts would pay for reserve, this leaves out the part that is the unit's capacity rent.
        up, down = (
            np.maximum(problem.reserve_offer - iterate.reduced_costs[columns], 0)
            for columns in (master.reserve_up, master.reserve_down)
        )
    return Duals(
        nodal=row_duals[master.energy.balance_rows][grid.buses.island] - congestion,
        branch_price=limit_price[: len(grid.branches)],
        interface_price=limit_price[len(grid.branches) :],
        reserve_up_price=up,
        reserve_down_price=down,
        outages=_before_recourse(master, row_duals) + _after_recourse(master, row_duals),
    )


def _before_recourse(master: Master, row_duals: Floats) -> list[OutageDuals]:
    priced: dict[int, dict[int, float]] = defaultdict(dict)
    for (outage, branch), row in master.outage_rows.items():
        if row_duals[row]:
            priced[outage][branch] = -row_duals[row]
    return [
        _state(master, outage, "before", np.array(list(prices)), np.array(list(prices.values())))
        for outage, prices in priced.items()
    ]


def _after_recourse(master: Master, row_duals: Floats) -> list[OutageDuals]:
    binding: dict[int, list[CutRecord]] = defaultdict(list)
    for cut in master.cuts:
        if row_duals[cut.row] > 0:
            binding[cut.outage].append(cut)
    states = []
    for outage, cuts in binding.items():
        weights = row_duals[[cut.row for cut in cuts]]
        branches, position = np.unique(np.concatenate([cut.branches for cut in cuts]), return_inverse=True)
        prices = np.concatenate([weight * cut.limit_price for weight, cut in zip(weights, cuts, strict=True)])
        limit_price = sum_by(position, prices, len(branches))
        island_price = weights @ np.array([cut.island_price for cut in cuts])
        risk_weight = float(weights @ [cut.risk_weight for cut in cuts])
        priced = limit_price != 0
        states.append(_state(master, outage, "after", branches[priced], limit_price[priced], island_price, risk_weight))
    return states


def _state(
    master: Master,
    outage: int,
    stage: Stage,
    branches: Ints,
    limit_price: Floats,
    island_price: Floats | None = None,
    risk_weight: float = 0.0,
) -> OutageDuals:
    topology = OutageTopology.of(master.problem.grid, master.problem.outages, outage)
    nodal = -limit_price @ OutageFlow(master.power_flow, topology.opened).shift_factors(branches)
    if island_price is not None:
        nodal += island_price[topology.island]
    return OutageDuals(outage, stage, nodal, branches, limit_price, risk_weight)
