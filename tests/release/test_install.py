"""Both routes of installation, outside the checkout. Dependencies are borrowed, so no network is needed."""

import compileall
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import xarray as xr

from tests.kit.workdir import PROJECT, finished

SHIPPED = ("Snakefile", "workflow", "scripts", "config", "envs", "pyproject.toml", "README.md", "LICENSE", ".gitignore")
OFFLINE = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--no-compile")


def succeed(folder, *command):
    done = finished(command, folder, PATH="/usr/bin:/bin", PYTHONPATH="")
    assert done.returncode == 0, done.stdout[-3000:]
    return done.stdout


def installed(route, tmp_path):
    """The command, and the folder of packages."""
    source, environment = tmp_path / "source", tmp_path / "my environment"
    source.mkdir(parents=True)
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
    return environment / "bin" / "riskclear", packages


def contents(packages):
    files = (file for name in ("riskclear", "riskclear_workflow") for file in (packages / name).rglob("*"))
    return {file.relative_to(packages): file.read_bytes() for file in files if file.is_file()}


def test_both_routes_give_the_same_files_which_run_in_an_empty_folder(tmp_path):
    (command, packages), (git_command, git_packages) = (installed(way, tmp_path / way) for way in ("wheel", "git"))
    assert contents(packages) == contents(git_packages)
    (folder := tmp_path / "my study").mkdir()
    assert "init" in succeed(folder, git_command, "--help")
    # Once, and not again in every job.
    compileall.compile_dir(packages / "riskclear", quiet=1)
    assert (packages / "riskclear_workflow" / "workflow" / "profiles" / "slurm" / "config.yaml").exists()
    succeed(folder, command, "init")
    # One point is enough to reach every stage.
    config = folder / "config" / "config.yaml"
    config.write_text(config.read_text().replace("[0, 0.6, 0.9]", "[0.9]").replace("__api, tight]", "__api]"))
    succeed(folder, command, "run")
    assert xr.load_dataset(folder / "results" / "security.nc").audit == "passed"
    assert "Who pays whom" in (folder / "results" / "report.html").read_text()
    assert str(PROJECT / "workflow") not in succeed(folder, command, "run", "--forceall", "--detailed-summary")
