"""Running one stage on each task of a batch that still needs it."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from riskclear.cubes.record import Record
from riskclear.stages.job_log import job_log
from riskclear.stages.journal import BATCHES, Journal, fingerprint, marker, result_file, task_list

Work = Callable[[Mapping[str, Any], Record | None], Record]
"""From a task, and the cleared record that it starts from if there is one, to its result."""


def run_batch(batch: str, stage: str, inputs: Sequence[str], work: Work) -> None:
    """A task that fails stops no other, unless that one starts from it."""
    shared = fingerprint(file for file in inputs if not Path(file).is_relative_to(BATCHES))
    journal = Journal(batch, stage)
    done = {folder: made_from for folder, made_from in journal.entries().items() if made_from.startswith(shared)}
    tasks = json.loads(task_list(batch).read_text(encoding="utf-8"))
    journal.keep(done := {task["folder"]: done[task["folder"]] for task in tasks if task["folder"] in done})
    failures: dict[str, SystemExit] = {}
    for task in tasks:
        folder = task["folder"]
        source = task["earlier"] if stage in ("clearing", "frontier") else folder
        if source in failures:
            failures[folder] = failures[source]
            continue
        own_inputs, result = [result_file(source, "clearing")] if source else [], result_file(folder, stage)
        made_from = shared + fingerprint(own_inputs)
        if done.get(folder) == made_from and Path(result).exists():
            continue
        # A file of an earlier run must not outlive a failure, or it would pass for this run's.
        Path(result).unlink(missing_ok=True)
        try:
            with job_log(f"logs/{stage}/{folder}.log"):
                work(task, Record.read(own_inputs[0]) if own_inputs else None).write(result)
                journal.add(folder, made_from)
        except SystemExit as failure:
            if isinstance(failure.__context__, KeyboardInterrupt):
                raise
            failures[folder] = failure
    if failures:
        sys.exit("\n".join(dict.fromkeys(str(failure) for failure in failures.values())))
    Path(marker(batch, stage)).touch()
