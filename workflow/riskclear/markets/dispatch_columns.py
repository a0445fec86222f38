"""What every fast method's LP starts from: one interval's dispatch, its cost, and each island's balance."""

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.devices.offers import Offers
from riskclear.network.grid import Grid
from riskclear.network.topology import island_membership
from riskclear.solvers.highs import LinearProgram


class DispatchColumns:
    """A unit with one segment carries its own cost; the others are the sums of their segments."""

    def __init__(self, lp: LinearProgram, grid: Grid, offers: Offers, *, is_balanced: bool = True) -> None:
        self.grid = grid
        units, lines, is_curve = grid.generators, grid.dc_lines, offers.last > offers.first
        slope = np.where(is_curve, 0, offers.slope[offers.first])
        self.dispatch = lp.add_columns(slope, units.minimum, units.maximum)
        self.dc_flow = lp.add_columns(lines.cost, lines.minimum, lines.maximum)
        self.constant = float(offers.floor_cost.sum() - slope @ units.minimum)
        """What the LP's objective leaves out."""
        segments, curved = np.flatnonzero(is_curve[offers.owner]), np.flatnonzero(is_curve)
        fill = lp.add_columns(offers.slope[segments], 0, (offers.end - offers.start)[segments])
        self.cost_terms = (np.concatenate([self.dispatch, fill]), np.concatenate([slope, offers.slope[segments]]))
        if len(curved):
            owner = np.searchsorted(curved, offers.owner[segments])
            sums = sparse.csr_array((np.ones(len(fill)), (owner, np.arange(len(fill)))))
            floor = units.minimum[curved]
            lp.add_rows(floor, floor, (self.dispatch[curved], sparse.eye_array(len(curved))), (fill, -sums))
        if is_balanced:
            membership = island_membership(grid.buses.island)
            demand = membership @ grid.withdrawal
            self.balance_rows = lp.add_rows(demand, demand, *self.injection_terms(membership))

    def cost(self, values: Floats) -> float:
        columns, slopes = self.cost_terms
        return self.constant + float(slopes @ values[columns])

    def injection_terms(self, by_bus: Floats) -> list[tuple[Ints, Floats]]:
        """Row terms for quantities whose response to each bus's injection is a row of `by_bus`."""
        return [(self.dispatch, by_bus[:, self.grid.generators.bus]), (self.dc_flow, self.grid.per_dc_flow(by_bus))]
