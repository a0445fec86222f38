"""The cheapest schedule under given participation factors, whose margins are then plain numbers."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.clock import Clock
from riskclear.clearing.program import DispatchProgram
from riskclear.markets.wind.problem import TOLERANCE, Policy, WindProblem


def best_schedule(problem: WindProblem, participation: Floats, clock: Clock) -> Policy | None:
    """None if there is none, or no time to find it."""
    units = problem.system.generators
    rise, fall = problem.margins(-participation, problem.gamma)
    lowest, highest = units.minimum + fall, units.maximum - rise
    if (lowest > highest + TOLERANCE / 2).any():
        return None
    program, highest = DispatchProgram(problem.window, problem.power_flow), np.maximum(highest, units.minimum)
    program.lp.set_bounds(program.units.dispatch, np.minimum(lowest, highest), highest)
    program.limits.bounds -= problem.margins(problem.flow_response(participation), problem.beta)
    program.solve(clock)
    if program.optimum is None:
        return None
    values = program.optimum.values
    return Policy(values[program.units.dispatch[0]], values[program.setpoints[0]], participation)
