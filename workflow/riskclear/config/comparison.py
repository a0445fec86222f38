"""The settings that all the designs of a comparison share."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from riskclear.config.base import Count, Number, Positive, RiskLevel, measured
from riskclear.config.contingencies import ContingencySettings, Rating
from riskclear.config.day import RampSettings
from riskclear.config.market import MarketSettings
from riskclear.config.samples import SampleRequest, SampleSettings
from riskclear.config.times import Step

COMPARISON = "comparison"


class ComparisonSettings(RampSettings, MarketSettings):
    market: Literal["comparison"] = Field("comparison", description="It may be left out, as `designs` tells.")
    hours: Annotated[Count, Field(ge=1, le=168)] = measured(1, "h", "The length of the period, which starts at `time`.")
    samples: SampleSettings = Field(
        SampleSettings(),
        description="The wind errors. By default, designs are cleared on these, and replayed on those that were held "
        "out.",
    )
    contingencies: ContingencySettings = Field(
        ContingencySettings(), description="The outages that every design meets."
    )
    response: Step = Field("10min", description="How long units have to move.")
    emergency_rating: Rating = Field(1.2, description="Limit after an outage: a factor on the rating, or `file`.")
    voll: Positive = measured(9100.0, "$/MWh", "The cost of shedding load, and of dumping power.")
    cvar_level: RiskLevel = Field(0.95, description="The CVaR of cost is the mean of the worst 1 - this of outcomes.")
    batches: Annotated[Count, Field(ge=2, le=1000)] = Field(
        10, description="Independent replays, whose spread gives the confidence intervals."
    )
    draws: Annotated[Count, Field(ge=1, le=100_000)] = Field(
        50,
        description="How many errors each batch replays in each hour, on the intact grid. Each outage is replayed "
        "with one more.",
    )
    confidence: Annotated[Number, Field(gt=0, lt=1)] = Field(0.95, description="The level of the confidence intervals.")

    @model_validator(mode="after")
    def _can_be_replayed(self) -> Self:
        if self.samples.file and not self.samples.held_out_file:
            raise ValueError("designs train on `samples.file`, so the replay needs a `held_out_file`")
        if self.samples.load_sigma is not None:
            raise ValueError("the replay has wind errors and outages; `samples.load_sigma` does not apply")
        if self.hours > 1 and not (self.time and ("T" in self.time or self.time.isdigit())):
            raise ValueError("a period of several `hours` needs its start as `time`: a date, or a snapshot's number")
        return self

    def outage_set(self) -> ContingencySettings:
        return self.contingencies

    def sample_request(self) -> SampleRequest:
        return SampleRequest(samples=self.samples, may_be_empty=True)

    def times(self) -> list[str | None]:
        """Of each hour of the period."""
        if self.time is None or self.hours == 1:
            return [self.time]
        if self.time.isdigit():
            return [str(int(self.time) + hour) for hour in range(self.hours)]
        start = datetime.fromisoformat(self.time)
        return [f"{start + timedelta(hours=hour):%Y-%m-%dT%H:%M}" for hour in range(self.hours)]
