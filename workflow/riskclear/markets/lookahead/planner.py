"""Each window of a day: what its errors do to the limits, and its plan under the chosen policy."""

from functools import partial

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.clock import UNLIMITED, Clock
from riskclear.markets.inputs import Inputs
from riskclear.markets.lookahead.certificates import Certified, certify
from riskclear.markets.lookahead.error_sets import Box, ErrorSet
from riskclear.markets.lookahead.settings import LookaheadSettings
from riskclear.markets.lookahead.window import Solver, Window, limit_bounds
from riskclear.markets.lookahead.worst_case import WorstCase
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import island_membership
from riskclear.system.model import System
from riskclear.uncertainty.sites import error_injection, slack_shares


class Planner:
    def __init__(self, inputs: Inputs, settings: LookaheadSettings) -> None:
        assert inputs.samples, "the settings request them"
        self.settings, self.samples = settings, inputs.samples
        self._power_flow = PowerFlow(inputs.system)
        self._membership = island_membership(inputs.system.buses.island)
        self._responses: dict[str, Floats] = {}

    def window(self, system: System, clock: Clock = UNLIMITED) -> Window:
        settings, times = self.settings, system.times.tolist()
        slack = slack_shares(system, settings.slack)[:, None] * self._membership
        # An interval is looked ahead to by several windows in turn.
        self._responses = {
            time: self._responses[time] if time in self._responses else self._response(system.at(index), slack[index])
            for index, time in enumerate(times[1:], 1)
        }
        return Window(
            system,
            self._power_flow,
            slack,
            dict(enumerate(self._responses.values(), 1)),
            limit_bounds(system, has_line_limits=settings.line_limits),
            np.array(system.generators.range_from(system.state.output))[:, 0],
            settings.voll,
            penalty=settings.violation_penalty,
            flow_penalty=settings.violation_penalty,
            clock=clock,
        )

    def solve(self, window: Window, number: int) -> Certified:
        settings, distribution = self.settings, self.samples.distribution

        def solver_for(errors: ErrorSet) -> Solver:
            if settings.method == "worst_case":
                return WorstCase(window, errors)
            from riskclear.markets.lookahead.direct import Direct  # linopy takes longer to load than a day to clear

            return Direct(window, errors, settings.solver)

        if settings.policy == "deterministic":
            mean = spread = np.zeros(0)
        else:
            assert distribution, "only the deterministic policy goes without"
            if settings.policy == "scenario":
                draw = partial(distribution.for_window, settings.samples.seed, number, "training")
                return certify(window, settings, draw, solver_for)
            mean, spread = distribution.moments
        solver, kept = solver_for(Box(window, mean, settings.box_sigmas * spread)), np.ones(1, bool)
        return Certified(solver.solve(kept), solver, kept)

    def _response(self, interval: System, slack: Floats) -> Floats:
        injection = error_injection(interval, self.samples).toarray()
        surplus = self._membership @ injection
        flow = self._power_flow.flow_change(injection - slack.T @ surplus)
        return np.concatenate([surplus, interval.monitored.weights @ flow])
