"""Sweeping a setting of the case, such as `case.load_scale` or `case.ratings.A1`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, get_args, get_origin

from pydantic import create_model
from pydantic.fields import FieldInfo

from riskclear.config.base import Settings
from riskclear.config.case import CASE, CaseSettings
from riskclear.config.fields import group_of
from riskclear.config.messages import SettingError, validate
from riskclear.errors import suggestion


@dataclass(frozen=True)
class CaseSetting:
    path: tuple[str, ...]
    """Down to the setting, through any group such as `wind`."""
    field: FieldInfo
    key: str | None
    """In a setting that maps names to values: the one name, which may itself hold dots."""

    @classmethod
    def named(cls, name: str) -> Self:
        """`name` is what follows `case.`."""
        model: type[Settings] = CaseSettings
        path: list[str] = []
        rest = name
        while True:
            setting, dot, rest = rest.partition(".")
            if setting not in model.model_fields:
                raise _error(name, f"unknown key. {suggestion(setting, model.model_fields, shown=30)}")
            path.append(setting)
            field = model.model_fields[setting]
            if not (dot and (group := group_of(field))):
                break
            model = group
        is_mapping = any(get_origin(kind) is dict for kind in get_args(field.annotation))
        if is_mapping and not rest:
            raise _error(name, f"this maps names to values. Sweep one of them, as `{CASE}{'.'.join(path)}.NAME`.")
        if dot and not is_mapping:
            raise _error(name, f"`{setting}` is not a mapping, so it has no `{rest}`.")
        return cls(tuple(path), field, rest or None)

    @property
    def location(self) -> tuple[str, ...]:
        return (*self.path, self.key) if self.key else self.path

    def validated(self, values: list[Any]) -> list[Any]:
        """As the case will read them, so that `1` and `1.0` are one factor, and `1` and `"1"` one unit."""
        kind: Any = self.field.annotation
        model = create_model("Swept", __base__=Settings, value=(kind, self.field))
        validated = []
        for value in values:
            given = {self.key: value} if self.key and value is not None else value
            try:
                read = validate(model, {"value": given}).model_dump()["value"]
            except SettingError as error:
                raise _error(".".join(self.location), error.cause) from None
            if read is None or group_of(self.field):
                validated.append(value)
            elif self.key:
                validated.append(read[self.key])
            else:
                validated.append(read[0] if isinstance(read, list) else read)
        return validated

    def assign(self, case: dict[str, Any], value: Any) -> None:
        """In a mapping, null takes the name out."""
        *parents, last = self.location
        for parent in parents:
            case = case.setdefault(parent, {})
        case[last] = value
        if self.key and value is None:
            del case[last]


def changed_case(case: CaseSettings, changes: Mapping[str, Any]) -> CaseSettings:
    if not changes:
        return case
    values = case.model_dump(exclude_defaults=True)
    for name, value in sorted(changes.items()):
        if any(name.startswith(f"{other}.") and not CaseSetting.named(other).key for other in changes):
            raise _error(name, "the group that it is in is swept too. Keep one of the two.")
        CaseSetting.named(name).assign(values, value)
    try:
        return validate(CaseSettings, values)
    except SettingError as error:
        group = next(name for name in changes if name.partition(".")[0] == error.location[0])
        missing = f"the case's `{'.'.join(map(str, error.location))}`: "
        raise _error(group, missing + error.cause) from None


def swept_name(error: SettingError, changes: Mapping[str, Any]) -> str | None:
    """The one of a sweep's `changes` that an error in a case's settings is about, if any is."""
    return next((CASE + name for name in changes if CaseSetting.named(name).location == error.location), None)


def _error(name: str, cause: str) -> SettingError:
    return SettingError(("sweep", CASE + name), cause)
