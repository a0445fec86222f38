"""A comparison's designs as the points to clear. What would make the replay unfair is refused here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from riskclear import markets
from riskclear.config.case import CASE
from riskclear.config.comparison import ComparisonSettings
from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError
from riskclear.config.period import PeriodSettings
from riskclear.cubes.labels import label
from riskclear.errors import suggestion
from riskclear.study.hints import validate_with_hints
from riskclear.study.sweep import MOST_POINTS, expand

_SHARED = ("cost_model", "cost_tolerance", "solver", "time_limit", "reference_bus", "ramp_rate", "ramp_scale", "voll")
# What the comparison fixes for every design, and why.
_FIXED = {
    **dict.fromkeys(
        ("time", "hours", "intervals", "step", "load_profile", "frozen"), "all serve one period and demand"
    ),
    **dict.fromkeys(("cost_model", "cost_tolerance"), "all are scored at the same offers"),
    **dict.fromkeys(
        ("ramp_rate", "ramp_scale", "min_up_time", "min_down_time", "start_up_cost", "initial_state"),
        "all have the same units",
    ),
    **dict.fromkeys(
        ("samples.held_out", "samples.split_seed", "samples.held_out_file"), "none may train on the errors that test it"
    ),
    "frontier": "only the points of a sweep are replayed",
}


@dataclass(frozen=True)
class Design:
    scheme: str
    points: dict[str, MarketSettings]
    """By the start of the time that each clears."""


@dataclass(frozen=True)
class Comparison:
    cases: list[str]
    shared: ComparisonSettings
    designs: dict[str, Design]

    @property
    def settings(self) -> list[MarketSettings]:
        return [point for design in self.designs.values() for point in design.points.values()]


def expand_comparison(values: Mapping[str, Any], cases: list[str], *, has_storage: bool = False) -> Comparison:
    fixed = dict(values)
    entries = fixed.pop("designs", None)
    if len(cases) != 1:
        raise SettingError(("cases",), "a comparison has one case. Use a study for each.")
    if not isinstance(entries, Mapping) or not entries or not all(isinstance(e, Mapping) for e in entries.values()):
        raise SettingError(("designs",), "should map names to markets, such as {plain: {market: ed}}.")
    shared, designs = validate_with_hints(ComparisonSettings, fixed), dict[str, Design]()
    for name, entry in entries.items():
        if not str(name).strip():
            raise SettingError(("designs",), "a design's name cannot be empty.")
        try:
            found = _designs(str(name), dict(entry), shared, has_storage)
        except SettingError as error:
            raise error.under("designs", str(name)) from None
        for twice in sorted(found.keys() & designs.keys()):
            raise SettingError(("designs", str(name)), f"another design is also named '{twice}'.")
        designs |= found
        if (size := len(designs) * shared.hours) > MOST_POINTS:
            raise SettingError(
                ("designs",), f"with their hours these are {size:,} points; the limit is {MOST_POINTS:,}."
            )
    return Comparison(cases, shared, designs)


def _designs(name: str, entry: dict[str, Any], shared: ComparisonSettings, has_storage: bool) -> dict[str, Design]:
    swept, market = entry.pop("sweep", None) or {}, markets.market_named(entry.get("market"))
    if not market.is_dc:
        cause = "schedules for losses and voltages, which the DC replay would count as waste"
        raise SettingError(("market",), f"{market.name} {cause}.")
    if (scheme := entry.pop("scheme", market.schemes[-1])) not in (
        schemes := [*market.schemes, *market.optional_schemes]
    ):
        raise SettingError(("scheme",), f"{market.name} has no scheme {scheme!r}. {suggestion(str(scheme), schemes)}")
    if (setting := market.optional_schemes.get(scheme)) and entry.get(setting) is not True:
        raise SettingError(("scheme",), f"{scheme} needs `{setting}: true`.")
    model = markets.settings_model(market.name)
    own = entry.get("samples", {})
    for key in (*entry, *swept, *(f"samples.{key}" for key in (own if isinstance(own, Mapping) else ()))):
        if key.startswith(CASE):
            raise SettingError(("sweep", key), "all the designs of a comparison have the same case.")
        if key in _FIXED:
            raise SettingError(tuple(key.split(".")), f"a design cannot set this, because {_FIXED[key]}.")
    entry = _with_shared(entry, swept if isinstance(swept, Mapping) else {}, model, shared)
    is_one_point = model.commits_units
    has_windows = shared.hours > 1 and "window_hours" in {*entry, *swept}
    if issubclass(model, PeriodSettings) and (has_storage or has_windows):
        # Storage links the hours, so they are one period. Ramps stay out of it, as where each hour is a point.
        defaults = {"hours": shared.hours, "window_hours": shared.hours, "ramps": False}
        entry, is_one_point = {key: value for key, value in defaults.items() if key not in swept} | entry, True
    sweeps = {
        str(time): expand(entry | {"time": time}, swept, 1) for time in shared.times()[: 1 if is_one_point else None]
    }
    values = next(iter(sweeps.values())).values
    return {
        ", ".join(
            [name, *(f"{key} {label(values[key][index])}" for key, index in zip(values, position, strict=True))]
        ): Design(scheme, {time: sweep.points[position] for time, sweep in sweeps.items()})
        for position in next(iter(sweeps.values())).points
    }


def _takes_samples(entry: dict[str, Any], swept: Mapping[str, Any], model: type[MarketSettings]) -> bool:
    """Where they are optional, only if the design names them."""
    if "samples" not in model.model_fields:
        return False
    is_named = "samples" in entry or any(str(name).startswith("samples.") for name in swept)
    return is_named or model.model_fields["samples"].default is not None


def _with_shared(
    entry: dict[str, Any], swept: Mapping[str, Any], model: type[MarketSettings], shared: ComparisonSettings
) -> dict[str, Any]:
    """A design starts from the comparison's settings wherever it has the same ones."""
    given = shared.model_dump(exclude_defaults=True)
    defaults = {name: given[name] for name in _SHARED if name in given and name in model.model_fields}
    if _takes_samples(entry, swept, model):
        defaults["samples"] = {
            key: value for key, value in given.get("samples", {}).items() if key != "validation_count"
        }
    defaults = model.in_comparison(defaults, shared.model_dump())
    settings = {name: value for name, value in defaults.items() if name not in swept} | entry
    if "samples" in defaults and isinstance(own := entry.get("samples", {}), Mapping):
        unswept = {key: value for key, value in defaults["samples"].items() if f"samples.{key}" not in swept}
        settings["samples"] = unswept | dict(own)
    return settings
