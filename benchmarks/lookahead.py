"""`lookahead`: the worst scenarios against all of them, and what a certificate adds to a large window."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.measure import header, isolated, prepared, row, target
from riskclear.markets.lookahead.planner import Planner
from riskclear.markets.lookahead.results import window_record
from riskclear.markets.lookahead.settings import LookaheadSettings
from riskclear.stages.job_log import peak_megabytes


@dataclass(frozen=True)
class _Window:
    seconds: float
    """From the network's tables: grids, factorisation, draws, plan, certificate and prices."""
    solving: float
    """The last four of those."""
    cost: float
    support: float
    megabytes: float


def _window(case: str | dict[str, Any], repeats: int, **values: Any) -> _Window:
    inputs, settings = prepared(case, market="lookahead", intervals=1, **values)
    assert isinstance(settings, LookaheadSettings)
    if settings.method == "direct":
        import riskclear.markets.lookahead.direct  # noqa: F401  (loading it is no part of solving)
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        planner, system = Planner(inputs, settings), inputs.period.during(0, settings.horizon)
        window, built = planner.window(system), time.perf_counter()
        record = window_record(window, planner.solve(window, 0), settings)
        times.append(time.perf_counter() - np.array([started, built]))
    whole, solving = np.median(times, axis=0).tolist()
    return _Window(whole, solving, record["window_cost"].item(), record["support_count"].item(), peak_megabytes())


def scenarios() -> None:
    """One window of `rts_gmlc` with 1,000 scenarios, from cold. Target: 100 times faster than `direct`."""
    header("Certificate", "worst_case (s)", "direct (s)", "Ratio", "Optima differ by", "Target")
    for certificate in ("a_priori", "wait_and_judge"):
        fast, slow = (
            isolated(_window, "rts_gmlc", repeats, time="2020-07-15 22:00", certificate=certificate, method=method)
            for method, repeats in (("worst_case", 7), ("direct", 1))
        )
        ratio, difference = slow.seconds / fast.seconds, abs(fast.cost / slow.cost - 1)
        row(certificate, fast.seconds, slow.seconds, f"{ratio:,.0f}", f"{difference:.0e}", target(ratio >= 100))


def texas() -> None:
    """One window on the Texas grid with 10,000 scenarios. Target: 5 times a deterministic one, within 2 GB."""
    case, samples = {"builtin": "texas", "load_scale": 1.05}, {"wind_sigma": 0.07}
    header(
        "Time",
        "Deterministic (s)",
        "Certified (s)",
        "Support",
        "Ratio",
        "Once the grid is built",
        "Peak (MB)",
        "Target",
    )
    for hour in ("2016-08-11 04:00", "2016-08-11 15:00"):
        plain = isolated(_window, case, 7, time=hour, samples=samples, policy="deterministic")
        full = isolated(_window, case, 7, time=hour, samples=samples, scenarios=10_000)
        ratio, peak = full.seconds / plain.seconds, round(full.megabytes)
        verdict = target(ratio <= 5 and peak <= 2000)
        row(hour, plain.seconds, full.seconds, int(full.support), ratio, full.solving / plain.solving, peak, verdict)


BENCHMARKS = {"scenarios": scenarios, "texas": texas}
