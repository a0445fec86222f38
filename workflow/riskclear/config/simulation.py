"""The settings of a simulation: those that all its designs share, and the few that a design has beside its markets'."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from riskclear.config.base import Count, Number, Positive, RiskLevel, Settings, measured
from riskclear.config.contingencies import Rating
from riskclear.config.day import RampSettings
from riskclear.config.market import MarketSettings
from riskclear.config.samples import SampleSettings
from riskclear.config.times import Step, Time, as_duration, minutes

SIMULATION = "simulation"
MOST_DAYS = 3660
_LONGEST_LEAD_MINUTES, _SLOWEST_START_HOURS = 1440, 12


def _as_duration_or_zero(value: Any) -> str:
    return as_duration("0h" if value == 0 and not isinstance(value, bool) else value)


def _as_hours(value: Any) -> str:
    """A bare number counts hours."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    length = as_duration(f"{value}h" if is_number else value)
    if minutes(length) % 60 or minutes(length) > 60 * _SLOWEST_START_HOURS:
        raise ValueError(f"should be a whole number of hours, at most {_SLOWEST_START_HOURS}h")
    return length


class OperatorSettings(Settings):
    """What the operator sees and may do. A study sets them for all its designs, and a design may have its own."""

    lookahead_hours: Annotated[Count, Field(le=144)] = measured(
        12, "h", "How many hours the day-ahead market sees beyond the 24 that it binds, as far as the case has them."
    )
    lead: Annotated[str, BeforeValidator(_as_duration_or_zero)] = Field(
        "0h", description="How old the actuals are on which an interval is cleared. At 0, they are its own."
    )
    fast_start: Annotated[str, BeforeValidator(_as_hours)] = Field(
        "1h", description="Units whose minimum up and down times are within this may start and stop in real time."
    )


class SimulationSettings(OperatorSettings, RampSettings, MarketSettings):
    market: Literal["simulation"] = Field("simulation", description="It may be left out, as the `designs` tell.")
    time: Time | None = Field(
        None, description="When the first day begins, in UTC. Unset, it is the case's first snapshot."
    )
    days: Annotated[Count, Field(ge=1, le=MOST_DAYS)] = measured(1, "d", "How many days of 24 hours are simulated.")
    step: Step = Field("1h", description="The length of a real-time interval. It must divide an hour.")
    voll: Positive = measured(9100.0, "$/MWh", "The cost of shedding load. Markets avoid dumping power at this price.")
    forced_outages: bool = Field(False, description="Let units and branches fail, at the case's outage rates.")
    seed: Count = Field(0, description="Seed of the forced outages.")
    response: Step | None = Field(
        None, description="How long units have to meet what the market did not see. Unset, it is the `step`."
    )
    emergency_rating: Rating = Field(
        1.2, description="Limit in the interval in which an outage strikes: a factor on the rating, or `file`."
    )
    samples: SampleSettings = Field(SampleSettings(), description="The default of every market that takes `samples`.")
    sample_days: Literal["earlier", "other"] = Field(
        "earlier", description="Errors are sampled from the days before the one simulated, or from all other days."
    )
    remove_load_bias: bool | None = Field(
        None,
        description="Scale each area's actual load so that its total over the series is the forecast's. Unset, this "
        "is done for `rts_gmlc` alone.",
    )
    cost_tolerance: Positive = measured(
        1.0, "$/h", "How far a unit's offer may lie above its cost curve. Both markets have the same offers."
    )
    chunk_days: Annotated[Count, Field(ge=1, le=MOST_DAYS)] = measured(
        7, "d", "The days of one job. Each job but the first begins with a day of warm-up."
    )
    keep_steps: bool = Field(False, description="Also store prices, dispatch and shedding at real time's own steps.")
    cvar_level: RiskLevel = Field(0.95, description="The CVaR of daily cost is the mean of the worst 1 - this of days.")
    confidence: Annotated[Number, Field(gt=0, lt=1)] = Field(0.95, description="The level of the confidence intervals.")

    @field_validator("time")
    @classmethod
    def _is_an_hour(cls, time: str | None) -> str | None:
        if time is not None and not ("T" in time and time.endswith(":00")):
            raise ValueError("should be a date, or a time on the hour such as 2018-08-01 04:00")
        return time

    @field_validator("step")
    @classmethod
    def _divides_an_hour(cls, step: str) -> str:
        if 60 % minutes(step):
            raise ValueError("must divide an hour")
        return step

    @model_validator(mode="after")
    def _fits_the_step(self) -> Self:
        if minutes(self.lead) % minutes(self.step) or minutes(self.lead) > _LONGEST_LEAD_MINUTES:
            raise ValueError(f"`lead` must be a whole number of steps of {self.step}, and at most a day")
        if self.response and minutes(self.response) > minutes(self.step):
            raise ValueError("`response` cannot be longer than the `step`, after which the market clears again")
        return self

    def own_dimensions(self) -> tuple[str, ...]:
        return ("time",)

    def unused(self) -> dict[str, str]:
        if self.forced_outages:
            return {}
        return dict.fromkeys(("seed", "emergency_rating"), "it applies only with `forced_outages: true`")
