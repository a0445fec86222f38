"""Which outages a market guards against, and how likely they are."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from riskclear.config.base import Positive, Probability, Settings, UserFile, checked_as

DEFAULT_TOTAL_PROBABILITY = 0.05
SHORT_TERM_RATINGS = ("emergency_rating", "drastic_rating")
_LEAST_PERCENTAGE = 10


def _factor_or_file(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    if value == "file":
        return value
    try:
        factor = checked_as(Positive, value)
    except ValueError:
        factor = 0.0
    if factor < 1:
        raise ValueError("should be a factor of at least 1 on the normal rating, or `file`")
    return factor


def percentage_warnings(settings: Settings, *factors: str) -> list[str]:
    """For each of these settings, all factors, that is so large that a percentage was probably meant."""
    return [warning for name in factors for warning in percentage_warning(name, getattr(settings, name, None))]


def percentage_warning(name: str, value: object) -> list[str]:
    if not isinstance(value, float) or value < _LEAST_PERCENTAGE:
        return []
    return [
        f"`{name}: {value:g}` looks like a percentage, but is taken as a factor. For {value:g}%, write {value / 100:g}."
    ]


Rating = Annotated[float | Literal["file"], WrapValidator(_factor_or_file)]


class ContingencySettings(Settings):
    branches: bool = Field(True, description="Take out each single branch.")
    generators: bool = Field(False, description="Take out each single generator.")
    file: UserFile = Field(
        None, description="A CSV list of outages or a MATPOWER change table, in place of `branches` and `generators`."
    )
    islanding: Literal["exclude", "include"] = Field(
        "exclude", description="Whether outages that split the grid are studied. Those left out are listed."
    )
    total_probability: Probability | None = Field(
        None,
        description="The probability that some outage occurs: shared equally, or in proportion to the file's or the "
        f"case's figures. With no other source of probabilities it is {DEFAULT_TOTAL_PROBABILITY}.",
    )
    probability: Probability | None = Field(None, description="The probability of each outage.")
    outage_rates: bool = Field(False, description="Take probabilities from the case's outage rates and durations.")

    @model_validator(mode="before")
    @classmethod
    def _accept_a_file_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.probability is not None and (self.total_probability is not None or self.outage_rates):
            raise ValueError("`probability` cannot be combined with `total_probability` or `outage_rates`")
        if self.file is not None and (self.generators or not self.branches or self.outage_rates):
            raise ValueError("`file` is the whole list, so `branches`, `generators` and `outage_rates` do not apply")
        return self
