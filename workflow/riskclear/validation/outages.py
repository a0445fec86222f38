"""Checks of every outage: the recourse is allowed, flows respect their limits, and the costs add up."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record
from riskclear.grid.model import Grid
from riskclear.validation.angles import Circuit, net_injection
from riskclear.validation.schedule import PRICED, linear_terms, mean_slopes, optional

_BLOCK_ENTRIES = 400_000


class OutageAudit:
    def __init__(self, findings: Findings, grid: Grid, record: Record, settings: Mapping[str, Any]) -> None:
        self.findings, self.grid, self.record, self.settings = findings, grid, record, settings
        self.count, units = len(record["probability"]), grid.generators
        self.lost_branches = self._by_outage("lost_branches", len(grid.branches))
        self.lost_units = self._by_outage("lost_generators", len(units))
        self.redispatch = self._by_outage("generator_actions", len(units))
        self.shed = self._by_outage("shed_actions", len(grid.buses))
        self.buys_reserve = settings.get("recourse") == "reserves"
        self.intact = Circuit(grid)
        self.injection = net_injection(grid, record["dispatch"], optional(record, "dc_flow"))
        self.limit = {"before": self._rating("drastic_rating"), "after": self._rating("emergency_rating")}
        self.listed_outage = record.position("contingency", record["limit_outage"].tolist())
        self.listed_branch = record.position("branch", record["limit_branch"].tolist())
        is_balance = record["limit_stage"] == "balance"
        at_bus = record.position("bus", record["limit_bus"][is_balance].tolist())
        uncovered = sparse.csr_array(
            (record["limit_flow"][is_balance], (self.listed_outage[is_balance], at_bus)), self.shed.shape
        )
        self.change = (
            self.redispatch @ sparse.eye_array(len(grid.buses), format="csr")[units.bus] + self.shed + uncovered
        )

    def run(self) -> None:
        record, findings = self.record, self.findings
        may_trip = {}
        for outage in self._check_single_branches():
            may_trip[outage] = self._check_rebuilt_grid(outage)
        self._check_moves(may_trip)
        self._check_costs()
        findings.equal("outage_flows", record["violation"], record["limit_violation"].sum())
        findings.equal(
            "outage_flows",
            record["outage_violation"],
            np.bincount(self.listed_outage, record["limit_violation"], self.count),
        )
        if record["status"] == "optimal" or self.settings.get("violation_penalty") is None:
            findings.equal("outage_flows", record["violation"], 0)
        findings.equal(
            "prices", record["price_outage"].sum(axis=0) + record["price_other_outages"], record["price_security"][-1]
        )
        on_branches = self.listed_branch >= 0
        intact = record["branch_price"] @ record["flow"] + optional(record, "interface_price") @ optional(
            record, "interface_flow"
        )
        after_outages = record["limit_price"][on_branches] @ record["limit_flow"][on_branches]
        findings.equal("rents", record["congestion_rent"], [intact, intact + after_outages], abs(after_outages))

    def _by_outage(self, name: str, size: int) -> sparse.csr_array:
        outage, element, *amount = self.record[name].T
        values = amount[0] if amount else np.ones(len(outage))
        return sparse.csr_array((values, (outage.astype(int), element.astype(int))), shape=(self.count, size))

    def _rating(self, name: str) -> Floats:
        choice = self.settings.get(name, 1.0)
        return getattr(self.grid.branches, name) if choice == "file" else choice * self.grid.branches.rating

    def _check_single_branches(self) -> Iterator[int]:
        """Check the outages of one branch in blocks, and yield those that need the grid rebuilt.

        Removing a branch is the same as sending across it just the transfer that it would then carry in full.
        """
        is_single = (np.diff(self.lost_branches.indptr) == 1) & (np.diff(self.lost_units.indptr) == 0)
        yield from np.flatnonzero(~is_single).tolist()
        singles, flow = np.flatnonzero(is_single), self.intact.flow(self.injection)
        size = max(_BLOCK_ENTRIES // max(len(flow), 1), 1)
        for outages in (singles[first : first + size] for first in range(0, len(singles), size)):
            lost = self.lost_branches.indices[self.lost_branches.indptr[outages]]
            transfer = self.intact.response(self.intact.incidence[lost].toarray().T)
            bypassed = 1 - transfer[lost, np.arange(len(lost))]
            if not (is_meshed := np.abs(bypassed) > 1e-5).all():
                yield from outages[~is_meshed].tolist()
                outages, lost, transfer, bypassed = (
                    outages[is_meshed],
                    lost[is_meshed],
                    transfer[:, is_meshed],
                    bypassed[is_meshed],
                )
            column = np.arange(len(lost))
            before = flow[:, None] + transfer * (flow[lost] / bypassed)
            before[lost, column] = 0
            self._check_flows("before", outages, before)
            if (change := self.change[outages]).nnz:
                self.findings.equal(
                    "balance", change @ (self.intact.island[:, None] == np.unique(self.intact.island)), 0
                )
                moved = self.intact.response(change.toarray().T)
                before += moved + transfer * (moved[lost, column] / bypassed)
                before[lost, column] = 0
            self._check_flows("after", outages, before)

    def _check_rebuilt_grid(self, outage: int) -> np.ndarray:
        """Check one outage on a circuit of its own, and say which units it cuts off."""
        lost, outages = self.lost_branches[[outage]].indices, np.array([outage])
        circuit = Circuit(self.grid, lost) if len(lost) else self.intact
        if circuit.island.max() == self.intact.island.max() and not self.lost_units[[outage]].nnz:
            self._check_flows("before", outages, circuit.flow(self.injection)[:, None])
        injection = self.injection + self.change[[outage]].toarray()[0]
        self.findings.equal("balance", circuit.imbalance(injection), 0)
        self._check_flows("after", outages, circuit.flow(injection)[:, None])
        sizes = np.bincount(circuit.island)
        mainlands = [
            np.argmax(sizes * np.isin(np.arange(len(sizes)), circuit.island[self.intact.island == former]))
            for former in np.unique(self.intact.island)
        ]
        return ~np.isin(circuit.island[self.grid.generators.bus], mainlands)

    def _check_flows(self, stage: str, outages: Ints, flows: Floats) -> None:
        """`flows` is branch by outage. Each must be within its limit, or exceed it by just what the record says."""
        if stage == "after" and "emergency_rating" not in self.settings:
            return
        record, excess = self.record, np.abs(flows) - self.limit[stage][:, None]
        listed = np.flatnonzero((record["limit_stage"] == stage) & np.isin(self.listed_outage, outages))
        cells = self.listed_branch[listed], np.searchsorted(outages, self.listed_outage[listed])
        self.findings.equal("outage_flows", flows[cells], record["limit_flow"][listed])
        self.findings.equal("outage_flows", np.maximum(excess[cells], 0), record["limit_violation"][listed])
        if record["price_quality"] == "exact":
            price = record["limit_price"][listed]
            shortfall = self.limit[stage][cells[0]] - np.sign(price) * flows[cells]
            self.findings.at_most("priced_limits", shortfall[np.abs(price) > PRICED], 0)
        excess[cells] = 0
        self.findings.at_most("outage_flows", excess.max(initial=0), 0)

    def _check_moves(self, cut_off: dict[int, np.ndarray]) -> None:
        record, findings, units = self.record, self.findings, self.grid.generators
        name = "reserve_limit" if self.buys_reserve else "ramp_limit"
        up = down = units.spread(name, self.settings.get(name, 0), np.inf)
        if self.buys_reserve:
            findings.within("recourse", [record["reserve_up"], record["reserve_down"]], 0, up)
            up, down = record["reserve_up"], record["reserve_down"]
        dispatch = record["dispatch"]
        lowest, highest = np.maximum(units.minimum, dispatch - down), np.minimum(units.maximum, dispatch + up)
        for outage in np.flatnonzero(np.diff(self.redispatch.indptr) + np.diff(self.lost_units.indptr)).tolist():
            trips, runs = cut_off.get(outage, False), self.lost_units[[outage]].toarray()[0] == 0
            low, high = (
                np.where(trips & (units.minimum >= 0), 0, lowest),
                np.where(trips & (units.maximum <= 0), 0, highest),
            )
            findings.within("recourse", dispatch + self.redispatch[[outage]].toarray()[0], low * runs, high * runs)
        sheddable = np.maximum(self.grid.buses.demand, 0) * ("voll" in self.settings)
        findings.within("recourse", self.shed.data, 0, sheddable[self.shed.indices])
        findings.equal("recourse", record["load_shed"], self.shed.sum(axis=1))

    def _check_costs(self) -> None:
        record, findings, settings, grid = self.record, self.findings, self.settings, self.grid
        is_linear, alpha = settings["cost_model"] == "linear", settings.get("alpha", 0.0)
        slopes = linear_terms(grid) if is_linear else mean_slopes(grid)
        offer = settings["reserve_cost_factor"] * np.abs(slopes) if self.buys_reserve else 0 * slopes
        findings.equal("costs", record["reserve_cost"], offer @ (record["reserve_up"] + record["reserve_down"]))
        reserves = sum(record[side] * record[f"{side}_price"] for side in ("reserve_up", "reserve_down"))
        findings.equal("payments", record["reserve_payment"], reserves)
        shed_cost = self.shed @ grid.buses.spread("voll", settings.get("voll", 0), 9100.0)
        if settings.get("recourse") != "ramping":
            findings.equal("costs", record["recourse_cost"], shed_cost)
        elif is_linear:
            findings.equal("costs", record["recourse_cost"], shed_cost + self.redispatch @ slopes)
        probability = record["probability"]
        findings.equal("costs", record["expected_shed_cost"], probability @ shed_cost)
        findings.equal("costs", record["cvar_shed_cost"], _tail_mean(shed_cost, probability, alpha))
        penalty = (settings.get("violation_penalty") or 0) * record["violation"]
        total = (
            record["nominal_cost"]
            + record["reserve_cost"]
            + penalty
            + _tail_mean(record["recourse_cost"], probability, alpha)
        )
        findings.equal("costs", record["objective"], total)


def _tail_mean(cost: Floats, probability: Floats, alpha: float) -> float:
    """The mean of the worst 1 - alpha of the distribution, in which no outage costs nothing."""
    cost, probability = np.append(cost, 0), np.append(probability, max(1 - probability.sum(), 0))
    order = np.argsort(-cost)
    in_tail = np.diff(np.minimum(np.cumsum(probability[order]), 1 - alpha), prepend=0)
    return float(in_tail @ cost[order]) / (1 - alpha)
