"""Which units run in each hour: slow ones as the day-ahead plan says, and fast ones as real time needs."""

from dataclasses import replace

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.config.simulation import SimulationSettings
from riskclear.config.times import minutes
from riskclear.devices.commitment import Commitment
from riskclear.devices.state import State
from riskclear.markets.commitment.formulation import LazyFormulation
from riskclear.simulation.actuals import Actuals
from riskclear.simulation.day_ahead import DayAheadMarket
from riskclear.simulation.dive import dive
from riskclear.simulation.forced_outages import ForcedOutages
from riskclear.simulation.forecast import Forecast
from riskclear.simulation.plan import Plan


class Switching:
    """Through one day."""

    def __init__(
        self,
        forecast: Forecast,
        actuals: Actuals,
        outages: ForcedOutages,
        market: DayAheadMarket,
        plan: Plan,
        settings: SimulationSettings,
    ) -> None:
        self._forecast, self._actuals, self._outages, self._market, self._plan = (
            forecast,
            actuals,
            outages,
            market,
            plan,
        )
        assert forecast.fleet.commitment is not None
        self._rules = rules = forecast.fleet.commitment
        self._start_hours = minutes(settings.fast_start) // 60
        is_quick = np.maximum(rules.min_up, rules.min_down) <= self._start_hours
        self._is_fast = rules.is_committable & ~rules.must_run & is_quick
        self._planned: Bools = plan.record["commitment"] > 0.5
        self._on = self._planned.copy()
        """By hour of the plan: as it was for those that have passed, and as it is now meant to be for the others."""
        self.notes: list[str] = []

    def decide(self, hour: int, state: State) -> Bools:
        """As the hour begins. Returns which units are meant to be on, in it and in the plan's later hours."""
        place, now = hour - self._plan.hours.start, hour * self._forecast.per_hour
        is_out = self._outages.units.known(now)[self._forecast.unit_rows]
        is_committable, coming = self._rules.is_committable, self._on[place:]
        coming[:, self._is_fast] = self._planned[place:, self._is_fast]
        # A slow unit that fails loses the rest of its run, as what would be left could be under its minimum time.
        coming[np.logical_and.accumulate(coming) & is_out & is_committable & ~self._is_fast] = False
        if self._is_fast.any() and self._differs_from_plan(hour):
            self._commit_fast_units(hour, state, coming)
        owes_hours = state.is_known & (state.hours < np.where(state.is_on, self._rules.min_up, self._rules.min_down))
        coming[0] = np.where(owes_hours & is_committable, state.is_on, coming[0]) & ~is_out
        # A unit that is not committable has no start to wait for.
        coming[1:, ~is_committable] = True
        coming[0, ~is_committable] = ~is_out[~is_committable]
        return coming.copy()

    def _differs_from_plan(self, hour: int) -> bool:
        """Where nothing does, the plan stands: it saw further."""
        place, now = hour - self._plan.hours.start, hour * self._forecast.per_hour
        planned_at, outages = self._plan.hours.start * self._forecast.per_hour, self._outages
        has_strayed = (self._on[:place] != self._planned[:place]).any()
        is_grid_changed = (outages.branches.known(now) != outages.branches.known(planned_at)).any()
        has_failed = bool(outages.strikes_in(range(planned_at, now)))
        return bool(has_strayed or is_grid_changed or has_failed or self._actuals.has_seen_error(now))

    def _commit_fast_units(self, hour: int, state: State, coming: Bools) -> None:
        """By the day-ahead market's rules, over enough hours to start, run and stop. The last is the plan's again."""
        length = self._start_hours + 2
        hours = range(hour, min(hour + length, self._plan.hours.stop))
        inputs, settings = self._market.inputs(self._actuals.seen_by_hour(hours), hours, state, self._plan)
        problem = LazyFormulation(inputs.system, inputs.outages, settings)
        assert inputs.system.commitment is not None
        stays_on, stays_off = inputs.system.commitment.forced(inputs.system.generators, inputs.system.state)
        is_free = self._is_fast & (np.arange(len(hours)) < length - 1)[:, None]
        fixed = np.clip(coming[: len(hours)], stays_on, ~stays_off)
        on = dive(problem, np.where(is_free, stays_on, fixed), np.where(is_free, ~stays_off, fixed))
        if on is None:
            self.notes.append("In some hours fast units could not be committed again, so the day-ahead plan stood.")
        else:
            coming[: len(hours), self._is_fast] = on[:, self._is_fast]


def switched(state: State, on: Bools, rules: Commitment) -> tuple[State, Floats]:
    """The state as an hour begins in which the units `on` run, and what each unit's start or stop costs."""
    changes = state.is_known & (on != state.is_on)
    tier = np.maximum((rules.start_lags <= state.hours[:, None]).sum(axis=1) - 1, 0)
    tier = np.minimum(tier, np.isfinite(rules.start_lags).sum(axis=1) - 1)
    cost = np.where(on, rules.start_costs[np.arange(len(on)), tier], rules.stop_cost) * changes
    # A unit that starts or stops is held by its limits for that, and not by its ramps.
    output = np.where(changes, np.nan, state.output)
    known = np.ones(len(on), bool)
    return replace(state, output=output, is_known=known, is_on=on, hours=np.where(changes, 0, state.hours)), cost


def after_the_hour(state: State, has_failed: Bools) -> State:
    """A unit that failed in it pays for no stop, and counts as off from its end."""
    stops = has_failed & state.is_on
    return replace(state, is_on=state.is_on & ~stops, hours=np.where(stops, 0, state.hours + 1))
