"""A simulation's designs, each with the settings of its two markets. What would favour one is refused here."""

import copy
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from riskclear import markets
from riskclear.config.case import CASE
from riskclear.config.day import DaySettings
from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError, validate
from riskclear.config.period import PeriodSettings
from riskclear.config.simulation import SIMULATION, SimulationSettings
from riskclear.config.times import as_duration, minutes
from riskclear.cubes.labels import label
from riskclear.errors import suggestion
from riskclear.markets.commitment import CONVEX_HULL
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.simulation.chunk import Design
from riskclear.study.hints import validate_with_hints
from riskclear.study.sweep import MOST_POINTS, Sweep, assign, checked_sweep, expand, require_every_setting_used

DAY_AHEAD, REAL_TIME = SIDES = ("day_ahead", "real_time")
PRICING_PENALTY = 2000.0
_OPERATOR_SETTINGS = {DAY_AHEAD: ("lookahead_hours",), REAL_TIME: ("lead", "fast_start")}
# What the simulation fixes for every design, and why.
_FIXED = {
    **dict.fromkeys(
        ("time", "hours", "intervals", "step", "window_hours", "load_profile", "frozen"),
        "all serve the same days and demand",
    ),
    **dict.fromkeys(("cost_model", "cost_tolerance"), "all are scored at the study's offers"),
    **dict.fromkeys(("ramps", "ramp_rate", "ramp_scale"), "units move at the study's rates in both markets"),
    **dict.fromkeys(("frontier", "detailed_intervals", "detailed_outages"), "a simulation does not store it"),
    **dict.fromkeys(("line_limits", "overload_penalty"), "all keep to the limits of the same grid"),
    "test_count": "the simulated days are its test",
}
# These describe the units, so a design that had its own would escape costs that the others bear.
_OF_THE_UNITS = ("start_up_cost", "min_up_time", "min_down_time", "initial_state")
_OF_VALIDATION = {"held_out", "held_out_file", "split_seed", "validation_count"}


@dataclass(frozen=True)
class Simulation:
    cases: list[str]
    sweep: Sweep
    """Of the settings that the designs share."""
    designs: dict[tuple[int, ...], dict[str, Design]]
    """At each position of that sweep."""

    @property
    def settings(self) -> list[MarketSettings]:
        return [each for designs in self.designs.values() for design in designs.values() for each in design.markets]


def is_simulation(values: Mapping[str, Any]) -> bool:
    designs = values.get("designs")
    entries = designs.values() if isinstance(designs, Mapping) and "market" not in values else ()
    has_two_markets = any(isinstance(entry, Mapping) and entry.keys() & set(SIDES) for entry in entries)
    return values.get("market") == SIMULATION or has_two_markets


def expand_simulation(values: Mapping[str, Any], swept: Any, cases: list[str]) -> Simulation:
    fixed = dict(values)
    entries = fixed.pop("designs", None)
    if not isinstance(entries, Mapping) or not entries or not all(isinstance(e, Mapping) for e in entries.values()):
        example = "{today: {day_ahead: {market: scuc}, real_time: {market: ed}}}"
        raise SettingError(("designs",), f"should map names to pairs of markets, such as {example}.")
    sweep, designs, chunks = expand(fixed, swept, len(cases), SimulationSettings), {}, 0
    for position, shared in sweep.points.items():
        assert isinstance(shared, SimulationSettings)
        designs[position] = _all_designs(entries, shared)
        chunks += len(cases) * len(designs[position]) * len(chunks_of(shared))
        if chunks > MOST_POINTS:
            raise SettingError(("designs",), f"with their days these are over the limit of {MOST_POINTS:,} jobs.")
    return Simulation(cases, sweep, designs)


def chunks_of(shared: SimulationSettings) -> list[range]:
    days, size = shared.days, shared.chunk_days
    return [range(first, min(first + size, days)) for first in range(0, days, size)]


def _all_designs(entries: Mapping[Any, Mapping[str, Any]], shared: SimulationSettings) -> dict[str, Design]:
    designs: dict[str, Design] = {}
    for name, entry in entries.items():
        if not str(name).strip():
            raise SettingError(("designs",), "a design's name cannot be empty.")
        try:
            found = _swept_designs(str(name), dict(entry), shared)
        except SettingError as error:
            raise error.under("designs", str(name)) from None
        for twice in sorted(found.keys() & designs.keys()):
            raise SettingError(("designs", str(name)), f"another design is also named '{twice}'.")
        designs |= found
        for design in found.values():
            _require_same_units(str(name), design, next(iter(designs.values())))
    return designs


def _require_same_units(name: str, design: Design, first: Design) -> None:
    for key in _OF_THE_UNITS:
        if getattr(design.day_ahead, key) != getattr(first.day_ahead, key):
            raise SettingError(
                ("designs", name, DAY_AHEAD, key), "all designs have the same units. Give each the same."
            )


