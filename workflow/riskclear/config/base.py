"""The strict base of every settings model, and the value types that several share."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """These settings, out of all that a point was cleared with."""
        return cls(**{name: values[name] for name in cls.model_fields.keys() & values.keys()})

    def input_files(self) -> list[str]:
        """The users' files that these settings name, so that an edit to one re-runs what reads it."""
        files: list[str] = []
        for name, value in self:
            if isinstance(value, Settings):
                files += value.input_files()
            elif value and value is not True and USER_FILE in type(self).model_fields[name].metadata:
                files += value if isinstance(value, list) else [value]
        return files


def measured(default: Any, units: str, description: str) -> Any:
    """A field whose units label a cube's axis when it is swept."""
    return Field(default, description=description, json_schema_extra={"units": units})


def _refuse_flags(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _as_path(value: Any) -> Any:
    """Accept `~`, and path objects from notebooks."""
    return str(Path(value).expanduser()) if value and isinstance(value, str | Path) else value


def _as_path_or_flag(value: Any) -> Any:
    if value == "" or not isinstance(value, str | Path | bool | None):
        raise ValueError("should be the name of a file, true or false")
    return _as_path(value)


USER_FILE = "user file"
UserFileOrFlag = Annotated[str | bool | None, BeforeValidator(_as_path_or_flag), USER_FILE]
UserFile = Annotated[str | None, BeforeValidator(_as_path), USER_FILE]
UserFiles = Annotated[
    list[Annotated[str, BeforeValidator(_as_path)]],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    USER_FILE,
]
Number = Annotated[float, BeforeValidator(_refuse_flags)]
Count = Annotated[int, BeforeValidator(_refuse_flags), Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
RiskLevel = Annotated[Number, Field(ge=0, lt=1)]


def checked_as(shape: Any, value: Any) -> Any:
    """The value, checked and converted as a setting of that type would be."""
    return _adapter(shape).validate_python(value)


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    """Building one takes far longer than using it."""
    return TypeAdapter(shape, config=ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True))


def _by_shape(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    """Check against the one alternative that the value's shape selects, so that a mistake gives one message."""
    shape = list[NonNegative] if isinstance(value, list | tuple) else NonNegative
    return checked_as(dict[str, NonNegative] if isinstance(value, dict) else shape, value)


# One number for all elements, a list in the file's order, or a mapping from names with an optional `default`.
PerElement = Annotated[float | list[float] | dict[str, float], WrapValidator(_by_shape)]
