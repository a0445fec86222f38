"""Swept values as text, for file names and for axes that mix kinds."""

from typing import Any


def label(value: Any) -> str:
    """A setting's value as the config would spell it."""
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
