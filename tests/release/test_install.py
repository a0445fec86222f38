"""Both routes of installation, outside the checkout. Dependencies are borrowed, so no network is needed."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import xarray as xr

from tests.kit.workdir import PROJECT, finished

SHIPPED = ("Snakefile", "workflow", "scripts", "config", "envs", "pyproject.toml", "README.md", "LICENSE", ".gitignore")
OFFLINE = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--no-compile")


def succeed(folder, *command):
    done = finished(command, folder, PATH="/usr/bin:/bin", PYTHONPATH="")
    assert done.returncode == 0, done.stdout[-3000:]
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_init_and_run_in_an_empty_folder(route, tmp_path):
    source, environment, folder = tmp_path / "source", tmp_path / "my environment", tmp_path / "my study"
    for each in (source, folder):
        each.mkdir()
    for name in SHIPPED:
        (shutil.copytree if (PROJECT / name).is_dir() else shutil.copy)(PROJECT / name, source / name)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": environment}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = (environment / "bin" / "python", "-m", "pip")
    if route == "wheel":
        succeed(source, *pip, "wheel", *OFFLINE[:-1], "--wheel-dir", tmp_path, ".")
        package = next(tmp_path.glob("riskclear-*.whl"))
    else:
        for step in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m all"):
            succeed(source, "git", *step.split())
        package = f"git+{source.as_uri()}"
    succeed(tmp_path, *pip, "install", "--ignore-installed", *OFFLINE, package)
    shutil.rmtree(source)

    command = environment / "bin" / "riskclear"
    assert "init" in succeed(folder, command, "--help")
    assert (packages / "riskclear_workflow" / "workflow" / "profiles" / "slurm" / "config.yaml").exists()
    succeed(folder, command, "init")
    # One point is enough to reach every stage.
    config = folder / "config" / "config.yaml"
    config.write_text(config.read_text().replace("[0, 0.6, 0.9]", "[0.9]").replace("__api, tight]", "__api]"))
    succeed(folder, command, "run")
    assert xr.load_dataset(folder / "results" / "security.nc").audit == "passed"
    assert "Who pays whom" in (folder / "results" / "report.html").read_text()
    assert str(PROJECT / "workflow") not in succeed(folder, command, "run", "--forceall", "--detailed-summary")
