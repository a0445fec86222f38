"""A study's points by name, and the layout of its cube.

A point's name follows from its swept values, never from their order, so editing a sweep keeps the other points.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from riskclear.config.fields import units_of
from riskclear.config.market import MarketSettings
from riskclear.cubes.labels import label
from riskclear.files import file_name
from riskclear.study.designs import Comparison, Design
from riskclear.study.sweep import Sweep


@dataclass(frozen=True)
class Part:
    """A file that goes into the cube, for each case."""

    rule: str
    point: str
    position: dict[str, int]


@dataclass(frozen=True)
class Points:
    settings: dict[str, MarketSettings]
    """Of every job of the study, by its `point` wildcard."""
    parts: list[Part]
    axes: list[dict[str, Any]]
    description: dict[str, Any]
    """The settings to store in the cube."""
    designs: dict[str, Design]
    """Of a comparison, by its replay's `point` wildcard."""


def sweep_points(sweep: Sweep) -> Points:
    named, parts = dict[str, MarketSettings](), list[Part]()
    for rule in ("settlement", "validation", "frontier"):
        found = {name: (position, settings) for name, position, settings in _named(sweep, rule)}
        parts += [Part(rule, name, position) for name, (position, _) in found.items()]
        named = {name: settings for name, (_, settings) in found.items()} | named
    axes, description = [], next(iter(sweep.points.values())).model_dump(mode="json")
    description["solver"] = _solver_to_record(sweep.points.values())
    for setting, values in sweep.values.items():
        field, (parent, _, key) = sweep.describe(setting), setting.rpartition(".")
        units = units_of(field) or ("text" if isinstance(values[0], str) else "1")
        axes.append({"name": setting, "values": values, "units": units, "long_name": str(field.description)})
        del (description[parent] if parent else description)[key]
    return Points(named, parts, axes, description | {"sweep": sweep.values}, {})


def comparison_points(comparison: Comparison) -> Points:
    designs = {file_name(name): design for name, design in comparison.designs.items()}
    named: dict[str, MarketSettings] = dict.fromkeys(designs, comparison.shared)
    for key, design in designs.items():
        named |= dict(zip(hour_names(key, design), design.points.values(), strict=True))
    stated = {
        name: next(iter(design.points.values())).model_dump(mode="json", exclude_defaults=True, exclude={"time"})
        for name, design in comparison.designs.items()
    }
    for name, design in comparison.designs.items():
        if "solver" in stated[name]:
            stated[name]["solver"] = _solver_to_record(design.points.values())
    is_used = any(point.solver_used() == comparison.shared.solver for point in comparison.settings)
    solver = comparison.shared.solver if is_used else _solver_to_record(comparison.settings)
    return Points(
        named,
        [Part("replay", key, {"design": index}) for index, key in enumerate(designs)],
        [{"name": "design", "values": list(comparison.designs), "units": "text", "long_name": "Name of the design"}],
        comparison.shared.model_dump(mode="json") | {"solver": solver, "designs": stated},
        designs,
    )


def hour_names(key: str, design: Design) -> list[str]:
    return [file_name(f"{key},time={time}") for time in design.points]


def _solver_to_record(points: Iterable[MarketSettings]) -> str:
    """The one that was named if any point runs it, and otherwise the one that runs in its place."""
    return max(points, key=lambda point: point.solver == point.solver_used()).solver_used()


def _named(sweep: Sweep, rule: str) -> Iterator[tuple[str, dict[str, int], MarketSettings]]:
    """The points that a rule runs for. A frontier spans its own setting, and so has no position along it."""
    for indices, settings in sweep.points.items():
        position, spanned = dict(zip(sweep.values, indices, strict=True)), settings.frontier_setting()
        if (rule == "frontier" and spanned is None) or (rule == "validation" and not settings.sample_request()):
            continue
        if rule == "frontier":
            position.pop(str(spanned), None)
        name = ",".join(f"{key}={label(sweep.values[key][position[key]])}" for key in sorted(position))
        yield file_name(name or "base"), position, settings
