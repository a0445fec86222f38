"""The memory and time that a job asks of a cluster. `make bench ARGS=resources` sets them beside measured peaks.

They are needed before any network is built, so a case's size is judged from its files.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from riskclear import markets
from riskclear.config.case import CaseSettings
from riskclear.config.comparison import ComparisonSettings
from riskclear.config.market import MarketSettings
from riskclear.config.samples import SampleRequest
from riskclear.grid.sources import NEW_YORK, RTS_GMLC, TEXAS, source_files

# A cluster job holds two Snakemake processes beside its own.
SNAKEMAKE_MEGABYTES = 400
SHORT_SECONDS = 120
_BUSES_WORTH_THREADS, _THREADS = 1000, 4
_BYTES_PER_BUS = {".m": 350, ".mat": 80, ".nc": 300, ".csv": 200, ".json": 600}
# Their files are mostly time series. Hundreds of units make them as costly as grids of this many buses.
_BUILTIN_BUSES = {RTS_GMLC: 200, TEXAS: 2000, NEW_YORK: 400}
_HISTORY_ROWS = 110_000


@dataclass(frozen=True)
class Need:
    megabytes: float
    seconds: float

    def __add__(self, other: "Need") -> "Need":
        return Need(self.megabytes + other.megabytes, self.seconds + other.seconds)

    def __mul__(self, factor: float) -> "Need":
        return Need(self.megabytes * factor, self.seconds * factor)

    def mem_mb(self, attempt: int) -> int:
        return 100 * math.ceil((self.megabytes + SNAKEMAKE_MEGABYTES) * 2 ** (attempt - 1) / 100)

    def runtime(self, attempt: int) -> int:
        """In minutes, one of which is for starting."""
        return (1 + math.ceil(self.seconds / 60)) * 3 ** (attempt - 1)


@dataclass(frozen=True)
class Size:
    buses: float
    farms: float
    has_history: bool

    @classmethod
    def of(cls, case: CaseSettings) -> Self:
        buses = _BUILTIN_BUSES.get(str(case.builtin)) or sum(
            file.stat().st_size / _BYTES_PER_BUS.get(file.suffix.lower(), 300) for file in source_files(case)
        )
        listed = case.wind.input_files() if case.wind else []
        farms = Path(listed[0]).read_bytes().count(b"\n") if listed else 0
        return cls(buses, farms or 2 + buses / 20, bool(case.series_names()) or case.builtin in _BUILTIN_BUSES)

    @property
    def threads(self) -> int:
        return _THREADS if self.buses > _BUSES_WORTH_THREADS else 1


_START = Need(300, 15)
# For a thousand buses and one interval, and the power of the size by which the time grows. A family that is not
# listed gets the most.
_SOLVING = {
    "security": (Need(60, 40), 1.5),
    "wind": (Need(150, 60), 1.5),
    "lookahead": (Need(3, 2), 1.0),
    "commitment": (Need(150, 60), 1.0),
    "chance": (Need(400, 120), 1.5),
}
_WHOLE_MODEL = Need(6000, 3000)


def preparing(rule: str, size: Size) -> Need:
    if rule == "contingencies":
        return _START + Need(20, 2) * (size.buses / 1000) + Need(100, 0) * size.has_history
    return _START + Need(200, 20) + Need(40, 5) * (size.buses / 1000) + Need(400, 30) * size.has_history


def sampling(size: Size, request: SampleRequest, scenarios: int | None = None) -> Need:
    """The errors are held a few times over."""
    count = scenarios or request.samples.count
    rows = (_HISTORY_ROWS if isinstance(count, str) else count) + request.samples.validation_count
    return _START + Need(50, 1) * (rows * request.leads * size.farms / 1e6) + Need(200, 10) * size.has_history


def reading(files: list[Path]) -> Need:
    """Downloads that are still to come count as a month of NYISO's load."""
    megabytes = sum(file.stat().st_size if file.exists() else 1e6 for file in files) / 1e6
    return _START + Need(100, 10) + Need(12, 1) * megabytes


def at_point(rule: str, size: Size, settings: MarketSettings) -> Need:
    need, thousands = _START, size.buses / 1000
    if request := settings.sample_request():
        need = sampling(size, request, getattr(settings, "scenarios", None))
    if isinstance(settings, ComparisonSettings):
        dispatches = settings.hours * settings.batches * (settings.draws + 2 * size.buses)
        return need + Need(100 * thousands, dispatches * 0.004 * max(thousands, 1))
    each, power = _SOLVING.get(markets.family_of(settings.market), _SOLVING["chance"])
    intervals = _intervals(settings)
    work = Need(each.megabytes * thousands, each.seconds * thousands**power) * intervals
    if rule in ("settlement", "validation"):
        return need + Need(work.megabytes / 2, work.seconds / 4)
    if getattr(settings, "method", None) in ("direct", "cre"):
        work += Need(200, 20) + _WHOLE_MODEL * min(10 * thousands, 2)
    if settings.commits_units or getattr(settings, "method", None) == "primal_dual":
        work += Need(300, 120)
    seconds = work.seconds * (10 if rule == "frontier" else 1)
    return need + Need(work.megabytes, 1.5 * settings.time_limit if settings.time_limit else seconds)


def gathering(rule: str, points: list[tuple[Size, MarketSettings]]) -> Need:
    """The cube and the report hold one point at a time."""
    thousands = [size.buses / 1000 * _intervals(settings) for size, settings in points]
    need = _START + Need(150 + 5 * max(thousands), sum(0.3 + 0.2 * each for each in thousands))
    return need + Need(400, 60) * (rule == "report")


def _intervals(settings: MarketSettings) -> int:
    if settings.commits_units:
        return getattr(settings, "hours", None) or 36
    return getattr(settings, "intervals", 1)
