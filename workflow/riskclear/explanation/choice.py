"""From what a user typed to one point of a cube, with errors that list the choices."""

import re
import shlex
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from riskclear.config.case import CASE
from riskclear.config.simulation import SIMULATION
from riskclear.cubes.labels import dimension_name, label
from riskclear.cubes.opening import point_dimensions, stored_json, swept_settings
from riskclear.cubes.point_names import design_name
from riskclear.errors import InputError, listing, suggestion
from riskclear.explanation.point import Point
from riskclear.markets import market_named

SIMULATED_PRICES = {"day-ahead": "day_ahead_price", "real-time": "real_time_price"}
"""A simulation's two markets take the place of schemes."""
_SHOWN = 12


def choose_point(cube: xr.Dataset, bus: object, wanted: Mapping[str, Any]) -> Point:
    """`wanted` has a value for each dimension of the points that has several, and may name the scheme."""
    market, file = stored_json(cube, "settings")["market"], cube.encoding.get("source")
    _require_whole(cube, market)
    dims = list(dict.fromkeys([*point_dimensions(cube), *(["time"] if "time" in cube.coords else [])]))
    wanted = {dimension_name(name): value for name, value in wanted.items() if name != "scheme" or value is not None}
    for name in (name for name in wanted if name not in (*dims, "scheme")):
        raise InputError(
            f"The cube has no dimension '{name}' to choose along. It has {listing([*dims, 'scheme'], 20)}."
        )

    chosen: dict[str, str] = {}
    unchosen: list[str] = []
    day_start = None
    for dim in dims:
        labels = _labels(cube, dim)
        choices = _own_times(cube) if dim == "time" and not unchosen else labels
        if dim not in wanted and len(choices) > 1:
            example = shlex.quote(f"{dim}={choices[0]}")
            unchosen.append(f"\n  {example}  (choose from {_described(dim, choices)})")
            continue
        chosen[dim] = _matching(dim, wanted[dim], choices) if dim in wanted else choices[0]
        if dim == "time" and market == SIMULATION and not unchosen:
            cube, day_start = _on_its_day(cube, choices, chosen[dim])
        cube = cube.isel({dim: labels.index(chosen[dim])}, missing_dims="ignore")
    if unchosen:
        raise InputError(f"Say which price you mean, by adding for example:{''.join(unchosen)}")

    if "scheme" in cube.dims and (is_priced := _has_value(cube["price"], "scheme")).any():
        cube = cube.isel(scheme=is_priced)  # a sweep may give a scheme to some of its points alone
    scheme = _scheme(cube, market, wanted.get("scheme"))
    settings, case_changes = _settings(cube, chosen)
    bus = _bus(cube, bus, SIMULATED_PRICES[scheme] if market == SIMULATION else "price", chosen)
    return Point(cube, chosen, settings, case_changes, bus, scheme, Path(file) if file else None, day_start)


def _on_its_day(design: xr.Dataset, hours: Sequence[str], hour: str) -> tuple[xr.Dataset, str | None]:
    """A simulation at the day that holds the hour, and that day's first hour."""
    if "day" not in design.dims or "total_cost_by_day" not in design:
        return design, None
    days, day = np.flatnonzero(design["total_cost_by_day"].notnull().values), hours.index(hour) // 24
    return (design.isel(day=days[day]), hours[24 * day]) if len(hours) == 24 * len(days) else (design, None)


def _require_whole(cube: xr.Dataset, market: str) -> None:
    needed = ["status", "bus", "dispatch", *(SIMULATED_PRICES.values() if market == SIMULATION else ["price"])]
    needed += [*swept_settings(cube), *(["case"] if len(stored_json(cube, "cases")) > 1 else [])]
    if lacking := [name for name in needed if name not in cube.variables]:
        raise InputError(f"The cube has lost its {listing(lacking)}. Pass it whole, or select from it without `drop`.")


def _labels(cube: xr.Dataset, dim: str) -> list[str]:
    return [label(value) for value in np.ravel(cube[dim].values).tolist()]


