"""The tables that end a run, which stay near a screenful however large its studies are."""

import json
from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np
from rich.console import Console

from riskclear.config.simulation import SIMULATION
from riskclear.cubes import luck, netcdf, noise
from riskclear.cubes.labels import label
from riskclear.cubes.point_names import design_names
from riskclear.errors import counted
from riskclear.launch.terminal import headlines
from riskclear.launch.terminal.screen import Column, print_table, say
from riskclear.launch.terminal.stored_points import Position, StoredPoints

# The rows of all the tables together; and the fewest and most that one may be given.
_ROWS, _FEWEST_ROWS, _MOST_ROWS = 28, 5, 12
# More studies than this get a line each.
_MOST_TABLES, _MOST_LINES = 8, 30
_SOUND = "optimal"


def print_results(console: Console, cubes: Sequence[str]) -> None:
    if len(cubes) > _MOST_TABLES:
        _print_overview(console, cubes)
        return
    for cube in cubes:
        with netcdf.reading(cube) as file:
            _print_study(console, cube, StoredPoints(file), int(np.clip(_ROWS // len(cubes), _FEWEST_ROWS, _MOST_ROWS)))


def _print_study(console: Console, cube: str, points: StoredPoints, rows: int) -> None:
    count, states = points.status.size, _states(points)
    if headlines.has_designs(points):
        # Each stands for a question of the user's, and the first of them is what the others are measured against.
        shown = list(range(min(count, _MOST_ROWS)))
    else:
        shown = (
            list(range(count)) if count <= rows + 1 else np.linspace(0, count - 1, rows).round().astype(int).tolist()
        )
    positions, own_states = [points.position(index) for index in shown], [states[index] for index in shown]
    status = Column("Status", own_states, alerts=[state != _SOUND for state in own_states])
    say(console, "")
    say(console, f"{points.attribute('study')}: {_description(points)} ({cube})", "bold")
    print_table(console, [*_names(points, positions), *headlines.figures(points, positions), status])
    if len(shown) < count:
        say(console, f"  {len(shown)} of {_size(points)}. In all: {_range(points)}; {_tally(states)}.")
    if points.market == SIMULATION:
        for sentence in _luck(points):
            say(console, f"  {sentence}")


def _luck(points: StoredPoints) -> list[str]:
    """Over all the cases and swept values."""
    sentences = luck.failures(points.whole("capacity_out"), points.whole("branches_out"))
    if len(points.labels("design")) > 1:
        notes = chain.from_iterable(json.loads(points.attribute("notes")).values())
        sentences += luck.untested_hedges(notes, points.whole("unserved_energy"))
    return sentences


def _print_overview(console: Console, cubes: Sequence[str]) -> None:
    rows = []
    for cube in cubes[:_MOST_LINES]:
        with netcdf.reading(cube) as file:
            points = StoredPoints(file)
            rows.append((points.attribute("study"), points.market, _answer(points), _tally(_states(points))))
    studies, markets, answers, tallies = zip(*rows, strict=True)
    alerts = [tally.partition(" ")[2] != _SOUND for tally in tallies]
    columns = [Column("Study", studies), Column("Market", markets, spare=1), Column("Result", answers)]
    say(console, "")
    print_table(console, [*columns, Column("Status", tallies, alerts=alerts)])
    if len(cubes) > len(rows):
        say(console, f"  and {len(cubes) - len(rows):,} more")
    say(console, "  For one study's own table, name its cube as a target.")


def _description(points: StoredPoints) -> str:
    """What all the rows have in common."""
    cases = points.labels("case")
    parts = [f"{points.market} on {cases[0]}" if len(cases) == 1 else points.market]
    parts.append(_length(points))
    if not headlines.has_designs(points):
        parts.append(f"{headlines.default_scheme(points)} prices")
    return ", ".join(filter(None, parts))


def _length(points: StoredPoints) -> str:
    """The time that the totals are taken over, if it is the same in every row."""
    if "total_cost_by_day" in points:
        days = np.unique(np.isfinite(points.whole("total_cost_by_day")).sum(axis=-1))
        return counted(int(days[0]), "day") if len(days) == 1 else ""
    if "solved_hours" not in points:
        return ""
    hours = np.unique(np.nan_to_num(points.whole("solved_hours")))
    if len(hours) > 1 or not hours[0]:
        return ""
    return f"{hours[0]:,g} h with a schedule" if np.isnan(points.whole("objective")).any() else f"{hours[0]:,g} h"


def _names(points: StoredPoints, positions: Sequence[Position]) -> list[Column]:
    """A column for each setting that is swept, and for the case if there are several."""
    columns = []
    for dim in points.dims:
        names = [label(value) for value in points.labels(dim)]
        if dim != "case" or len(names) > 1:
            names = design_names(names) if dim == "design" else names
            columns.append(Column(dim, [names[position[dim]] for position in positions]))
    return columns


def _states(points: StoredPoints) -> list[str]:
    """Each point's status, with its audit's verdict unless that adds nothing."""
    states = []
    for status, audit in zip(points.status.flat, points.audit.flat, strict=True):
        verdict = audit.partition(":")[0]
        states.append(f"{status}, audit {verdict}" if verdict in ("failed", "unproven") else str(status))
    return states


def _tally(states: Sequence[str]) -> str:
    return ", ".join(f"{count:,} {state.replace(', ', ' with ')}" for state, count in Counter(states).most_common())


def _size(points: StoredPoints) -> str:
    return counted(points.status.size, "row" if headlines.has_designs(points) else "point")


def _range(points: StoredPoints) -> str:
    figure = headlines.main_figure(points)
    values = points.whole(figure.variable)
    if np.isnan(values).all():
        return "no schedule"
    ends = headlines.amounts([np.nanmin(values), np.nanmax(values)], points.units(figure.variable))
    return f"{figure.title.lower()} {' to '.join(dict.fromkeys(ends))}"


def _answer(points: StoredPoints) -> str:
    """For one set of designs, which is the cheapest and whether that could be luck. Otherwise the range of costs."""
    costs = points.whole(headlines.main_figure(points).variable).ravel()
    names = design_names(points.labels("design")) if headlines.has_designs(points) else []
    if len(names) < 2 or len(names) < costs.size or np.isnan(costs).any():
        return _range(points)
    best = 1 + int(costs[1:].argmin())
    difference, verdict = headlines.against_first(points, points.position(best))
    if verdict == noise.SAME:
        return f"{names[best]} costs the same as {names[0]}"
    (amount,) = headlines.amounts([difference], "$", has_sign=True)
    return f"{names[best]} {amount} against {names[0]}: {verdict}"