def _swept_designs(name: str, entry: dict[str, Any], shared: SimulationSettings) -> dict[str, Design]:
    swept = checked_sweep(entry.pop("sweep", None) or {})
    for key in (key for key in entry if key not in SIDES):
        raise SettingError((key,), f"unknown key. {suggestion(str(key), [*SIDES, 'sweep'])}")
    for side in (side for side in SIDES if not isinstance(entry.get(side), Mapping)):
        raise SettingError((side,), "this key is required, with a `market` and its settings.")
    for key in swept:
        if key.startswith(CASE) or key == "seed":
            raise SettingError(("sweep", key), "all designs have the same case and luck. Sweep it for the study.")
        if key.partition(".")[0] not in SIDES or key.partition(".")[2] in ("", "market"):
            raise SettingError(("sweep", key), "name a setting of one of the markets, such as `real_time.alpha`.")
    designs, given = {}, {}
    for values in _combinations(swept):
        given = copy.deepcopy({side: dict(entry[side]) for side in SIDES})
        for key, value in values.items():
            assign(given, key, value)
        title = ", ".join([name, *(f"{key} {label(value)}" for key, value in values.items())])
        if title in designs:
            raise SettingError(("sweep",), f"it gives '{title}' twice.")
        try:
            designs[title] = _design(given, shared)
        except SettingError as error:
            key = ".".join(map(str, error.location))
            raise (SettingError(("sweep", key), error.cause) if key in swept else error) from None
    for side in SIDES:
        try:
            require_every_setting_used(list(given[side]), [getattr(design, side) for design in designs.values()])
        except SettingError as error:
            raise error.under(side) from None
    return designs


def _combinations(swept: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    for count, values in enumerate(itertools.product(*swept.values())):
        if count == MOST_POINTS:
            raise SettingError(("sweep",), f"this is over the limit of {MOST_POINTS:,} designs.")
        yield dict(zip(swept, values, strict=True))


def _design(given: Mapping[str, dict[str, Any]], shared: SimulationSettings) -> Design:
    settings, schemes = [], []
    for side in SIDES:
        entry = dict(given[side])
        try:
            own = {key: entry.pop(key) for key in _OPERATOR_SETTINGS[side] if key in entry}
            shared = validate(SimulationSettings, shared.model_dump() | own)
            scheme = entry.pop("scheme", None)
            settings.append(_market_settings(side, entry, shared))
            schemes.append(_scheme(scheme, settings[-1]))
        except SettingError as error:
            raise error.under(side) from None
    day_ahead, real_time = settings
    assert isinstance(day_ahead, CommitmentSettings)
    if isinstance(day_ahead.spinning_reserve, tuple):
        raise SettingError((DAY_AHEAD, "spinning_reserve"), "in a simulation, this is one number for all hours.")
    return Design(shared, day_ahead, real_time, *schemes)


def _scheme(asked: Any, settings: MarketSettings) -> str:
    schemes = markets.market_named(settings.market).schemes
    if getattr(settings, "convex_hull", False):
        schemes = (*schemes, CONVEX_HULL)
    if asked is not None and asked not in schemes:
        raise SettingError(("scheme",), f"{settings.market} has no scheme {asked!r}. {suggestion(str(asked), schemes)}")
    return str(asked or schemes[-1])


def _market_settings(side: str, entry: dict[str, Any], shared: SimulationSettings) -> MarketSettings:
    model = markets.settings_model(entry.get("market"))
    if side == DAY_AHEAD and model is not CommitmentSettings:
        raise SettingError(("market",), "the day-ahead market commits units, so it is `scuc`.")
    if side == REAL_TIME and not issubclass(model, PeriodSettings | DaySettings):
        raise SettingError(("market",), f"real time needs a DC market that dispatches, which {entry['market']} is not.")
    for key in entry.keys() & _FIXED.keys():
        raise SettingError((key,), f"a design cannot set this, because {_FIXED[key]}.")
    if "voll" in entry and "voll" not in model.model_fields:
        raise SettingError(("voll",), "this market sheds load at the study's `voll`. Set that.")
    defaults = _defaults(side, shared)
    defaults = {name: value for name, value in defaults.items() if name in model.model_fields}
    if issubclass(model, PeriodSettings):
        defaults["hours"] = 1
        # At the markets' usual penalty, real load would be shed to guard against an outage that has not happened.
        if "violation_penalty" in defaults:
            defaults["violation_penalty"] = shared.voll / 4
    penalties = (defaults | entry).get("violation_penalty"), entry.get("overload_penalty")
    if "pricing_penalty" in defaults:
        defaults["pricing_penalty"] = min(
            [PRICING_PENALTY, *(each for each in penalties if isinstance(each, int | float))]
        )
    if samples := _samples(side, entry.get("samples"), model, shared):
        entry = entry | {"samples": samples}
    return validate_with_hints(model, defaults | entry)


def _defaults(side: str, shared: SimulationSettings) -> dict[str, Any]:
    """For the markets that have such a setting."""
    inherited = shared.model_dump(include={"cost_model", "cost_tolerance", "solver", "reference_bus", "voll", "step"})
    inherited |= {"pricing_penalty": PRICING_PENALTY, "violation_penalty": max(1e5, 10 * shared.voll)}
    return inherited | ({"time_limit": shared.time_limit, "real_time_voll": shared.voll} if side == DAY_AHEAD else {})


def _samples(side: str, own: Any, model: type[MarketSettings], shared: SimulationSettings) -> Any:
    """The study's, changed by the market's `own`. Real time's errors are those of the time until it clears again."""
    field = model.model_fields.get("samples")
    if field is None or (own is None and field.default is None) or not isinstance(own, Mapping | None):
        return own
    # A market that counts `scenarios` draws that many.
    unused = {"count"} if "scenarios" in model.model_fields else set()
    samples = shared.samples.model_dump(exclude_defaults=True, exclude=unused) | dict(own or {})
    for key in sorted(samples.keys() & _OF_VALIDATION):
        raise SettingError(("samples", key), "a simulation holds out no errors: the simulated days are its test.")
    if side == REAL_TIME and not samples.get("file"):
        horizon = as_duration(f"{max(minutes(shared.step), minutes(shared.lead))}min")
        samples = {"horizon": horizon, "step": shared.step} | samples
    return samples
