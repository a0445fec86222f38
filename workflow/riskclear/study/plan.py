"""A validated config, as the cases, studies and points that the rules work on."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

from pydantic import Field

from riskclear.cases.sources import case_names, case_source, existing_file, side_files, source_files
from riskclear.config.base import Settings
from riskclear.config.case import CaseSettings
from riskclear.config.comparison import COMPARISON
from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError, validate
from riskclear.config.series import RTS_GMLC_WIND, SOURCES, DownloadSettings, RtsGmlcSettings, SeriesSettings
from riskclear.cubes.labels import label
from riskclear.errors import suggestion
from riskclear.retrieve.credentials import api_credentials
from riskclear.series.files import series_files
from riskclear.solvers.choice import check_solver
from riskclear.study.case_storage import has_storage
from riskclear.study.case_sweep import changed_case, swept_name
from riskclear.study.designs import Comparison, expand_comparison
from riskclear.study.hints import validate_with_hints
from riskclear.study.simulations import Simulation, expand_simulation, is_simulation
from riskclear.study.sweep import Sweep, expand


class Config(Settings):
    cases: dict[str, Any] | None = Field(None, description="Your own grids, and changed PGLib cases, by name.")
    series: dict[str, dict[str, Any]] | None = Field(None, description="Histories of load and wind, by name.")
    downloads: DownloadSettings = Field(DownloadSettings(), description="Addresses and patience for downloads.")
    studies: dict[str, dict[str, Any]] = Field(min_length=1, description="Each gives one cube.")


@dataclass(frozen=True)
class Study:
    cases: list[str]
    sweep: Sweep

    @property
    def settings(self) -> list[MarketSettings]:
        return list(self.sweep.points.values())


AnyStudy = Study | Comparison | Simulation


@dataclass(frozen=True)
class Variant:
    """Where a network comes from: a case, and the settings that a study's sweep replaces in it, if any."""

    study: str
    case: str
    changes: dict[str, Any]

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """A wrong setting of the network is reported at the key that gave it."""
        try:
            yield
        except SettingError as error:
            if swept := swept_name(error, self.changes):
                raise SettingError(("studies", self.study, "sweep", swept), error.cause) from None
            raise error.under("cases", self.case) from None


@dataclass(frozen=True)
class Plan:
    cases: dict[str, CaseSettings]
    """The networks that the studies need: their cases, or these with the settings that a sweep replaces."""
    studies: dict[str, AnyStudy]
    series: dict[str, SeriesSettings]
    declared: dict[str, CaseSettings]
    """The studies' cases as the config has them."""
    variants: dict[str, Variant]
    """For each of the `cases`."""


def variant_name(case: str, changes: Mapping[str, Any]) -> str:
    return ", ".join([case, *(f"{name}={label(value)}" for name, value in sorted(changes.items()))])


@contextmanager
def _under(*location: str) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise error.under(*location) from None


def make_plan(values: Mapping[str, Any], *, checks_grids: bool = True) -> Plan:
    config = validate(Config, dict(values))
    declared = {
        name: validate_with_hints(CaseSettings, case, "cases", name) for name, case in (config.cases or {}).items()
    }
    studies = {}
    for name, entries in config.studies.items():
        with _under("studies", name):
            studies[name] = _study(name, entries, declared)
    used = dict.fromkeys(case for study in studies.values() for case in study.cases)
    declared = {name: declared.get(name) or validate(CaseSettings, case_source(name)) for name in used}
    cases: dict[str, CaseSettings] = {}
    variants: dict[str, Variant] = {}
    for name, study in studies.items():
        with _under("studies", name):
            for network, variant in _variants(name, study).items():
                settings = changed_case(declared[variant.case], variant.changes)
                if cases.setdefault(network, settings) != settings:
                    raise SettingError(
                        ("sweep",), f"it makes a case '{network}', and the config has another of that name."
                    )
                variants.setdefault(network, variant)
    plan = Plan(cases, studies, {RTS_GMLC_WIND: RtsGmlcSettings(source="rts_gmlc")}, declared, variants)
    for name, entries in (config.series or {}).items():
        with _under("series", name):
            plan.series[name] = _series(name, entries, declared.values())
            _check_series(plan.series[name], is_used=any(name in c.series_names().values() for c in cases.values()))
    for name, case in cases.items():
        with variants[name].placing_errors():
            _check_case(case, plan.series)
    if checks_grids:
        _check_what_ifs(plan)
    for name, study in studies.items() if checks_grids else ():
        with _under("studies", name):
            _check_against_grids(plan, study)
    return plan


def _variants(name: str, study: AnyStudy) -> dict[str, Variant]:
    """By the name of each one's network."""
    every = [{}] if isinstance(study, Comparison) else map(study.sweep.case_changes, study.sweep.points)
    distinct = {variant_name("", changes): changes for changes in every}.values()
    return {variant_name(case, changes): Variant(name, case, changes) for case in study.cases for changes in distinct}


