"""Tasks in batches, each of which is worth starting a job for.

A ledger remembers each task's batch. A task stays there for as long as its settings do, and new or changed tasks form
new batches. So Snakemake, which knows only the batches, runs just what changed.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskclear.files import atomic_write, digest
from riskclear.stages.journal import BATCHES, FILES, Journal, marker, task_list
from riskclear.study.tasks import Task

ESTIMATED_SECONDS = 240
"""The most work in a batch, by the cautious estimates that a cluster is given."""


@dataclass
class Batch:
    name: str
    tasks: list[Task] = field(default_factory=list)
    after: str | None = None
    """The batch that holds the part which its first task starts from."""

    @property
    def first(self) -> Task:
        """All its tasks have the same network, outages, samples, baseline and code."""
        return self.tasks[0]

    def __str__(self) -> str:
        names = [task.folder for task in self.tasks]
        return names[0] if len(names) == 1 else f"{len(names)} points or parts, from {names[0]} to {names[-1]}"


class Ledger:
    """Of one study."""

    def __init__(
        self, study: str, tasks: Sequence[Task], kind_of: Callable[[Task], object], seconds: Callable[[Task], float]
    ) -> None:
        """Tasks may share a batch if they are of the same kind."""
        self._path = BATCHES / f"{digest(study)}.ledger"
        stored = _read(self._path)
        self._generation: int = stored.get("generation", 0)
        self._entries: dict[str, list[str]] = stored.get("entries", {})
        """By task: a digest of what it is to compute, and its batch."""
        self._batches_before = {batch for _, batch in self._entries.values()}
        wanted = {task: digest(json.dumps([task.case, task.description], sort_keys=True)) for task in tasks}
        new = [task for task in tasks if self._entries.get(task.key, [None])[0] != wanted[task]]
        self._generation += bool(new)
        self._has_changed = bool(new)
        for group in _grouped(new, kind_of, seconds):
            name = digest(f"{study} {self._generation} {[(task.key, wanted[task]) for task in group]}")
            self._entries |= {task.key: [wanted[task], name] for task in group}
        self.batches: dict[str, Batch] = {}
        for task in tasks:
            self.batches.setdefault(self.batch_of(task), Batch(self.batch_of(task))).tasks.append(task)
        for batch in self.batches.values():
            if batch.first.earlier:
                batch.after = self._entries[f"{batch.first.earlier}/clearing"][1]

    def batch_of(self, task: Task) -> str:
        return self._entries[task.key][1]

    def reopen_incomplete(self) -> None:
        """A batch is no longer done once a task's file is gone, or a task is back that its last run left out."""
        for batch in self.batches.values():
            for stage in batch.first.stages:
                if (done := Path(marker(batch.name, stage))).exists():
                    listed = Journal(batch.name, stage).folders()
                    if not all(task.folder in listed and Path(task.file(stage)).exists() for task in batch.tasks):
                        done.unlink()

    def save(self, forced_stages: Collection[str]) -> None:
        """Before a run: tell the jobs their tasks, and make forced ones forget what they have done."""
        for batch in self.batches.values():
            _write(task_list(batch.name), [task.description for task in batch.tasks])
            for stage in forced_stages:
                Journal(batch.name, stage).forget()
        if self._has_changed:
            _write(self._path, {"generation": self._generation, "entries": self._entries})
        for name in self._batches_before - {batch for _, batch in self._entries.values()}:
            task_list(name).unlink(missing_ok=True)
            for stage in FILES:
                Journal(name, stage).forget()
                Path(marker(name, stage)).unlink(missing_ok=True)


def _grouped(
    tasks: Iterable[Task], kind_of: Callable[[Task], object], seconds: Callable[[Task], float]
) -> Iterable[list[Task]]:
    """In batches of even size. Parts that start from one another stay in order, with no other point between."""
    alike: dict[object, list[Task]] = defaultdict(list)
    for task in tasks:
        chain = task.point if task.is_part and task.settings.hands_on_state() else None
        alike[kind_of(task), task.stages, chain].append(task)
    for group in alike.values():
        most = max(int(ESTIMATED_SECONDS / max(map(seconds, group))), 1)
        size = math.ceil(len(group) / math.ceil(len(group) / most))
        yield from (group[first : first + size] for first in range(0, len(group), size))


def _read(path: Path) -> dict[str, Any]:
    """Without a ledger that can be read, every task is new."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _write(path: Path, content: object) -> None:
    text = json.dumps(content)
    if not path.exists() or path.read_text(encoding="utf-8", errors="replace") != text:
        with atomic_write(path) as partial:
            partial.write_text(text, encoding="utf-8")
