"""What Snakemake 9 and its SLURM plugin need before users' names are safe in their commands.

Snakemake hands a cluster job its wildcards in one argument that it splits at commas, which most points' names have. It
quotes arguments as Python does, not as a shell does, and the interpreter's path not at all. SLURM reads a `%` in the
path of a log as a pattern.
"""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, unquote

from snakemake_interface_executor_plugins import utils
from snakemake_interface_executor_plugins.executors import real

from riskclear.files import digest
from riskclear.launch.patching import original, patch

_SLURM_PLUGIN = "snakemake_executor_plugin_slurm"
_format_value = original(utils, "format_cli_value")


def protect_commands(target_jobs: Iterable[utils.TargetSpec]) -> None:
    """`target_jobs` are those that this process was handed, if it is a cluster job."""
    for job in target_jobs:
        job.wildcards_dict.update({name: unquote(value) for name, value in job.wildcards_dict.items()})
    patch(real, "encode_target_jobs_cli_args", _encoded)
    patch(utils, "format_cli_value", _quoted)
    if slurm := sys.modules.get(_SLURM_PLUGIN):
        patch(slurm, "get_job_wildcards", _log_folder)
    if not sys.executable.startswith("'"):
        sys.executable = shlex.quote(sys.executable)


def adapt_slurm(settings: Any) -> None:
    """`settings` are the executor's, whichever it is."""
    if type(settings).__module__.partition(".")[0] != _SLURM_PLUGIN:
        return
    # `sbatch --wrap` would expand the command once more.
    patch(settings, "pass_command_as_script", True)
    # The plugin asks `sacct` wherever that is installed, and waits for ever if the cluster keeps no accounts.
    if original(settings, "status_command") == "sacct":
        cluster = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, check=False).stdout
        if re.search(r"AccountingStorageType\s*= (accounting_storage/none|\(null\))", cluster):
            settings.status_command = "squeue"


def _encoded(jobs: Iterable[utils.TargetSpec]) -> list[str]:
    return [
        f"{job.rulename}:{','.join(f'{name}={quote(value)}' for name, value in job.wildcards_dict.items())}"
        for job in jobs
    ]


def _quoted(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
    is_text = isinstance(value, str) and quote and not base64_encode
    return shlex.quote(str(value)) if is_text else _format_value(value, quote, base64_encode)


def _log_folder(job: Any) -> str:
    return digest(repr(job.wildcards_dict)) if getattr(job, "wildcards_dict", None) else ""
