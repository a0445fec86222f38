"""A validated config, as the cases, studies and points that the rules work on."""

import os
from collections.abc import Iterator, Mapping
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
from riskclear.study.designs import Comparison, expand_comparison
from riskclear.study.sweep import CASE, Sweep, expand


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


@dataclass(frozen=True)
class Plan:
    cases: dict[str, CaseSettings]
    """The networks that the studies need: their cases, or these with the settings that a sweep replaces."""
    studies: dict[str, Study | Comparison]
    series: dict[str, SeriesSettings]
    declared: dict[str, CaseSettings]
    """The studies' cases as the config has them."""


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
    declared = {name: validate(CaseSettings, case, "cases", name) for name, case in (config.cases or {}).items()}
    studies = {}
    for name, entries in config.studies.items():
        with _under("studies", name):
            studies[name] = _study(name, entries, declared)
    used = dict.fromkeys(case for study in studies.values() for case in study.cases)
    declared = {name: declared.get(name) or validate(CaseSettings, case_source(name)) for name in used}
    cases: dict[str, CaseSettings] = {}
    for name, study in studies.items():
        with _under("studies", name):
            for network, settings in _networks(study, declared).items():
                if cases.setdefault(network, settings) != settings:
                    raise SettingError(
                        ("sweep",), f"it makes a case '{network}', and the config has another of that name."
                    )
    plan = Plan(cases, studies, {RTS_GMLC_WIND: RtsGmlcSettings(source="rts_gmlc")}, declared)
    for name, entries in (config.series or {}).items():
        with _under("series", name):
            plan.series[name] = _series(name, entries)
            _check_series(plan.series[name], is_used=any(name in c.series_names().values() for c in cases.values()))
    for name, case in cases.items():
        with _under("cases", name):
            _check_case(case, plan.series)
    for name, study in studies.items() if checks_grids else ():
        with _under("studies", name):
            _check_against_grids(plan, study)
    return plan


def _networks(study: Study | Comparison, declared: Mapping[str, CaseSettings]) -> dict[str, CaseSettings]:
    every = (
        [study.sweep.case_changes(position) for position in study.sweep.points] if isinstance(study, Study) else [{}]
    )
    distinct = {variant_name("", changes): changes for changes in every}.values()
    return {
        variant_name(case, changes): _changed(declared[case], changes) for case in study.cases for changes in distinct
    }


def _changed(case: CaseSettings, changes: Mapping[str, Any]) -> CaseSettings:
    values = case.model_dump(exclude_defaults=True)
    for name, value in changes.items():
        setting, _, key = name.partition(".")
        if key and not isinstance(values.setdefault(setting, {}), dict):
            raise SettingError(("sweep", CASE + name), f"`{setting}` is not a mapping here, so it has no `{key}`.")
        (values[setting] if key else values)[key or setting] = value
    try:
        return validate(CaseSettings, values)
    except SettingError as error:
        name = next((name for name in changes if error.location[:1] == (name.partition(".")[0],)), next(iter(changes)))
        raise SettingError(("sweep", CASE + name), error.cause) from None


def _series(name: str, values: Mapping[str, Any]) -> SeriesSettings:
    source = values.get("source")
    if name == RTS_GMLC_WIND:
        raise SettingError((), "this name belongs to the built-in series.")
    if not isinstance(source, str) or source not in SOURCES:
        raise SettingError(
            ("source",),
            f"{'unknown source' if source else 'this key is required'}. {suggestion(str(source or ''), SOURCES)}",
        )
    return validate(SOURCES[source], values)


def _check_series(settings: SeriesSettings, *, is_used: bool) -> None:
    if any(file.parent.name == "points" and not file.exists() for file in series_files(settings)) and is_used:
        api_credentials(os.environ)


def _check_case(case: CaseSettings, series: Mapping[str, SeriesSettings]) -> None:
    source_files(case)
    for file in side_files(case):
        existing_file(file)
    for kind, name in case.series_names().items():
        if name not in (fitting := [name for name, settings in series.items() if settings.kind == kind]):
            raise SettingError((kind, "series"), f"there is no {kind} series '{name}'. {suggestion(name, fitting)}")


def _study(name: str, values: Mapping[str, Any], declared: Mapping[str, CaseSettings]) -> Study | Comparison:
    if not name.strip() or name.endswith((".nc", ".html")):
        raise SettingError((), "a study's name cannot be empty or end in .nc or .html.")
    fixed = dict(values)
    if "market" not in fixed or "cases" not in fixed:
        _refuse_misspelt_keys(fixed)
    cases, swept = fixed.pop("cases", None), fixed.pop("sweep", None)
    cases = [cases] if isinstance(cases, str) else cases
    if not isinstance(cases, list) or not cases:
        raise SettingError(("cases",), "should list one or more cases, such as [case118_ieee].")
    cases = [str(case) for case in cases]
    for case in cases:
        if case not in declared and case not in case_names():
            hint = suggestion(case, [*declared, *case_names()])
            raise SettingError(("cases",), f"'{case}' is not in PGLib, built in, or under `cases`. {hint}")
        if cases.count(case) > 1:
            raise SettingError(("cases",), f"'{case}' is listed twice.")
    _refuse_misspelt_keys(fixed)
    if "designs" in fixed or fixed.get("market") == COMPARISON:
        if swept is not None:
            raise SettingError(("sweep",), "in a comparison, each design has its own sweep.")
        return expand_comparison(fixed, cases)
    return Study(cases, expand(fixed, {} if swept is None else swept, len(cases)))


def _refuse_misspelt_keys(values: Mapping[str, Any]) -> None:
    """The market's model does not know the study's own keys, so it could not suggest them."""
    own = ("market", "cases", "sweep", "designs")
    for key in values:
        if key not in own and (match := get_close_matches(key.casefold(), own, n=1, cutoff=0.72)):
            raise SettingError((key,), f"unknown key. Did you mean '{match[0]}'?")


def _check_against_grids(plan: Plan, study: Study | Comparison) -> None:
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
    # A case that follows a series, or is downloaded, has no network yet, so its jobs make these checks.
    # Of a swept case, the first and the last network stand for the others.
    networks = [list(_networks(replace(study, cases=[case]), plan.declared)) for case in study.cases]
    ready = [
        name
        for name in dict.fromkeys(name for names in networks for name in (names[0], names[-1]))
        if not plan.cases[name].series_names() and source_files(plan.cases[name])[0].exists()
    ]
    for case in ready if naming else ():
        from riskclear.study.grid_check import check_against_grid

        check_against_grid(
            case, plan.cases[case], naming.values(), [s.market for s in study.settings] if shared else []
        )
