"""Executing the workflow behind a progress bar, and saying how that ended."""

import logging
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

from riskclear.errors import counted, listing, printable
from riskclear.launch.command import Command
from riskclear.launch.terminal.dry_run import print_dry_run
from riskclear.launch.terminal.events import Events, terminal_handler
from riskclear.launch.terminal.pending import PendingJob, pending_jobs
from riskclear.launch.terminal.progress import Progress
from riskclear.launch.terminal.run_log import RunLog
from riskclear.launch.terminal.screen import console_on, copy_of, say, standard_output
from riskclear.launch.terminal.time_left import duration
from riskclear.stages import job_log
from riskclear.study.jobs import Jobs

# These fail for want of a point that has failed, which has its own error.
_GATHERING_RULES = ("cube", "replay", "point_file", "solved_network")
_MOST_SHOWN = 3


def replaces_the_log(workflow: Any, command: Command) -> bool:
    """Not if an option shapes Snakemake's log or needs the terminal, nor if the run only submits its jobs."""
    output, execution = workflow.output_settings, workflow.execution_settings
    asks_for_the_log = (
        *(command.is_verbose, output.verbose, output.quiet, output.printshellcmds, output.debug_dag),
        *(output.show_failed_logs, output.log_handler_settings, execution.debug, execution.edit_notebook),
        workflow.remote_execution_settings.immediate_submit,
    )
    return not any(asks_for_the_log) and terminal_handler() is not None


class FollowedRun:
    def __init__(self, workflow: Any, jobs: Jobs, command: Command, *, is_dry_run: bool) -> None:
        self._workflow, self._jobs, self._command = workflow, jobs, command
        self._log = RunLog(is_dry_run=is_dry_run)
        self._log_name = os.path.relpath(self._log.path, command.started_in)
        self._terminal = copy_of(sys.stderr)
        self._console = console_on(self._terminal)
        goes_on = workflow.execution_settings.keep_going
        self._progress = Progress(self._console, command.interrupts, goes_on_after_errors=goes_on)
        self._events = Events(self._log, self._progress, self._read_plan)
        self._pending: dict[int, PendingJob] = {}

    def execute(self, execute: Callable[[], None]) -> bool:
        """Whether every job succeeded. What stops Snakemake before any job is left to Snakemake to explain."""
        started, handler, has_succeeded = time.monotonic(), terminal_handler(), True
        assert handler is not None
        with self._terminal, self._log:
            try:
                with self._progress.shown(), self._log.capturing(self._events.hear_from_job):
                    self._execute_into_log(execute, handler)
            except (WorkflowError, SystemExit):
                if self._command.interrupts.has_come:
                    raise KeyboardInterrupt from None
                if not (self._progress.done or self._progress.running or self._progress.failed):
                    raise
                has_succeeded = False
            self._say_how_it_ended(time.monotonic() - started, has_succeeded=has_succeeded)
        return has_succeeded

    def print_errors(self) -> None:
        has_causes = job_log.print_failures()
        unexplained = self._unexplained_failures(has_causes=has_causes)
        for job in unexplained[:_MOST_SHOWN]:
            _print_error(*self._explanation(job))
        if len(unexplained) > _MOST_SHOWN:
            _print_error(f"{len(unexplained) - _MOST_SHOWN:,} more jobs failed so.")
        if not (has_causes or unexplained):
            _print_error(*(self._events.errors[:1] or ["the run stopped, and Snakemake gave no cause."]))
        print(f"\nThe full log is {printable(self._log_name)}", file=sys.stderr)

    def _execute_into_log(self, execute: Callable[[], None], handler: logging.Handler) -> None:
        with self._events.in_place_of(handler):
            self._command.log_greetings(logger)
            try:
                execute()
            except Exception as error:
                self._log.write(f"{type(error).__name__}: {error}\n")
                if not self._events.failures and "did not complete" not in str(error):
                    self._events.errors.append(str(error))
                raise

    def _read_plan(self) -> dict[int, float]:
        self._pending = pending_jobs(self._workflow, self._jobs)
        if self._workflow.dryrun or not self._pending:
            return {}
        given = self._workflow.resource_settings
        workers = given.cores if self._workflow.local_exec else given.nodes
        self._progress.begin(self._pending, workers or 1, self._log_name)
        return {job: each.work.estimate for job, each in self._pending.items()}

    def _say_how_it_ended(self, seconds: float, *, has_succeeded: bool) -> None:
        progress, results = self._progress, standard_output()
        if progress.hidden_warnings:
            say(self._console, f"The full log has {counted(progress.hidden_warnings, 'more warning')}.")
        if not self._pending:
            say(results, "Nothing to be done: all that was asked for is up to date.")
        elif self._workflow.dryrun:
            print_dry_run(results, self._pending.values())
        elif has_succeeded:
            say(self._console, f"Finished in {duration(seconds)}.")
        else:
            say(
                self._console,
                f"Stopped after {duration(seconds)}, with {progress.done:,} of {progress.total:,} jobs done.",
            )
            if unfinished := self._unfinished_studies():
                say(self._console, f"These studies have no new results: {listing(unfinished)}.")

    def _unfinished_studies(self) -> list[str]:
        dag = self._workflow.dag
        cubes = {job.wildcards.study for job in dag.needrun_jobs() if job.rule.name == "cube"}
        return [study.name for key, study in self._jobs.studies.items() if key in cubes]

    def _unexplained_failures(self, *, has_causes: bool) -> list[int]:
        """The jobs that left no cause. One stands for all those of a submission, which fail together."""
        explained, found = job_log.failed_logs(), list[int]()
        for job in self._progress.failed:
            members = [each for each in self._events.submitted_with.get(job, [job]) if each in self._pending]
            has_own_cause = any(log in explained for each in members for log in self._pending[each].logs)
            lacks_a_point = has_causes and self._pending[job].work.rule in _GATHERING_RULES
            if not (has_own_cause or lacks_a_point or set(members) & set(found)):
                found.append(job)
        return found

    def _explanation(self, job: int) -> list[str]:
        lines, failure = [f"this job failed: {self._progress.failed[job]}"], vars(self._events.failures[job])
        printed = [words for words in self._events.last_words if not words.startswith("this job cannot run")]
        if from_the_cluster := failure["rule_msg"]:
            lines.append(" ".join(from_the_cluster.split()))
        elif printed:
            lines.append(f"The last error that a job printed is: {printed[-1]}")
        else:
            lines.append("It gave no cause, as happens when a job is killed, or runs out of memory or time.")
        logs = [log for log in (*self._pending[job].logs, *failure["log"]) if Path(log).exists()]
        return [*lines, f"Its log is {max(logs, key=os.path.getmtime)}"] if logs else lines


def _print_error(first: str, *details: str) -> None:
    print("\n    ".join([f"\nError: {printable(first, has_lines=True)}", *map(printable, details)]), file=sys.stderr)
