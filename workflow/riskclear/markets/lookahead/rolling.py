"""The windows of a day, each starting from the dispatch that the last one left."""

from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from riskclear.arrays import Floats
from riskclear.cases.intervals import Day
from riskclear.devices.offers import Offers
from riskclear.devices.ramps import Ramps
from riskclear.markets.inputs import Inputs
from riskclear.markets.lookahead.certificates import Certified, certify
from riskclear.markets.lookahead.error_sets import Box, ErrorSet
from riskclear.markets.lookahead.settings import LookaheadSettings
from riskclear.markets.lookahead.window import Interval, Solver, Window
from riskclear.markets.lookahead.worst_case import WorstCase
from riskclear.network.power_flow import PowerFlow
from riskclear.uncertainty.sites import error_injection, slack_shares


class Rolling:
    def __init__(self, inputs: Inputs, settings: LookaheadSettings) -> None:
        assert inputs.samples, "the settings request them"
        self.settings, self.samples = settings, inputs.samples
        self.day = Day(inputs.network, settings.time, settings)
        self.ramps = Ramps.of(self.day)
        self._power_flow = PowerFlow(self.day.grid(0).with_reference(settings.reference_bus))
        self._interval = lru_cache(settings.horizon + 1)(self._new_interval)

    def window(self, first: int, previous: Floats | None) -> Window:
        """The day's first window may start from any output."""
        settings = self.settings
        intervals = [self._interval(index) for index in range(first, first + settings.horizon)]
        units = [interval.grid.generators for interval in intervals]
        reach = np.array([units[0].minimum, units[0].maximum])
        if previous is not None:
            up, down = self.ramps.between(self.day.grid(first - 1).generators, units[0])
            reach = np.clip([previous - down, previous + up], *reach)
        bounds = np.array([interval.bounds(is_binding=not index) for index, interval in enumerate(intervals)])
        ramps = [self.ramps.between(*pair) for pair in pairwise(units)]
        return Window(intervals, bounds, reach, ramps, settings.voll, settings.violation_penalty)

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

    def _new_interval(self, index: int) -> Interval:
        settings, grid = self.settings, self.day.grid(index).with_reference(self.settings.reference_bus)
        errors = error_injection(self.day.network.at(str(self.day.labels[index])), grid, self.samples)
        offers, slack = Offers.of(grid.generators, settings), slack_shares(grid, settings.slack)
        return Interval(grid, offers, self._power_flow, slack, errors, settings.line_limits)
