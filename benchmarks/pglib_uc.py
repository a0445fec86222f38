"""`scuc` on PGLib-UC: an instance for each date, and some beside Egret and beside an earlier release."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from typing import Any

from benchmarks.measure import chosen, header, isolated, prepared, row, target
from benchmarks.release import CHECKOUT, has_release, release, timed
from riskclear.readers.packages import pglib_uc_instances
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.clear_point import clear_point
from riskclear.stages.job_log import peak_megabytes

_TO_ONE_PERCENT: dict[str, Any] = {"market": "scuc", "cost_model": "piecewise", "mip_gap": 0.01}
# Of the clock, and so far more than any instance needs, even on a busy machine.
_TIME_LIMIT = 900
_EGRETS_CPU_SECONDS = 120
_BESIDE_EGRET = ("uc/rts_gmlc/2020-07-06", "uc/rts_gmlc/2020-01-27", "uc/ca/2014-09-01_reserves_3")
# The least ratio, and the CPU seconds after which the release is stopped, if it would not reach 1 % soon.
_BESIDE_THE_RELEASE = {
    "uc/ca/2014-09-01_reserves_3": (5, 0),
    "uc/ferc/2015-01-01_lw": (5, 0),
    "uc/rts_gmlc/2020-01-27": (2, 108),
}

# It runs in Egret's own environment. The model reaches HiGHS as a file, and only the solve is timed.
_EGRET = """
import json, sys, tempfile, time
import highspy
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData

instance, gap, seconds = json.loads(sys.argv[1])
model = create_tight_unit_commitment_model(create_ModelData(instance), network_constraints="copperplate_power_flow")
highs = highspy.Highs()
for option in (("output_flag", False), ("threads", 1), ("mip_rel_gap", gap)):
    highs.setOptionValue(*option)
with tempfile.TemporaryDirectory() as folder:
    model.write(f"{folder}/model.lp")
    highs.readModel(f"{folder}/model.lp")
started = time.process_time()
highs.cbMipInterrupt += lambda event: event.interrupt(time.process_time() - started > seconds)
highs.run()
info = highs.getInfo()
print()
print(json.dumps([time.process_time() - started, info.objective_function_value, info.mip_dual_bound]))
"""


@dataclass(frozen=True)
class _Run:
    status: str
    cost: float
    gap: float
    seconds: float
    megabytes: float
    audit: str


def _run(name: str, **values: Any) -> _Run:
    inputs, settings = prepared({"pglib": name}, **_TO_ONE_PERCENT | values)
    started = time.process_time()
    record = clear_point(inputs, settings)
    seconds, megabytes = time.process_time() - started, peak_megabytes()
    settle_point(inputs.network, record, inputs.samples, inputs.outages)
    status, cost, gap, audit = (record[each].item() for each in ("status", "objective", "gap", "audit"))
    return _Run(status, cost, gap, seconds, megabytes, audit)


def _one_for_each_date() -> list[str]:
    """The instances of one date differ in their reserve or their wind. The dates take those in turn."""
    by_date: dict[str, list[str]] = {}
    for name in pglib_uc_instances():
        system, instance = name.rsplit("/", 1)
        by_date.setdefault(f"{system}/{instance.partition('_')[0]}", []).append(name)
    return [names[place % len(names)] for place, names in enumerate(by_date.values())]


def pglib_uc() -> None:
    """An instance for each date of each system, to 1 %. CPU seconds. Target: `optimal`, with a passed audit."""
    header("Instance", "Status", "Cost ($)", "Gap (%)", "Time (s)", "Peak (MB)", "Audit", "Target")
    for name in chosen(_one_for_each_date()):
        run = isolated(_run, name, time_limit=_TIME_LIMIT)
        figures = f"{run.cost:,.0f}", 100 * run.gap, run.seconds, round(run.megabytes)
        row(name, run.status, *figures, run.audit, target((run.status, run.audit) == ("optimal", "passed")))


def egret() -> None:
    """To 1 %, beside Egret's tight formulation in HiGHS. CPU seconds. Target: neither cost is below the other's bound.

    `RISKCLEAR_EGRET` is the Python of an environment that has `gridx-egret` and this version of `highspy`.
    """
    if not (python := os.environ.get("RISKCLEAR_EGRET")):
        print("Skipped: set RISKCLEAR_EGRET.")
        return
    header("Instance", "Ours (s)", "Cost ($)", "Bound ($)", "Egret (s)", "Its cost ($)", "Its bound ($)", "Target")
    for name in chosen(_BESIDE_EGRET):
        own = isolated(_run, name)
        is_finished, seconds, cost, bound = _egrets_run(python, name)
        own_bound = own.cost * (1 - own.gap)
        ours, theirs = ((f"{each:,.0f}" for each in pair) for pair in ((own.cost, own_bound), (cost, bound)))
        do_agree = max(bound, own_bound) <= min(cost, own.cost) + 1
        row(name, own.seconds, *ours, seconds if is_finished else f"> {seconds:.0f}", *theirs, target(do_agree))


def _egrets_run(python: str, name: str) -> tuple[bool, float, float, float]:
    """Whether it reached the gap, its CPU seconds, its cost and its bound."""
    given = json.dumps([str(pglib_uc_instances()[name]), _TO_ONE_PERCENT["mip_gap"], _EGRETS_CPU_SECONDS])
    printed = subprocess.run([python, "-c", _EGRET, given], check=True, stdout=subprocess.PIPE, text=True).stdout
    seconds, cost, bound = json.loads(printed.splitlines()[-1])
    return bound >= (1 - _TO_ONE_PERCENT["mip_gap"]) * cost, seconds, cost, bound


def commitment_release() -> None:
    """To 1 %, beside the release, with the dispatch and its prices. CPU seconds."""
    if not has_release():
        return
    header("Instance", "Ours (s)", "Gap (%)", "MB", "The release (s)", "Its gap (%)", "Its MB", "Ratio", "Target")
    with release() as earlier:
        for name in chosen(_BESIDE_THE_RELEASE):
            least_ratio, most_seconds = _BESIDE_THE_RELEASE[name]
            own = timed(CHECKOUT, {"pglib": name}, **_TO_ONE_PERCENT)
            old = timed(earlier, {"pglib": name}, most_seconds, **_TO_ONE_PERCENT)
            figures = [each for run in (own, old) for each in (run.seconds, 100 * run.gap, f"{run.megabytes:.0f}")]
            ratio = old.seconds / own.seconds
            row(name, *figures, ratio, target(own.status == "optimal" and ratio >= least_ratio))


BENCHMARKS = {"pglib_uc": pglib_uc, "egret": egret, "commitment_release": commitment_release}
