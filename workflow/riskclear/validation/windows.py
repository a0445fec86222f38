"""A look-ahead plan replayed on errors, in bus angles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.cases.intervals import Day
from riskclear.cubes.along_time import along_time, at_time
from riskclear.cubes.record import Record, Variable
from riskclear.uncertainty.samples import Samples
from riskclear.uncertainty.sites import error_injection, slack_shares
from riskclear.validation.angles import Circuit, net_injection

WINDOW_RATES = {
    "violation_rate": Variable((), "1", "Share of fresh draws in which a later interval is short or overloaded"),
    "shortfall_rate": Variable((), "1", "Share in which it is short of power"),
    "overload_rate": Variable((), "1", "Share in which a flow exceeds its limit"),
    "held_out_violation_rate": Variable((), "1", "`violation_rate` on the held-out days or rows, if there are any"),
}
_BLOCK_VALUES = 2_000_000


class WindowReplay:
    def __init__(self, day: Day, settings: Mapping[str, Any], samples: Samples) -> None:
        self.day, self.settings, self.samples, self.circuit = day, settings, samples, Circuit(day.grid(0))

    def draws(self, window: int, purpose: Any, count: int) -> Floats:
        assert self.samples.distribution is not None
        return self.samples.distribution.for_window(self.settings["samples"]["seed"], window, purpose, count)

    def failures(self, window: int, plan: Record, errors: Floats, tolerance: float) -> tuple[Bools, Bools]:
        """In which samples some later interval cannot serve all demand, and in which it overloads."""
        short, overloaded = np.zeros((2, len(errors)), bool)
        for lead, (dispatch, shed) in enumerate(zip(plan["planned_dispatch"], plan["planned_load_shed"], strict=True)):
            index, error = window + 1 + lead, errors[:, lead]
            grid = self.day.grid(index).with_reference(self.settings["reference_bus"])
            dc_flow = plan["planned_dc_flow"][lead] if len(grid.dc_lines) else np.zeros(0)
            by_site = error_injection(self.day.network.at(str(self.day.labels[index])), grid, self.samples).toarray()
            injection = np.column_stack([net_injection(grid, dispatch, dc_flow) + shed, by_site])
            island = grid.buses.island
            totals = np.array([injection[island == number].sum(axis=0) for number in range(island.max() + 1)])
            spare = totals[:, 0] - np.bincount(island, np.maximum(shed, 0))
            short |= (spare + error @ totals[:, 1:].T < -tolerance).any(axis=1)
            if self.settings["line_limits"]:
                injection -= slack_shares(grid, self.settings["slack"])[:, None] * totals[island]
                weights, lower, upper = grid.monitored
                flow, response = (
                    weights @ self.circuit.flow(injection[:, 0]),
                    weights @ self.circuit.response(injection[:, 1:]),
                )
                overloaded |= _leaves(response, error, lower - flow - tolerance, upper - flow + tolerance)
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


def validate_windows(day: Day, point: Record, settings: Mapping[str, Any], samples: Samples) -> Record:
    record, replay = Record({"time": point.labels["time"]}), WindowReplay(day, settings, samples)
    record.declare(along_time(WINDOW_RATES))
    if samples.distribution is None:
        return record
    for window in np.flatnonzero(point["window_status"] != "").tolist():
        plan = at_time(point, window)
        if count := settings["samples"]["validation_count"]:
            short, overloaded = replay.failures(window, plan, replay.draws(window, "fresh", count), 1e-6)
            for name, failed in (("violation", short | overloaded), ("shortfall", short), ("overload", overloaded)):
                record[f"{name}_rate"][window] = failed.mean()
        if len(samples.held_out):
            record["held_out_violation_rate"][window] = np.logical_or(
                *replay.failures(window, plan, samples.held_out, 1e-6)
            ).mean()
    return record
