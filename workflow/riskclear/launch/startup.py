"""What the Snakefile does before its rules."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from riskclear.config.messages import SettingError
from riskclear.errors import InputError, suggestion
from riskclear.launch.audits import FAILED_AUDIT_STATUS, failed_audits, print_failed_audits, result_files
from riskclear.launch.cluster import adapt_slurm, protect_commands
from riskclear.launch.patching import original, patch
from riskclear.launch.recovery import release_dead_locks
from riskclear.launch.scheduling import tune_scheduler
from riskclear.launch.statuses import print_statuses
from riskclear.stages.journal import FILES
from riskclear.study.config_file import ConfigFiles
from riskclear.study.jobs import Jobs
from riskclear.study.modules import LIBRARY
from riskclear.study.plan import make_plan


class Describer:
    """Lets a rule's message say what a wildcard stands for, which as a parameter would make the job run again."""

    def __init__(self, described: Mapping[str, object]) -> None:
        self._described = described

    def __format__(self, key: str) -> str:
        return str(self._described[key])


def default_config(workflow_folder: Path) -> str:
    """The working directory's `config/config.yaml`, or else the one that comes with the workflow."""
    local = Path("config", "config.yaml")
    return str(local if local.is_file() else workflow_folder / local)


def plan_jobs(config: Mapping[str, Any], config_files: Sequence[str | Path], *, is_first_reading: bool) -> Jobs:
    """The jobs of a config. A mistake in it ends the run with one plain message.

    A cluster job reads the Snakefile again, and then skips the checks that need grids.
    """
    try:
        files = ConfigFiles(list(dict.fromkeys(config_files)))
        try:
            jobs = Jobs(make_plan(config, checks_grids=is_first_reading))
        except SettingError as error:
            raise files.explain(error) from None
        jobs.write_versions()
        for ledger in jobs.ledgers.values() if is_first_reading else ():
            ledger.reopen_incomplete()
        return jobs
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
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
        _require_known_targets(workflow, jobs)
        tune_scheduler(workflow)
        protect_commands()
        adapt_slurm(arguments["executor_settings"])
        patch(workflow.dag_settings, "force_incomplete", workflow.is_main_process)
        try:
            if workflow.is_main_process and not workflow.dryrun:
                _save_ledgers(workflow, jobs)
            execute(**arguments)
            if not _has_results(workflow):
                return
            results = result_files(workflow, jobs)
            print_statuses(results)
            failures = failed_audits(results)
        except (InputError, OSError) as error:  # Snakemake's own files can meet a full disk too
            sys.exit(f"Error: {error}")
        # No rule may fail for an audit, as Snakemake would delete its output. No hook runs when nothing is to be done.
        if failures:
            print_failed_audits(failures)
            sys.exit(FAILED_AUDIT_STATUS)

    workflow.execute = prepare_and_execute


def _save_ledgers(workflow: Any, jobs: Jobs) -> None:
    forced = (
        FILES.keys() if workflow.dag_settings.forceall else FILES.keys() & set(workflow.dag_settings.forcerun or ())
    )
    for ledger in jobs.ledgers.values():
        ledger.save(forced)


def _is_file_of_a_point(file: Path, jobs: Jobs) -> bool:
    tasks = jobs.points.get(file.parent.relative_to("results").as_posix(), ())
    return any(file.stem in ("network", FILES[stage]) for task in tasks for stage in task.stages)


def _has_results(workflow: Any) -> bool:
    """Whether this process has seen its targets through. A cluster job, which settles one batch, must not fail."""
    is_rehearsal = workflow.dryrun or workflow.touch
    return workflow.is_main_process and not is_rehearsal and not workflow.remote_execution_settings.immediate_submit


def _require_known_targets(workflow: Any, jobs: Jobs) -> None:
    """Snakemake's own message ends in a traceback."""
    for target in workflow.dag_settings.targets:
        file = os.path.relpath(target)
        makers = {rule.name for rule in workflow.rules if rule.is_producer(file)}
        if makers & {"point_file", "solved_network"} and not _is_file_of_a_point(Path(file), jobs):
            makers = set()
        if not (workflow.is_rule(target) or Path(file).exists() or makers):
            hint = suggestion(target, map(str, workflow.get_rule("all").input))
            sys.exit(f"Error: nothing makes the target '{target}'. {hint}")