def _series(name: str, values: Mapping[str, Any], cases: Iterable[CaseSettings]) -> SeriesSettings:
    source = values.get("source")
    if name == RTS_GMLC_WIND:
        raise SettingError((), "this name belongs to the built-in series.")
    if not isinstance(source, str) or source not in SOURCES:
        raise SettingError(
            ("source",),
            f"{'unknown source' if source else 'this key is required'}. {suggestion(str(source or ''), SOURCES)}",
        )
    uses = [use for case in cases for use, used in case.series_names().items() if used == name]
    if source == "table" and uses and values.get("kind") is None:
        values = {**values, "kind": uses[0]}
    return validate(SOURCES[source], values)


def _check_series(settings: SeriesSettings, *, is_used: bool) -> None:
    if any(file.parent.name == "points" and not file.exists() for file in series_files(settings)) and is_used:
        api_credentials(os.environ)


def _check_case(case: CaseSettings, series: Mapping[str, SeriesSettings]) -> None:
    source_files(case)
    for file in side_files(case):
        existing_file(file)
    for kind, name in case.series_names().items():
        if name not in (fitting := [name for name, settings in series.items() if settings.holds() == kind]):
            raise SettingError((kind, "series"), f"there is no {kind} series '{name}'. {suggestion(name, fitting)}")


def _study(name: str, values: Mapping[str, Any], declared: Mapping[str, CaseSettings]) -> AnyStudy:
    if not name.strip() or name.endswith((".nc", ".html")):
        raise SettingError((), "a study's name cannot be empty or end in .nc or .html.")
    fixed = dict(values)
    if "market" not in fixed or "cases" not in fixed:
        _refuse_misspelt_keys(fixed)
    cases, swept = fixed.pop("cases", None), fixed.pop("sweep", None)
    cases = [cases] if isinstance(cases, str) else cases
    if not isinstance(cases, list | tuple) or not cases:
        raise SettingError(("cases",), "should list one or more cases, such as [case118_ieee].")
    cases = [str(case) for case in cases]
    for case in cases:
        if case not in declared and case not in case_names():
            hint = suggestion(case, [*declared, *case_names()])
            raise SettingError(("cases",), f"'{case}' is not in PGLib, built in, or under `cases`. {hint}")
        if cases.count(case) > 1:
            raise SettingError(("cases",), f"'{case}' is listed twice.")
    _refuse_misspelt_keys(fixed)
    if is_simulation(fixed):
        return expand_simulation(fixed, {} if swept is None else swept, cases)
    if "designs" in fixed or fixed.get("market") == COMPARISON:
        if swept is not None:
            raise SettingError(("sweep",), "in a comparison, each design has its own sweep.")
        return expand_comparison(fixed, cases, has_storage=cases[0] in declared and has_storage(declared[cases[0]]))
    return Study(cases, expand(fixed, {} if swept is None else swept, len(cases)))


def _refuse_misspelt_keys(values: Mapping[str, Any]) -> None:
    """The market's model does not know the study's own keys, so it could not suggest them."""
    own = ("market", "cases", "sweep", "designs")
    for key in values:
        if key not in own and (match := get_close_matches(key.casefold(), own, n=1, cutoff=0.72)):
            raise SettingError((key,), f"unknown key. Did you mean '{match[0]}'?")


def _can_be_built_now(case: CaseSettings) -> bool:
    """A case that follows a series, or is downloaded, has no network yet, so its jobs make the checks that need one."""
    return not case.series_names() and source_files(case)[0].exists()


def _check_what_ifs(plan: Plan) -> None:
    """The fuels, units and branches that they name. A grid is read once, however many networks a sweep makes of it."""
    by_grid: dict[str, list[str]] = {}
    for name, case in plan.cases.items():
        if case.refers_to_elements() and _can_be_built_now(case):
            by_grid.setdefault(case.without_what_ifs().model_dump_json(), []).append(name)
    for names in by_grid.values():
        from riskclear.cases.building import build_tables
        from riskclear.cases.what_ifs import check_what_ifs

        network = build_tables(plan.cases[names[0]].without_what_ifs(), {})
        for name in names:
            with plan.variants[name].placing_errors():
                check_what_ifs(network, plan.cases[name])


def _check_against_grids(plan: Plan, study: AnyStudy) -> None:
    """Catch before any job what only a file or a grid can show. Grids are read only if a setting needs it."""
    shared = [study.shared] if isinstance(study, Comparison) else []
    for file in dict.fromkeys(file for settings in (*study.settings, *shared) for file in settings.input_files()):
        existing_file(file)
    for settings in {(each.solver, each.solver_used()): each for each in (*study.settings, *shared)}.values():
        check_solver(settings)
    # Settings that differ only in numbers fit a grid alike, so one of each kind is enough.
    naming = {
        repr([value for _, value in settings if not isinstance(value, float)]): settings
        for settings in study.settings
        if settings.refers_to_elements()
    }
    # Of a swept case, the first and the last network stand for the others.
    networks = [list(_variants("", replace(study, cases=[case]))) for case in study.cases]
    ready = [
        name
        for name in dict.fromkeys(name for names in networks for name in (names[0], names[-1]))
        if _can_be_built_now(plan.cases[name])
    ]
    for case in ready if naming else ():
        from riskclear.study.grid_check import check_against_grid, check_designs

        if isinstance(study, Simulation):
            check_designs(case, plan.cases[case], next(iter(study.designs.values())))
        else:
            compared = [settings.market for settings in study.settings] if shared else []
            check_against_grid(case, plan.cases[case], naming.values(), compared)
