"""Turning pydantic's findings into one plain sentence."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from riskclear.errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[str | int, ...]


class SettingError(InputError):
    """A wrong value at a known place in the config."""

    def __init__(self, location: Location, cause: str) -> None:
        self.location, self.cause = location, cause
        super().__init__(f"{'.'.join(map(str, location))}: {cause}" if location else cause)

    def under(self, *parents: str | int) -> "SettingError":
        return SettingError((*parents, *self.location), self.cause)


def validate(model: type[Model], values: Any, *location: str | int) -> Model:
    """Build `model`, or raise a `SettingError` for its first problem. A misspelt key comes before what it causes."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        finding = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
        raise SettingError((*location, *finding["loc"]), _cause(model, finding)) from None


def _cause(model: type[BaseModel], finding: Mapping[str, Any]) -> str:
    kind, given, location = finding["type"], finding["input"], finding["loc"]
    if kind in ("extra_forbidden", "invalid_key"):
        owner = next(t for t in _types_at(model, location[:-1]) if isinstance(t, type) and issubclass(t, BaseModel))
        return f"unknown key. {suggestion(str(location[-1]), owner.model_fields, shown=30)}"
    if kind == "missing":
        return "this key is required."
    if kind == "literal_error":
        choices = [str(c) for t in _types_at(model, location) if get_origin(t) is Literal for c in get_args(t)]
        return f"unknown value {given!r}. {suggestion(str(given), choices)}"
    if kind in ("model_type", "dict_type"):
        return f"should be a mapping of keys to values, not {given!r}."
    text = finding["msg"].removeprefix("Value error, ").removeprefix("Input ").split(", unable to")[0]
    if isinstance(given, Mapping):
        return f"{text}."
    hint = (
        " To try several values, list them under `sweep`." if kind == "float_type" and isinstance(given, list) else ""
    )
    return f"{text}, not {'null' if given is None else repr(given)[:80]}.{hint}"


def _types_at(model: type[BaseModel], location: Location) -> list[Any]:
    """Every type that the value at `location` may have."""
    types: list[Any] = [model]
    for key in location:
        fields = [t.model_fields.get(str(key)) for t in types if isinstance(t, type) and issubclass(t, BaseModel)]
        types = [part for field in fields if field for part in _parts(field.annotation)] or types
    return types


def _parts(annotation: Any) -> list[Any]:
    return [annotation, *(part for argument in get_args(annotation) for part in _parts(argument))]
