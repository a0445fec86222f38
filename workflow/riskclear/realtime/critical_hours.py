"""A day's critical hours as real-time intervals, with the errors that stress them."""

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.config.commitment import StressSettings
from riskclear.realtime.dispatch import Interval, Outcome, RealTime
from riskclear.system.committed_day import OperatingDay
from riskclear.uncertainty.realisation import Realisation, Realiser
from riskclear.uncertainty.samples import Samples
from riskclear.uncertainty.stress import StressSet


class CriticalHours:
    """An hour's forecasts and commitment hold through all its `steps`."""

    def __init__(
        self, day: OperatingDay, samples: Samples, settings: StressSettings, penalty: float, steps: int = 1
    ) -> None:
        self.hours, self.steps = day.critical_hours(settings.critical_hours), steps
        grids = [day.grids[hour] for hour in self.hours]
        self._realiser = Realiser(day.network, day.labels[self.hours].tolist(), grids, samples)
        self.stress = StressSet.of(samples, self._realiser.scale, settings)
        self._place: Ints = np.repeat(np.arange(len(self.hours)), steps)
        intervals = [
            _interval(day, self.hours, place, step, steps) for place in range(len(grids)) for step in range(steps)
        ]
        self.market = RealTime(intervals, day.power_flow, settings.real_time_voll, penalty)

    def commit(self, on: Bools) -> None:
        """`on` is by critical hour."""
        self.market.commit(on[self._place])

    def realise(self, errors: Floats) -> Realisation:
        return self._realiser.realise(errors, self._place)

    def consumer_cost(self, outcome: Outcome) -> float:
        """In $, over all the critical hours."""
        return float(outcome.consumer_cost.sum()) / self.steps


def _interval(day: OperatingDay, hours: Ints, place: int, step: int, steps: int) -> Interval:
    """Units start and stop on the hour, and only hours that follow one another are tied."""
    hour, ramps = hours[place], day.fleet.ramps
    reach, edges = ramps.rates / steps, np.full(ramps.rates.shape, np.inf)
    if step == 0 and hour - 1 in hours:
        reach = ramps.between(day.grids[hour - 1].generators, day.grids[hour].generators, 1 / steps)
        edges[0] = day.edge_outputs[0, hour]
    elif step == 0:
        reach = np.full(reach.shape, np.inf)
    if step == steps - 1 and hour + 1 in hours:
        edges[1] = day.edge_outputs[1, hour]
    return Interval(day.grids[hour], day.offers[hour], reach, edges)
