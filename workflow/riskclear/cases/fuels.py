"""Which units burn a fuel. Cases spell their carriers in many ways, so names are compared word by word."""

import re
from collections.abc import Iterable

import numpy as np

from riskclear.arrays import Bools
from riskclear.cases.tables import Component
from riskclear.config.messages import SettingError
from riskclear.errors import listing

_MEANINGS = {
    "natural": "",
    **dict.fromkeys(("ng", "naturalgas", "natgas"), "gas"),
    **dict.fromkeys(("ccgt", "ngcc"), "gas cc"),
    **dict.fromkeys(("ocgt", "ngct"), "gas ct"),
    "lng": "gas lng",
    **{kind: f"oil {kind}" for kind in ("dfo", "rfo", "diesel", "distillate", "kerosene", "jetfuel")},
    **{kind: f"coal {kind}" for kind in ("lignite", "anthracite", "bituminous", "hardcoal")},
    "uranium": "nuclear",
}


def units_by_fuel(units: Component, fuels: Iterable[str]) -> dict[str, Bools]:
    """A unit that several of the `fuels` cover goes to the narrowest: to `gas_cc` and not to `gas`."""
    carriers = units.text("carrier")
    known = sorted(set(carriers.tolist()) - {""})
    covered = {fuel: {name for name in known if _words(fuel) and _words(fuel) <= _words(name)} for fuel in fuels}
    for fuel in (fuel for fuel, names in covered.items() if not names):
        there_are = f"Its fuels are {listing(known, 30)}." if known else "It names no fuels: no unit has a `carrier`."
        raise SettingError(("fuel_price_scale", fuel), f"no unit of {units.source} burns '{fuel}'. {there_are}")
    fuel_of: dict[str, str] = {}
    for fuel in sorted(covered, key=lambda fuel: len(_words(fuel))):
        for name in sorted(covered[fuel]):
            if name in fuel_of and not _words(fuel_of[name]) < _words(fuel):
                raise SettingError(("fuel_price_scale", fuel), f"both this and '{fuel_of[name]}' cover '{name}'.")
            fuel_of[name] = fuel
    return {fuel: np.isin(carriers, [name for name in fuel_of if fuel_of[name] == fuel]) for fuel in covered}


def _words(name: str) -> set[str]:
    written = re.findall(r"[^\W_]+", name.casefold())
    return {word for each in written for word in _MEANINGS.get(each, each).split()}
