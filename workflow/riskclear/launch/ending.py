"""Executing the workflow, and all that is said when that ends."""

import sys
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from riskclear.launch import command
from riskclear.launch.audits import FAILED_AUDIT_STATUS, current_jobs, failed_audits, print_failed_audits, result_files
from riskclear.launch.leftovers import print_leftovers
from riskclear.launch.statuses import print_statuses
from riskclear.launch.terminal.following import FollowedRun, replaces_the_log
from riskclear.launch.terminal.screen import copy_of, say, standard_output
from riskclear.study.jobs import Jobs


def execute_and_conclude(workflow: Any, jobs: Jobs, executor: Any, execute: Callable[[], None]) -> None:
    """In the main process, as a cluster's job must not fail for an audit. `executor` says what kind of run it is."""
    followed, has_succeeded = None, True
    if given := command.current:
        if replaces_the_log(workflow, given) and not executor.touch_exec:
            followed = FollowedRun(workflow, jobs, given, is_dry_run=executor.dryrun_exec)
        else:
            given.log_greetings(logger)
    if followed:
        has_succeeded = followed.execute(execute)
    else:
        execute()
    # A reader that has gone, as `head` does, must not change the exit status.
    with redirect_stderr(copy_of(sys.stderr) if given else sys.stderr):
        _conclude(workflow, jobs, followed, has_succeeded=has_succeeded)


def _conclude(workflow: Any, jobs: Jobs, followed: FollowedRun | None, *, has_succeeded: bool) -> None:
    results = result_files(workflow, jobs) if _has_results(workflow) else []
    if results and command.current and not workflow.output_settings.quiet:
        _print_tables(jobs, results)
    print_statuses(results)
    print_leftovers([study.name for study in jobs.studies.values()])
    if followed and not workflow.dryrun:
        _print_paths(workflow, has_succeeded=has_succeeded)
    # No rule may fail for an audit, as Snakemake would delete its output. No hook runs when nothing is to be done.
    if failures := failed_audits(results):
        print_failed_audits(failures)
    if followed and not has_succeeded:
        followed.print_errors()
        sys.exit(1)
    if failures:
        sys.exit(FAILED_AUDIT_STATUS)


def _has_results(workflow: Any) -> bool:
    """Whether the run has tried to see its targets through."""
    return not (workflow.dryrun or workflow.touch or workflow.remote_execution_settings.immediate_submit)


def _print_tables(jobs: Jobs, results: list[str]) -> None:
    from riskclear.launch.terminal.results import print_results  # HDF5 reads its settings as it loads

    written = [f"results/{key}.nc" for key in jobs.studies]
    if cubes := [file for cube in written for file in {cube, jobs.documented(cube)} if file in results]:
        print_results(standard_output(), cubes)
        say(standard_output(), "")


def _print_paths(workflow: Any, *, has_succeeded: bool) -> None:
    """A report that the run's targets do not need may be out of date."""
    if reports := [job.output[0] for job in current_jobs(workflow) if job.rule.name == "report"]:
        say(standard_output(), f"The report is {Path(reports[0]).absolute()}")
    elif has_succeeded:
        say(standard_output(), f"The files are under {Path.cwd()}. The report was not asked for.")
