"""A patch whose target has moved ends the run, and the declared versions hold the pinned ones."""

import tomllib
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from snakemake_interface_executor_plugins import utils

from riskclear.launch import scheduling
from riskclear.launch.cluster import protect_commands
from tests.kit.workdir import PROJECT


def test_a_patch_without_its_target_is_an_error(monkeypatch):
    monkeypatch.delattr(utils, "format_cli_value")
    with pytest.raises(SystemExit, match=r"utils\.format_cli_value`, which this version"):
        protect_commands()


def test_the_scheduler_has_one_timer_however_many_jobs_finish(monkeypatch):
    scheduler, timers = SimpleNamespace(), []
    monkeypatch.setattr(scheduling, "_wake_after", lambda _, delay: timers.append(now + delay))
    monkeypatch.setattr(scheduling, "time", SimpleNamespace(monotonic=lambda: now))
    for now in (0, 0.2, 0.9, 1, 1.5, 2.1):  # noqa: B007  (the two stand-ins read it)
        scheduling._wake_unless_due(scheduler, 1)
    assert timers == [1, 2, 3.1]


def test_each_dependency_is_bounded_around_its_pinned_version():
    lines = (PROJECT / "envs" / "requirements.txt").read_text().splitlines()
    pins = {canonicalize_name(name): version for name, _, version in (line.partition("==") for line in lines)}
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    for requirement in map(Requirement, project["dependencies"]):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement
        assert {">=", "<"} <= {bound.operator for bound in requirement.specifier}, requirement
