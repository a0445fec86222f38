"""The factorisation, screen and threads that the solves on one grid share."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from riskclear.clearing.clock import Clock
from riskclear.clearing.warm_start import Relay
from riskclear.markets.inputs import Inputs
from riskclear.network.outages import Outages
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import Map, OutageScreen

# On smaller grids a solve is mostly Python, and threads only queue for the interpreter.
_BUSES_WORTH_THREADS = 1000


@dataclass(frozen=True)
class Workspace:
    outages: Outages
    power_flow: PowerFlow
    screen: OutageScreen
    run: Map
    clock: Clock
    relay: Relay | None = None
    """Among intervals that are cleared one after another."""


@contextmanager
def open_workspace(inputs: Inputs, time_limit: float | None) -> Iterator[Workspace]:
    clock = Clock(time_limit)
    with ExitStack() as stack:
        run: Map = map
        if inputs.threads > 1 and len(inputs.system.buses) >= _BUSES_WORTH_THREADS:
            stack.enter_context(threadpool_limits(1))
            run = stack.enter_context(ThreadPoolExecutor(inputs.threads)).map
        power_flow = PowerFlow(inputs.system.at(0).with_own_reference())
        screen = OutageScreen(power_flow, inputs.outages, run)
        yield Workspace(inputs.outages, power_flow, screen, run, clock)
