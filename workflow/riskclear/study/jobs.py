"""What the rules ask of a plan: each file's name, and the settings and inputs that belong to its wildcards.

A point's name follows from its swept values, never from their order, so editing a sweep keeps the other points.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from riskclear import markets
from riskclear.config.base import Settings
from riskclear.config.market import MarketSettings
from riskclear.cubes.labels import label
from riskclear.files import digest, file_name
from riskclear.grid.sources import history_names, side_files, source_files
from riskclear.series.files import series_files
from riskclear.study.modules import module_files
from riskclear.study.plan import Plan, Study

# Threads pay off from about a thousand buses, which is about this much MATPOWER text.
_BYTES_WORTH_THREADS, _THREADS = 400_000, 4


class Wildcards(Protocol):
    study: str
    case: str
    point: str
    outages: str
    samples: str
    series: str
    baseline: str


@dataclass(frozen=True)
class _Point:
    position: dict[str, int]
    settings: MarketSettings


class Jobs:
    def __init__(self, plan: Plan) -> None:
        self.cases = {file_name(name): (name, case) for name, case in plan.cases.items()}
        self.studies = {file_name(name): (name, study) for name, study in plan.studies.items()}
        self._points = {key: dict(_points(study, frontiers=False)) for key, (_, study) in self.studies.items()}
        self._frontiers = {key: dict(_points(study, frontiers=True)) for key, (_, study) in self.studies.items()}
        self.series = {file_name(name): (name, series) for name, series in plan.series.items()}
        every = [settings for study in plan.studies.values() for settings in study.settings]
        self._outage_sets = {_key(outages): outages for outages in {s.outage_set() for s in every} if outages}
        self._requests = {_key(request): request for request in {s.sample_request() for s in every} if request}
        self._baselines = {_key(baseline): baseline for baseline in (s.baseline() for s in every) if baseline}

    def series_description(self, wildcards: Wildcards) -> dict[str, Any]:
        name, series = self.series[wildcards.series]
        return {"name": name, "settings": series.model_dump(mode="json", exclude_defaults=True)}

    def series_files(self, wildcards: Wildcards) -> list[str]:
        return [str(path) for path in series_files(self.series[wildcards.series][1])]

    def network_series(self, wildcards: Wildcards) -> dict[str, str]:
        """The `series` wildcards, by kind, that a case's network is built from."""
        return {kind: file_name(name) for kind, name in self.cases[wildcards.case][1].series_names().items()}

    def sampled_series(self, wildcards: Wildcards) -> dict[str, str]:
        names = {} if self._requests[wildcards.samples].samples.file else history_names(self.cases[wildcards.case][1])
        return {kind: file_name(name) for kind, name in names.items()}

    def sample_request(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._requests[wildcards.samples].model_dump(mode="json", exclude_defaults=True)

    def sample_files(self, wildcards: Wildcards) -> list[str]:
        return self._requests[wildcards.samples].input_files()

    def sample_keys(self, wildcards: Wildcards) -> list[str]:
        """The `samples` wildcard that a point needs, if it needs one."""
        request = self._settings(wildcards).sample_request()
        return [_key(request)] if request else []

    def baseline_keys(self, wildcards: Wildcards) -> list[str]:
        """The `baseline` wildcard that a point needs, if it needs one."""
        baseline = self._settings(wildcards).baseline()
        return [_key(baseline)] if baseline else []

    def case_name(self, wildcards: Wildcards) -> str:
        return self.cases[wildcards.case][0]

    def case_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.cases[wildcards.case][1].model_dump(exclude_defaults=True)

    def case_files(self, wildcards: Wildcards) -> list[str]:
        case = self.cases[wildcards.case][1]
        return [*map(str, source_files(case)), *side_files(case)]

    def threads(self, wildcards: Wildcards) -> int:
        file = source_files(self.cases[wildcards.case][1])[0]
        return _THREADS if file.exists() and file.stat().st_size > _BYTES_WORTH_THREADS else 1

    def outage_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._outage_sets[wildcards.outages].model_dump()

    def outage_files(self, wildcards: Wildcards) -> list[str]:
        return self._outage_sets[wildcards.outages].input_files()

    def outage_keys(self, wildcards: Wildcards) -> list[str]:
        """The `outages` wildcard that a point needs, if it needs one."""
        outages = self._settings(wildcards).outage_set()
        return [_key(outages)] if outages else []

    def point_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """Asking for the frontier changes no point."""
        return self._settings(wildcards).model_dump(mode="json", exclude={"frontier"})

    def frontier_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        settings = self._settings(wildcards)
        return settings.model_dump(exclude={str(settings.frontier_setting())})

    def market_modules(self, wildcards: Wildcards, part: str) -> list[str]:
        market = self._settings(wildcards).market
        return module_files(markets.module_name(market, part), markets.module_name(market, "settings"))

    def parts(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        """Each file that goes into a study's cube: its rule, its wildcards, and its position."""
        points, frontiers = self._points[wildcards.study], self._frontiers[wildcards.study]
        sampled = {name: point for name, point in points.items() if point.settings.sample_request()}
        return [
            {
                "rule": rule,
                "study": wildcards.study,
                "case": file_name(case),
                "point": name,
                "position": {"case": index, **point.position},
            }
            for rule, named in (("settlement", points), ("validation", sampled), ("frontier", frontiers))
            for index, case in enumerate(self.studies[wildcards.study][1].cases)
            for name, point in named.items()
        ]

    def cube_description(self, wildcards: Wildcards) -> dict[str, Any]:
        name, study = self.studies[wildcards.study]
        axes = [{"name": "case", "values": study.cases, "units": "text", "long_name": "Name of the case"}]
        for setting, values in study.sweep.values.items():
            field = study.sweep.describe(setting)
            extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
            units = str(extra.get("units", "text" if isinstance(values[0], str) else "1"))
            axes.append({"name": setting, "values": values, "units": units, "long_name": str(field.description)})
        settings = study.settings[0].model_dump(mode="json")
        for setting in study.sweep.values:
            parent, _, key = setting.rpartition(".")
            del (settings[parent] if parent else settings)[key]
        return {
            "study": name,
            "axes": axes,
            "settings": settings | {"cases": study.cases, "sweep": study.sweep.values},
            "cases": {case: self.cases[file_name(case)][1].model_dump() for case in study.cases},
            "positions": [part["position"] for part in self.parts(wildcards)],
        }

    def _settings(self, wildcards: Wildcards) -> MarketSettings:
        if hasattr(wildcards, "baseline"):
            return self._baselines[wildcards.baseline]
        return (
            self._points[wildcards.study].get(wildcards.point) or self._frontiers[wildcards.study][wildcards.point]
        ).settings


def _points(study: Study, *, frontiers: bool) -> Iterator[tuple[str, _Point]]:
    """Each point by name; or each frontier, which spans its own setting and so has no position along it."""
    values = study.sweep.values
    for indices, settings in study.sweep.points.items():
        position = dict(zip(values, indices, strict=True))
        if frontiers:
            if (spanned := settings.frontier_setting()) is None:
                continue
            position.pop(spanned, None)
        name = ",".join(f"{setting}={label(values[setting][position[setting]])}" for setting in sorted(position))
        yield file_name(name or "base"), _Point(position, settings)


def _key(settings: Settings) -> str:
    """Equal settings share a file, whichever study asks for them."""
    changed = settings.model_dump_json(exclude_defaults=True)
    return "default" if changed == "{}" else digest(changed)
