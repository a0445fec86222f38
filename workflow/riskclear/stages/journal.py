"""A batch's files. Snakemake deletes a killed job's output, but not its journal, so the job can go on."""

from collections.abc import Iterable
from pathlib import Path

from riskclear.files import STATE, digest

BATCHES = Path("resources", "batches")
FILES = {"clearing": "cleared", "settlement": "settled", "validation": "validated", "frontier": "frontier"}
"""What each stage leaves in a task's folder."""


def result_file(folder: str, stage: str) -> str:
    return f"results/{folder}/{FILES[stage]}.nc"


def marker(batch: str, stage: str) -> str:
    """The job's output, which says that every task of the batch is done."""
    return f"{BATCHES}/{batch}.{stage}"


def task_list(batch: str) -> Path:
    return BATCHES / f"{batch}.tasks"


def fingerprint(files: Iterable[str]) -> str:
    """It changes with any of some inputs. A version's name already says what it stands for."""

    def state(file: str) -> object:
        status = Path(file).stat()
        return file if Path(file).is_relative_to(STATE) else (file, status.st_size, status.st_mtime_ns)

    return digest(repr([state(file) for file in files]))


class Journal:
    """One line for each task: the fingerprint of the inputs that it was made from, and its folder."""

    def __init__(self, batch: str, stage: str) -> None:
        self._path = BATCHES / f"{batch}.{stage}.journal"

    def entries(self) -> dict[str, str]:
        text = self._path.read_text(encoding="utf-8", errors="replace") if self._path.exists() else ""
        # What follows the last line break is what a kill cut short.
        lines = (line.partition(" ") for line in text.split("\n")[:-1])
        return {folder: made_from for made_from, _, folder in lines}

    def folders(self) -> set[str]:
        return set(self.entries())

    def add(self, folder: str, made_from: str) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{made_from} {folder}\n")

    def keep(self, entries: dict[str, str]) -> None:
        lines = (f"{made_from} {folder}\n" for folder, made_from in entries.items())
        self._path.write_text("".join(lines), encoding="utf-8")

    def forget(self) -> None:
        self._path.unlink(missing_ok=True)
