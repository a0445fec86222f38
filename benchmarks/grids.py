"""The hardest dispatch cases beside an earlier release, and every PGLib-OPF base case from its file to its audit."""

import re
import time
from collections import Counter
from typing import Any

from benchmarks.measure import header, isolated, prepared, row, target
from benchmarks.release import CHECKOUT, has_release, release, timed
from riskclear.readers.packages import pglib_cases
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.clear_point import clear_point
from riskclear.stages.job_log import peak_megabytes

# Each case with its settings, and how many times as fast as the release it should be.
HARD_CASES: list[tuple[str, dict[str, Any], float]] = [
    ("ieee118_wind", {"market": "cvar_ed", "cost_model": "piecewise"}, 10),
    ("case2853_sdet__api", {"alpha": 0.9}, 4),
    ("case2000_goc", {"recourse": "ramping", "ramp_limit": 20}, 5),
    ("case24464_goc", {"alpha": 0.9, "time_limit": 300}, 3),
    ("case78484_epigrids", {"alpha": 0.9, "time_limit": 200}, 1),
]
CLOSED_GAP, MOST_MEGABYTES = 1e-6, 4000
PASS_SECONDS = 900


def hard_grids() -> None:
    """CPU seconds beside release 66cb71d. Each should also close its gap to 1e-6, within 4 GB."""
    if not has_release():
        return
    header(
        "Case", "Seconds", "Gap", "MB", "The release (s)", "Its gap", "Its MB", "Ratio", "Optima differ by", "Target"
    )
    with release() as earlier:
        for case, settings, wanted in HARD_CASES:
            now, then = (timed(tree, case, **settings) for tree in (CHECKOUT, earlier))
            ratio = then.seconds / now.seconds
            cells = [cell for each in (now, then) for cell in (each.seconds, f"{each.gap:.0e}", round(each.megabytes))]
            is_met = ratio >= wanted and now.gap <= CLOSED_GAP and now.megabytes <= MOST_MEGABYTES
            row(case, *cells, ratio, f"{abs(now.objective / then.objective - 1):.0e}", target(is_met))


def from_file_to_audit(case: str) -> dict[str, Any]:
    marks = [time.process_time()]
    inputs, settings = prepared(case, alpha=0.9, time_limit=PASS_SECONDS)
    marks.append(time.process_time())
    record = clear_point(inputs, settings)
    marks.append(time.process_time())
    settle_point(inputs.network, record, inputs.samples, inputs.outages)
    return {
        "Outages": len(inputs.outages),
        "Status": record["status"].item(),
        "Gap": f"{record['gap'].item():.0e}",
        "Rounds": int(record["rounds"].item()),
        "Reading (s)": marks[1] - marks[0],
        "Clearing (s)": marks[2] - marks[1],
        "Settlement and audit (s)": time.process_time() - marks[2],
        "Peak (MB)": round(peak_megabytes()),
        "Audit": record["audit"].item(),
    }


def base_cases() -> list[str]:
    """The smallest first."""
    names = [name for name in pglib_cases() if "__" not in name]
    return sorted(names, key=lambda name: (int(re.findall(r"\d+", name)[0]), name))


def every_size() -> None:
    """Every PGLib-OPF base case as `rsced` at alpha 0.9, in CPU seconds. Target: a status and a passed audit."""
    tally: Counter[str] = Counter()
    for case in base_cases():
        result = isolated(from_file_to_audit, case)
        if not tally:
            header("Case", *result)
        row(case, *result.values())
        tally.update([result["Status"], f"audit {result['Audit'].split(':')[0]}"])
    print("\n" + ", ".join(f"{count} {outcome}" for outcome, count in sorted(tally.items())))


BENCHMARKS = {"hard_grids": hard_grids, "every_size": every_size}
