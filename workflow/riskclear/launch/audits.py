"""Ending a run whose results hold a failed audit. Verdicts are read from the files, so later runs say so too."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from riskclear.cubes.labels import label
from riskclear.errors import counted, printable
from riskclear.study.jobs import Jobs

FAILED_AUDIT_STATUS = 3
_MOST_SHOWN = 10


def failed_audits(files: Sequence[str]) -> list[str]:
    verdicts = (each for file in files for each in read_by_point(file, "audit"))
    return [f"{point}: {text.removeprefix('failed: ')}" for point, text in verdicts if text.startswith("failed")]


def current_jobs(workflow: Any) -> list[Any]:
    """Of those that the run's targets need, the ones whose files are up to date."""
    dag = workflow.dag
    return [job for job in dag.jobs if dag.finished(job) or not dag.needrun(job)]


def result_files(workflow: Any, jobs: Jobs) -> list[str]:
    """The cubes that the run's targets need; for a study whose cube they do not, its settled points."""
    current = current_jobs(workflow)
    cubes = {job.wildcards.study: str(job.output[0]) for job in current if job.rule.name == "cube"}
    settled = [task for job in current if job.rule.name == "settlement" for task in jobs.batch(job.wildcards).tasks]
    points = [task.file("settlement") for task in settled if task.study not in cubes]
    known_as = {file: name for name, file in jobs.published.items() if Path(name).exists()}
    return sorted(known_as.get(file, file) for file in (*cubes.values(), *points) if Path(file).exists())


def print_failed_audits(failures: Sequence[str]) -> None:
    count = counted(len(failures), "point")
    lines = [f"\nError: the audit failed at {count}. The results are written, but do not rely on these:"]
    lines += map(printable, failures[:_MOST_SHOWN])
    if len(failures) > _MOST_SHOWN:
        lines.append(f"and {len(failures) - _MOST_SHOWN:,} more; see the variable `audit`.")
    print("\n    ".join(lines), file=sys.stderr)


def read_by_point(path: str, name: str) -> Iterator[tuple[str, Any]]:
    """Each point's description, and its value of a variable, or the largest of its values. Nothing, if it has none."""
    from riskclear.cubes import netcdf  # HDF5 reads its settings as it loads, so that must come after `prepare_run`

    with netcdf.reading(path) as file:
        if name not in file.variables:
            return
        found, dims = netcdf.values_of(file[name]), file[name].dimensions[: file["status"].ndim]
        axes = [(dim, netcdf.labels_of(file, dim)) for dim in dims]
    if found.ndim > len(axes):
        found = np.fmax.reduce(found, axis=tuple(range(len(axes), found.ndim)))
    for position, value in np.ndenumerate(found):
        where = [f"{dim} {label(values[index])}" for (dim, values), index in zip(axes, position, strict=True)]
        yield ", ".join([path, *where]), value
