"""The full log of a run: Snakemake's messages, and all that its jobs print."""

import io
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from datetime import datetime
from pathlib import Path
from typing import TextIO, cast

from riskclear.files import STATE

_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2


class RunLog(io.TextIOBase):
    def __init__(self, *, is_dry_run: bool) -> None:
        name = f"{datetime.now():%Y-%m-%d_%H%M%S}.log"
        self.path = STATE / "dry-run.log" if is_dry_run else Path("logs", "runs", name)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self.path.open("wb" if is_dry_run else "ab", buffering=0)

    def write(self, text: str) -> int:
        with suppress(OSError, ValueError):  # on a full disk, the run must live to say so
            self._file.write(text.encode(errors="backslashreplace"))
        return len(text)

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def capturing(self, hear: Callable[[str], None]) -> Iterator[None]:
        """Send all output here. `hear` gets each line that a job prints, too."""
        sys.stdout.flush()
        sys.stderr.flush()
        reading, writing = os.pipe()
        originals = {stream: os.dup(stream) for stream in (_STANDARD_OUTPUT, _STANDARD_ERROR)}
        reader = threading.Thread(target=self._copy, args=(reading, hear), daemon=True)
        reader.start()
        try:
            for stream in originals:
                os.dup2(writing, stream)
            with redirect_stdout(cast(TextIO, self)), redirect_stderr(cast(TextIO, self)):
                yield
        finally:
            for stream, original in originals.items():
                os.dup2(original, stream)
                os.close(original)
            os.close(writing)
            reader.join(timeout=2)  # something that a job started may hold the pipe open

    def _copy(self, pipe: int, hear: Callable[[str], None]) -> None:
        with os.fdopen(pipe, errors="replace") as lines:
            for line in lines:
                self.write(line)
                with suppress(ValueError):  # what outlives the run finds the terminal's copy closed
                    hear(line.rstrip("\n"))
