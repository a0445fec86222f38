"""What the Snakefile does before its rules."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from riskclear.config.messages import SettingError
from riskclear.errors import InputError, suggestion
from riskclear.launch.audits import FAILED_AUDIT_STATUS, failed_audits, print_failed_audits
from riskclear.launch.cluster import adapt_slurm, protect_commands
from riskclear.launch.patching import original, patch
from riskclear.launch.recovery import release_dead_locks
from riskclear.launch.scheduling import tune_scheduler
from riskclear.launch.statuses import print_statuses
from riskclear.study.config_file import ConfigFiles
from riskclear.study.jobs import Jobs
from riskclear.study.modules import LIBRARY
from riskclear.study.plan import make_plan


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
        return jobs
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1) from None


def prepare_run(workflow: Any) -> None:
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
        _require_known_targets(workflow)
        tune_scheduler(workflow)
        protect_commands(workflow.dag_settings.target_jobs or ())
        adapt_slurm(arguments["executor_settings"])
        patch(workflow.dag_settings, "force_incomplete", workflow.is_main_process)
        try:
            execute(**arguments)
            if not _has_results(workflow):
                return
            print_statuses(workflow)
            failures = failed_audits(workflow)
        except (InputError, OSError) as error:  # Snakemake's own files can meet a full disk too
            sys.exit(f"Error: {error}")
        # No rule may fail for an audit, as Snakemake would delete its output. No hook runs when nothing is to be done.
        if failures:
            print_failed_audits(failures)
            sys.exit(FAILED_AUDIT_STATUS)

    workflow.execute = prepare_and_execute


def _has_results(workflow: Any) -> bool:
    """Whether this process has seen its targets through. A cluster job, which settles one point, must not fail."""
    is_rehearsal = workflow.dryrun or workflow.touch
    return workflow.is_main_process and not is_rehearsal and not workflow.remote_execution_settings.immediate_submit


def _require_known_targets(workflow: Any) -> None:
    """Snakemake's own message ends in a traceback."""
    for target in workflow.dag_settings.targets:
        file = os.path.relpath(target)
        if not (workflow.is_rule(target) or Path(file).exists() or any(r.is_producer(file) for r in workflow.rules)):
            hint = suggestion(target, map(str, workflow.get_rule("all").input))
            sys.exit(f"Error: nothing makes the target '{target}'. {hint}")
