"""Running one stage on each task of a batch that still needs it."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from riskclear.cubes.record import Record
from riskclear.files import STATE, checksum, digest
from riskclear.stages.job_log import job_log
from riskclear.stages.journal import BATCHES, Entry, Journal, discard, marker, result_file, size_and_time, task_list
from riskclear.stages.quick_copies import read_quickly, write_with_copy

Work = Callable[[Mapping[str, Any], Record | None], Record]
"""From a task, and the cleared record that it starts from if there is one, to its result."""

# These say nothing about one task. They end the job, which a cluster then tries again.
_FAULTS_OF_THE_JOB = (KeyboardInterrupt, MemoryError, OSError)


def run_batch(batch: str, stage: str, inputs: Sequence[str], work: Work) -> None:
    """A task that fails is left without a file. The job succeeds, or Snakemake would settle none of the others."""
    batch_inputs, journal = _fingerprint(inputs), Journal(batch, stage)
    done = {folder: entry for folder, entry in journal.entries().items() if entry.batch_inputs == batch_inputs}
    journal.keep(done)
    latest: dict[str, Record] = {}
    for task in json.loads(task_list(batch).read_text(encoding="utf-8")):
        folder, result, source = task["folder"], result_file(task["folder"], stage), _source_of(task, stage)
        has_source = source is None or Path(source).exists()
        own_input, before = checksum(source) if source and has_source else "", done.pop(folder, None)
        if not (before and before.own_input == own_input and Path(result).exists()):
            _require_still_wanted(batch)
            for outdated in {folder, task["point"]}:  # a long period's own files are joined from its parts
                discard(outdated, stage)
            if not (has_source and _computed(batch, stage, task, work, latest)):
                continue
        done[folder] = Entry(batch_inputs, own_input, size_and_time(result), checksum(result))
        journal.add(folder, done[folder])
    journal.keep(done)
    results = sorted((folder, entry.checksum) for folder, entry in done.items())
    Path(marker(batch, stage)).write_text(digest(repr(results)), encoding="utf-8")


def require_results(files: Iterable[str]) -> None:
    """End a job that needs a task which has failed. That task has left the cause, and its log."""
    if missing := [file for file in files if not Path(file).exists()]:
        others = f", nor {len(missing) - 1:,} more" if len(missing) > 1 else ""
        sys.exit(f"Error: this job cannot run, as {missing[0]} could not be made{others}.")


def _source_of(task: Mapping[str, Any], stage: str) -> str | None:
    """The cleared record that a stage starts from: the task's own, or that of the part before it."""
    folder = task["earlier"] if stage in ("clearing", "frontier") else task["folder"]
    return result_file(folder, "clearing") if folder else None


def _computed(batch: str, stage: str, task: Mapping[str, Any], work: Work, latest: dict[str, Record]) -> bool:
    """`latest` holds the last result by its file, since the next part of a period starts from it."""
    source = _source_of(task, stage)
    try:
        with job_log(f"logs/{stage}/{task['folder']}.log"):
            result = work(task, (latest.get(source) or read_quickly(source)) if source else None)
            _require_still_wanted(batch)
            write_with_copy(result, file := result_file(task["folder"], stage))
            latest.clear()
            latest[file] = result
    except (SystemExit, Exception) as failure:
        cause = failure.__context__ if isinstance(failure, SystemExit) else failure
        if cause is None or isinstance(cause, _FAULTS_OF_THE_JOB):
            raise
        print(f"Error at {task['folder']}: {cause}", file=sys.stderr)
        return False
    return True


def _require_still_wanted(batch: str) -> None:
    """A job can outlive a killed run, and must not write over the results of the next."""
    if not task_list(batch).exists():
        sys.exit("Error: a later run has changed the settings of this job's points.")


def _fingerprint(inputs: Iterable[str]) -> str:
    """It changes with the code, and the files that all the tasks read. A version is known by its name."""
    shared = [file for file in inputs if not Path(file).is_relative_to(BATCHES)]
    return digest(repr([file if Path(file).is_relative_to(STATE) else (file, size_and_time(file)) for file in shared]))
