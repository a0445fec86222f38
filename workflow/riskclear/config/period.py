"""The settings that turn a dispatch market of one moment into a period."""

import math
from typing import Annotated

from pydantic import Field, model_validator

from riskclear.config.base import Count, NonNegative, measured
from riskclear.config.market import MarketSettings

MOST_HOURS = 8784
Hours = Annotated[Count, Field(ge=1, le=MOST_HOURS)]
_OF_A_PERIOD = ("ramps", "window_hours", "lookahead_hours", "detailed_intervals")


class PeriodSettings(MarketSettings):
    hours: Hours | None = measured(
        None, "h", "Clear this many hours from `time`, at the case's own step. Unset, one moment is cleared."
    )
    load_profile: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=MOST_HOURS)] | None = Field(
        None, description="A factor on every load for each hour. Without `hours`, it has one for each."
    )
    ramps: bool = Field(True, description="Whether the case's own ramp limits link the intervals.")
    window_hours: Hours = measured(24, "h", "How many hours are cleared together.")
    lookahead_hours: Annotated[Count, Field(le=MOST_HOURS)] = measured(
        0, "h", "How many further hours each window sees, as far as the case has them."
    )
    detailed_intervals: Annotated[Count, Field(le=1000)] = Field(
        24, description="In how many intervals the detail by outage is stored: those in which outages matter most."
    )

    @model_validator(mode="after")
    def _fits_the_hours(self) -> "PeriodSettings":
        if self.hours and self.load_profile and len(self.load_profile) < self.hours:
            raise ValueError(f"`load_profile` has {len(self.load_profile)} factors, and `hours` is {self.hours}")
        if self.period_hours() and self.frontier_setting():
            raise ValueError("`frontier` is that of one moment, so it does not go with `hours`")
        return self

    def period_hours(self) -> int:
        return self.hours or len(self.load_profile or ())

    def hours_in_a_part(self) -> int:
        """About how much of a long period is held in memory, and stored in one file."""
        return 168

    def parts(self) -> list[range]:
        """Each is a whole number of windows, so that where a period is cut changes no result."""
        hours = self.period_hours()
        size = self.window_hours * math.ceil(self.hours_in_a_part() / self.window_hours)
        return [range(first, min(first + size, hours)) for first in range(0, hours, size)]

    def hands_on_state(self) -> bool:
        return self.ramps

    def unused(self) -> dict[str, str]:
        if not self.period_hours():
            return dict.fromkeys(_OF_A_PERIOD, "it applies only with `hours`")
        unused = {} if self.outage_set() else {"detailed_intervals": "it applies only to a market that guards outages"}
        return (
            unused
            if self.ramps
            else unused
            | {"lookahead_hours": "without `ramps`, no hour bears on another (with storage, leave `ramps` on)"}
        )

    def own_dimensions(self) -> tuple[str, ...]:
        return ("time",) if self.period_hours() else ()
