"""What the command line asks of the points. Snakemake knows their batches alone."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from riskclear.errors import suggestion
from riskclear.stages.journal import FILES, Journal
from riskclear.study.jobs import Jobs


def require_known_targets(workflow: Any, jobs: Jobs) -> None:
    """Snakemake's own message ends in a traceback. The file of a point that the config has dropped may be stale."""
    for target in workflow.dag_settings.targets:
        file = os.path.relpath(target)
        makers = {rule.name for rule in workflow.rules if rule.is_producer(file)}
        if makers & {"point_file", "solved_network"}:
            is_known = _point_of(file, jobs) is not None
        else:
            is_known = bool(workflow.is_rule(target) or Path(file).exists() or makers)
        if not is_known:
            hint = suggestion(target, map(str, workflow.get_rule("all").input))
            sys.exit(f"Error: nothing makes the target '{target}'. {hint}")


def named_points(settings: Any, jobs: Jobs) -> set[str] | None:
    """If only files of points are asked for, these points. The others of their batches need not run."""
    others = {*settings.forcerun, *settings.until} - FILES.keys()
    points = {_point_of(name, jobs) for name in (*settings.targets, *others)}
    return set(filter(None, points)) if settings.targets and None not in points else None


def forced_files(settings: Any, jobs: Jobs) -> set[str]:
    """The results behind those files of points that `--force` or `--forcerun` names."""
    files = set()
    for name in _forced_names(settings):
        if (point := _point_of(name, jobs)) and Path(name).stem != "network":
            tasks, stage = jobs.tasks_of_point(point, Path(name).stem)
            files |= {task.file(stage) for task in tasks}
    return files


def forget_forced(settings: Any, jobs: Jobs, batch_jobs: Iterable[Any]) -> None:
    """A batch's job keeps what its journal lists, so a forced one must find nothing there."""
    files, names = forced_files(settings, jobs), _forced_names(settings)
    for job in batch_jobs:
        stage, batch = job.rule.name, jobs.batch(job.wildcards)
        is_forced = settings.forceall or stage in names
        forced = [task.folder for task in batch.tasks if is_forced or task.file(stage) in files]
        Journal(batch.name, stage).forget(forced)


def _forced_names(settings: Any) -> set[str]:
    return set(map(str, [*settings.forcerun, *(settings.targets if settings.forcetargets else ())]))


def _point_of(target: str, jobs: Jobs) -> str | None:
    file = Path(os.path.relpath(target))
    point = file.parent.as_posix().removeprefix("results/")
    is_result = file.parts[:1] == ("results",) and file.suffix == ".nc" and file.stem in ("network", *FILES.values())
    return point if is_result and jobs.tasks_of_point(point, file.stem)[0] else None
