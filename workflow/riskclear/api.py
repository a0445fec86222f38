"""The functions for notebooks: load a case, clear it, settle it; or run a whole study. Then read the results."""

import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pypsa
import xarray as xr
from rich.console import Console
from rich.progress import track

from riskclear.cases.importers.pypsa import from_pypsa, to_pypsa
from riskclear.cases.sources import case_names, case_source
from riskclear.config.case import CaseSettings
from riskclear.config.messages import SettingError, validate
from riskclear.cubes.points import cleared_record, ready_to_settle, with_numbered_lists
from riskclear.errors import InputError
from riskclear.explanation.explaining import explain
from riskclear.explanation.result import PriceExplanation
from riskclear.export.writing import export
from riskclear.stages.clear_point import clear_in_parts, trace_frontier
from riskclear.stages.in_memory import builtin_histories, finish_point, prepare_inputs
from riskclear.stages.period_parts import joined
from riskclear.stages.solved_network import solved_network
from riskclear.study.in_process import InProcess
from riskclear.study.plan import make_plan
from riskclear.study.sweep import expand
from riskclear.system.loading import load_tables

# PyPSA turns on INFO for every logger, which would print each round of each solve.
logging.getLogger("riskclear").setLevel(logging.getLogger("riskclear").level or logging.WARNING)

__all__ = ["clear", "explain_price", "export_tables", "load_case", "run_study", "settle", "solved_network"]


def load_case(source: str | Path, **options: Any) -> pypsa.Network:
    """A PGLib or built-in case by name, or a case file. `options` are case settings, such as `load_scale`."""
    is_file = source not in case_names() and (isinstance(source, Path) or Path(source).suffix or Path(source).exists())
    case = validate(CaseSettings, ({"file": source} if is_file else case_source(str(source))) | options)
    return to_pypsa(load_tables(case, builtin_histories(case.series_names())), Path(source).stem)


def clear(network: pypsa.Network, market: str, **settings: Any) -> xr.Dataset:
    """Schedule and prices of one market. `settings` are those of a study in the config."""
    (checked,) = expand({"market": market, **settings}, {}, 1).points.values()
    inputs = prepare_inputs(from_pypsa(network), checked)
    cleared = joined(list(clear_in_parts(inputs, checked))).to_xarray()
    if checked.frontier_setting():
        cleared.update(trace_frontier(inputs, checked).to_xarray())
    return ready_to_settle(cleared)


def settle(network: pypsa.Network, cleared: xr.Dataset) -> xr.Dataset:
    """The result of `clear` with every payment and the audit's verdict added: one point of a cube."""
    if "settings" not in cleared.attrs or "audit" in cleared:
        raise InputError("settle takes a result of clear. A cube, or a result of settle, is settled already.")
    return with_numbered_lists(finish_point(from_pypsa(network), cleared_record(cleared)).to_xarray())


def run_study(
    study: Mapping[str, Any], cases: Mapping[str, Any] | None = None, series: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """The cube of one study. All three arguments are as in a config; nothing is kept on disk."""
    try:
        plan = make_plan({"studies": {"study": study}, "cases": cases, "series": series})
        with TemporaryDirectory() as folder:
            run = InProcess(plan, "study", Path(folder))
            _run_with_progress(list(run.steps()))
            return xr.load_dataset(run.write_cube())
    except SettingError as error:
        from_argument = error.location[1:] if error.location[:1] == ("studies",) else error.location
        raise SettingError(from_argument, error.cause) from None


def explain_price(
    cube: xr.Dataset | str | Path, bus: str | int, network: pypsa.Network | None = None, **choices: Any
) -> PriceExplanation:
    """Why `bus` has its price. Print the result, or read its tables `parts` and `marginal_units`.

    `choices` name the case, swept values, design and time where the cube has several, and may name the `scheme`.
    A study's cube leads to its own case; a result of `clear` or `settle` needs the `network` that was cleared.
    """
    return explain(cube, bus, choices, None if network is None else from_pypsa(network))


def export_tables(
    cube: xr.Dataset | str | Path, folder: str | Path, format: str = "csv", only: Sequence[str] | None = None
) -> list[Path]:
    """Write tidy tables as `csv`, `xlsx` or `parquet`, and return the files. `only` names tables or variables."""
    written = export(cube, folder, format, only)
    for warning in written.warnings:
        logging.getLogger(__name__).warning(warning)
    return written.files


def _run_with_progress(steps: list[Callable[[], None]]) -> None:
    console = Console(stderr=True)
    is_watched = console.is_terminal or console.is_jupyter
    for step in track(steps, "Clearing", console=console, transient=True) if is_watched else steps:
        step()
