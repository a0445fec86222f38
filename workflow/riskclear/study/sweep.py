"""A study's settings at each point of its sweep."""

import copy
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Any

from pydantic import Field
from pydantic.fields import FieldInfo

from riskclear import markets
from riskclear.config.base import Count, Number, Positive, Settings
from riskclear.config.case import CASE, CaseSettings
from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError, validate
from riskclear.errors import suggestion
from riskclear.study.case_sweep import CaseSetting
from riskclear.study.hints import validate_with_hints

MOST_POINTS = 20_000
_RANGE_KEYS = ("from", "to", "count", "step")
_SOURCES = ("file", "pglib", "builtin")


@dataclass(frozen=True)
class Sweep:
    values: dict[str, list[Any]]
    """Each swept setting's values, as validated. A nested one has a dotted name."""
    points: dict[tuple[int, ...], MarketSettings]
    """The settings at each position."""

    def describe(self, name: str) -> FieldInfo:
        if name.startswith(CASE):
            return CaseSetting.named(name.removeprefix(CASE)).field
        *parents, key = name.split(".")
        return type(reduce(_part, parents, next(iter(self.points.values())))).model_fields[key]

    def case_changes(self, position: tuple[int, ...]) -> dict[str, Any]:
        """The case's settings that a point replaces, by their dotted names."""
        chosen = zip(self.values.items(), position, strict=True)
        return {name.removeprefix(CASE): values[index] for (name, values), index in chosen if name.startswith(CASE)}


def expand(fixed: Mapping[str, Any], swept: Any, case_count: int, model: type[MarketSettings] | None = None) -> Sweep:
    """Unless a `model` is given, the settings are those of the market that they name."""
    model, swept = model or markets.settings_model(fixed.get("market")), checked_sweep(swept)
    if (size := case_count * math.prod(map(len, swept.values()))) > MOST_POINTS:
        raise SettingError(("sweep",), f"with its cases this is {size:,} points, and the limit is {MOST_POINTS:,}.")
    for name in swept:
        if name.split(".")[0] in CaseSettings.model_fields.keys() - model.model_fields.keys():
            raise SettingError(("sweep", name), f"this is a setting of the case. Sweep it as `{CASE}{name}`.")
    points = {}
    for position in itertools.product(*(range(len(values)) for values in swept.values())):
        settings = copy.deepcopy(dict(fixed))
        for (name, values), index in zip(swept.items(), position, strict=True):
            if not name.startswith(CASE):
                assign(settings, name, values[index])
        try:
            points[position] = validate_with_hints(model, settings)
        except SettingError as error:
            name = next(
                (name for name in swept if f"{'.'.join(map(str, error.location))}.".startswith(f"{name}.")), None
            )
            raise (SettingError(("sweep", name), error.cause) if name else error) from None
    if len({point.own_dimensions() for point in points.values()}) > 1:
        raise SettingError(("sweep",), "its points are moments and periods, which cannot share a cube.")
    for name in swept.keys() & next(iter(points.values())).own_dimensions():
        raise SettingError(
            ("sweep", name), f"each point of this market runs along `{name}`. Use a study for each value."
        )
    require_every_setting_used([*fixed, *swept], list(points.values()))
    return Sweep(
        {
            name: _case_values(name, values) if name.startswith(CASE) else _validated_values(name, axis, points)
            for axis, (name, values) in enumerate(swept.items())
        },
        points,
    )


def _part(settings: Any, key: str) -> Any:
    """A setting, or one of some groups that the user has named, such as reserve products."""
    if isinstance(settings, dict) and isinstance(settings.get(key), Settings):
        return settings[key]
    return getattr(settings, key)


def checked_sweep(swept: Any) -> dict[str, list[Any]]:
    if not isinstance(swept, Mapping):
        raise SettingError(("sweep",), "should map settings to lists of values, such as {alpha: [0, 0.9]}.")
    swept = {str(name): _listed(str(name), given) for name, given in swept.items()}
    for name, values in swept.items():
        if name in ("market", "cases", "case", *(CASE + source for source in _SOURCES)):
            raise SettingError(("sweep", name), "this cannot be swept. A study has one market and a list of `cases`.")
        if (
            not isinstance(values, list)
            or not values
            or any(isinstance(value, list | tuple | Mapping) for value in values)
        ):
            raise SettingError(("sweep", name), "should be a list of one or more single values, or a range.")
    return swept


def _listed(name: str, given: Any) -> Any:
    """A notebook may give a tuple, a `range` or an array."""
    if isinstance(given, Mapping):
        return _spelt_out(name, given)
    if isinstance(given, str) or not isinstance(given, Iterable):
        return given
    return [value.tolist() if hasattr(value, "tolist") else value for value in given]


class _Range(Settings):
    start: Number = Field(alias="from")
    to: Number
    count: Annotated[Count, Field(ge=2, le=MOST_POINTS)] | None = None
    step: Positive | None = None


def _spelt_out(name: str, given: Mapping[str, Any]) -> list[float]:
    """Values are rounded to twelve digits, so that they read as they would have been typed."""
    for key in (key for key in given if key not in _RANGE_KEYS):
        raise SettingError(("sweep", name, key), f"a range has no such key. {suggestion(str(key), _RANGE_KEYS)}")
    span = validate(_Range, dict(given), "sweep", name)
    if (span.count is None) == (span.step is None):
        raise SettingError(("sweep", name), "a range has `from` and `to`, and either `count` or `step`.")
    if span.to <= span.start:
        raise SettingError(("sweep", name), "`to` must be above `from`.")
    step = span.step or (span.to - span.start) / ((span.count or 2) - 1)
    steps = (span.to - span.start) / step + 1e-9
    if steps >= MOST_POINTS:
        raise SettingError(("sweep", name), f"this is {steps:,.0f} points, and the limit is {MOST_POINTS:,}.")
    digits = 11 - math.floor(math.log10(max(abs(span.start), abs(span.to))))
    values = [round(span.start + index * step, digits) + 0.0 for index in range(int(steps) + 1)]
    return [int(value) for value in values] if all(value.is_integer() for value in values) else values


def assign(settings: dict[str, Any], name: str, value: Any) -> None:
    *parents, key = name.split(".")
    for parent in parents:
        settings = settings.setdefault(parent, {})
        if not isinstance(settings, dict):
            raise SettingError(("sweep", name), f"`{parent}` is not a mapping here, so it has no `{key}`.")
    if key in settings:
        raise SettingError(("sweep", name), "it is also set beside the sweep. Keep one of the two.")
    settings[key] = value


def require_every_setting_used(given: list[str], points: list[MarketSettings]) -> None:
    for name, reason in points[0].unused().items():
        if name in given and all(name in point.unused() for point in points):
            raise SettingError((name,), f"{reason}.")


def _validated_values(name: str, axis: int, points: dict[tuple[int, ...], MarketSettings]) -> list[Any]:
    try:
        by_index = {position[axis]: reduce(_part, name.split("."), point) for position, point in points.items()}
    except AttributeError:
        raise SettingError(("sweep", name), "only whole settings can be swept, not one element's value.") from None
    values = list(by_index.values())
    if not all(value is None or isinstance(value, str | int | float) for value in values):
        raise SettingError(("sweep", name), f"this is a group of settings. Sweep one of them, such as `{name}.file`.")
    return _distinct(name, values)


def _case_values(name: str, values: list[Any]) -> list[Any]:
    return _distinct(name, CaseSetting.named(name.removeprefix(CASE)).validated(values))


def _distinct(name: str, values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise SettingError(("sweep", name), f"{next(v for v in values if values.count(v) > 1)} is listed twice.")
    return values
