"""Points and designs in a reader's words. Each name can follow "with": with 30 scenarios, with full margins."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from riskclear.config.case import CASE
from riskclear.cubes.labels import label

# For a value that is a number.
_AMOUNTS = {
    "alpha": "alpha {}",
    "beta": "beta {}",
    "gamma": "gamma {}",
    "rho": "rho {}",
    "epsilon": "epsilon {}",
    "scenarios": "{} scenario{s}",
    "discard": "{} scenario{s} discarded",
    "horizon": "a horizon of {} interval{s}",
    "intervals": "{} interval{s}",
    "hours": "{} hour{s}",
    "days": "{} day{s}",
    "window_hours": "windows of {} h",
    "lookahead_hours": "a look-ahead of {} h",
    "samples.count": "{} sample{s}",
    "samples.seed": "sample seed {}",
    "voll": "lost load at ${}/MWh",
    "violation_penalty": "a violation penalty of ${}/MWh",
    "overload_penalty": "an overload penalty of ${}/MWh",
    "pricing_penalty": "a pricing penalty of ${}/MWh",
    "contingencies.probability": "outage probability {}",
    "contingencies.total_probability": "total outage probability {}",
    "error_scale": "errors × {}",
    "ramp_scale": "ramp rates × {}",
    "ramp_limit": "a ramp limit of {} MW",
    "reserve_limit": "a reserve limit of {} MW",
    "mip_gap": "MIP gap {}",
    f"{CASE}load_scale": "load × {}",
    f"{CASE}farm_scale": "wind × {}",
    f"{CASE}rating_scale": "ratings × {}",
    f"{CASE}fuel_price_scale": "{element} price × {}",
    f"{CASE}carbon_price": "carbon at ${}/t",
    f"{CASE}ratings": "branch {element} rated {} MW",
}
# For any value but `null`.
_CHOICES = {
    "model": "{} margins",
    "policy": "{} planning",
    "method": "the {} method",
    "solver": "the {} solver",
    "certificate": "the {} certificate",
    "margins": "{} margins",
    "slack": "a {} slack",
    "recourse": "recourse by {}",
    "cost_model": "{} costs",
    "step": "steps of {}",
    "samples.season": "{} errors",
}
_SPECIAL = {
    ("model", "deterministic"): "no margins",
    ("violation_penalty", "null"): "hard outage limits",
    ("overload_penalty", "null"): "hard flow limits",
    ("pricing_penalty", "null"): "no pricing run",
    ("reserves", "null"): "no reserve products",
    ("reserves", "case"): "the case's reserve products",
    ("contingencies", "null"): "no outages",
    ("hours", "null"): "the default length",
    ("convex_hull", "true"): "convex-hull prices",
    ("convex_hull", "false"): "no convex-hull prices",
    (f"{CASE}retire", "null"): "nothing retired",
}
_SIDES = {"day_ahead": "day ahead", "real_time": "in real time"}
_STATES = {"true": "on", "false": "off", "null": "unset"}
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")
_LAST_SETTING = re.compile(r"(.+), ([a-z][a-z_.]*) ([\w.:+-]+)", re.DOTALL)


def point_name(settings: Mapping[str, Any]) -> str:
    """From a point's coordinates in a cube: `{"case": "rts", "scenarios": 30}` is "rts, 30 scenarios"."""
    return ", ".join(setting_name(dim, value) for dim, value in settings.items())


def setting_name(dim: str, value: Any) -> str:
    """Of one value along one of a cube's dimensions."""
    text = label(value)
    if dim == "case":
        return text
    if dim == "design":
        return design_name(text)
    side, _, of_the_side = dim.partition(".")
    if side in _SIDES:
        return f"{setting_name(of_the_side, value)} {_SIDES[side]}"
    if (dim, text) in _SPECIAL:
        return _SPECIAL[dim, text]
    setting, element = split_element(dim)
    if setting in _AMOUNTS and _NUMBER.fullmatch(text):
        digits = f"{int(text):,}" if text.isdigit() and setting != "samples.seed" else text
        return _AMOUNTS[setting].format(digits, element=element, s="" if text == "1" else "s")
    if dim in _CHOICES and text != "null":
        return _CHOICES[dim].format(text.replace("_", "-"))
    if dim == f"{CASE}retire":
        return f"unit {text} retired"
    if dim == "time":
        return "time " + re.sub(r"(?<=\d)T(?=\d\d:)", " ", text)
    return f"{setting_words(dim)} {_STATES.get(text, text)}"


def setting_words(dim: str) -> str:
    """`samples.load_sigma` is "samples load sigma". The name of a fuel, a branch or a product stays as it is."""
    setting, element = split_element(dim)
    if setting.startswith("reserves."):
        product, _, own = setting.removeprefix("reserves.").rpartition(".")
        return f"{product} {own.replace('_', ' ')}".strip()
    return f"{re.sub('[_.]', ' ', setting.removeprefix(CASE))} {element}".strip()


def split_element(dim: str) -> tuple[str, str]:
    """A setting of the case, and the element that it is for: `case.fuel_price_scale` and `gas`."""
    if not dim.startswith(CASE):
        return dim, ""
    setting, _, element = dim.removeprefix(CASE).partition(".")
    return CASE + setting, element


def design_name(stored: str) -> str:
    """A cube calls a swept design "scenario, scenarios 30". This is "scenario (30 scenarios)"."""
    name, swept = stored, list[str]()
    while (found := _LAST_SETTING.fullmatch(name)) and _is_setting(found[2]):
        name = found[1]
        swept.insert(0, setting_name(found[2], found[3]))
    return f"{name} ({', '.join(swept)})" if swept else name


def design_names(stored: Sequence[str]) -> list[str]:
    """Of all a study's designs. They stay as they are if two would read alike."""
    names = [design_name(name) for name in stored]
    return names if len(set(names)) == len(names) else list(stored)


def _is_setting(word: str) -> bool:
    """Any other word after a comma is part of the name that the user gave."""
    return word in _AMOUNTS or word in _CHOICES or "_" in word or word.startswith(("samples.", "contingencies."))
