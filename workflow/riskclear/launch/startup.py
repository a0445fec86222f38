"""What the Snakefile does before its rules."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from riskclear.config.messages import SettingError
from riskclear.errors import InputError, printable
from riskclear.launch.cluster import adapt_slurm, protect_commands
from riskclear.launch.ending import execute_and_conclude
from riskclear.launch.patching import original, patch
from riskclear.launch.recovery import register_run, release_dead_locks
from riskclear.launch.scheduling import tune_scheduler
from riskclear.launch.targets import forced_files, forget_forced, named_points, require_known_targets
from riskclear.stages.job_log import forget_failures
from riskclear.stages.journal import FILES
from riskclear.study.batches import Workers
from riskclear.study.config_file import ConfigFiles
from riskclear.study.jobs import Jobs
from riskclear.study.modules import LIBRARY
from riskclear.study.plan import make_plan


class Describer:
    """Lets a rule's message say what a wildcard stands for, which as a parameter would make the job run again."""

    def __init__(self, describe: Callable[[str], object]) -> None:
        self._describe = describe

    def __format__(self, key: str) -> str:
        return str(self._describe(key))


def default_config(workflow_folder: Path) -> str:
    """The working directory's `config/config.yaml`, or else the one that comes with the workflow."""
    local = Path("config", "config.yaml")
    return str(local if local.is_file() else workflow_folder / local)


def plan_jobs(config: Mapping[str, Any], workflow: Any) -> Jobs:
    """The jobs of a config. A mistake in it ends the run with one plain message.

    A cluster job reads the Snakefile again, and then skips the checks that need grids.
    """
    try:
        files = ConfigFiles(list(dict.fromkeys(workflow.configfiles)))
        try:
            jobs = Jobs(make_plan(files.with_clock_times(config), checks_grids=workflow.is_main_process))
        except SettingError as error:
            raise files.explain(error) from None
        if workflow.is_main_process:
            jobs.form_batches(_workers(workflow))
        else:
            jobs.read_batches()
        jobs.write_versions()
        return jobs
    except (InputError, OSError) as error:
        print(printable(f"Error: {error}", has_lines=True), file=sys.stderr)
        raise SystemExit(1) from None


def prepare_run(workflow: Any, jobs: Jobs) -> None:
    """`workflow` is Snakemake's."""
    # Jobs import the library whose files the rules watch, and take no HDF5 locks, which network disks may lack.
    paths = [str(LIBRARY.parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    if LIBRARY.parent == Path(workflow.basedir, "workflow"):
        os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    # Snakemake limits the threads of linear algebra, but not those of the tables that linopy builds.
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    if workflow.is_main_process:
        release_dead_locks()
    execute = original(workflow, "execute")

    # Snakemake settles these only after it has read the Snakefile.
    def prepare_and_execute(**arguments: Any) -> None:
        require_known_targets(workflow, jobs)
        tune_scheduler(workflow)
        protect_commands()
        adapt_slurm(arguments["executor_settings"])
        patch(workflow.dag_settings, "force_incomplete", workflow.is_main_process)
        try:
            if workflow.is_main_process:
                _follow_the_command_line(workflow, jobs)
                executor = arguments["executor_plugin"].common_settings
                execute_and_conclude(workflow, jobs, executor, lambda: execute(**arguments))
            else:
                execute(**arguments)
        except (InputError, OSError) as error:  # Snakemake's own files can meet a full disk too
            sys.exit(printable(f"Error: {error}", has_lines=True))

    workflow.execute = prepare_and_execute


def start_run(workflow: Any, jobs: Jobs) -> None:
    """Once the run holds its lock, and has jobs to start. A dry run never comes here."""
    register_run()
    forget_failures()
    if workflow.touch:
        return
    pending = list(workflow.dag.needrun_jobs())
    batch_jobs = [job for job in pending if job.rule.name in FILES]
    for study in {jobs.batch(job.wildcards).first.study for job in batch_jobs}:
        jobs.ledgers[study].save()
    forget_forced(workflow.dag_settings, jobs, batch_jobs)
    # A copy must not outlive its original, even if this run stops short of making the next.
    outputs = {str(file) for job in pending for file in job.output}
    for copy, source in jobs.published.items():
        if source in outputs:
            Path(copy).unlink(missing_ok=True)


def _workers(workflow: Any) -> Workers:
    given = workflow.resource_settings
    return Workers(given.nodes, have_a_queue=True) if given.nodes else Workers(given.cores or 1)


def _follow_the_command_line(workflow: Any, jobs: Jobs) -> None:
    points, forced = named_points(workflow.dag_settings, jobs), forced_files(workflow.dag_settings, jobs)
    if points or forced:
        jobs.form_batches(_workers(workflow), points, forced)
        jobs.write_versions()
    if workflow.execution_settings.no_hooks:
        print("Note: --no-hooks has no effect, as the hooks tell the jobs their points.", file=sys.stderr)
        workflow.execution_settings.no_hooks = False
