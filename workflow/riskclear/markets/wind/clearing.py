"""The family's entry points."""

import logging

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.cubes.record import Record
from riskclear.errors import InputError
from riskclear.markets.inputs import Inputs
from riskclear.markets.wind import cutting_plane, results
from riskclear.markets.wind.problem import Solution, WindProblem
from riskclear.markets.wind.settings import WindSettings
from riskclear.network.power_flow import PowerFlow

logger = logging.getLogger(__name__)

SAMPLES_IN_TAIL = 10


def check(inputs: Inputs, settings: WindSettings) -> None:
    if not len(inputs.system.farms):
        raise InputError(f"{inputs.system.source} has no wind farms, which cvar_ed needs. Give the case `wind`.")


def clear(inputs: Inputs, settings: WindSettings) -> Record:
    check(inputs, settings)
    clock = Clock(settings.time_limit)
    assert inputs.samples is not None, "the settings request samples"
    problem = WindProblem.of(inputs.system, PowerFlow(inputs.system), inputs.samples, settings)
    solution = _solve(problem, settings, clock)
    record = results.wind_record(problem, solution, settings, clock.elapsed)
    record.attrs["solver_used"] = solution.solver
    level = max(settings.alpha, settings.beta, settings.gamma)
    needed = int(np.ceil(round(SAMPLES_IN_TAIL / (1 - level), 6)))
    record.fill(samples_needed=needed)
    if len(problem.errors) < needed:
        warning = f"Too few samples: a level of {level:g} needs {needed:,}, and there are {len(problem.errors):,}."
        logger.warning(warning)
        record.attrs["notes"] = [warning]
    return record


def _solve(problem: WindProblem, settings: WindSettings, clock: Clock) -> Solution:
    # Each is imported late, as linopy and numba take longer to load than most solves.
    if settings.method == "direct":
        from riskclear.markets.wind import direct

        return direct.solve(problem.window, [problem], settings.solver, clock)[0]
    solution = cutting_plane.solve(problem, clock)
    if settings.method == "primal_dual":
        from riskclear.markets.wind import primal_dual

        return primal_dual.solve(problem, settings, clock, solution)
    return solution
