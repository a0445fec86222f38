"""How forecast errors are sampled."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from riskclear.config.base import Count, NonNegative, Number, Probability, Settings, UserFile
from riskclear.config.times import Step, as_duration, minutes

DAY_AHEAD = "day_ahead"
MOST_SAMPLES = 5_000_000
SEASONS = {"winter": (12, 1, 2), "spring": (3, 4, 5), "summer": (6, 7, 8), "autumn": (9, 10, 11)}
_HISTORY_ONLY = ("hours", "season", "forecast_level")


def _as_horizon(value: Any) -> str:
    try:
        return DAY_AHEAD if value == DAY_AHEAD else as_duration(value)
    except ValueError:
        raise ValueError("should be `day_ahead` or a duration such as 15min or 2h") from None


def _as_count(value: Any) -> Any:
    if value != "all" and not (type(value) is int and 1 <= value <= MOST_SAMPLES):
        raise ValueError(f"should be `all` or a whole number from 1 to {MOST_SAMPLES:,}")
    return value


class SampleSettings(Settings):
    source: Literal["history", "gaussian", "file"] | None = Field(
        None, description="Unset: `file` if one is named, else `history` if the case has a series, else `gaussian`."
    )
    file: UserFile = Field(None, description="A table of errors in MW, a column per farm. Every row is used.")
    held_out_file: UserFile = Field(None, description="More rows like `file`'s, kept for validation.")
    count: Annotated[int | Literal["all"], BeforeValidator(_as_count)] = Field(
        1000, description="How many samples to draw. `all` takes each row of the history once, but for those held out."
    )
    seed: Count = Field(0, description="Seed of the draws. With the same seed, a larger count extends a smaller one.")
    horizon: Annotated[str, BeforeValidator(_as_horizon)] = Field(
        DAY_AHEAD, description="How far ahead the forecast is made: `day_ahead`, or a duration such as `15min`."
    )
    step: Step | None = Field(None, description="The interval over which power is averaged; unset, the series' own.")
    hours: tuple[Annotated[Count, Field(le=23)], ...] | None = Field(
        None, description="Draw only from these hours, in UTC."
    )
    season: Literal["winter", "spring", "summer", "autumn"] | None = Field(
        None, description="Draw only from this season: `winter` is December to February, and so on."
    )
    forecast_level: tuple[Probability, Probability] | None = Field(
        None, description="Draw only where the farms' total forecast lies in this range, as shares of their capacity."
    )
    held_out: Annotated[Number, Field(ge=0, lt=1)] = Field(
        0.2, description="The share of the history's days kept for validation."
    )
    split_seed: Count = Field(0, description="Seed of the choice of those days.")
    wind_sigma: NonNegative | None = Field(
        None, description="Gaussian errors as a share of each farm's forecast, for farms without `sigma_mw`."
    )
    load_sigma: NonNegative | None = Field(
        None, description="Modelled Gaussian errors as a share of each area's load, where load has no history."
    )
    correlation: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.0, description="The correlation between any two farms' stated Gaussian errors."
    )
    validation_count: Annotated[Count, Field(le=MOST_SAMPLES)] = Field(
        10_000, description="How many new samples to draw for validation."
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_a_file_name(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("should be a file's name, or settings; `{}` takes the case's own errors")
        return value if isinstance(value, dict | cls) else {"file": value}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        changed = self.model_dump(exclude_defaults=True).keys()
        if self.source is not None and (self.source == "file") != (self.file is not None):
            raise ValueError("`file` goes with `source: file`, and with no other source")
        if self.file is not None and (
            others := changed - {"source", "file", "held_out_file", "seed", "validation_count", "load_sigma"}
        ):
            raise ValueError(f"the errors are the rows of `file`, so `{min(others)}` does not apply")
        if self.file is None and self.held_out_file is not None:
            raise ValueError("`held_out_file` goes with `file`")
        if self.horizon != DAY_AHEAD and not minutes(self.horizon):
            raise ValueError("`horizon` must be longer than zero")
        return self

    def asks_for_errors(self) -> bool:
        """Whether anything is set beyond what markets fill in by themselves."""
        return bool(self.model_dump(exclude_defaults=True).keys() - {"horizon", "step", "validation_count"})

    def conditions(self) -> list[str]:
        return [name for name in _HISTORY_ONLY if getattr(self, name) is not None]


class SampleRequest(Settings):
    """What a market asks of the sampling stage. No risk parameter is part of it."""

    samples: SampleSettings
    with_load: bool = False
    leads: int = 1
    """Consecutive steps in each sample, all forecast at the same moment."""
    keeps_distribution: bool = False
    """For a market that takes many independent sets of draws."""
    may_be_empty: bool = False
    """For a market that also clears a case in which nothing is uncertain."""
    is_optional: bool = False
    """For a schedule that errors only test. If the case cannot give them, it is cleared untested."""
