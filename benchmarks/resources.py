"""What jobs ask of a cluster, beside what they use."""

import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml

from benchmarks.measure import header, row, target
from riskclear.study.allocation import Allocation
from riskclear.study.jobs import Jobs
from riskclear.study.plan import make_plan
from riskclear.study.resources import Need

_CONFIGS = Path(__file__).parents[1] / "config"
_WILDCARDS = {
    "series": ["series"],
    "network": ["case"],
    "contingencies": ["case", "outages"],
    "sampling": ["case", "samples"],
    "baseline": ["case", "baseline"],
    "cube": ["study"],
    "replay": ["design"],
}
# What the shipped configs lack: whole models, many samples, many units, and a large AC grid.
_HEAVY = {
    "direct": {"market": "rsced", "cases": ["case118_ieee"], "method": "direct", "alpha": 0.9, "cost_model": "linear"},
    "samples": {"market": "cvar_ed", "cases": ["five_bus_wind"], "samples": {"count": 1_000_000}},
    "units": {"market": "scuc", "cases": ["uc/ca/2014-09-01_reserves_0"], "mip_gap": 0.01},
    "ac": {"market": "ccopf", "cases": ["case2383wp_k"], "model": "deterministic"},
}


def took(log: Path) -> Need:
    seconds, megabytes = re.findall(r"Took (\S+) s and (\S+) MB", log.read_text())[-1]
    return Need(float(megabytes), float(seconds))


def compared_jobs(config: dict[str, Any]) -> Iterator[tuple[str, Need, Need]]:
    """Each job that has run in this folder: its rule, what it used, and its estimate."""
    jobs = Jobs(make_plan(config, checks_grids=False))
    jobs.read_batches()
    for rule, wildcards, logs in _jobs_with_logs(jobs):
        steps = [took(Path("logs", log + ".log")) for log in logs]
        used = Need(max(step.megabytes for step in steps), sum(step.seconds for step in steps))
        yield rule, used, Allocation(jobs).need(rule, SimpleNamespace(**wildcards))


def _jobs_with_logs(jobs: Jobs) -> Iterator[tuple[str, dict[str, str], list[str]]]:
    for batch in jobs.batches.values():
        for stage in batch.first.stages:
            # A comparison's points are replayed, and not validated.
            if Path("logs", stage, batch.first.folder + ".log").exists():
                yield stage, {"batch": batch.name}, [f"{stage}/{task.folder}" for task in batch.tasks]
    for rule, names in _WILDCARDS.items():
        for log in Path("logs", rule).rglob("*.log"):
            values = log.relative_to(Path("logs", rule)).with_suffix("").as_posix().rsplit("/", len(names) - 1)
            yield rule, dict(zip(names, values, strict=True)), [f"{rule}/{'/'.join(values)}"]
    yield "report", {}, ["report"]


def resources() -> None:
    """The share of its estimate that a job uses, over the shipped configs and some heavy studies. Target: under 1."""
    configs = [yaml.safe_load((_CONFIGS / f"{name}.yaml").read_text()) for name in ("config", "large", "papers")]
    by_rule = defaultdict(list)
    for config in (*configs, {"studies": _HEAVY}):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            Path("study.yaml").write_text(yaml.safe_dump(config))
            subprocess.run([sys.executable, "-m", "riskclear", "run", "study.yaml"], check=True, capture_output=True)
            for rule, used, estimate in compared_jobs(config):
                by_rule[rule].append(
                    (used.megabytes, used.megabytes / estimate.megabytes, used.seconds / estimate.seconds)
                )
    header("Rule", "Jobs", "Largest peak (MB)", "Least of memory", "Most of memory", "Most of time", "Target")
    for rule, measured in sorted(by_rule.items()):
        peaks, memory, time = zip(*measured, strict=True)
        row(rule, len(peaks), round(max(peaks)), min(memory), max(memory), max(time), target(max(*memory, *time) < 1))


BENCHMARKS = {"resources": resources}
