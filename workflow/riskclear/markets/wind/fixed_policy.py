"""The cheapest schedule under given participation factors, whose margins are then plain numbers."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.markets.dispatch_columns import DispatchColumns
from riskclear.markets.wind.problem import TOLERANCE, Policy, Problem
from riskclear.solvers.highs import LinearProgram


def best_schedule(problem: Problem, participation: Floats) -> Policy | None:
    grid, units, lp = problem.grid, problem.grid.generators, LinearProgram()
    weights, lower, upper = grid.monitored
    rise, fall = problem.margins(-participation, problem.gamma)
    flow_rise, flow_fall = problem.margins(problem.flow_response(participation), problem.beta)
    lowest, highest = units.minimum + fall, units.maximum - rise
    lower, upper = lower + flow_fall, upper - flow_rise
    if (lowest > highest + TOLERANCE / 2).any() or (lower > upper).any():
        return None
    energy, entered = DispatchColumns(lp, grid, problem.offers), np.zeros(len(lower), bool)
    highest = np.maximum(highest, units.minimum)
    lp.set_bounds(energy.dispatch, np.minimum(lowest, highest), highest)
    while lp.solve() == "optimal":
        policy = Policy(lp.values[energy.dispatch], lp.values[energy.dc_flow], participation)
        level = weights @ problem.flow(policy)
        new = np.flatnonzero((np.maximum(level - upper, lower - level) > TOLERANCE) & ~entered)
        if not len(new):
            return policy
        idle, entered[new] = problem.idle_flow[new], True
        lp.add_rows(lower[new] - idle, upper[new] - idle, *energy.injection_terms(problem.shift_factors(new)))
    return None
