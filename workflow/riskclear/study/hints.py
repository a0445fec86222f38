"""Saying where a key belongs, when it is a real one in the wrong place."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from riskclear import markets
from riskclear.config.case import CaseSettings
from riskclear.config.comparison import ComparisonSettings
from riskclear.config.messages import Model, SettingError, validate
from riskclear.config.simulation import SimulationSettings

_OTHER_OWNERS: dict[str, type[BaseModel]] = {
    "a comparison": ComparisonSettings,
    "a simulation": SimulationSettings,
    "a case under `cases`": CaseSettings,
}


def validate_with_hints(model: type[Model], values: Any, *location: str) -> Model:
    """As `validate`. A key that another market has is no misspelling, so the error names that market."""
    try:
        return validate(model, values)
    except SettingError as error:
        key = error.location[0] if error.location else None
        if isinstance(key, str) and key not in model.model_fields and (owners := _owners(key)):
            market = values.get("market") if isinstance(values, Mapping) and "market" in model.model_fields else None
            here = f"not of {market}" if isinstance(market, str) else "and does not belong here"
            raise SettingError(
                (*location, key), f"unknown key. It is a setting of {_joined(owners)}, {here}."
            ) from None
        raise error.under(*location) from None


def _owners(key: str) -> list[str]:
    owners = [name for name in markets.registry() if key in markets.settings_model(name).model_fields]
    if len(owners) == len(markets.registry()):
        return ["a study"]
    return owners + [name for name, model in _OTHER_OWNERS.items() if key in model.model_fields]


def _joined(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
