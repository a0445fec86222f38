"""A validated config, as the cases, studies and points that the rules work on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic import Field

from riskclear.config.base import Settings
from riskclear.config.case import CaseSettings
from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError, validate
from riskclear.errors import suggestion
from riskclear.grid.sources import case_names, case_source, existing_file, source_files
from riskclear.study.sweep import Sweep, expand


class Config(Settings):
    cases: dict[str, Any] | None = Field(None, description="Your own grids, and changed PGLib cases, by name.")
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
    """Those that some study uses."""
    studies: dict[str, Study]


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
    plan = Plan({name: declared.get(name) or validate(CaseSettings, case_source(name)) for name in used}, studies)
    for name, case in plan.cases.items():
        with _under("cases", name):
            source_files(case)
    for name, study in studies.items() if checks_grids else ():
        with _under("studies", name):
            _check_against_grids(plan, study)
    return plan


def _study(name: str, values: Mapping[str, Any], declared: Mapping[str, CaseSettings]) -> Study:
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
    return Study(cases, expand(fixed, {} if swept is None else swept, len(cases)))


def _refuse_misspelt_keys(values: Mapping[str, Any]) -> None:
    """The market's model does not know the study's own keys, so it could not suggest them."""
    own = ("market", "cases", "sweep")
    for key in values:
        if key not in own and (match := get_close_matches(key.casefold(), own, n=1, cutoff=0.72)):
            raise SettingError((key,), f"unknown key. Did you mean '{match[0]}'?")


def _check_against_grids(plan: Plan, study: Study) -> None:
    """Catch before any job what only a file or a grid can show. Grids are read only if a setting needs it."""
    for file in dict.fromkeys(file for settings in study.settings for file in settings.input_files()):
        existing_file(file)
    for solver in {settings.solver for settings in study.settings} - {"highs"}:
        from riskclear.solvers.modelling import require_solver

        require_solver(solver)
    # Settings that differ only in numbers fit a grid alike, so one of each kind is enough.
    naming = {
        repr([value for _, value in settings if not isinstance(value, float)]): settings
        for settings in study.settings
        if settings.refers_to_elements()
    }
    for case in study.cases if naming else ():
        from riskclear.study.grid_check import check_against_grid

        check_against_grid(case, plan.cases[case], naming.values())
