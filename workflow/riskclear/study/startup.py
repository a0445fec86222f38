"""What the Snakefile does before its rules."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from riskclear.config.messages import SettingError
from riskclear.errors import InputError
from riskclear.study.config_file import ConfigFiles
from riskclear.study.jobs import Jobs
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
            return Jobs(make_plan(config, checks_grids=is_first_reading))
        except SettingError as error:
            raise files.explain(error) from None
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1) from None


def prepare_job_environment(library_folder: Path) -> None:
    """Jobs import the library whose files the rules watch, and take no HDF5 locks, which network disks may lack."""
    paths = [str(library_folder), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
