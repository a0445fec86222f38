"""The folder that is exported to. A hidden list says which of its files earlier exports wrote, and from which cube."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from riskclear.errors import InputError, listing
from riskclear.files import atomic_write, checksum

LIST = ".riskclear-export.json"


class Origin(NamedTuple):
    study: str
    fingerprint: str
    """It differs between two runs of a study whose results may differ."""


class _Written(NamedTuple):
    name: str
    checksum: str
    study: str
    fingerprint: str


class Folder:
    def __init__(self, path: Path, names: Sequence[str], origin: Origin) -> None:
        """For the files of one export, by their `names`. Refuses at once if that would lose anyone's work."""
        for place in (place for place in (path, *path.parents) if place.exists() and not place.is_dir()):
            raise InputError(f"{place}: is a file, and the tables need a folder.")
        self._path, self._names, self._origin = path, names, origin
        self._earlier = [file for file in self._read_list() if (path / file.name).is_file()]
        outdated = {file.name for file in self._earlier if self._is_outdated(file)}
        self.stale = sorted(outdated - set(names))
        """The files of earlier exports that this one removes."""
        self._refuse_to_lose_work()

    @contextmanager
    def writing(self) -> Iterator[dict[str, Path]]:
        """Yields a temporary path for each name. The folder changes only once all of them are whole."""
        with ExitStack() as renames:
            partial = {name: renames.enter_context(atomic_write(self._path / name)) for name in self._names}
            yield partial
            self._refuse_to_lose_work()
            written = [_Written(name, checksum(file), *self._origin) for name, file in partial.items()]
            # Should a kill come now, the next export still knows both the old files and the new.
            self._write_list([*self._earlier, *written])
            for name in self._in_the_way():
                (self._path / name).unlink()
        kept = [file for file in self._earlier if file.name not in (*self._names, *self.stale)]
        self._write_list([*kept, *written])

    def _is_outdated(self, file: _Written) -> bool:
        """The same results may stay in another format. So may another study's workbook, which bears its name."""
        old_format, new_format = Path(file.name).suffix, Path(self._names[0]).suffix
        if ".xlsx" in (old_format, new_format):
            return file.study == self._origin.study and file.fingerprint != self._origin.fingerprint
        return old_format == new_format or file.fingerprint != self._origin.fingerprint

    def _in_the_way(self) -> list[str]:
        return [name for name in (*self._names, *self.stale) if os.path.lexists(self._path / name)]

    def _refuse_to_lose_work(self) -> None:
        as_exported = {(file.name, file.checksum) for file in self._earlier}
        theirs = [
            name
            for name in self._in_the_way()
            if not (self._path / name).is_file() or (name, checksum(self._path / name)) not in as_exported
        ]
        if theirs:
            raise InputError(
                f"{self._path}: the export would replace {listing(theirs)}, which no export wrote, or which has been "
                "changed since. Move or rename that, or choose another folder. Nothing was written."
            )

    def _read_list(self) -> list[_Written]:
        """Without a sound list, every file counts as the user's own."""
        try:
            files = [_Written(**file) for file in json.loads((self._path / LIST).read_text(encoding="utf-8"))]
            return [file for file in files if Path(file.name).name == file.name]
        except (FileNotFoundError, TypeError, ValueError):
            return []

    def _write_list(self, files: Sequence[_Written]) -> None:
        with atomic_write(self._path / LIST) as partial:
            partial.write_text(json.dumps([file._asdict() for file in files], indent=1), encoding="utf-8")
