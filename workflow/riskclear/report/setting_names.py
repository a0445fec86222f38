"""Swept settings in a reader's words, on an axis. `cubes/point_names.py` has the names of points."""

from typing import Any

from riskclear.config.case import CASE
from riskclear.cubes.labels import label
from riskclear.cubes.point_names import setting_name, setting_words, split_element
from riskclear.report.wording import capitalised

RISK_LEVELS = {
    "alpha": "Risk aversion, alpha",
    "beta": "Caution about flows, beta",
    "rho": "Weight of the consumer cost, rho",
    "gamma": "Caution about outputs, gamma",
}
# `element` is what follows the setting's own name, such as a fuel.
_TITLES = {
    "hours": "Length (h)",
    "model": "Margins",
    "epsilon": "Accepted chance of breaking a limit, epsilon",
    "voll": "Value of lost load ($/MWh)",
    "samples.count": "Samples",
    f"{CASE}load_scale": "Factor on every load",
    f"{CASE}farm_scale": "Factor on every farm",
    f"{CASE}rating_scale": "Factor on every branch rating",
    f"{CASE}fuel_price_scale": "Factor on the price of {element}",
    f"{CASE}carbon_price": "Carbon price ($/t)",
    f"{CASE}ratings": "Rating of branch {element} (MW)",
    f"{CASE}retire": "Retired",
}


def axis_title(dim: str, units: str) -> str:
    setting, element = split_element(dim)
    if setting in _TITLES:
        return _TITLES[setting].format(element=element)
    title = RISK_LEVELS.get(dim) or capitalised(setting_words(dim))
    return title if units in ("1", "text") else f"{title} ({units})"


def axis_value(dim: str, value: Any) -> Any:
    """Numbers stay numbers. What only a config would say, such as `null`, is put in words."""
    if dim == f"{CASE}retire" and value == "null":
        return "nothing"
    if dim == "model" or label(value) in ("null", "true", "false"):
        return setting_name(dim, value)
    return value
