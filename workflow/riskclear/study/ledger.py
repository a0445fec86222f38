"""What a study remembers between runs: each task's batch, and when each batch last had work to do.

A task stays in its batch for as long as its settings do, and new or changed tasks form new batches. So Snakemake, which
knows only the batches, runs just what changed. Nor does it know their results. Where one is missing or altered, the
batch's job gets a new input, named after this run, and so runs again. Nothing is stored until a run starts its jobs.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from riskclear.files import atomic_write, digest
from riskclear.stages.journal import BATCHES, Journal, discard, marker, task_list
from riskclear.study.batches import Batch
from riskclear.study.tasks import Task


class Place(NamedTuple):
    batch: str
    task_digest: str
    point: str
    folder: str


class Ledger:
    def __init__(self, study: str, tasks: Sequence[Task]) -> None:
        self._path, self._tasks = BATCHES / f"{digest(study)}.ledger", tasks
        self._places, self._opened = _read(self._path)
        self._batches_before = {place.batch for place in self._places.values()}

    def new_tasks(self) -> list[Task]:
        return [task for task in self._tasks if not self._has(task)]

    def admit(self, groups: Iterable[list[Task]], run: str) -> None:
        """A batch's name is never used again, so nothing that an earlier one left can pass for its work."""
        for group in groups:
            name = digest(f"{run} {group[0].key}")
            self._places |= {task.key: Place(name, task.digest, task.point, task.folder) for task in group}

    def batch_of(self, key: str) -> str:
        return self._places[key].batch

    def batches(self) -> dict[str, Batch]:
        """Without the tasks that are not asked for now. These keep their places, in case they come back."""
        batches: dict[str, Batch] = {}
        for task in filter(self._has, self._tasks):
            name = self.batch_of(task.key)
            batches.setdefault(name, Batch(name)).tasks.append(task)
        return batches

    def open_unfinished(self, batch: Batch, run: str, forced_files: Collection[str]) -> None:
        for stage in batch.first.stages:
            entries, job = Journal(batch.name, stage).entries(), marker(batch.name, stage)
            made = [task for task in batch.tasks if task.folder in entries and task.file(stage) not in forced_files]
            batch.kept[stage] = sum(Path(task.file(stage)).exists() for task in made)
            unaltered = {task.folder for task in made if entries[task.folder].describes(task.file(stage))}
            batch.to_do[stage] = {task.folder for task in batch.tasks} - unaltered
            if batch.to_do[stage] or not Path(job).exists():
                self._opened[job] = run

    def opening(self, batch: str, stage: str) -> Path:
        """An empty file, as new as the last run that found work for this job."""
        return BATCHES / f"{self._opened.get(marker(batch, stage), 'never')}.opened"

    def save(self) -> None:
        """Tell the jobs their tasks, and delete what belongs to no task any more."""
        self._drop_other_cuts()
        in_use = {place.batch for place in self._places.values()}
        opened = {job: run for job, run in self._opened.items() if Path(job).stem in in_use}
        _write(self._path, {"places": self._places, "opened": opened})
        for batch in self.batches().values():
            _write(task_list(batch.name), [task.description for task in batch.tasks])
        for name in self._batches_before - in_use:
            for file in BATCHES.glob(f"{name}.*"):
                file.unlink(missing_ok=True)

    def _has(self, task: Task) -> bool:
        return task.key in self._places and self._places[task.key].task_digest == task.digest

    def _drop_other_cuts(self) -> None:
        """When a period's length changes, so do its parts, while its folder stays."""
        points = {task.point for task in self._tasks if not task.is_frontier}
        keys = {task.key for task in self._tasks}
        for key, place in list(self._places.items()):
            if key.endswith("/clearing") and place.point in points and key not in keys:
                discard(place.folder, "clearing")
                del self._places[key]


def _read(path: Path) -> tuple[dict[str, Place], dict[str, str]]:
    """Without a ledger that can be read, every task is new."""
    try:
        stored = json.loads(path.read_bytes())
        return {key: Place(*place) for key, place in stored["places"].items()}, dict(stored["opened"])
    except (FileNotFoundError, KeyError, TypeError, ValueError):
        return {}, {}


def _write(path: Path, content: object) -> None:
    text = json.dumps(content).encode()
    if not path.exists() or path.read_bytes() != text:
        with atomic_write(path) as partial:
            partial.write_bytes(text)
