"""The registry of market designs. A family is a folder whose `__init__.py` lists its `MARKETS`."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError, validate
from riskclear.errors import suggestion
from riskclear.markets.descriptor import Market

FAMILIES = ("security", "wind", "lookahead", "commitment", "chance")


@cache
def registry() -> dict[str, Market]:
    return {market.name: market for family in FAMILIES for market in import_module(f"{__name__}.{family}").MARKETS}


def market_named(name: Any) -> Market:
    if not isinstance(name, str) or name not in registry():
        problem = "this key is required" if name is None else f"unknown market {name!r}"
        raise SettingError(("market",), f"{problem}. {suggestion(str(name or ''), registry())}")
    return registry()[name]


def settings_model(name: Any) -> type[MarketSettings]:
    return market_named(name).settings.load()


def parse_settings(values: Mapping[str, Any]) -> MarketSettings:
    return validate(settings_model(values.get("market")), values)
