"""A look-ahead plan replayed on errors."""

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.clearing.point import ClearedPoint
from riskclear.clearing.rolling import windows
from riskclear.cubes.along_time import along_time, at_time
from riskclear.cubes.record import Record, Variable
from riskclear.network.power_flow import PowerFlow
from riskclear.network.topology import island_membership
from riskclear.system.model import System
from riskclear.uncertainty.sites import error_injection, slack_shares

WINDOW_RATES = {
    "violation_rate": Variable((), "1", "Share of fresh draws in which a later interval is short or overloaded"),
    "shortfall_rate": Variable((), "1", "Share of fresh draws in which a later interval is short of power"),
    "overload_rate": Variable((), "1", "Share of fresh draws in which a flow exceeds its limit"),
    "held_out_violation_rate": Variable((), "1", "`violation_rate` on the held-out days or rows, if there are any"),
}
_BLOCK_VALUES = 2_000_000
_TOLERANCE = 1e-6


class WindowReplay:
    def __init__(self, cleared: ClearedPoint) -> None:
        self.settings, self.samples = cleared.settings.model_dump(), cleared.samples
        self.power_flow = PowerFlow(cleared.period.start)
        self.membership = island_membership(cleared.period.start.buses.island)

    def failures(self, window: System, plan: Record, errors: Floats) -> tuple[Bools, Bools]:
        """In which samples some later interval cannot serve all demand, and in which it overloads."""
        short, overloaded = np.zeros((2, len(errors)), bool)
        for lead, system in enumerate(window.intervals()[1:]):
            shed, error = plan["planned_load_shed"][lead], errors[:, lead]
            planned = system.injection(plan["planned_dispatch"][lead], system.setpoints(plan, "planned_")[lead]) + shed
            injection = np.column_stack([planned, error_injection(system, self.samples).toarray()])
            totals = self.membership @ injection
            spare = totals[:, 0] - self.membership @ np.maximum(shed, 0)
            short |= (spare + error @ totals[:, 1:].T < -_TOLERANCE).any(axis=1)
            if self.settings["line_limits"]:
                injection -= slack_shares(system, self.settings["slack"])[:, None] * totals[system.buses.island]
                weights, lower, upper = system.monitored
                flow = weights @ self.power_flow.flow(injection[:, 0])
                response = weights @ self.power_flow.flow_change(injection[:, 1:])
                overloaded |= _leaves(response, error, lower - flow - _TOLERANCE, upper - flow + _TOLERANCE)
        return short, overloaded


def _leaves(response: Floats, errors: Floats, lower: Floats, upper: Floats) -> Bools:
    """In which samples a change of flow leaves its range. Flows that cannot move so far are skipped."""
    exposed = np.flatnonzero(np.abs(response) @ np.abs(errors).max(axis=0, initial=0) > np.minimum(upper, -lower))
    found, block = np.zeros(len(errors), bool), max(_BLOCK_VALUES // max(len(errors), 1), 1)
    for first in range(0, len(exposed), block):
        some = exposed[first : first + block]
        change = errors @ response[some].T
        found |= ((change > upper[some]) | (change < lower[some])).any(axis=1)
    return found


def validate_windows(cleared: ClearedPoint) -> Record:
    point, samples, replay = cleared.record, cleared.samples, WindowReplay(cleared)
    record, sampling = Record({"time": point.labels["time"]}), replay.settings["samples"]
    record.declare(along_time(WINDOW_RATES))
    if samples.distribution is None:
        return record
    for (number,), window in windows(cleared.period, 1, replay.settings["horizon"] - 1):
        plan = at_time(point, number)
        if not plan["window_status"].item():
            break
        if count := sampling["validation_count"]:
            fresh = samples.distribution.for_window(sampling["seed"], number, "fresh", count)
            short, overloaded = replay.failures(window, plan, fresh)
            for name, failed in (("violation", short | overloaded), ("shortfall", short), ("overload", overloaded)):
                record[f"{name}_rate"][number] = failed.mean()
        if len(samples.held_out):
            short, overloaded = replay.failures(window, plan, samples.held_out)
            record["held_out_violation_rate"][number] = (short | overloaded).mean()
    return record
