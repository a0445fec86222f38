"""What a PyPSA network can say that the markets cannot model. One message refuses all that is not ignored."""

import logging
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.cases.edits import COST_TERMS, RAMP_LIMITS
from riskclear.cases.storage import STORAGE_LISTS
from riskclear.cases.tables import Component, NetworkTables, Profile
from riskclear.config.case import Ignorable
from riskclear.errors import InputError, listing

logger = logging.getLogger(__name__)

SIZES = {
    "generators": "p_nom",
    "links": "p_nom",
    "lines": "s_nom",
    "transformers": "s_nom",
    "storage_units": "p_nom",
    "stores": "e_nom",
}
FEATURES: dict[Ignorable, tuple[str, str]] = {
    "expansion": ("extendable capacity that has not been solved", "each keeps its nominal capacity"),
    "global_constraints": ("global constraints with no shadow price to take their place", "they do not apply"),
    "energy_limits": ("`e_sum_min` or `e_sum_max` with no shadow price to take its place", "they do not apply"),
    "investment_periods": ("several investment periods", "only the first is cleared, with the assets that it has"),
    "scenarios": ("several scenarios", "only the first is cleared"),
    "processes": ("processes", "they are out of service"),
    "piecewise": ("piecewise attributes", "the plain attributes stand, and a generator may have a `cost_curve`"),
    "maintenance": ("`maintainable` assets", "they are always available"),
    "modules": ("commitment in modules of `p_nom_mod`", "each unit is committed whole"),
    "phase_shift_ranges": ("a shift to choose from `phase_shift_min` to `phase_shift_max`", "`phase_shift` stands"),
    "link_commitment": ("committable links", "they are always on, with no minimum"),
    "link_delays": ("links with a `delay`", "power arrives at once"),
    "quadratic_costs": ("a `marginal_cost_quadratic` of links or storage", "only the linear cost counts"),
    "sign": ("an unusual `sign` that cannot be restated in MW", "they are out of service"),
    "ramps": ("ramp limits of links, or that vary in time, over several intervals", "those limits do not apply"),
    "unknown_components": ("components of a later PyPSA", "they are out of service"),
    "unknown_attributes": ("attributes that may be a later PyPSA's", "they have no effect"),
}
"""By its word in the setting `ignore`: what each is, and what ignoring it means."""
_NOT_READ = "unmodelled"
"""In a network's `meta`, until `refuse_or_ignore`: by word, what the importer found and could not put in the tables."""


@dataclass(frozen=True)
class _Finding:
    word: Ignorable
    list_name: str
    rows: Bools
    without: dict[str, float | bool]
    """The values at which those rows no longer have it."""


def set_aside(network: NetworkTables, word: Ignorable, names: Collection[object]) -> None:
    """For an importer, of what is not in the tables."""
    if len(names):
        network.meta.setdefault(_NOT_READ, {}).setdefault(word, []).append(listing(names))


def refuse_or_ignore(network: NetworkTables, ignore: Collection[str], how: str = "give the case") -> None:
    """`how` tells the user where the setting goes."""
    places: dict[str, list[str]] = network.meta.pop(_NOT_READ, {})
    rows_with: dict[tuple[str, str], Bools] = {}
    for finding in _findings(network):
        table = network[finding.list_name]
        if (rows := finding.rows & table.flags("active", True)).any():
            key = finding.word, finding.list_name
            rows_with[key] = rows | rows_with.get(key, False)
            for column, value in finding.without.items() if finding.word in ignore else ():
                reset(table, rows, column, value)
    for (word, name), rows in rows_with.items():
        places.setdefault(word, []).append(f"{name} {listing(network[name].names[rows], 4)}")
    found = {word: f"{what} ({'; '.join(places[word])})" for word, (what, _) in FEATURES.items() if word in places}
    refused = [word for word in found if word not in ignore]
    # A single moment has no ramps, so they are refused only by a market that meets them.
    if set(refused) - {"ramps"}:
        lines = [f"- `{word}`: {found[word]}. If ignored, {FEATURES[word][1]}." for word in refused]
        advice = f"To leave these out knowingly, {how} `ignore: [{', '.join(found)}]`."
        raise InputError("\n".join([f"{network.source}: no market here models these parts of it.", *lines, advice]))
    for word in (word for word in found if word in ignore):
        network.note(f"Ignored, as `ignore` asks: {found[word]}. So {FEATURES[word][1]}.")
    if needless := [word for word in ignore if word not in found]:
        warning = (
            f"In `ignore`, {listing(needless, len(FEATURES))} had no effect: the case has nothing of the kind left."
        )
        logger.warning(warning)
        network.note(warning)
    _refuse_infinite_costs(network)


