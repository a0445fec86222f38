"""Going on after a run was killed. Snakemake's lock outlives such a run, so each run leaves its name beside it."""

import atexit
import os
import shutil
import socket
from pathlib import Path

from riskclear.files import STATE

_RUNS, _LOCKS = STATE / "runs", STATE.with_name("locks")


def register_run() -> None:
    _RUNS.mkdir(parents=True, exist_ok=True)
    mark = (_RUNS / f"{os.getpid()}@{socket.gethostname()}").absolute()
    mark.touch()
    atexit.register(mark.unlink, missing_ok=True)


def release_dead_locks() -> None:
    """A run on another host may be alive, so its lock is left to `--unlock`."""
    marks = list(_RUNS.glob("*@*"))
    if marks and (not any(_LOCKS.glob("*")) or all(map(_has_died, marks))):
        for lock in _LOCKS.glob("*"):
            lock.unlink(missing_ok=True)
        shutil.rmtree(_RUNS, ignore_errors=True)


def _has_died(mark: Path) -> bool:
    process, _, host = mark.name.partition("@")
    try:
        os.kill(int(process), 0)
    except ProcessLookupError:
        return host == socket.gethostname()
    except PermissionError:
        return False
    return False
