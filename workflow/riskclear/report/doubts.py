"""The word or two that stands beside a figure which is in doubt. `caveats` has the whole sentences."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Bools
from riskclear.report.series import Series

PROVEN_GAP = 1e-6
STATUS_WORDS = {
    "infeasible": "infeasible",
    "time_limit": "stopped early",
    "relaxed": "relaxed",
    "unproven": "unproven",
}
AUDIT_FAILED = "audit failed"
_UNSOUND = (AUDIT_FAILED, "infeasible", "stopped early", "relaxed")


@dataclass(frozen=True)
class Doubts:
    """Each word, the gravest first, with the points at which it holds."""

    schedules: Mapping[str, Bools]
    prices: Mapping[str, Bools]

    def of_schedules(self, points: Sequence[int]) -> list[str]:
        return [word for word, holds in self.schedules.items() if holds[list(points)].any()]

    def of_prices(self, points: Sequence[int]) -> list[str]:
        return [word for word, holds in self.prices.items() if holds[list(points)].any()]

    def is_sound(self, point: int) -> bool:
        return not set(self.of_schedules([point])) & set(_UNSOUND)

    def also(self, word: str, holds: Bools) -> "Doubts":
        return Doubts({**self.schedules, word: holds}, self.prices)


def doubts_of(series: Series, statuses: Mapping[str, Bools] | None = None) -> Doubts:
    """A period gives `statuses`: the points at which some hour has each."""
    status, data = np.array(series.status), series.data
    has = dict(statuses or {kind: status == kind for kind in STATUS_WORDS})
    has["unproven"] = has["unproven"] | has_open_gap(series)
    schedules = {AUDIT_FAILED: starts_with(series.values("audit"), "failed")}
    schedules |= {word: has[kind] for kind, word in STATUS_WORDS.items()}
    schedules["audit unproven"] = has_unproven_audit(series)
    if "reserve_shortage" in data:
        schedules["short of reserve"] = np.nan_to_num(series.largest("reserve_shortage")) > 0
    if "samples_needed" in data:
        schedules["too few samples"] = series.largest("sample_count") < series.largest("samples_needed")
    prices = {}
    if "price_quality" in data:
        prices["penalty-driven"] = has["relaxed"] & np.isnan(pricing_runs(series))
        prices["approximate"] = series.values("price_quality") == "approximate"
    return Doubts(schedules, prices)


def has_open_gap(series: Series) -> Bools:
    """Where the status does not tell it. A commitment stops at its own `mip_gap`, and its table gives each gap."""
    is_told = np.isin(series.status, ["unproven", "time_limit"]) | ("search_gap" in series.data)
    return np.asarray((series.values("gap") > PROVEN_GAP) & ~is_told)


def has_unproven_audit(series: Series) -> Bools:
    """Where the status does not tell it."""
    return starts_with(series.values("audit"), "unproven") & ~np.isin(series.status, ["unproven", "time_limit"])


def pricing_runs(series: Series) -> np.ndarray:
    """By point: 1 if a pricing run gave prices, 0 if none was needed, and NaN if none was asked for."""
    if "has_pricing_run" in series.data:
        return series.largest("has_pricing_run")
    return np.full(len(series.x), np.nan)


def starts_with(texts: Iterable[str], start: str) -> Bools:
    return np.array([text.startswith(start) for text in texts])
