"""The post-outage limits that carry a price or are violated, and the rents that they collect."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskclear.arrays import Floats
from riskclear.markets.security.outcome import Outcome
from riskclear.markets.security.prices import NOISE, OutagePrices
from riskclear.markets.security.solution import Stage
from riskclear.network.outage_state import OutageFlow
from riskclear.network.power_flow import PowerFlow


class Limit(NamedTuple):
    outage: int
    """The state; or once they are merged by outage, that."""
    stage: str
    """`before` or `after` recourse for a branch; `balance` for an island."""
    element: int
    """The branch, or the bus at which the island's imbalance is counted."""
    flow: float
    price: float
    violation: float


@dataclass(frozen=True)
class Rents:
    """What the outages add to the S-LMP's merchandising surplus, beside the congestion rent `by_outage`."""

    phase_shifters: float
    recourse: float
    by_outage: Floats
    """By state."""
    limits: list[Limit]


def collect_rents(outcome: Outcome, prices: OutagePrices, power_flow: PowerFlow) -> Rents:
    problem, system = outcome.problem, outcome.problem.system
    states = {(state.outage, state.stage): state for state in prices.states}
    violations, flow_before = _violations(outcome), _flows_before_recourse(outcome)
    by_outage, limits = np.zeros(len(problem.states)), []
    shifters, recourse = 0.0, float(prices.not_earned @ outcome.schedule.dispatch)
    for outage, stage in sorted(states.keys() | violations.keys(), key=lambda key: (key[0], key[1] == "after")):
        state, excess = states.get((outage, stage)), violations.get((outage, stage), {})
        if stage == "before" and not state:
            # A search that was stopped early leaves thousands of these, and the screen already knows their flows.
            limits += [
                Limit(outage, stage, each, flow_before[outage, each], 0.0, excess[each]) for each in sorted(excess)
            ]
            continue
        price = dict(zip(state.branches.tolist(), state.limit_price, strict=True)) if state else {}
        change = outcome.injection_change(outage) if stage == "after" else np.zeros(len(system.buses))
        recourse += float(state.nodal @ change) if state else 0.0
        if not price and not excess:
            continue
        network = OutageFlow(power_flow, problem.topology(outage).opened)
        flow, shifted = (
            network.after(outcome.flow + power_flow.flow_change(change)),
            network.after(power_flow.shifter_flow),
        )
        for branch in sorted(price.keys() | excess.keys()):
            limit = Limit(outage, stage, branch, float(flow[branch]), price.get(branch, 0.0), excess.get(branch, 0.0))
            by_outage[outage] += limit.price * limit.flow
            shifters -= limit.price * float(shifted[branch])
            if abs(limit.price) > NOISE or limit.violation:
                limits.append(limit)
    for outage, response in outcome.responses.items():
        for bus, lack in zip(response.anchors.tolist(), response.shortfall, strict=True):
            state = states.get((outage, "after"))
            limits.append(Limit(outage, "balance", bus, lack, state.nodal[bus] if state else 0.0, abs(lack)))
    return Rents(shifters, recourse, by_outage, limits)


def _flows_before_recourse(outcome: Outcome) -> dict[tuple[int, int], float]:
    """By outage and overloaded branch."""
    overloads = outcome.overloads
    places = zip(overloads.outage.tolist(), overloads.branch.tolist(), strict=True)
    return dict(zip(places, overloads.flow.tolist(), strict=True))


def _violations(outcome: Outcome) -> dict[tuple[int, Stage], dict[int, float]]:
    violations: dict[tuple[int, Stage], dict[int, float]] = {
        (outage, "after"): dict(zip(response.branches.tolist(), response.excess, strict=True))
        for outage, response in outcome.responses.items()
        if len(response.branches)
    }
    overloads = outcome.overloads
    for outage, branch, excess in zip(
        overloads.outage.tolist(), overloads.branch.tolist(), overloads.excess, strict=True
    ):
        violations.setdefault((outage, "before"), {})[branch] = excess
    return violations
