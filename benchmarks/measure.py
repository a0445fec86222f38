"""Running one measurement in a process of its own, and printing tables."""

import multiprocessing
import os
import re
import statistics
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from riskclear.cases.sources import case_source
from riskclear.config.case import CaseSettings
from riskclear.config.market import MarketSettings
from riskclear.markets import parse_settings
from riskclear.markets.inputs import Inputs
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.clear_point import clear_point
from riskclear.stages.in_memory import builtin_histories, prepare_inputs
from riskclear.stages.job_log import peak_megabytes
from riskclear.system.loading import load_tables

Result = TypeVar("Result")
# A solve is repeated until this many seconds are spent, or seven times, and the median is reported.
_SECONDS_OF_REPEATS = 2.0


@dataclass(frozen=True)
class Measured:
    status: str
    objective: float
    gap: float
    rounds: int
    seconds: float
    outages: int
    megabytes: float
    audit: str
    audit_seconds: float


def isolated(function: Callable[..., Result], *arguments: Any, **keywords: Any) -> Result:
    """A fresh process has no warm caches, and its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _silence) as pool:
        return pool.submit(function, *arguments, **keywords).result()


def _silence() -> None:
    """Keep solvers' banners and libraries' warnings out of the tables."""
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def prepared(
    case: str | dict[str, Any], rating_scale: float = 1.0, threads: int = 1, **values: Any
) -> tuple[Inputs, MarketSettings]:
    source = CaseSettings(**(case_source(case) if isinstance(case, str) else case), rating_scale=rating_scale)
    settings = parse_settings({"market": "rsced", "cost_model": "linear", **values})
    return prepare_inputs(load_tables(source, builtin_histories(source.series_names())), settings, threads), settings


def clear_case(case: str | dict[str, Any], repeat: bool = True, **values: Any) -> Measured:
    inputs, settings = prepared(case, **values)
    if values.get("method") == "direct":
        import linopy  # noqa: F401  (loading it is no part of solving)
    times: list[float] = []
    while not times or (repeat and len(times) < 7 and sum(times) < _SECONDS_OF_REPEATS):
        record = clear_point(inputs, settings)
        times.append(record["solve_seconds"].item())
    megabytes, started = peak_megabytes(), time.perf_counter()
    settle_point(inputs.network, record, inputs.samples, inputs.outages)
    return Measured(
        record["status"].item(),
        record["objective"].item(),
        record["gap"].item(),
        int(record["rounds"].item()),
        statistics.median(times),
        len(inputs.outages),
        megabytes,
        record["audit"].item(),
        time.perf_counter() - started,
    )


def chosen(names: Iterable[str]) -> list[str]:
    """The rows to run: those whose name matches the regular expression in `RISKCLEAR_ROWS`, or else all."""
    return [name for name in names if re.search(os.environ.get("RISKCLEAR_ROWS", ""), name)]


def header(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def target(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
