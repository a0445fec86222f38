"""A stand-in for `python` whose imports are already done.

Nine tenths of a small workflow run is the imports of Snakemake and its jobs. So `server.py` does them once, and forks
for each command that `client.py` hands it. Every job is still a process of its own, which can fail or be killed.
Tests of what happens as a process starts use the real `python`. With RISKCLEAR_NO_SHORTCUTS=1, all do.
"""

import atexit
import os
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).parent


@cache
def warm_python():
    """The path of a program that takes `-m MODULE` or a script, and their arguments."""
    if sys.platform != "linux" or os.environ.get("RISKCLEAR_NO_SHORTCUTS"):
        return sys.executable
    folder = TemporaryDirectory(prefix="warm-")
    program, address = Path(folder.name, "python"), Path(folder.name, "socket")
    client = shlex.join([sys.executable, "-IS", str(HERE / "client.py"), str(address)])
    program.write_text(f'#!/bin/sh\nexec {client} "$@"\n')
    program.chmod(0o700)
    # Libraries read these as they load, so a job's own values would come too late.
    early = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
    server = subprocess.Popen(
        [sys.executable, "-m", f"{__name__}.server", address, program],
        env=os.environ | early | {"HDF5_USE_FILE_LOCKING": "FALSE"},
        cwd=HERE.parents[2],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    atexit.register(folder.cleanup)
    atexit.register(server.communicate)  # it ends when its input is closed
    assert server.stdout.readline() == b"ready\n", "the server did not start"
    return str(program)
