"""What Snakemake 9 and its SLURM plugin need before any working directory is safe in their commands.

Snakemake quotes arguments as Python does, not as a shell does, and the interpreter's path not at all. Wildcards need no
care: those of the jobs that go to a cluster are plain by design.
"""

import re
import shlex
import subprocess
import sys
from typing import Any

from snakemake_interface_executor_plugins import utils

from riskclear.launch.patching import original, patch

_SLURM_PLUGIN = "snakemake_executor_plugin_slurm"
_format_value = original(utils, "format_cli_value")


def protect_commands() -> None:
    patch(utils, "format_cli_value", _quoted)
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


def _quoted(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
    is_text = isinstance(value, str) and quote and not base64_encode
    return shlex.quote(str(value)) if is_text else _format_value(value, quote, base64_encode)
