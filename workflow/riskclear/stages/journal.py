"""A batch's files. Snakemake deletes a killed job's output, but not its journal, so the job can go on."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from riskclear.files import STATE, atomic_write, checksum

BATCHES = STATE / "batches"
FILES = {"clearing": "cleared", "settlement": "settled", "validation": "validated", "frontier": "frontier"}
"""What each stage leaves in a task's folder."""


def result_file(folder: str, stage: str) -> str:
    return f"results/{folder}/{FILES[stage]}.nc"


def marker(batch: str, stage: str) -> str:
    """The job's output, which says that it has tried every task of the batch. Its text changes with their results."""
    return f"{BATCHES}/{batch}.{stage}"


def task_list(batch: str) -> Path:
    return BATCHES / f"{batch}.tasks"


def size_and_time(file: str) -> str:
    status = Path(file).stat()
    return f"{status.st_size}:{status.st_mtime_ns}"


def discard(folder: str, stage: str) -> None:
    """Delete a stage's file and those that were made from it, which would otherwise pass for the next result's."""
    Path(result_file(folder, stage)).unlink(missing_ok=True)
    if stage == "clearing":
        for name in (FILES["settlement"], FILES["validation"], "network"):
            Path("results", folder, f"{name}.nc").unlink(missing_ok=True)


class Entry(NamedTuple):
    """One result: what it was made from, and how its job left it."""

    batch_inputs: str
    own_input: str
    size_and_time: str
    checksum: str

    def describes(self, file: str) -> bool:
        return Path(file).exists() and (size_and_time(file) == self.size_and_time or checksum(file) == self.checksum)


class Journal:
    """One line for each task that a stage has finished."""

    def __init__(self, batch: str, stage: str) -> None:
        self._path = BATCHES / f"{batch}.{stage}.journal"

    def entries(self) -> dict[str, Entry]:
        """By folder. A line that a kill cut short counts for nothing."""
        entries = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            with suppress(ValueError, TypeError):
                folder, *fields = json.loads(line)
                entries[folder] = Entry(*fields)
        return entries

    def add(self, folder: str, entry: Entry) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(_line(folder, entry))

    def keep(self, entries: Mapping[str, Entry]) -> None:
        with atomic_write(self._path) as partial:
            partial.write_text("".join(_line(*each) for each in entries.items()), encoding="utf-8")

    def forget(self, folders: Iterable[str]) -> None:
        entries, forgotten = self.entries(), set(folders)
        if forgotten & entries.keys():
            self.keep({folder: entry for folder, entry in entries.items() if folder not in forgotten})


def _line(folder: str, entry: Entry) -> str:
    return json.dumps([folder, *entry]) + "\n"
