"""How closely `time_limit` holds, on work that would take far longer. It is in seconds of the clock, as these are."""

import time
from typing import Any

from benchmarks.measure import header, isolated, prepared, row, target
from riskclear.stages.clear_point import clear_point

_FEW_SECONDS, _SHARE = 5, 0.1
_SCUC = {"market": "scuc", "cost_model": "piecewise"}
_STRESSED = {"rho": 1, "load_stress": 2, "samples": {"load_sigma": 0.02}, "mip_gap": 0.005, "time": "2020-08-26"}
_SCENARIOS = {"market": "lookahead", "scenarios": 1000}
_RUNS: dict[str, tuple[str, float, dict[str, Any]]] = {
    "psced": ("case24464_goc", 10, {"market": "psced"}),
    "rsced": ("case2853_sdet__api", 6, {"alpha": 0.9}),
    "rsced, pricing run": ("case2853_sdet__api", 15, {"alpha": 0.9, "pricing_penalty": 2000}),
    "rsced, ramping": ("case10000_goc", 20, {"recourse": "ramping", "ramp_limit": 20}),
    "rsced, the largest grid": ("case78484_epigrids", 60, {"alpha": 0.9}),
    "rsced, direct": ("case118_ieee__api", 5, {"alpha": 0.9, "method": "direct"}),
    "rsced, cre": ("case118_ieee", 5, {"alpha": 0.9, "method": "cre"}),
    "scuc, by hour": ("rts_gmlc", 10, _SCUC | {"time": "2020-01-27", "mip_gap": 0, "contingencies": True}),
    "scuc, by block": ("uc/rts_gmlc/2020-01-27", 20, _SCUC),
    "scuc, by prices": ("uc/ferc/2015-01-01_lw", 30, _SCUC),
    "scuc, direct": ("rts_gmlc", 20, _SCUC | {"time": "2020-01-27", "method": "direct"}),
    "scuc, risk-aware": ("rts_gmlc", 10, _SCUC | _STRESSED),
    "scuc, convex hull": ("uc/ca/2014-09-01_reserves_3", 15, _SCUC | {"mip_gap": 0.01, "convex_hull": True}),
    "lookahead": ("rts_gmlc", 3, _SCENARIOS | {"intervals": 288}),
    "lookahead, direct": ("rts_gmlc", 5, _SCENARIOS | {"method": "direct", "certificate": "wait_and_judge"}),
    "ccopf": ("case2383wp_k", 5, {"market": "ccopf", "model": "deterministic"}),
}


def _stopped(case: str, limit: float, values: dict[str, Any]) -> tuple[str, float, float]:
    inputs, settings = prepared(case, time_limit=limit, **values)
    started = time.perf_counter()
    record = clear_point(inputs, settings)
    return record["status"].item(), 100 * record["gap"].item(), time.perf_counter() - started


def time_limits() -> None:
    """Target: within a tenth of the limit, or five seconds."""
    header("Work", "Case", "Limit (s)", "Status", "Gap (%)", "Time (s)", "Target")
    for title, (case, limit, values) in _RUNS.items():
        status, gap, seconds = isolated(_stopped, case, limit, values)
        row(title, case, limit, status, gap, seconds, target(seconds <= limit + max(_FEW_SECONDS, _SHARE * limit)))


BENCHMARKS = {"time_limits": time_limits}
