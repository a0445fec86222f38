"""Following a run by the events that Snakemake defines for log handlers."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from riskclear.launch.terminal.progress import Progress
from riskclear.launch.terminal.run_log import RunLog
from riskclear.stages.job_log import WARNING

# Snakemake gives it when a point's file is a target, since the batch's job has written that already.
_EXPECTED_WARNING = "rule point_file were not present"


def terminal_handler() -> logging.Handler | None:
    """Snakemake's own, unless a logger plugin has taken its place."""
    return next((handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"), None)


class Events(logging.Handler):
    def __init__(self, log: RunLog, progress: Progress, read_plan: Callable[[], dict[int, float]]) -> None:
        """`read_plan` is called once the jobs are known, and returns the estimate of each."""
        super().__init__()
        self._log, self._progress, self._read_plan = log, progress, read_plan
        self._estimates: dict[int, float] | None = None
        self.submitted_with: dict[int, list[int]] = {}
        """For a job that shares a cluster's submission, all the jobs in that."""
        self.failures: dict[int, logging.LogRecord] = {}
        self.errors: list[str] = []
        """Snakemake's, other than those that say which job failed."""
        self.last_words: dict[str, None] = {}
        """The errors that jobs have printed, in order."""

    @contextmanager
    def in_place_of(self, handler: logging.Handler) -> Iterator[None]:
        self.formatter, self.filters = handler.formatter, handler.filters
        logger.removeHandler(handler)
        logger.addHandler(self)
        try:
            yield
        finally:
            logger.removeHandler(self)
            logger.addHandler(handler)

    def emit(self, record: logging.LogRecord) -> None:
        if text := self.format(record):
            self._log.write(f"{text}\n")
        event, fields = getattr(record, "event", None), vars(record)
        if event == LogEvent.RUN_INFO and self._estimates is None:
            self._estimates = self._read_plan()
        elif event == LogEvent.GROUP_INFO:
            members = [job.jobid for job in fields["jobs"]]
            self.submitted_with |= dict.fromkeys(members, members)
        elif event in (LogEvent.JOB_INFO, LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
            self._follow(fields["job_id" if event == LogEvent.JOB_FINISHED else "jobid"], event, record)
        elif record.levelno >= logging.ERROR:
            self.errors.append(text)
        elif record.levelno >= logging.WARNING and _EXPECTED_WARNING not in text:
            self._progress.warn(" ".join(text.removeprefix(WARNING).split()))

    def hear_from_job(self, line: str) -> None:
        if line.startswith(WARNING):
            self._progress.warn(line.removeprefix(WARNING))
        elif line.startswith("Error at "):
            self._progress.has_failed_point = True
        elif re.match(r"[\w.]*Error: ", line):
            self.last_words[line.removeprefix("Error: ")] = None

    def _follow(self, job: int, event: LogEvent, record: logging.LogRecord) -> None:
        estimates = self._estimates or {}
        if job not in estimates:
            return
        if event == LogEvent.JOB_INFO:
            share = estimates[job] / sum(estimates.get(each, 0) for each in self.submitted_with.get(job, [job]))
            self._progress.start(job, str(vars(record)["rule_msg"]), share)
            self.failures.pop(job, None)
        elif event == LogEvent.JOB_FINISHED:
            self._progress.finish(job)
        else:
            self._progress.fail(job)
            self.failures.setdefault(job, record)  # it is repeated as the run ends, without a cluster's message
