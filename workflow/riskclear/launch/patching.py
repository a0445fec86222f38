"""Changing a part of Snakemake. Python would as gladly set a name that nothing reads any more."""

import sys
from typing import Any


def original(owner: Any, name: str) -> Any:
    """What is about to be replaced. If it has moved, the run ends."""
    if not hasattr(owner, name):
        where = getattr(owner, "__name__", type(owner).__name__)
        sys.exit(
            f"Error: riskclear adjusts `{where}.{name}`, which this version of Snakemake or its plugins does not have. "
            "Install versions that riskclear declares: `pip check` names those that differ."
        )
    return getattr(owner, name)


def patch(owner: Any, name: str, value: Any) -> None:
    original(owner, name)
    setattr(owner, name, value)
