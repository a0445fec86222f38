"""With this folder on PYTHONPATH, jobs count their threads, or fail, hang or are killed while writing a file."""

import os
import signal
import sys
import time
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
    if (ending := os.environ.get("PROBE_HANG")) and name.endswith(ending):
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # as deaf as in a solver
        Path("hanging").write_text(str(os.getpid()))
        time.sleep(60)
        Path("waited for").touch()
    victim, _, ending = os.environ.get("PROBE_KILL", "").partition(" ")
    if ending and name.endswith(ending):
        os.truncate(partial, partial.stat().st_size // 2)
        os.kill(os.getpid() if victim == "job" else 0, signal.SIGKILL)


sys.addaudithook(before_rename)
