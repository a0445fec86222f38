"""How closely `time_limit` holds, on work that would take far longer. It is in seconds of the clock, as these are."""

import os
import time
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.measure import chosen, header, isolated, prepared, row, target
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.clear_point import clear_point

_FEW_SECONDS, _SHARE = 5, 0.1
_FERC = "uc/ferc/2015-01-01_lw"
_SCUC = {"market": "scuc", "cost_model": "piecewise"}
_HARD_DAY = _SCUC | {"time": "2020-01-27", "mip_gap": 0}
_STRESSED = {"rho": 1, "load_stress": 2, "samples": {"load_sigma": 0.02}, "mip_gap": 0.005, "time": "2020-08-26"}
_ON_A_GRID = _SCUC | {"load_profile": 3 * [0.6, 0.6, 0.7, 0.8, 0.9, 1, 0.9, 0.7], "contingencies": True, "mip_gap": 0}
_SCENARIOS = {"market": "lookahead", "scenarios": 1000}
_UNCOMPILED = "scuc, not yet compiled"
_RUNS: dict[str, tuple[str, float, dict[str, Any]]] = {
    "psced": ("case24464_goc", 10, {"market": "psced"}),
    "rsced": ("case2853_sdet__api", 6, {"alpha": 0.9}),
    "rsced, pricing run": ("case2853_sdet__api", 15, {"alpha": 0.9, "pricing_penalty": 2000}),
    "rsced, ramping": ("case10000_goc", 20, {"recourse": "ramping", "ramp_limit": 20}),
    "rsced, the largest grid": ("case78484_epigrids", 60, {"alpha": 0.9}),
    "rsced, direct": ("case118_ieee__api", 5, {"alpha": 0.9, "method": "direct"}),
    "rsced, cre": ("case118_ieee", 5, {"alpha": 0.9, "method": "cre"}),
    "scuc, by hour": ("rts_gmlc", 10, _HARD_DAY | {"contingencies": True}),
    _UNCOMPILED: ("rts_gmlc", 10, _HARD_DAY),
    "scuc, by block": ("uc/rts_gmlc/2020-01-27", 20, _SCUC),
    "scuc, by prices": (_FERC, 60, _SCUC),
    "scuc, too short": (_FERC, 1, _SCUC),
    "scuc, N-1": ("case500_goc", 20, _ON_A_GRID),
    "scuc, direct": ("rts_gmlc", 20, _HARD_DAY | {"method": "direct"}),
    "scuc, risk-aware": ("rts_gmlc", 10, _SCUC | _STRESSED),
    "scuc, convex hull": ("uc/ca/2014-09-01_reserves_3", 30, _SCUC | {"mip_gap": 0.01, "convex_hull": True}),
    "lookahead": ("rts_gmlc", 3, _SCENARIOS | {"intervals": 288}),
    "lookahead, direct": ("rts_gmlc", 5, _SCENARIOS | {"method": "direct", "certificate": "wait_and_judge"}),
    "cvar_ed": ("ieee118_wind", 3, {"market": "cvar_ed", "cost_model": "piecewise", "samples": {"count": 200_000}}),
    "ccopf": ("case2383wp_k", 5, {"market": "ccopf", "model": "deterministic"}),
    "rsced, one window": ("case500_goc", 5, {"alpha": 0.9, "load_profile": 12 * [0.9, 1]}),
}


class _Stopped(NamedTuple):
    status: str
    gap: float
    audit: str
    seconds: float
    cpu_seconds: float


def _stopped(case: str, limit: float, values: dict[str, Any], *, is_compiled: bool) -> _Stopped:
    with TemporaryDirectory() as empty_cache:
        if not is_compiled:
            os.environ["NUMBA_CACHE_DIR"] = empty_cache
        inputs, settings = prepared(case, time_limit=limit, **values)
        started, cpu_started = time.perf_counter(), time.process_time()
        record = clear_point(inputs, settings)
        seconds = time.perf_counter() - started, time.process_time() - cpu_started
    settle_point(inputs.network, record, inputs.samples, inputs.outages)
    return _Stopped(record["status"].item(), record["gap"].item(), record["audit"].item(), *seconds)


def time_limits() -> None:
    """Target: no audit fails, and each ends within a tenth of the limit, or five seconds of CPU time."""
    header("Work", "Case", "Limit (s)", "Status", "Gap (%)", "Time (s)", "CPU (s)", "Audit", "Target")
    for title in chosen(_RUNS):
        case, limit, values = _RUNS[title]
        run = isolated(_stopped, case, limit, values, is_compiled=title != _UNCOMPILED)
        # What must be finished takes longer on a busy machine.
        leeway = max(_FEW_SECONDS * max(run.seconds / run.cpu_seconds, 1), _SHARE * limit)
        is_met = run.seconds <= limit + leeway and not run.audit.startswith("failed")
        row(title, case, limit, run.status, 100 * run.gap, run.seconds, run.cpu_seconds, run.audit, target(is_met))


BENCHMARKS = {"time_limits": time_limits}
