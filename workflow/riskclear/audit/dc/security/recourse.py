"""The checks of every outage: the recourse is allowed, flows respect their limits, and the costs add up."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.audit.dc.circuit import MESHED
from riskclear.audit.dc.point import Point, columns
from riskclear.audit.dc.schedule import PRICED
from riskclear.audit.dc.security.terms import Aftermath, Terms
from riskclear.audit.dc.system import System

_BLOCK_ENTRIES = 400_000


@dataclass(frozen=True)
class _ByOutage:
    """Amounts by outage and element, as a list of those that are not zero."""

    outage: Ints
    element: Ints
    amount: Floats
    element_count: int

    def rows(self, outages: Ints) -> Floats:
        """In full, for some outages in rising order."""
        rows, own = np.zeros((len(outages), self.element_count)), np.isin(self.outage, outages)
        np.add.at(rows, (np.searchsorted(outages, self.outage[own]), self.element[own]), self.amount[own])
        return rows


class RecourseAudit:
    def __init__(self, point: Point, system: System, terms: Terms) -> None:
        self.point, self.system, self.terms = point, system, terms
        self.record, self.findings, self.outages = point.record, point.findings, point.outages
        record, bus_count = point.record, len(system.buses.rows)
        moved_in, unit, moved = columns(record["generator_actions"], 3)
        shed_in, shed_at, shed = columns(record["shed_actions"], 3)
        self.redispatch = _ByOutage(moved_in, unit, moved, len(system.units.bus))
        self.shed = _ByOutage(shed_in, shed_at, shed, bus_count)
        (self.injection,) = system.injection(point.schedule(system))
        self.listed_outage = record.position("contingency", record["limit_outage"].tolist())
        self.listed_branch = record.position("branch", record["limit_branch"].tolist())
        is_balance = record["limit_stage"] == "balance"
        at_bus = record.position("bus", record["limit_bus"][is_balance].tolist())
        lacking = record["limit_flow"][is_balance]
        self.findings.equal("outage_flows", record["limit_violation"][is_balance], np.abs(lacking))
        self.change = _ByOutage(
            np.concatenate([moved_in, shed_in, self.listed_outage[is_balance]]),
            np.concatenate([system.units.bus[unit], shed_at, at_bus]),
            np.concatenate([moved, shed, lacking]),
            bus_count,
        )

    def run(self) -> None:
        record, findings, violation = self.record, self.findings, self.record["limit_violation"]
        aftermaths = {outage: self._check_by_itself(outage) for outage in self._check_single_branches()}
        self._check_costs(self._check_moves(aftermaths))
        findings.equal("outage_flows", record["violation"], violation.sum())
        by_outage = np.bincount(self.listed_outage, violation, len(self.outages))
        findings.equal("outage_flows", record["outage_violation"], by_outage)
        if record["status"] == "optimal" or np.isinf(self.terms.penalty):
            findings.equal("outage_flows", record["violation"], 0)

    def _check_single_branches(self) -> Iterator[int]:
        """Check the outages of one branch in blocks, and yield the others, and those that split the grid.

        Removing a branch is the same as sending across it just the transfer that it would then carry in full.
        """
        stored, circuit, (flow,) = self.outages, self.system.circuit, self.system.flow(self.injection[None])
        is_single = np.bincount(stored.branch_outage, minlength=len(stored)) == 1
        is_single[stored.generator_outage] = False
        yield from np.flatnonzero(~is_single).tolist()
        singles, size = np.flatnonzero(is_single), max(_BLOCK_ENTRIES // max(len(flow), 1), 1)
        for outages in (singles[first : first + size] for first in range(0, len(singles), size)):
            lost = stored.branch_index[np.searchsorted(stored.branch_outage, outages)]
            detour = circuit.transfer(lost)
            bypassed = 1 - detour[np.arange(len(lost)), lost]
            if not (is_meshed := np.abs(bypassed) > MESHED).all():
                yield from outages[~is_meshed].tolist()
                outages, lost = outages[is_meshed], lost[is_meshed]
                detour, bypassed = detour[is_meshed], bypassed[is_meshed]
            own = np.arange(len(lost)), lost
            detour = detour / bypassed[:, None]
            detour[own] = -1
            flows = flow + detour * flow[lost, None]
            self._check_flows("before", outages, flows)
            if (change := self.change.rows(outages)).any():
                self.findings.equal("balance", circuit.by_island(change), 0)
                moved = circuit.response(change)
                flows += moved + detour * moved[own][:, None]
            self._check_flows("after", outages, flows)

    def _check_by_itself(self, outage: int) -> Aftermath:
        aftermath, outages = Aftermath.of(self.point, self.system, outage), np.array([outage])
        circuit, shift = aftermath.circuit, self.system.branches.shift
        if not len(aftermath.anchors):
            self._check_flows("before", outages, circuit.flow(self.injection[None], shift))
        injection = self.injection + self.change.rows(outages)
        self.findings.equal("balance", circuit.by_island(injection), 0)
        self._check_flows("after", outages, circuit.flow(injection, shift))
        return aftermath

    def _check_flows(self, stage: str, outages: Ints, flows: Floats) -> None:
        """`flows` is outage by branch. Each must be within its limit, or exceed it by just what the record says."""
        if stage not in self.terms.rating:
            return
        record, rating = self.record, self.terms.rating[stage]
        excess = np.abs(flows) - rating
        listed = np.flatnonzero((record["limit_stage"] == stage) & np.isin(self.listed_outage, outages))
        cells = np.searchsorted(outages, self.listed_outage[listed]), self.listed_branch[listed]
        self.findings.equal("outage_flows", flows[cells], record["limit_flow"][listed])
        self.findings.equal("outage_flows", np.maximum(excess[cells], 0), record["limit_violation"][listed])
        if self.point.is_exact:
            price = record["limit_price"][listed]
            room = rating[cells[1]] - np.sign(price) * flows[cells]
            self.findings.at_most("priced_limits", room[np.abs(price) > PRICED], 0)
        excess[cells] = 0
        self.findings.at_most("outage_flows", excess.max(initial=0), 0)

    def _check_moves(self, aftermaths: dict[int, Aftermath]) -> Floats:
        """Returns each outage's redispatch at the units' offers, where that is paid."""
        record, findings, terms, units = self.record, self.findings, self.terms, self.system.units
        up = down = terms.room
        if terms.buys_reserve:
            findings.within("recourse", [record["reserve_up"], record["reserve_down"]], 0, terms.room)
            up, down = record["reserve_up"], record["reserve_down"]
        dispatch, (offers,), paid = record["dispatch"], units.offers, np.zeros(len(self.outages))
        lowest, highest = np.maximum(units.minimum[0], dispatch - down), np.minimum(units.maximum[0], dispatch + up)
        for outage in {*self.redispatch.outage.tolist(), *aftermaths}:
            output, low, high = dispatch + self.redispatch.rows(np.array([outage]))[0], lowest, highest
            if aftermath := aftermaths.get(outage):
                low, high = np.where(aftermath.falls, 0, lowest), np.where(aftermath.rises, 0, highest)
            findings.within("recourse", output, low, high)
            if terms.pays_redispatch:
                paid[outage] = (offers.cost(output) - offers.cost(dispatch)).sum()
        for outage in np.unique(self.shed.outage):
            findings.within("recourse", self.shed.rows(np.array([outage])), 0, terms.sheddable)
        findings.equal("recourse", record["load_shed"], sum_by(self.shed.outage, self.shed.amount, len(paid)))
        return paid

    def _check_costs(self, redispatch_cost: Floats) -> None:
        record, findings, terms, probability = self.record, self.findings, self.terms, self.outages.probability
        reserve_cost = terms.reserve_offer @ (record["reserve_up"] + record["reserve_down"])
        shed_cost = sum_by(self.shed.outage, self.shed.amount * terms.voll[self.shed.element], len(probability))
        risk = _tail_mean(shed_cost + redispatch_cost, probability, terms.alpha)
        penalty = terms.penalty * record["violation"] if np.isfinite(terms.penalty) else 0
        findings.equal("risk_weights", record["probability"], probability)
        for name, value in {
            "reserve_cost": reserve_cost,
            "recourse_cost": shed_cost + redispatch_cost,
            "expected_shed_cost": probability @ shed_cost,
            "cvar_shed_cost": _tail_mean(shed_cost, probability, terms.alpha),
            "cvar_recourse_cost": risk,
            "penalty_cost": penalty,
            "objective": record["nominal_cost"] + reserve_cost + penalty + risk,
        }.items():
            findings.equal("costs", record[name], value)


def _tail_mean(cost: Floats, probability: Floats, alpha: float) -> float:
    """The mean of the worst 1 - alpha of the distribution, in which no outage costs nothing."""
    cost, probability = np.append(cost, 0), np.append(probability, max(1 - probability.sum(), 0))
    order = np.argsort(-cost)
    in_tail = np.diff(np.minimum(np.cumsum(probability[order]), 1 - alpha), prepend=0)
    return float(in_tail @ cost[order]) / (1 - alpha)
