"""The factorisation, screen and threads that the solves on one grid share."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from riskclear.arrays import Floats
from riskclear.clearing.clock import Clock
from riskclear.clearing.warm_start import Relay
from riskclear.markets.inputs import Inputs
from riskclear.markets.security.moves import OperatingPoint
from riskclear.markets.security.settings import DispatchSettings, RiskSensitiveSettings
from riskclear.markets.security.states import States
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import Map, OutageScreen, Overloads
from riskclear.uncertainty.samples import Samples

# On smaller grids a solve is mostly Python, and threads only queue for the interpreter.
_BUSES_WORTH_THREADS = 1000


@dataclass(frozen=True)
class Workspace:
    states: States
    samples: Samples | None
    power_flow: PowerFlow
    screen: OutageScreen
    """Of the outages that meet no errors."""
    run: Map
    clock: Clock
    relay: Relay | None = None
    """Among intervals that are cleared one after another."""

    def overloads_after(self, point: OperatingPoint, flow: Floats, clock: Clock) -> Overloads:
        """What each outage leaves above its `limit_after`, given the `flow` that the intact grid would have."""
        problem = point.problem
        rating = problem.with_extra_rating(problem.rating_after, point.schedule)
        overloads = self.screen.overloads(flow, rating, clock.check)
        return problem.pricing.after_recourse.remaining(overloads) if problem.pricing else overloads


def states_of(inputs: Inputs, settings: DispatchSettings) -> States:
    if isinstance(settings, RiskSensitiveSettings) and settings.samples and inputs.samples:
        return States.of(inputs.outages, len(inputs.samples.training), settings.errors_per_outage)
    return States.of(inputs.outages)


@contextmanager
def open_workspace(inputs: Inputs, settings: DispatchSettings, time_limit: float | None) -> Iterator[Workspace]:
    clock, states = Clock(time_limit), states_of(inputs, settings)
    with ExitStack() as stack:
        run: Map = map
        if inputs.threads > 1 and len(inputs.system.buses) >= _BUSES_WORTH_THREADS:
            stack.enter_context(threadpool_limits(1))
            run = stack.enter_context(ThreadPoolExecutor(inputs.threads)).map
        power_flow = PowerFlow(inputs.system.at(0).with_own_reference())
        screen = OutageScreen(power_flow, states.at_forecast, run)
        yield Workspace(states, inputs.samples, screen.power_flow, screen, run, clock)
