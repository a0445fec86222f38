"""The intervals of a market that rolls through a day, and how fast units move between them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskclear.config.base import Count, NonNegative, PerElement, Positive, Settings, measured
from riskclear.config.times import Step

MOST_INTERVALS, LONGEST_HORIZON = 3000, 96


class RampSettings(Settings):
    ramp_rate: PerElement | None = measured(
        None, "MW/min", "How fast each generator moves, in place of the case's rates."
    )
    ramp_scale: Positive = Field(1.0, description="Factor on every ramp rate.")


class DaySettings(RampSettings):
    intervals: Annotated[Count, Field(ge=1, le=MOST_INTERVALS)] = Field(
        96, description="How many intervals are cleared."
    )
    step: Step = Field("15min", description="The length of each interval.")
    horizon: Annotated[Count, Field(ge=1, le=LONGEST_HORIZON)] = Field(
        2, description="How many intervals each window holds, with the first, which is carried out."
    )
    frozen: bool = Field(False, description="Hold every forecast at the snapshot of `time`.")
    load_profile: tuple[NonNegative, ...] | None = Field(
        None, description="A factor on every load for each interval. The last also serves beyond the end."
    )

    @model_validator(mode="after")
    def _fits_the_intervals(self) -> Self:
        if self.load_profile is not None and len(self.load_profile) < self.intervals:
            raise ValueError(
                f"`load_profile` has {len(self.load_profile)} factors, and `intervals` is {self.intervals}"
            )
        return self
