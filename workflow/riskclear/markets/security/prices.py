"""N-LMP (10) and S-LMP (11) from the duals, split by cause."""

from dataclasses import dataclass, replace

import numpy as np

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.solution import Duals, OutageDuals
from riskclear.network.outage_state import OutageTopology

SCHEMES = ("N-LMP", "S-LMP")
# Below this many $/MWh, a dual is the solver's noise.
NOISE = 1e-9


@dataclass(frozen=True)
class Prices:
    energy: Floats
    congestion: Floats
    security: Floats
    by_outage: dict[int, Floats]
    """Each outage's share of `security`."""
    not_earned: Floats
    """The part of its bus's S-LMP that each generator does not earn."""
    full_shed_value: Floats
    states: list[OutageDuals]

    @property
    def by_scheme(self) -> Floats:
        nominal = self.energy + self.congestion
        return np.array([nominal, nominal + self.security])


def form_prices(problem: Problem, duals: Duals, reference: Ints) -> Prices:
    grid = problem.grid
    total, not_earned, full_shed = np.zeros(len(grid.buses)), np.zeros(len(grid.generators)), np.zeros(len(grid.buses))
    by_outage: dict[int, Floats] = {}
    states = []
    for state in duals.outages:
        if state.stage == "after" and problem.outages.unbalances[state.outage]:
            topology = OutageTopology.of(grid, problem.outages, state.outage)
            state = _with_plain_island_prices(problem, topology, state)
            falls, rises = problem.unbound_units(topology)
            # A unit has no part in a price that pushes it to zero, since it goes there whatever its schedule.
            at_unit = state.nodal[grid.generators.bus]
            not_earned += np.where(at_unit < 0, falls, rises) * at_unit
        if state.stage == "after":
            full_shed += np.maximum(state.nodal - state.risk_weight * problem.voll, 0) * (problem.sheddable > 0)
        total += state.nodal
        share = state.nodal - state.nodal[reference]
        if np.abs(share).max() > NOISE:
            by_outage[state.outage] = by_outage.get(state.outage, 0) + share
        states.append(state)
    return Prices(
        energy=(duals.nodal + total)[reference],
        congestion=duals.nodal - duals.nodal[reference],
        security=total - total[reference],
        by_outage=by_outage,
        not_earned=not_earned,
        full_shed_value=full_shed,
        states=states,
    )


def _with_plain_island_prices(problem: Problem, topology: OutageTopology, state: OutageDuals) -> OutageDuals:
    """An island of loads alone, or of units alone, has a range of valid prices that reaches the penalty.

    Take the end of it that one more MW of demand would really cost.
    """
    grid, units, island = problem.grid, problem.grid.generators, topology.island

    def lacks(buses: Ints) -> np.ndarray:
        return ~np.isin(island, island[buses])

    is_plain = lacks(np.concatenate([grid.dc_lines.start, grid.dc_lines.end, grid.branches.start[state.branches]]))
    loads_alone = is_plain & lacks(units.bus) & lacks(np.flatnonzero(grid.withdrawal != problem.sheddable))
    offers = problem.recourse_offers
    cannot_idle = (units.minimum < 0) | ~topology.cut_off_units | (offers.slope[offers.first] < 0)
    units_alone = is_plain & ~lacks(units.bus) & lacks(np.flatnonzero(grid.withdrawal)) & lacks(units.bus[cannot_idle])
    dearest = np.zeros(topology.island_count)
    has_load = sum_by(island, problem.sheddable, len(dearest)) > 0
    np.maximum.at(dearest, island, problem.voll * ((problem.sheddable > 0) | ~has_load[island]))
    nodal = np.where(loads_alone, state.risk_weight * dearest[island], state.nodal)
    return replace(state, nodal=np.where(units_alone, np.maximum(nodal, 0), nodal))