def refuse_committable(network: NetworkTables) -> None:
    if not network.meta.get("commitment"):
        units = network["generators"]
        units.require(
            ~(units.flags("committable", False) & units.flags("active", True)),
            "it is committable, and a dispatch market commits nothing. Set the case's `commitment` to `relaxed` or "
            "`all_on`",
        )


def reset(table: Component, rows: Bools, column: str, value: float | bool) -> None:
    """Give some rows one value at all times."""
    values = np.where(rows, value, table.numbers(column, value))
    table.columns[column] = values.astype(bool) if isinstance(value, bool) else values
    if profile := table.profiles.pop(column, None):
        stays = ~rows[profile.rows]
        if stays.any():
            table.profiles[column] = Profile(profile.rows[stays], profile.values[:, stays])


def has_energy_limit(units: Component) -> Bools:
    least, can_consume = units.numbers("e_sum_min", -np.inf), _extremes(units, "p_min_pu")[0] < 0
    return np.isfinite(units.numbers("e_sum_max", np.inf)) | (least > 0) | (np.isfinite(least) & can_consume)


def _findings(network: NetworkTables) -> Iterator[_Finding]:
    units, links, shifters = network["generators"], network["links"], network["transformers"]
    for name, size in SIZES.items():
        flag = f"{size}_extendable"
        is_extendable = network[name].flags(flag, False)
        # Storage that was never built could not keep to the levels that are set for it.
        is_unbuilt = is_extendable & (network[name].numbers(size) == 0) & (name in STORAGE_LISTS)
        yield _Finding("expansion", name, is_extendable, {flag: False})
        yield _Finding("expansion", name, is_unbuilt, {"active": False})
    yield _Finding("energy_limits", "generators", has_energy_limit(units), {"e_sum_min": -np.inf, "e_sum_max": np.inf})
    for name in ("generators", "links"):
        yield _Finding("maintenance", name, network[name].flags("maintainable", False), {"maintainable": False})
    module = units.numbers("p_nom_mod")
    is_modular = units.flags("committable", False) & (module > 0) & (module != units.numbers("p_nom"))
    yield _Finding("modules", "generators", is_modular, {"p_nom_mod": 0.0})
    no_range = {"phase_shift_min": 0.0, "phase_shift_max": 0.0}
    has_range = shifters.numbers("phase_shift_min") < shifters.numbers("phase_shift_max")
    yield _Finding("phase_shift_ranges", "transformers", has_range, no_range)
    is_committed = links.flags("committable", False)
    has_minimum = is_committed & (_extremes(links, "p_min_pu")[1] > 0)
    yield _Finding("link_commitment", "links", has_minimum, {"p_min_pu": 0.0, "committable": False})
    yield _Finding("link_commitment", "links", is_committed & ~has_minimum, {"committable": False})
    for delay in [column for column in links.columns if re.fullmatch(r"delay\d*", column)]:
        yield _Finding("link_delays", "links", links.numbers(delay) != 0, {delay: 0.0})
    for name in ("links", "storage_units", "stores"):
        least, greatest = _extremes(network[name], "marginal_cost_quadratic")
        yield _Finding("quadratic_costs", name, (least != 0) | (greatest != 0), {"marginal_cost_quadratic": 0.0})
    for name in ("generators", "storage_units", "stores"):
        yield _Finding("sign", name, network[name].numbers("sign", 1) != 1, {"active": False})
    for column in RAMP_LIMITS:
        is_limited = np.isfinite(links.numbers(column, np.nan)) | links.has_profile(column)
        yield _Finding("ramps", "links", is_limited, {column: np.nan})
        yield _Finding("ramps", "generators", units.has_profile(column), {column: np.nan})


def _refuse_infinite_costs(network: NetworkTables) -> None:
    efficiencies = [f"efficiency{port}" for port in ("", *network["links"].further_ports)]
    for table, columns in ((network["generators"], COST_TERMS), (network["links"], (*COST_TERMS, *efficiencies))):
        for column in columns:
            is_infinite = np.isinf(_extremes(table, column)).any(axis=0) & table.flags("active", True)
            table.require(~is_infinite, f"its `{column}` is infinite")


def _extremes(table: Component, column: str) -> Floats:
    """Each row's least and greatest value over time, of a column whose default is zero."""
    extremes = np.tile(table.numbers(column), (2, 1))
    if profile := table.profiles.get(column):
        extremes[:, profile.rows] = profile.values.min(axis=0), profile.values.max(axis=0)
    return extremes