def _has_value(array: xr.DataArray, dim: str) -> np.ndarray:
    """For each label along `dim`."""
    return np.ravel(array.notnull().any([other for other in array.dims if other != dim]).values)


def _own_times(point: xr.Dataset) -> list[str]:
    """Without those that only another case has."""
    times = _labels(point, "time")
    by_time = [array for array in point.data_vars.values() if array.dims == ("time",)]
    is_own = np.any([array.notnull().values & (array.values != "") for array in by_time], axis=0)
    return np.array(times)[is_own].tolist() if is_own.any() else times


def _described(dim: str, choices: Sequence[str]) -> str:
    if dim == "time" and len(choices) > 4:
        return f"{len(choices):,} times: {choices[0]}, {choices[1]} and so on to {choices[-1]}"
    return listing(choices, _SHOWN)


def _matching(dim: str, value: Any, choices: Sequence[str]) -> str:
    text = label(value.item() if isinstance(value, np.number | np.bool_) else value)
    if text in choices:
        return text
    alike = [choice for choice in choices if _plain(dim, choice) == _plain(dim, text)]
    if dim == "time" and not alike:
        alike = [choice for choice in choices if choice.partition("T")[2] == _plain(dim, text)]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f"The {dim} '{text}' may be any of {_described(dim, alike)}. Give one of those.")
    hint = suggestion(text, choices) if dim != "time" and len(choices) > _SHOWN else ""
    hint = f" {hint}" if hint.endswith("?") else ""
    raise InputError(f"There is no {dim} '{text}' here. Choose from {_described(dim, choices)}.{hint}")


def _plain(dim: str, text: str) -> str | float:
    """The same for every way of typing a value. Names are not numbers: a bus 007 is not the bus 7."""
    text = text.strip()
    try:
        if dim == "time":
            return _plain_time(text)
        if dim == "design":
            return design_name(text).casefold()  # as the terminal and the report show it
        return text.casefold() if dim in ("bus", "case") else round(float(text), 12)
    except ValueError:
        return text.casefold()


def _plain_time(text: str) -> str:
    if clock := re.fullmatch(r"(\d+):(\d\d)(:00)?", text):
        return f"{int(clock[1]):02}:{clock[2]}"
    moment = datetime.fromisoformat(re.sub(r"(?<=[T ])(?=\d:)", "0", text))
    if moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return moment.isoformat()


def _scheme(point: xr.Dataset, market: str, wanted: Any) -> str:
    if market == SIMULATION:
        choices = defaults = list(SIMULATED_PRICES)
    elif "pricing_scheme" in point:
        choices = defaults = [point["pricing_scheme"].item()]
    elif "scheme" in point.coords:
        choices, defaults = _labels(point, "scheme"), list(market_named(market).schemes)
    else:
        raise InputError("The cube has lost its scheme. Pass it whole, or select from it without `drop`.")
    if wanted is not None:
        return _matching("scheme", wanted, choices)
    return defaults[-1] if defaults[-1] in choices else choices[-1]


def _bus(point: xr.Dataset, wanted: object, price: str, chosen: Mapping[str, str]) -> str:
    if not (buses := np.array(_labels(point, "bus"))[_has_value(point[price], "bus")].tolist()):
        status = point["interval_status" if "interval_status" in point else "status"].item()
        place = ", ".join(f"{dim}={text}" for dim, text in chosen.items()) or "this point"
        raise InputError(f"There are no prices to explain at {place}: its status is {status or 'infeasible'}.")
    return _matching("bus", wanted, buses)


def _settings(point: xr.Dataset, chosen: Mapping[str, str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of the market, and those of the case that are swept. An axis that mixes kinds holds text, so the values are
    the sweep's own."""
    settings, case_changes = stored_json(point, "settings"), {}
    settings.pop("cases", None)
    for name, values in settings.pop("sweep", {}).items():
        value = next(value for value in values if label(value) == chosen[dimension_name(name)])
        if name.startswith(CASE):
            case_changes[name.removeprefix(CASE)] = value
        else:
            *groups, key = name.split(".")
            reduce(getitem, groups, settings)[key] = value
    return settings, case_changes
