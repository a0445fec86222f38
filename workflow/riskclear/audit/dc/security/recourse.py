"""The checks of every state: the recourse is allowed, flows respect their limits, and the costs add up."""

from collections.abc import Iterator

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.audit.dc.circuit import MESHED
from riskclear.audit.dc.dispatch import overload_cost
from riskclear.audit.dc.point import Point, columns
from riskclear.audit.dc.reserves.awards import shortage_cost
from riskclear.audit.dc.schedule import PRICED
from riskclear.audit.dc.security.listed import ByState, ListedLimits
from riskclear.audit.dc.security.states import INTACT, States
from riskclear.audit.dc.security.storage import StorageRecourse
from riskclear.audit.dc.security.terms import Aftermath, Terms
from riskclear.audit.dc.system import System

_BLOCK_ENTRIES = 400_000
# Outages times branches, below which the sieve takes longer to load than it saves.
FLOWS_WORTH_SIEVING = 20_000_000


class RecourseAudit:
    def __init__(self, point: Point, system: System, terms: Terms, states: States, listed: ListedLimits) -> None:
        self.point, self.system, self.terms, self.states, self.listed = point, system, terms, states, listed
        self.record, self.findings, self.outages = point.record, point.findings, point.outages
        record, bus_count = point.record, len(system.buses.rows)
        moved_in, unit, moved = columns(record["generator_actions"], 3)
        shed_in, shed_at, shed = columns(record["shed_actions"], 3)
        self.redispatch = ByState.of(moved_in, unit, moved, len(system.units.bus))
        self.shed = ByState.of(shed_in, shed_at, shed, bus_count)
        (self.injection,) = system.injection(point.schedule(system))
        is_balance = listed.stage == "balance"
        self.findings.equal("outage_flows", listed.violation[is_balance], np.abs(listed.flow[is_balance]))
        # What a pricing run's widened balances leave without a penalty.
        balances = zip(listed.state[is_balance].tolist(), listed.element[is_balance].tolist(), strict=True)
        width = [terms.widened.get((state, "balance"), {}).get(bus, 0.0) for state, bus in balances]
        self.free_imbalance = np.minimum(listed.violation[is_balance], width).sum()
        changes = [
            (moved_in, system.units.bus[unit], moved),
            (shed_in, shed_at, shed),
            (listed.state[is_balance], listed.element[is_balance], listed.flow[is_balance]),
        ]
        self.storage = storage = StorageRecourse.of(point, system, terms)
        if storage:
            changes.append((storage.moves.state, storage.bus[storage.moves.element], storage.moves.amount))
        state, bus, power = map(np.concatenate, zip(*changes, strict=True))
        self.change = ByState.of(state, bus, power, bus_count)

    def run(self) -> None:
        record, findings, states = self.record, self.findings, self.states
        by_itself = self._check_single_branches() if states.at_forecast else ()
        aftermaths = {outage: self._check_by_itself(outage) for outage in by_itself}
        for block in states.with_errors():
            self._check_with_errors(block)
        self._check_costs(self._check_moves(aftermaths))
        violation = sum_by(self.listed.state, self.listed.violation, len(states))
        findings.equal("outage_flows", record["violation"], violation.sum())
        findings.equal("outage_flows", record["outage_violation"], states.total_by_outage(violation))
        if states.sample_count:
            findings.equal(
                "balance", record["mean_wind"], states.available(np.flatnonzero(states.outage == INTACT)).mean(0)
            )
            findings.equal("outage_flows", record["sample_violation"], states.of_samples(violation))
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
        singles = self._without_the_harmless(singles, flow)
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

    def _without_the_harmless(self, singles: Ints, flow: Floats) -> Ints:
        """An outage for which the record lists no action and no limit needs only to overload nothing."""
        stored, plain = self.outages, np.setdiff1d(singles, np.append(self.change.state, self.listed.state))
        if len(plain) * len(flow) < FLOWS_WORTH_SIEVING:
            return singles
        from riskclear.audit.dc.security.sieve import are_harmless

        lost = stored.branch_index[np.searchsorted(stored.branch_outage, plain)]
        rating = np.min(list(self.terms.rating.values()), axis=0)
        return np.setdiff1d(singles, plain[are_harmless(self.system.circuit, flow, rating, lost)])

    def _check_by_itself(self, outage: int) -> Aftermath:
        aftermath, outages = Aftermath.of(self.point, self.system, outage), np.array([outage])
        circuit, shift = aftermath.circuit, self.system.branches.shift
        if not len(aftermath.anchors):
            self._check_flows("before", outages, circuit.flow(self.injection[None], shift))
        injection = self.injection + self.change.rows(outages)
        self.findings.equal("balance", circuit.by_island(injection), 0)
        self._check_flows("after", outages, circuit.flow(injection, shift))
        return aftermath

    def _check_with_errors(self, states: Ints) -> None:
        """They have one outage, or none, and no limit before recourse."""
        circuit, extra_demand = self.states.aftermath(states[0]).circuit, self.states.extra_demand(states)
        injection = self.injection + self.change.rows(states) - extra_demand
        self.findings.equal("balance", circuit.by_island(injection), 0)
        self._check_flows("after", states, circuit.flow(injection, self.system.branches.shift))
        if self.states.outage[states[0]] == INTACT:
            units, samples = self.system.units, states - len(self.states) + self.states.sample_count
            lacking = units.maximum[0, units.is_farm].sum() - self.states.available(states).sum(axis=1)
            self.findings.equal("balance", self.record["sample_shortfall"][samples], lacking + extra_demand.sum(axis=1))

    def _check_flows(self, stage: str, states: Ints, flows: Floats) -> None:
        """`flows` is state by branch. Each must be within its limit, or exceed it by just what the record says."""
        if stage not in self.terms.rating:
            return
        listed, rating = self.listed, np.broadcast_to(self.terms.rating[stage], flows.shape)
        if self.terms.widened and len(states):
            rating = rating + [self.terms.widths(state, stage, flows.shape[1]) for state in states.tolist()]
        excess = np.abs(flows) - rating
        own = np.flatnonzero((listed.stage == stage) & np.isin(listed.state, states))
        cells = np.searchsorted(states, listed.state[own]), listed.element[own]
        self.findings.equal("outage_flows", flows[cells], listed.flow[own])
        self.findings.equal("outage_flows", np.maximum(excess[cells], 0), listed.violation[own])
        if self.point.is_exact:
            price = listed.price[own]
            room = rating[cells] - np.sign(price) * flows[cells]
            self.findings.at_most("priced_limits", room[np.abs(price) > PRICED], 0)
        excess[cells] = 0
        self.findings.at_most("outage_flows", excess.max(initial=0), 0)

    def _check_moves(self, aftermaths: dict[int, Aftermath]) -> Floats:
        """Returns each state's redispatch at the units' offers, where that is paid."""
        record, findings, terms, units = self.record, self.findings, self.terms, self.system.units
        up = down = terms.room
        if terms.buys_reserve:
            findings.within("recourse", [record["reserve_up"], record["reserve_down"]], 0, terms.room)
            up, down = record["reserve_up"], record["reserve_down"]
        dispatch, (offers,), paid = record["dispatch"], units.offers, np.zeros(len(self.states))
        lowest, highest = np.maximum(units.minimum[0], dispatch - down), np.minimum(units.maximum[0], dispatch + up)

        def check(states: Ints, aftermath: Aftermath | None, ceiling: Floats | float, sheddable: Floats) -> None:
            output, low, high = dispatch + self.redispatch.rows(states), lowest, highest
            if aftermath:
                low = np.where(aftermath.falls, 0, lowest)
                high = np.where(aftermath.rises, ceiling * ~aftermath.is_lost, highest)
            findings.within("recourse", output, low, high)
            findings.within("recourse", self.shed.rows(states), 0, sheddable)
            if terms.pays_redispatch:
                paid[states] = (offers.cost(output) - offers.cost(dispatch)).sum(axis=1)

        acting = np.union1d(self.redispatch.state, self.shed.state)
        for outage in {*acting[acting < self.states.at_forecast].tolist(), *aftermaths}:
            check(np.array([outage]), aftermaths.get(outage), 0.0, terms.sheddable)
        for block in self.states.with_errors():
            check(block, self.states.aftermath(block[0]), self.states.available(block), self.states.sheddable(block))
        return paid + self.storage.check_moves(len(paid)) if self.storage else paid

    def _check_by_state(self, check: str, name: str, by_state: Floats) -> None:
        """An outage has the mean of its states."""
        states = self.states
        self.findings.equal(check, self.record[name], states.total_by_outage(by_state) / states.in_an_outage)
        if states.sample_count:
            self.findings.equal(check, self.record[f"sample_{name}"], states.of_samples(by_state))

    def _check_costs(self, redispatch_cost: Floats) -> None:
        record, findings, terms, probability = self.record, self.findings, self.terms, self.states.probability
        reserve_cost = terms.reserve_offer @ (record["reserve_up"] + record["reserve_down"])
        reserve_cost += self.storage.reserve_cost if self.storage else 0
        shed = sum_by(self.shed.state, self.shed.amount, len(probability))
        shed_cost = sum_by(self.shed.state, self.shed.amount * terms.voll[self.shed.element], len(probability))
        self._check_by_state("recourse", "load_shed", shed)
        self._check_by_state("costs", "recourse_cost", shed_cost + redispatch_cost)
        findings.equal("recourse", record["expected_load_shed"], probability @ shed)
        risk = _tail_mean(shed_cost + redispatch_cost, probability, terms.alpha)
        penalty = overload_cost(self.point).item()
        if np.isfinite(terms.penalty):
            penalty += terms.penalty * (record["violation"] - self.free_imbalance)
        findings.equal("risk_weights", record["probability"], self.outages.probability)
        for name, value in {
            "reserve_cost": reserve_cost,
            "expected_shed_cost": probability @ shed_cost,
            "cvar_shed_cost": _tail_mean(shed_cost, probability, terms.alpha),
            "cvar_recourse_cost": risk,
            "penalty_cost": penalty,
            "objective": record["nominal_cost"] + reserve_cost + penalty + risk + shortage_cost(self.point),
        }.items():
            findings.equal("costs", record[name], value)


def _tail_mean(cost: Floats, probability: Floats, alpha: float) -> float:
    """The mean of the worst 1 - alpha of the distribution, in which whatever is no state costs nothing."""
    cost, probability = np.append(cost, 0), np.append(probability, max(1 - probability.sum(), 0))
    order = np.argsort(-cost)
    in_tail = np.diff(np.minimum(np.cumsum(probability[order]), 1 - alpha), prepend=0)
    return float(in_tail @ cost[order]) / (1 - alpha)
