"""What the rules ask of a plan: each file's name, and the settings and inputs that belong to its wildcards."""

from typing import Any, Protocol

from riskclear import markets
from riskclear.cases.sources import history_names, side_files, source_files
from riskclear.config.base import Settings
from riskclear.config.case import CaseSettings
from riskclear.config.market import MarketSettings
from riskclear.files import digest, file_name
from riskclear.series.files import series_files
from riskclear.study.designs import Comparison
from riskclear.study.modules import module_code
from riskclear.study.plan import Plan
from riskclear.study.points import comparison_points, hour_names, sweep_points
from riskclear.study.releases import solver_releases
from riskclear.study.versions import code_version, watched

# The parts of a market that each rule loads.
_PARTS = {
    "clearing": ("clearing",),
    "frontier": ("clearing", "frontier"),
    "settlement": ("settlement", "audit"),
    "validation": ("validation",),
    "report": ("report",),
    "other": (),
}


class Wildcards(Protocol):
    study: str
    case: str
    point: str
    outages: str
    samples: str
    series: str
    baseline: str


class Jobs:
    def __init__(self, plan: Plan) -> None:
        self.cases = {file_name(name): (name, case) for name, case in plan.cases.items()}
        self.studies = {file_name(name): (name, study) for name, study in plan.studies.items()}
        self._points = {
            key: comparison_points(study) if isinstance(study, Comparison) else sweep_points(study.sweep)
            for key, (_, study) in self.studies.items()
        }
        self.series = {file_name(name): (name, series) for name, series in plan.series.items()}
        every = [settings for points in self._points.values() for settings in points.settings.values()]
        self._outage_sets = {_key(outages): outages for outages in {s.outage_set() for s in every} if outages}
        self.sample_requests = {_key(request): request for request in {s.sample_request() for s in every} if request}
        self._baselines = {_key(baseline): baseline for baseline in (s.baseline() for s in every) if baseline}

    def write_versions(self) -> None:
        """Snakemake lists each folder once, so these must all be there before it asks for the first."""
        for _, series in self.series.values():
            watched(series_files(series))
        for _, case in self.cases.values():
            watched(_case_files(case))
        for settings in (*self._outage_sets.values(), *self.sample_requests.values()):
            watched(settings.input_files())
        points = [point for _, study in self.studies.values() for point in study.settings]
        for market, solver in {(point.market, point.solver_used()) for point in points}:
            for rule in _PARTS:
                _market_code(market, solver, rule)

    def series_description(self, wildcards: Wildcards) -> dict[str, Any]:
        name, series = self.series[wildcards.series]
        return {"name": name, "settings": series.model_dump(mode="json", exclude_defaults=True)}

    def series_files(self, wildcards: Wildcards) -> list[str]:
        return watched(series_files(self.series[wildcards.series][1]))

    def network_series(self, wildcards: Wildcards) -> dict[str, str]:
        """The `series` wildcards, by kind, that a case's network is built from."""
        return {kind: file_name(name) for kind, name in self.cases[wildcards.case][1].series_names().items()}

    def sampled_series(self, wildcards: Wildcards) -> dict[str, str]:
        names = (
            {} if self.sample_requests[wildcards.samples].samples.file else history_names(self.cases[wildcards.case][1])
        )
        return {kind: file_name(name) for kind, name in names.items()}

    def sample_request(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.sample_requests[wildcards.samples].model_dump(mode="json", exclude_defaults=True)

    def sample_files(self, wildcards: Wildcards) -> list[str]:
        return watched(self.sample_requests[wildcards.samples].input_files())

    def sample_keys(self, wildcards: Wildcards) -> list[str]:
        """The `samples` wildcard that a point needs, if it needs one."""
        request = self.settings(wildcards).sample_request()
        return [_key(request)] if request else []

    def baseline_keys(self, wildcards: Wildcards) -> list[str]:
        """The `baseline` wildcard that a point needs, if it needs one."""
        baseline = self.settings(wildcards).baseline()
        return [_key(baseline)] if baseline else []

    def case_name(self, wildcards: Wildcards) -> str:
        return self.cases[wildcards.case][0]

    def case_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.cases[wildcards.case][1].model_dump(exclude_defaults=True)

    def case_files(self, wildcards: Wildcards) -> list[str]:
        return watched(_case_files(self.cases[wildcards.case][1]))

    def outage_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._outage_sets[wildcards.outages].model_dump()

    def outage_files(self, wildcards: Wildcards) -> list[str]:
        return watched(self._outage_sets[wildcards.outages].input_files())

    def outage_keys(self, wildcards: Wildcards) -> list[str]:
        """The `outages` wildcard that a point needs, if it needs one."""
        outages = self.settings(wildcards).outage_set()
        return [_key(outages)] if outages else []

    def point_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """Asking for the frontier changes no point. An idle solver that nobody named is left out, and gets no note."""
        settings = self.settings(wildcards)
        is_idle = "solver" not in settings.model_fields_set and settings.solver != settings.solver_used()
        return settings.model_dump(mode="json", exclude={"frontier", "solver"} if is_idle else {"frontier"})

    def frontier_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        settings = self.settings(wildcards)
        return settings.model_dump(exclude={str(settings.frontier_setting())})

    def market_code(self, wildcards: Wildcards, rule: str) -> str:
        settings = self.settings(wildcards)
        return _market_code(settings.market, settings.solver_used(), rule)

    def code_of_markets(self, rule: str, wildcards: Wildcards | None = None) -> list[str]:
        """For a job that works on all the points of a design, or without `wildcards` on those of every study."""
        if wildcards is None:
            points = [point for _, study in self.studies.values() for point in study.settings]
        else:
            points = list(self._points[wildcards.study].designs[wildcards.point].points.values())
        return sorted({_market_code(point.market, point.solver_used(), rule) for point in points})

    def design_points(self, wildcards: Wildcards) -> list[str]:
        return hour_names(wildcards.point, self._points[wildcards.study].designs[wildcards.point])

    def design_sample_keys(self, wildcards: Wildcards) -> list[str]:
        points = self._points[wildcards.study].designs[wildcards.point].points.values()
        return sorted({_key(request) for request in (point.sample_request() for point in points) if request})

    def design_description(self, wildcards: Wildcards) -> dict[str, Any]:
        """Other designs matter only where some commit units and some do not, so adding one replays no other."""
        designs = self._points[wildcards.study].designs
        rivals = sorted({point.market for design in designs.values() for point in design.points.values()})
        return {"scheme": designs[wildcards.point].scheme, "rivals": rivals if "scuc" in rivals else []}

    def parts(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        """Each file that goes into a study's cube: its rule, its wildcards, and its position."""
        return [
            {"rule": part.rule, "study": wildcards.study, "case": file_name(case), "point": part.point}
            | {"position": {"case": index, **part.position}}
            for index, case in enumerate(self.studies[wildcards.study][1].cases)
            for part in self._points[wildcards.study].parts
        ]

    def cube_description(self, wildcards: Wildcards) -> dict[str, Any]:
        (name, study), points = self.studies[wildcards.study], self._points[wildcards.study]
        solvers = sorted({point.solver_used() for point in study.settings})
        return {
            "study": name,
            "axes": [
                {"name": "case", "values": study.cases, "units": "text", "long_name": "Name of the case"},
                *points.axes,
            ],
            "settings": points.description | {"cases": study.cases},
            "cases": {case: self.cases[file_name(case)][1].model_dump() for case in study.cases},
            "solver_releases": {name: release for each in solvers for name, release in solver_releases(each).items()},
            "positions": [part["position"] for part in self.parts(wildcards)],
        }

    def settings(self, wildcards: Wildcards) -> MarketSettings:
        if hasattr(wildcards, "baseline"):
            return self._baselines[wildcards.baseline]
        return self._points[wildcards.study].settings[wildcards.point]


def _case_files(case: CaseSettings) -> list[str]:
    return [*map(str, source_files(case)), *side_files(case)]


def _market_code(market: str, solver: str, rule: str) -> str:
    code = module_code(*markets.market_named(market).modules(*_PARTS[rule]))
    return code_version(code, solver) if "clearing" in _PARTS[rule] else code_version(code)


def _key(settings: Settings) -> str:
    """Equal settings share a file, whichever study asks for them."""
    changed = settings.model_dump_json(exclude_defaults=True)
    return "default" if changed == "{}" else digest(changed)
