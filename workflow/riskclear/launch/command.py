"""Snakemake, run by `riskclear run` in its own process."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from riskclear.launch.interrupts import Interrupts
from riskclear.launch.patching import patch


@dataclass
class Command:
    is_verbose: bool
    interrupts: Interrupts = field(default_factory=Interrupts)
    started_in: Path = field(default_factory=Path.cwd)
    """Snakemake leaves this folder for that of `-d`."""
    greetings: list[logging.LogRecord] = field(default_factory=list)
    """What Snakemake logs before it is known where its log goes."""

    def hold_greeting(self, entry: logging.LogRecord) -> bool:
        """A filter for Snakemake's logger."""
        is_greeting = getattr(entry, "event", None) == "workflow_started" or "unrestricted shared" in str(entry.msg)
        if is_greeting:
            self.greetings.append(entry)
        return not is_greeting

    def log_greetings(self, logger: logging.Logger) -> None:
        logger.removeFilter(self.hold_greeting)
        while self.greetings:
            logger.handle(self.greetings.pop(0))


current: Command | None = None
"""How the Snakefile knows of the command. Under plain `snakemake`, and in a cluster's jobs, there is none."""


def run_snakemake(arguments: Sequence[str], *, is_verbose: bool) -> NoReturn:
    global current
    current = command = Command(is_verbose)
    with command.interrupts.handled():
        from snakemake.cli import main
        from snakemake.logging import logger
        from snakemake.scheduling.job_scheduler import JobScheduler

        # The scheduler's own answer to SIGTERM waits for the jobs, and counts those that got it too as failed.
        patch(JobScheduler, "exit_gracefully", staticmethod(command.interrupts.on_signal))
        logger.addFilter(command.hold_greeting)
        main(list(arguments))
    sys.exit()
