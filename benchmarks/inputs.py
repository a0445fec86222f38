"""Reading NYISO's five-minute load."""

import io
import os
import re
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks.measure import header, row, target
from riskclear.readers.archive import contents
from riskclear.readers.nyiso import read_actual_load


def _measured(work: Callable[[], object]) -> tuple[float, float]:
    """The best of three times, and the peak of memory allocated, in MB."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 2**20


def nyiso() -> None:
    """Daily load files as readings in UTC, beside `pandas.read_csv` of the same bytes. Target: under 3 times."""
    zips = sorted(Path(os.environ.get("RISKCLEAR_TEST_DATA", "../shared/data"), "nyiso", "pal").glob("*.zip"))
    if not zips:
        print("Skipped: RISKCLEAR_TEST_DATA names no folder with monthly zips in nyiso/pal.")
        return
    months = [file for path in zips for file in contents(path)]
    header("Months", "MB of CSV", "Ours (s)", "read_csv (s)", "Ratio", "Peak (MB)", "Target")
    for copies in (1, 10):
        # Each copy moves to other years, so that no time stamp repeats.
        files = [
            (name, re.sub(rb"/20(1\d) ", rb"/%d\1 " % (20 + copy), raw))
            for copy in range(copies)
            for name, raw in months
        ]
        whole = files[0][1] + b"".join(raw.partition(b"\n")[2] for _, raw in files[1:])
        ours, peak = _measured(lambda: read_actual_load(files))  # noqa: B023
        plain, _ = _measured(lambda: pd.read_csv(io.BytesIO(whole)))  # noqa: B023
        row(
            copies * len(zips),
            round(len(whole) / 2**20),
            ours,
            plain,
            ours / plain,
            round(peak),
            target(ours < 3 * plain),
        )


BENCHMARKS = {"nyiso": nyiso}
