"""With this folder on PYTHONPATH, jobs count their threads, or fail or are killed while writing a file."""

import os
import signal
import sys
from pathlib import Path


def before_rename(event, arguments):
    if event != "os.rename" or not str(arguments[0]).endswith(".partial") or not str(arguments[1]).endswith(".nc"):
        return
    partial, name = Path(arguments[0]), str(arguments[1])
    if counts := os.environ.get("PROBE_THREADS"):
        threads = [file.read_text() for file in Path("/proc/self/task").glob("*/comm")]
        # Polars keeps a few asleep, to tidy its memory.
        working = [thread for thread in threads if not thread.startswith(("jemalloc", "polars-ooc"))]
        with Path(counts).open("a") as file:
            file.write(f"{len(working)} {name}\n")
    if (ending := os.environ.get("PROBE_FAIL")) and name.endswith(ending):
        raise ValueError("the probe says no")
    victim, _, ending = os.environ.get("PROBE_KILL", "").partition(" ")
    if ending and name.endswith(ending):
        os.truncate(partial, partial.stat().st_size // 2)
        os.kill(os.getpid() if victim == "job" else 0, signal.SIGKILL)


sys.addaudithook(before_rename)
