"""Clearing one point with this checkout and with an earlier release, side by side."""

import json
import math
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

RELEASE = "66cb71d"
CHECKOUT = Path(__file__).parents[1]

# It runs inside either tree, so it uses only the names that both have.
_CLEAR = """
import json, signal, sys, time
from benchmarks.measure import prepared
from riskclear.stages.clear_point import clear_point
from riskclear.stages.job_log import peak_megabytes

case, most_seconds, values = json.loads(sys.argv[1])
inputs, settings = prepared(case, **values)
signal.setitimer(signal.ITIMER_PROF, most_seconds)
started = time.process_time()
record = clear_point(inputs, settings)
result = {name: record[name].item() for name in ("status", "objective", "gap")}
print()
print(json.dumps(result | {"seconds": time.process_time() - started, "megabytes": peak_megabytes()}))
"""


@dataclass(frozen=True)
class Timed:
    status: str
    objective: float
    gap: float
    seconds: float
    """Of CPU time, from the case in memory to its dispatch and prices."""
    megabytes: float


def has_release() -> bool:
    """A benchmark that needs it skips without, as in a shallow clone."""
    try:
        subprocess.run(["git", "cat-file", "-e", RELEASE], cwd=CHECKOUT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print(f"Skipped: git does not have the commit {RELEASE} here.")
        return False
    return True


@contextmanager
def release() -> Iterator[Path]:
    """The release's tree, in a temporary folder."""
    command = ["git", "archive", RELEASE, "workflow", "benchmarks"]
    archive = subprocess.run(command, cwd=CHECKOUT, check=True, stdout=subprocess.PIPE).stdout
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def timed(tree: Path, case: str | dict[str, Any], most_seconds: float = 0, **values: Any) -> Timed:
    """In a new process, with the library of `tree`: `CHECKOUT` or a `release()`. The rest is as for `prepared`.

    It is killed after `most_seconds` of CPU time, if that is set. A `time_limit` would depend on the machine's load.
    """
    environment = os.environ | {"PYTHONPATH": str(tree / "workflow"), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-c", _CLEAR, json.dumps([case, most_seconds, values])]
    run = subprocess.run(command, cwd=tree, env=environment, check=False, stdout=subprocess.PIPE, text=True)
    if run.returncode == -signal.SIGPROF:
        return Timed("killed", math.nan, math.nan, most_seconds, math.nan)
    run.check_returncode()
    return Timed(**json.loads(run.stdout.splitlines()[-1]))
