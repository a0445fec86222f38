"""Swept values as text, for file names and for axes that mix kinds."""

import re
from typing import Any


def label(value: Any) -> str:
    """A setting's value as the config would spell it."""
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def dimension_name(setting: str) -> str:
    """Of a swept setting, which may hold a branch's name. NetCDF allows no slash in it, and no space at its end."""
    return re.sub(r"[/\x00-\x1f\x7f]| $", "_", setting)
