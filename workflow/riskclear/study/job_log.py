"""How every job logs, and how it fails."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from riskclear.errors import InputError, SolverError


@contextmanager
def job_log(path: str) -> Iterator[None]:
    """Log to a file, and warnings to the terminal too. A failure that the user can mend is one line there."""
    file, terminal = logging.FileHandler(path, "w", encoding="utf-8"), logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    terminal.addFilter(lambda entry: entry.name.startswith("riskclear") and entry.levelno < logging.ERROR)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", handlers=[file, terminal], force=True)
    logging.captureWarnings(True)
    try:
        yield
    except Exception as error:
        logging.getLogger(__name__).exception("The job failed.")
        if not isinstance(error, InputError | SolverError | OSError):
            raise
        sys.exit(f"Error: {error}")
