"""Clearing a market that has infinite output limits, until their finite stand-in is of no consequence."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskclear.cases.unlimited import STAND_IN, stand_in, with_stand_in
from riskclear.config.market import MarketSettings
from riskclear.config.period import PeriodSettings
from riskclear.cubes.record import Record
from riskclear.errors import InputError, listing
from riskclear.markets import market_named
from riskclear.markets.inputs import Inputs, period_of

_STEP = 10
_BEYOND_ANY_GRID_MW = 1e7
_SAME_COST = 1e-7

Clearing = Callable[[Inputs, MarketSettings], Record]


def clear_without_limits(clear: Clearing, inputs: Inputs, settings: MarketSettings) -> Record:
    if not inputs.system.has_unlimited_output:
        return clear(inputs, settings)

    allowed, spent = _seconds_allowed(inputs, settings), 0.0

    def clear_within(size: float) -> Record:
        """All the tries share one `time_limit`."""
        nonlocal spent
        limit = settings.time_limit and settings.time_limit * (1 - spent / allowed)
        record = clear(limited_to(inputs, settings, size), settings.model_copy(update={"time_limit": limit}))
        record.attrs[STAND_IN] = size
        spent += float(record["solve_seconds"])
        return record

    size = stand_in(inputs.network)
    largest = max(_BEYOND_ANY_GRID_MW, _STEP * size)
    record = first = clear_within(size)
    while (pressing := _near_the_stand_in(inputs, settings, record)) or record["status"] == "infeasible":
        if size >= largest and not pressing:
            record = first
            break
        if size >= largest:
            raise InputError(
                f"{inputs.system.source}: the market is unbounded. Its cost falls without end as more power goes "
                f"through {listing(pressing)}. Give one of them a finite limit."
            )
        size *= _STEP
        wider = clear_within(size) if spent < allowed else None
        if wider is None or (settings.time_limit and _was_stopped_short(wider, record)):
            _mark_as_stopped(record)
            break
        if _costs_no_less(wider, record):
            break  # the cost is convex in the stand-in, so once it stops falling it never falls again
        record = wider
    record.fill(solve_seconds=spent)
    return record


def _seconds_allowed(inputs: Inputs, settings: MarketSettings) -> float:
    """A period has the limit once for each window."""
    windows = 1
    if isinstance(settings, PeriodSettings) and settings.period_hours():
        windows = math.ceil(inputs.period.length * inputs.system.hours / settings.window_hours)
    return windows * (settings.time_limit or math.inf)


def _mark_as_stopped(record: Record) -> None:
    """Its schedule is feasible, if it has one. But its bound holds only within the stand-in."""
    record.fill(status="time_limit")
    if np.isfinite(record["objective"]):
        record.fill(gap=np.inf, price_quality="approximate")
    note = (
        f"`time_limit` ran out while infinite output limits were still taken as {record.attrs[STAND_IN]:,.0f} MW. "
        "Higher outputs may give a better result."
    )
    record.attrs["notes"] = [*record.attrs.get("notes", []), note]


def limited_to(inputs: Inputs, settings: MarketSettings, size: float) -> Inputs:
    network = with_stand_in(inputs.network, size)
    period = period_of(network, settings).part(inputs.period.first, inputs.period.length, inputs.period.state)
    baseline = inputs.baseline if size == stand_in(inputs.network) else None
    return replace(inputs, network=network, period=period, baseline=baseline)


def _near_the_stand_in(inputs: Inputs, settings: MarketSettings, record: Record) -> list[str]:
    """The unlimited elements that use over half of it, which leaves room for their response to errors."""
    system, reserves = inputs.system, market_named(settings.market).products.reserves
    units = system.generators
    uses = [("generator", units.names, np.flatnonzero(units.is_unlimited), ("dispatch", *reserves))]
    if system.reserves is not None:
        record = record.copy()
        record.values["awards"] = record["reserve_award"].sum(axis=-2)
        uses.append(("generator", units.names, np.flatnonzero(units.is_unlimited), ("dispatch", "awards")))
    uses += [(each.NOUN, each.names, each.unlimited, tuple(each.SCHEDULE)) for each in system.devices]
    near = []
    for noun, names, unlimited, variables in uses:
        if len(unlimited):
            used = np.atleast_2d(np.sum([np.abs(record[name]) for name in variables], axis=0))[:, unlimited]
            near += [f"{noun} '{name}'" for name in names[unlimited][(used > record.attrs[STAND_IN] / 2).any(axis=0)]]
    return list(dict.fromkeys(near))


def _costs_no_less(wider: Record, record: Record) -> bool:
    """False if either has no solution."""
    cost = float(record["objective"])
    return bool(wider["objective"] >= cost - _SAME_COST * max(abs(cost), 1))


def _was_stopped_short(wider: Record, record: Record) -> bool:
    """Whether time ran out before it had a better schedule."""
    return bool(wider["status"] == "time_limit" and (np.isnan(wider["objective"]) or _costs_no_less(wider, record)))
