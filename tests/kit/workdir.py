"""A folder in which the workflow is run from outside, as a user runs it."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import xarray as xr
import yaml

PROJECT = Path(__file__).parents[2]


class Workdir:
    def __init__(self, path, project=PROJECT):
        self.path, self.project = path, project

    def snakemake(self, config, *arguments, configs=()):
        text = config if isinstance(config, str) else yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
        (self.path / "study.yaml").write_text(text, encoding="utf-8")
        command = [
            "snakemake",
            *arguments,
            "-j2",
            "-s",
            str(self.project / "Snakefile"),
            "--configfile",
            *configs,
            "study.yaml",
        ]
        return subprocess.run(
            [sys.executable, "-m", *command], cwd=self.path, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )

    def run(self, config, *arguments, configs=()):
        done = self.snakemake(config, *arguments, configs=configs)
        assert done.returncode == 0, done.stdout[-3000:]
        return done.stdout

    def pending(self, config):
        """How many jobs of each rule a run would start."""
        table = re.findall(r"^(\w+) +(\d+)$", self.run(config, "--dry-run"), re.MULTILINE)
        return Counter({rule: int(count) for rule, count in table if rule not in ("all", "total")})

    def cube(self, name):
        return xr.load_dataset(self.path / "results" / f"{name}.nc")
