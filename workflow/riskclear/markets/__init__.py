"""The registry of market designs.

A family is a folder with two modules that the workflow calls. `settings` maps each market's name to its settings
model in `MARKETS`, and imports nothing heavy. `clearing` has `clear(inputs, settings)`, which returns a `Record`,
and `check(inputs, settings)`, which refuses settings that do not fit a grid.
"""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError, validate
from riskclear.errors import suggestion

FAMILIES = {
    "security": {
        "ed": "Economic dispatch",
        "psced": "Preventive security-constrained dispatch",
        "csced": "Corrective security-constrained dispatch",
        "rsced": "Risk-sensitive security-constrained dispatch",
    },
    "wind": {"cvar_ed": "CVaR dispatch under wind"},
    "lookahead": {"lookahead": "Scenario look-ahead dispatch"},
    "commitment": {"scuc": "Risk-aware unit commitment"},
    "chance": {"ccopf": "Chance-constrained AC dispatch"},
}
TITLES = {market: title for markets in FAMILIES.values() for market, title in markets.items()}
_FAMILY_OF = {market: family for family, markets in FAMILIES.items() for market in markets}


def family_of(market: str) -> str:
    return _FAMILY_OF[market]


def module_name(market: str, part: str) -> str:
    return f"{__name__}.{_FAMILY_OF[market]}.{part}"


def module(market: str, part: str) -> ModuleType:
    return import_module(module_name(market, part))


def settings_model(market: Any) -> type[MarketSettings]:
    if not isinstance(market, str) or market not in _FAMILY_OF:
        problem = "this key is required" if market is None else f"unknown market {market!r}"
        raise SettingError(("market",), f"{problem}. {suggestion(str(market or ''), _FAMILY_OF)}")
    return module(market, "settings").MARKETS[market]


def parse_settings(values: Mapping[str, Any]) -> MarketSettings:
    return validate(settings_model(values.get("market")), values)
