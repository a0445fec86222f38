"""Units that are switched on and off, with one plain row for each rule."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from riskclear.arrays import one_earlier
from riskclear.clearing.reference.model import ReferenceModel
from riskclear.solvers.modelling import labelled, sum_into

SWITCHING = ("start", "stop", "start_cost")
"""The variables, beside `on`, that belong to the commitment and not to the dispatch."""


class CommittedUnits:
    def __init__(self, reference: ReferenceModel) -> None:
        system = reference.system
        assert system.commitment is not None
        self.reference, self.model = reference, reference.model
        self.units, self.rules, self.before = system.generators, system.commitment, system.state
        self.hour = np.arange(len(system))[:, None]
        self.switching()
        self.minimum_times()
        self.output_within_limits()
        self.ramps()
        self.start_up_costs()

    def by_hour(self, values: np.ndarray | float) -> xr.DataArray:
        return labelled(np.broadcast_to(values, self.units.minimum.shape), "time", "unit")

    def switching(self) -> None:
        rules, before, add = self.rules, self.before, self.model.add_variables
        owes_hours = before.is_known & (before.hours + self.hour < np.where(before.is_on, rules.min_up, rules.min_down))
        must_run = rules.must_run | (owes_hours & before.is_on)
        may_run = ~rules.is_committable | (self.units.is_available & ~(owes_hours & ~before.is_on))
        self.on = add(self.by_hour(1.0 * must_run), self.by_hour(1.0 * may_run), name="on", integer=True)
        has_past = before.is_known | (self.hour > 0)
        self.start = add(0, self.by_hour(1.0 * (rules.is_committable & has_past)), name="start", integer=True)
        self.stop = add(0, self.by_hour(1.0 * (rules.is_committable & has_past)), name="stop", integer=True)
        was_on = _earlier(self.on, 1) + self.by_hour(1.0 * (self.hour == 0) * before.is_on)
        self.model.add_constraints(
            self.on - was_on == self.start - self.stop, name="switching", mask=self.by_hour(has_past)
        )
        self.reference.costs.append((self.stop * self.by_hour(rules.stop_cost)).sum())

    def minimum_times(self) -> None:
        self.model.add_constraints(self.within_last(self.start, self.rules.min_up) - self.on <= 0, name="min_up")
        self.model.add_constraints(self.within_last(self.stop, self.rules.min_down) + self.on <= 1, name="min_down")

    def within_last(self, switches: Variable, hours: np.ndarray) -> LinearExpression:
        """Each unit's switches in its last `hours`, this one included."""
        lag = np.arange(np.clip(hours.max(), 1, len(self.hour)), dtype=int)
        earlier = self.hour - lag
        then = (1 * switches.isel(time=labelled(np.maximum(earlier, 0), "now", "lag"))).drop_vars("time")
        counts = (earlier >= 0)[..., None] & (lag[:, None] < hours)
        return (then.rename(now="time") * labelled(1.0 * counts, "time", "lag", "unit")).sum("lag")

    def output_within_limits(self) -> None:
        model, units, rules, offers = self.model, self.units, self.rules, self.units.offers
        width = labelled(offers.width, "time", "segment")
        fill = model.add_variables(0, width, name="fill")
        owner_is_on = (1 * self.on.isel(unit=labelled(offers.owner, "segment"))).drop_vars("unit")
        model.add_constraints(fill - owner_is_on * width <= 0, name="segments")
        above_minimum = sum_into(fill, "segment", offers.owner, pd.RangeIndex(len(units), name="unit"))
        self.output = self.on * self.by_hour(units.minimum) + above_minimum
        may_hold = rules.holds_reserve & (rules.reserve_requirement[:, None] > 0)
        self.reserve = model.add_variables(0, self.by_hour(may_hold * (units.maximum - units.minimum)), name="reserve")
        self.held_above = 1 * self.reserve
        if products := self.reference.products:
            self.held_above = self.held_above + products.upward
            model.add_constraints(above_minimum - products.downward >= 0, name="footroom")
        for name, switch, most in (
            ("at_start", 1 * self.start, rules.startup_limit),
            ("before_stop", _earlier(self.stop, -1), rules.shutdown_limit),
        ):
            capacity = self.on * self.by_hour(units.maximum) - switch * self.by_hour(
                np.maximum(units.maximum - most, 0)
            )
            model.add_constraints(self.output + self.held_above - capacity <= 0, name=f"capacity_{name}")
        self.reference.costs.append((self.on * self.by_hour(offers.floor_cost)).sum())
        self.reference.costs.append((fill * labelled(offers.slope, "time", "segment")).sum())

    def ramps(self) -> None:
        units, rules, last = self.units, self.rules, np.nan_to_num(self.before.output)
        assert units.ramps is not None
        any_move = np.abs(last) + np.abs(units.maximum).max(axis=0) + np.abs(units.minimum).max(axis=0)
        change = self.output - _earlier(self.output, 1) - self.by_hour((self.hour == 0) * last)
        runs_on = self.on - self.start
        most_rise = (
            runs_on * self.by_hour(np.minimum(units.ramps.up, any_move))
            + self.start * self.by_hour(rules.first_output)
            + self.stop * self.by_hour(np.maximum(-one_earlier(units.minimum, last), 0))
        )
        most_fall = (
            runs_on * self.by_hour(np.minimum(units.ramps.down, any_move))
            + self.stop * self.by_hour(one_earlier(rules.last_output, rules.last_output[0]))
            + self.start * self.by_hour(np.maximum(-units.minimum, 0))
        )
        has_past = self.by_hour(~np.isnan(self.before.output) | (self.hour > 0))
        self.model.add_constraints(change + self.held_above - most_rise <= 0, name="ramp_up", mask=has_past)
        self.model.add_constraints(-change - most_fall <= 0, name="ramp_down", mask=has_past)

    def start_up_costs(self) -> None:
        """A start costs at least each tier that applies: one that no stop has come too late for."""
        lags, costs = self.rules.start_lags, self.rules.start_costs
        hours_off_from_before = np.where(self.before.is_on, np.inf, self.before.hours) + self.hour
        surcharge = self.model.add_variables(self.by_hour(0.0), name="start_cost")
        for tier in range(1, lags.shape[1]):
            has_tier = np.isfinite(lags[:, tier])
            is_cold = self.start - self.within_last(self.stop, np.where(has_tier, lags[:, tier], 0))
            least = is_cold * self.by_hour(costs[:, tier] - costs[:, 0])
            may_apply = self.by_hour(has_tier & (hours_off_from_before >= lags[:, tier]))
            self.model.add_constraints(surcharge - least >= 0, name=f"start_tier_{tier}", mask=may_apply)
        self.reference.costs.append((surcharge + self.start * self.by_hour(costs[:, 0])).sum())

    def require_spinning_reserve(self) -> None:
        requirement = labelled(self.rules.reserve_requirement, "time")
        self.model.add_constraints(self.reserve.sum("unit") >= requirement, name="spinning_reserve")


def _earlier(quantity: Variable | LinearExpression, hours: int) -> LinearExpression:
    """Zero outside the day."""
    return (1 * quantity).shift(time=hours).fillna(0)
