"""A folder in which the workflow is run from outside, as a user runs it."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import xarray as xr
import yaml

from tests.kit.warm import warm_python

PROJECT = Path(__file__).parents[2]
PROBE = str(PROJECT / "tests" / "kit" / "probe")
COMMAND = (sys.executable, "-m", "riskclear", "run", "study.yaml", "-j2")


def finished(command, folder, **environment):
    return subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=900,
        start_new_session=True,
    )


def job_counts(output):
    table = re.findall(r"^(\w+) +(\d+)$", output, re.MULTILINE)
    return Counter({rule: int(count) for rule, count in table if rule not in ("all", "total")})


class Workdir:
    def __init__(self, path, project=PROJECT, *, is_cold=False):
        """`is_cold` starts a new Python for Snakemake and for each job, which takes ten times as long."""
        self.path, self.project, self.is_cold = path, project, is_cold

    def snakemake(self, config, *arguments, configs=(), cores=2, within=(), **environment):
        """`within` is a command that runs the one after it."""
        self._write(config)
        options = [f"-j{cores}", "-s", self.project / "Snakefile", "--configfile", *configs, "study.yaml"]
        python = sys.executable if self.is_cold else warm_python()
        return finished([*within, python, "-m", "snakemake", *arguments, *options], self.path, **environment)

    def command(self, config, *arguments, **environment):
        self._write(config)
        return finished([*COMMAND, *arguments], self.path, **environment)

    def _write(self, config):
        text = config if isinstance(config, str) else yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
        (self.path / "study.yaml").write_text(text, encoding="utf-8")

    def run(self, config, *arguments, **options):
        done = self.snakemake(config, *arguments, **options)
        assert done.returncode == 0, done.stdout[-3000:]
        return done.stdout

    def pending(self, config, *arguments, **options):
        """How many jobs of each rule a run would start."""
        return job_counts(self.run(config, *arguments, "--dry-run", **options))

    def copy_to(self, path):
        return Workdir(shutil.copytree(self.path, path), self.project)

    def stamps(self, pattern):
        """When each file was last written."""
        return {file.relative_to(self.path).as_posix(): file.stat().st_mtime_ns for file in self.path.glob(pattern)}

    def cube(self, name):
        return xr.load_dataset(self.path / "results" / f"{name}.nc")
