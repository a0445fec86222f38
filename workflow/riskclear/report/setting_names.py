"""Swept settings in a reader's words: on an axis, and in the name of a point."""

from typing import Any

from riskclear.config.case import CASE
from riskclear.cubes.labels import label

RISK_LEVELS = {
    "alpha": "Risk aversion, alpha",
    "beta": "CVaR level of flows, beta",
    "rho": "Weight of the consumer cost, rho",
    "gamma": "CVaR level of outputs, gamma",
}
RISK_LEVEL_MEANINGS = {
    "alpha": "Alpha is the aversion to risk: at 0 the market plans for the mean outcome, at 0.9 for the worst tenth.",
    "beta": "Beta guards branches: at 0.9, flows keep their limits on average over the worst tenth of wind errors.",
    "gamma": "Gamma guards generators: at 0.9, each keeps its limits on average over the worst tenth of wind errors.",
}
# An axis's title, then a point's name. `element` is what follows the setting's own name, such as a fuel.
_OF_THE_CASE = {
    "load_scale": ("Factor on every load", "load × {value}"),
    "farm_scale": ("Factor on every farm", "wind × {value}"),
    "rating_scale": ("Factor on every branch rating", "ratings × {value}"),
    "fuel_price_scale": ("Factor on the price of {element}", "{element} price × {value}"),
    "carbon_price": ("Carbon price ($/t)", "carbon price ${value}/t"),
    "ratings": ("Rating of branch {element} (MW)", "branch {element} rated {value} MW"),
    "retire": ("Retired", "{value} retired"),
}


def axis_title(dim: str, units: str) -> str:
    setting, element = _case_setting(dim)
    if setting in _OF_THE_CASE:
        return _OF_THE_CASE[setting][0].format(element=element)
    title = "Length" if dim == "hours" else RISK_LEVELS.get(dim, dim)
    return title if units in ("1", "text") else f"{title} ({units})"


def axis_value(dim: str, value: Any) -> Any:
    if dim == f"{CASE}retire" and value == "null":
        return "nothing"
    return label(value) if isinstance(value, bool) else value


def point_name(dim: str, value: Any) -> str:
    (setting, element), text = _case_setting(dim), label(axis_value(dim, value))
    if setting in _OF_THE_CASE and text != "null":
        return _OF_THE_CASE[setting][1].format(element=element, value=text)
    if dim == "hours" and text != "null":
        return f"a length of {text} h"
    return {"case": text, "design": f"'{value}'"}.get(dim, f"{dim} {text}")


def _case_setting(dim: str) -> tuple[str, str]:
    setting, _, element = dim.removeprefix(CASE).partition(".")
    return (setting, element) if dim.startswith(CASE) else ("", "")
