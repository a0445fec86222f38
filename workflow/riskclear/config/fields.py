"""What a setting says of itself, for cubes, the docs and the command line."""

import json
from typing import get_args

from pydantic.fields import FieldInfo

from riskclear.config.base import Settings


def units_of(field: FieldInfo) -> str:
    return str(field.json_schema_extra.get("units", "")) if isinstance(field.json_schema_extra, dict) else ""


def default_of(field: FieldInfo) -> str:
    """As it would be written in YAML; empty unless it is a single value."""
    if isinstance(field.default, int | float):
        return json.dumps(field.default)
    return field.default if isinstance(field.default, str) else ""


def group_of(field: FieldInfo) -> type[Settings] | None:
    """The model of a setting that has settings of its own."""
    kinds = (field.annotation, *get_args(field.annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Settings)), None)
