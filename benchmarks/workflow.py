"""What the workflow itself costs."""

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measure import header, isolated, row, target
from benchmarks.resources import took

_SNAKEFILE = str(Path(__file__).parents[1] / "Snakefile")
_ONE_IN = 5
"""The loop is timed on this share of the points."""


def run_seconds(config: dict[str, Any], folder: str, *arguments: str) -> float:
    """The wall time of `snakemake -j2` in a folder."""
    Path(folder, "study.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "snakemake", *arguments, "-j2", "-s", _SNAKEFILE, "--configfile", "study.yaml"]
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - started


def _seconds_of_a_loop(sweep: dict[str, list[float]]) -> float:
    import riskclear

    network, started = riskclear.load_case("case118_ieee"), time.perf_counter()
    for alpha, voll in itertools.product(sweep["alpha"], sweep["voll"][_ONE_IN // 2 :: _ONE_IN]):
        riskclear.settle(network, riskclear.clear(network, "rsced", cost_model="linear", alpha=alpha, voll=voll))
    return (time.perf_counter() - started) * _ONE_IN


def large_sweep() -> None:
    """1,000 points on 118 buses. Target: the cube on two cores, no later than a loop of `clear` and `settle` on one."""
    sweep = {"alpha": [step / 50 for step in range(40)], "voll": [1000.0 + 100 * step for step in range(25)]}
    config = {"studies": {"s": {"market": "rsced", "cases": ["case118_ieee"], "cost_model": "linear", "sweep": sweep}}}
    with tempfile.TemporaryDirectory() as folder:
        plan, cube, report = (run_seconds(config, folder, *more) for more in (["-n"], ["results/s.nc"], []))
        megabytes = max(took(log).megabytes for log in Path(folder, "logs").rglob("*.log"))
    loop = isolated(_seconds_of_a_loop, sweep)
    header("Dry run (s)", "To the cube (s)", "Then the report (s)", "Peak (MB)", "Loop (s)", "Ratio", "Target")
    row(plan, cube, report, round(megabytes), loop, loop / cube, target(cube <= loop))


BENCHMARKS = {"large_sweep": large_sweep}
