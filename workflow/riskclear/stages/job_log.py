"""How every job logs, and how it fails."""

import logging
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from riskclear.errors import InputError, SolverError, printable
from riskclear.files import STATE, digest

logger = logging.getLogger(__name__)

WARNING = "Warning: "
"""Starts the line by which `riskclear run` tells a job's warning from the rest of its output."""
_FAILURES = STATE / "failures"
_MOST_SHOWN = 10


@contextmanager
def job_log(path: str) -> Iterator[None]:
    """Log to a file, and warnings to the terminal too. A failure that the user can mend is one line there."""
    note, started = _FAILURES / digest(path), time.perf_counter()
    try:
        note.unlink(missing_ok=True)
        _log_to(path)
        yield
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
    except Exception as error:
        logger.exception("The job failed.")
        is_expected = isinstance(error, InputError | SolverError | OSError)
        cause = str(error) if is_expected else f"{type(error).__name__}: {error}"
        with suppress(OSError):
            _FAILURES.mkdir(parents=True, exist_ok=True)
            note.write_text(f"{path}\n{cause}", encoding="utf-8")
        if not is_expected:
            raise
        sys.exit(f"Error: {cause}")
    logger.info("Took %.1f s and %.0f MB.", time.perf_counter() - started, peak_megabytes())


def _log_to(path: str) -> None:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    file, terminal = logging.FileHandler(path, "w", encoding="utf-8"), logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(logging.Formatter(f"{WARNING}%(message)s"))
    terminal.addFilter(lambda entry: entry.name.startswith("riskclear") and entry.levelno < logging.ERROR)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", handlers=[file, terminal], force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # on a full disk, each line would bring a traceback


def peak_megabytes() -> float:
    """Linux's high-water mark, which, unlike getrusage's, is not inherited from the parent."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else float("nan")


def forget_failures() -> None:
    shutil.rmtree(_FAILURES, ignore_errors=True)


def _failures() -> list[tuple[str, str]]:
    """The log and the cause of each."""
    notes = (file.read_text(encoding="utf-8").partition("\n") for file in _FAILURES.glob("*"))
    return sorted((log, cause) for log, _, cause in notes if cause)


def failed_logs() -> set[str]:
    return {log for log, _ in _failures()}


def print_failures() -> bool:
    """Each cause once, when the run ends. A job's own line has scrolled away by then, or was on a cluster's node."""
    logs: dict[str, list[str]] = {}
    for log, cause in _failures():
        logs.setdefault(cause, []).append(log)
    for cause, (log, *others) in list(logs.items())[:_MOST_SHOWN]:
        also = f", and {len(others):,} more failed in the same way" if others else ""
        print(printable(f"\nError: {cause}\n    Its log is {log}{also}", has_lines=True), file=sys.stderr)
    if len(logs) > _MOST_SHOWN:
        print(f"\nThere are {len(logs) - _MOST_SHOWN} more errors under logs/.", file=sys.stderr)
    return bool(logs)
