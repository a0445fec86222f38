"""What the clearing of a committed day, its settlement and its tests must agree on."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from riskclear.config.base import Count, NonNegative, PerElement, Positive, Probability, Settings, checked_as, measured
from riskclear.config.day import RampSettings

MOST_HOURS, MOST_COMPONENTS = 336, 6


def _one_or_list(item: Any) -> WrapValidator:
    """Check against the one alternative that the value's shape selects, so that a mistake gives one message."""
    several: Any = Annotated[tuple[item, ...], Field(min_length=1)]

    def check(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
        return checked_as(several if isinstance(value, list | tuple) else item, value)

    return WrapValidator(check)


Hours = Annotated[int | tuple[int, ...], _one_or_list(Count)]
Hourly = Annotated[float | tuple[float, ...], _one_or_list(NonNegative)]
Names = Annotated[tuple[str, ...], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]
Corners = Annotated[tuple[tuple[Literal[-1, 0, 1], ...], ...], Field(min_length=1, max_length=3**MOST_COMPONENTS)]


class FleetSettings(RampSettings):
    hours: Annotated[Count, Field(ge=1, le=MOST_HOURS)] | None = measured(
        None, "h", "The hours to commit. Unset: one for each factor of `load_profile` or undated snapshot, or else 24."
    )
    load_profile: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=MOST_HOURS)] | None = Field(
        None, description="A factor on every load for each hour."
    )
    min_up_time: PerElement | None = measured(None, "h", "How long each unit stays on, in place of the case's times.")
    min_down_time: PerElement | None = measured(
        None, "h", "How long each unit stays off, in place of the case's times."
    )
    start_up_cost: PerElement | None = measured(None, "$", "The cost of each start, in place of the case's costs.")
    must_run: Names = Field((), description="Units that stay on, beside those that the case marks so.")
    initial_state: Literal["case", "free", "on", "off"] | None = Field(
        None,
        description="The units before the first hour. Unset: `case` if it states them and the day begins at its first "
        "snapshot, or else `free`, where the first hour pays for no start.",
    )
    spinning_reserve: Hourly | None = measured(
        None, "MW", "Spare capacity to keep on: one number, or one for each hour. Unset, the case's own."
    )
    spinning_reserve_share: Probability = Field(
        0.0, description="More spinning reserve, as a share of each hour's demand."
    )

    @model_validator(mode="after")
    def _fits_the_hours(self) -> Self:
        if self.hours and self.load_profile and len(self.load_profile) < self.hours:
            raise ValueError(f"`load_profile` has {len(self.load_profile)} factors, and `hours` is {self.hours}")
        return self


class StressSettings(Settings):
    critical_hours: Hours | None = Field(
        None, description="The stressed hour, or a list, counted from 0. Unset, it is the hour of highest net demand."
    )
    components: Annotated[Count, Field(ge=1, le=MOST_COMPONENTS)] = Field(
        3, description="How many principal components (main patterns) of load errors, and of wind errors, are stressed."
    )
    load_stress: NonNegative = Field(2.0, description="How far load moves along each component.")
    wind_stress: NonNegative = Field(2.0, description="How far wind moves along each component.")
    stress_unit: Literal["sigma", "MW"] = Field(
        "sigma", description="The unit of both: each component's standard deviation, or MW."
    )
    load_corners: Corners | None = Field(
        None, description="Signs of the load's components to search, such as `[[1, -1, 1], [1, 1, -1]]`; unset, all."
    )
    wind_corners: Corners | None = Field(None, description="Signs of the wind's components to search; unset, all.")
    real_time_voll: Positive = measured(2e4, "$/MWh", "The price of shedding load, and of dumping power, in real time.")
    test_count: Annotated[Count, Field(le=10_000)] = Field(
        100, description="The most samples in each test of the schedule on other errors."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in ("load_corners", "wind_corners"):
            if any(len(corner) != self.components for corner in getattr(self, name) or ()):
                raise ValueError(f"each of `{name}` needs {self.components} signs, one for each of the `components`")
        if isinstance(self.critical_hours, tuple) and len(set(self.critical_hours)) < len(self.critical_hours):
            raise ValueError("`critical_hours` lists an hour twice")
        return self
