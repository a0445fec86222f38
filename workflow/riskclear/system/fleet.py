"""What ties a unit's hours together: minimum times, ramps, the costs of starting, and its state before the day."""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Bools, Floats, Ints
from riskclear.cases.intervals import Day
from riskclear.cases.tables import Component
from riskclear.cases.unlimited import scaled
from riskclear.config.commitment import FleetSettings
from riskclear.config.messages import SettingError
from riskclear.devices.ramps import Ramps
from riskclear.errors import listing, suggestion
from riskclear.network.grid import Generators


@dataclass(frozen=True)
class InitialState:
    is_known: Bools
    is_on: Bools
    hours: Floats
    """How long the unit has been on, or off."""
    output: Floats
    """NaN where it is not known."""


@dataclass(frozen=True)
class Fleet:
    """By generator, in hours and MW. A unit that is not committable is always on."""

    is_committable: Bools
    must_run: Bools
    holds_reserve: Bools
    min_up: Ints
    min_down: Ints
    ramps: Ramps
    start_limit: Floats
    """The most output and reserve in the hour of a start."""
    stop_limit: Floats
    """The most in the last hour before a stop."""
    ramps_from_minimum: Bools
    """PGLib-UC's rule: in those two hours, the output above the minimum also obeys the ramp limits."""
    start_lags: Floats
    """Unit by tier, hottest first: the hours off from which each of `start_costs` applies. Padded with infinity."""
    start_costs: Floats
    stop_cost: Floats
    initial: InitialState
    notes: list[str]

    @classmethod
    def of(cls, day: Day, settings: FleetSettings, *, begins_with_the_case: bool) -> Self:
        units, whole = day.grid(0).generators, day.network["generators"]
        rows, notes = whole.rows(units.names), list[str]()
        table = whole.only(rows)
        for column in sorted(whole.profiles.keys() & {"start_up_cost", "shut_down_cost"}):
            is_fixed = ~np.isin(rows, whole.profiles[column].rows) | ~table.flags("committable", False)
            table.require(is_fixed, f"a {column} that varies in time is not modelled")
        is_committable = _committable(day, table, settings, notes)
        per_snapshot, size = day.snapshot_minutes / 60, table.numbers("p_nom")

        def hours(name: str) -> Ints:
            given = units.spread(name, getattr(settings, name), np.nan)
            length = np.where(np.isnan(given), table.numbers(name) * per_snapshot, given)
            return np.where(is_committable, np.ceil(np.clip(length, 1, 1e6) - 1e-9), 1).astype(np.intp)

        def edge_limit(name: str) -> Floats:
            share = table.numbers(name, np.nan)
            return np.where(is_committable & ~np.isnan(share), scaled(size, share), np.inf)

        must_run = ~is_committable | table.flags("must_run", False) | _named(units, settings.must_run)
        is_variable = units.is_farm | np.isin(rows, getattr(whole.profiles.get("p_max_pu"), "rows", ()))
        lags, costs = _start_tiers(table, units.spread("start_up_cost", settings.start_up_cost, np.nan))
        is_stated = table.flags("committable", False).any() and day.network.meta.get("states_initial_conditions", True)
        if settings.initial_state == "case" and not is_stated:
            raise SettingError(("initial_state",), f"{table.source} does not state its units before the day.")
        state = settings.initial_state or ("case" if is_stated and begins_with_the_case else "free")
        if state == "free" and is_committable.any():
            notes.append("The units' state before the day is free: those on in the first hour pay for no start.")
        return cls(
            is_committable,
            must_run,
            is_committable | ~is_variable,
            hours("min_up_time"),
            hours("min_down_time"),
            Ramps.of(day, assumes_rates=False),
            edge_limit("ramp_limit_start_up"),
            edge_limit("ramp_limit_shut_down"),
            table.text("start_up_tiers") != "",
            lags,
            costs * is_committable[:, None],
            table.numbers("shut_down_cost") * is_committable,
            _initial_state(table, state, is_committable, per_snapshot),
            notes,
        )


def _committable(day: Day, table: Component, settings: FleetSettings, notes: list[str]) -> Bools:
    """MATPOWER and pandapower cannot mark a unit committable, so there it is each one with a reason to stop."""
    units, marked = day.grid(0).generators, table.flags("committable", False)
    if marked.any() or "base_mva" not in day.network.meta:
        return marked
    given = [units.spread(name, getattr(settings, name), 0) for name in ("start_up_cost", "min_up_time")]
    has_fixed_cost = (table.numbers("stand_by_cost") > 0) | (table.numbers("start_up_cost") > 0) | (given[0] > 0)
    is_committable = ((units.minimum > 0) | has_fixed_cost | (given[1] > 1)) & (units.minimum >= 0) & ~units.is_farm
    notes.append(
        "The case marks no unit as committable, so those with a minimum output or a fixed cost are: "
        f"{listing(units.names[is_committable]) or 'none'}."
    )
    return is_committable


def _named(units: Generators, names: tuple[str, ...]) -> Bools:
    for name in sorted(set(names) - set(units.names.tolist())):
        raise SettingError(("must_run",), f"no unit '{name}' is in service. {suggestion(name, units.names.tolist())}")
    return np.isin(units.names, names)


def _start_tiers(table: Component, given: Floats) -> tuple[Floats, Floats]:
    flat = np.where(np.isnan(given), table.numbers("start_up_cost"), given)
    tiers = [
        sorted(json.loads(text)) if text and np.isnan(own) else [[0, cost]]
        for text, own, cost in zip(table.text("start_up_tiers").tolist(), given, flat, strict=True)
    ]
    most = max(map(len, tiers))
    lags, costs = np.array([unit + [[np.inf, unit[-1][1]]] * (most - len(unit)) for unit in tiers]).transpose(2, 0, 1)
    table.require((np.diff(costs) >= 0).all(axis=1), "a start after a longer stop must not cost less")
    lags[:, 0] = 0
    return lags, costs


def _initial_state(table: Component, state: str, is_committable: Bools, per_snapshot: float) -> InitialState:
    count = len(table)
    is_on, hours, output = ~is_committable | (state != "off"), np.full(count, np.inf), np.full(count, np.nan)
    if state == "case":
        # PyPSA's defaults: on for one snapshot; and a unit that states neither time has long been off.
        up, down = table.numbers("up_time_before", 1), table.numbers("down_time_before")
        is_on, output = ~is_committable | (up > 0), table.numbers("p_init", np.nan)
        hours = np.where(is_on, up, np.where(down > 0, down, np.inf)) * per_snapshot
    return InitialState(~is_committable | (state != "free"), is_on, hours, np.where(is_on, output, 0))
