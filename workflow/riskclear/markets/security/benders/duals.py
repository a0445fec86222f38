"""Duals of the full LP from the master's: each cut's dual weights the subproblem duals that made the cut."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from riskclear.arrays import SIGNS, Floats, Ints, sum_by
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.security.benders.master import COMMON, CutRecord, Iterate, RecourseModel
from riskclear.markets.security.solution import Duals, OutageDuals, Stage
from riskclear.network.outage_state import OutageFlow
from riskclear.network.outages import INTACT


def full_duals(program: DispatchProgram, models: Sequence[RecourseModel], iterate: Iterate) -> list[Duals]:
    row_duals = program.padded(iterate.row_duals)
    prices = program.intact_prices(row_duals)
    ramp_prices, duals = program.units.ramp_prices(row_duals, iterate.reduced_costs), []
    storage_values = program.storage_values(row_duals)
    for model, nodal, limit_price in zip(models, prices.intact, prices.limit_price, strict=True):
        up, down = _reserve_prices(model, iterate)
        outages = _before_recourse(model, row_duals) + _after_recourse(model, row_duals)
        links = ramp_prices[model.interval], storage_values[model.interval]
        products = prices.reserves and prices.reserves.at(model.interval)
        device_limits = model.device_reserve.limit_prices(row_duals)
        duals.append(Duals(nodal, limit_price, up, down, outages, *links, products, device_limits))
    return duals


def _reserve_prices(model: RecourseModel, iterate: Iterate) -> Floats:
    """Up, then down. Of what the cuts would pay for reserve, this leaves out the unit's capacity rent."""
    if not model.problem.has_recourse:
        return np.zeros((2, len(model.problem.reserve_offer)))
    reduced_costs = iterate.reduced_costs[[model.reserve_up, model.reserve_down]]
    return np.maximum(model.problem.reserve_offer - reduced_costs, 0)


def _before_recourse(model: RecourseModel, row_duals: Floats) -> list[OutageDuals]:
    rows = model.program.limits.rows
    price = -SIGNS[rows.side] * row_duals[rows.row]
    is_priced = (rows.interval == model.interval) & (rows.outage != INTACT) & (price != 0)
    outage, branch, price = rows.outage[is_priced], rows.element[is_priced], price[is_priced]
    return [
        _state(model, each, "before", branch[outage == each], price[outage == each])
        for each in dict.fromkeys(outage.tolist())
    ]


def _after_recourse(model: RecourseModel, row_duals: Floats) -> list[OutageDuals]:
    binding: dict[int, list[tuple[float, CutRecord]]] = defaultdict(list)
    for cut in model.cuts:
        if row_duals[cut.row] > 0:
            binding[cut.outage].append((row_duals[cut.row], cut))
    if common := binding.pop(COMMON, None):
        # Its duals go to the outages whose cost it sets: to each, as far as its own cuts do not.
        share = model.problem.common_share.copy()
        for outage, own in binding.items():
            share[outage] *= max(1 - sum(dual * cut.estimate_weight for dual, cut in own), 0)
        for outage, part in zip(np.flatnonzero(share).tolist(), share[share > 0] / share.sum(), strict=True):
            binding[outage] += [(part * dual, cut) for dual, cut in common]
    states = []
    for outage, own in binding.items():
        weights, cuts = np.array([dual for dual, _ in own]), [cut for _, cut in own]
        branches, position = np.unique(np.concatenate([cut.branches for cut in cuts]), return_inverse=True)
        prices = np.concatenate([weight * cut.limit_price for weight, cut in zip(weights, cuts, strict=True)])
        limit_price = sum_by(position, prices, len(branches))
        island_price = weights @ np.array([cut.island_price for cut in cuts])
        risk_weight = float(weights @ [cut.risk_weight for cut in cuts])
        priced = limit_price != 0
        states.append(_state(model, outage, "after", branches[priced], limit_price[priced], island_price, risk_weight))
    return states


def _state(
    model: RecourseModel,
    outage: int,
    stage: Stage,
    branches: Ints,
    limit_price: Floats,
    island_price: Floats | None = None,
    risk_weight: float = 0.0,
) -> OutageDuals:
    topology = model.problem.topology(outage)
    if island_price is not None and len(island_price) == 1 and not len(branches):
        # With ramping, nearly every outage has such a price. A view of one number keeps them from taking gigabytes.
        nodal = np.broadcast_to(island_price, len(topology.island))
        return OutageDuals(outage, stage, nodal, branches, limit_price, risk_weight)
    nodal = np.zeros(len(topology.island))
    if len(branches):
        nodal -= OutageFlow(model.program.power_flow, topology.opened).sensitivity(branches, limit_price)
    if island_price is not None:
        nodal += island_price[topology.island]
    return OutageDuals(outage, stage, nodal, branches, limit_price, risk_weight)
