"""A day's critical hours as real-time intervals, with the errors that stress them."""

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.config.commitment import StressSettings
from riskclear.config.messages import SettingError
from riskclear.devices.ramps import Ramps
from riskclear.realtime.dispatch import Moves, Outcome, RealTime
from riskclear.system.model import System
from riskclear.uncertainty.realisation import Realisation, Realiser
from riskclear.uncertainty.samples import Samples
from riskclear.uncertainty.stress import StressSet


def critical_hours(day: System, chosen: int | tuple[int, ...] | None) -> Ints:
    """Those that are chosen, or else the hour of highest demand less the output that depends on the weather."""
    assert day.commitment is not None
    if chosen is None:
        is_variable = day.generators.is_farm | ~day.commitment.holds_reserve
        net_demand = day.buses.demand.sum(axis=1) - day.generators.maximum[:, is_variable].sum(axis=1)
        return np.array([net_demand.argmax()])
    if np.max(chosen) >= len(day):
        raise SettingError(("critical_hours",), f"the day's hours are 0 to {len(day) - 1}.")
    return np.sort(np.atleast_1d(chosen))


class CriticalHours:
    """An hour's forecasts and commitment hold through all its `steps`."""

    def __init__(self, day: System, samples: Samples, settings: StressSettings, penalty: float, steps: int = 1) -> None:
        self.hours, self.steps = critical_hours(day, settings.critical_hours), steps
        self._realiser = Realiser(day.at(self.hours), samples)
        self.stress = StressSet.of(samples, self._realiser.scale, settings)
        self._place: Ints = np.repeat(np.arange(len(self.hours)), steps)
        hour = self.hours[self._place]
        self.market = RealTime(day.at(hour), _moves(day, hour, steps), settings.real_time_voll, penalty)

    def commit(self, on: Bools) -> None:
        """`on` is by critical hour."""
        self.market.commit(on[self._place])

    def realise(self, errors: Floats) -> Realisation:
        return self._realiser.realise(errors, self._place)

    def consumer_cost(self, outcome: Outcome) -> float:
        """In $, over all the critical hours."""
        return float(outcome.consumer_cost.sum()) / self.steps


def _moves(day: System, hour: Ints, steps: int) -> Moves:
    """Units start and stop on the hour, and only hours that follow one another are tied."""
    units, rules = day.generators, day.commitment
    assert units.ramps is not None and rules is not None
    ramps, apart = Ramps.of(units.ramps.rates / steps, units.minimum[hour], units.maximum[hour]), np.diff(hour)[:, None]
    return Moves(
        up=np.where(apart <= 1, ramps.up[1:], np.inf),
        down=np.where(apart <= 1, ramps.down[1:], np.inf),
        at_start=np.where(apart == 1, rules.first_output[hour[1:]], np.inf),
        at_stop=np.where(apart == 1, rules.last_output[hour[:-1]], np.inf),
    )
