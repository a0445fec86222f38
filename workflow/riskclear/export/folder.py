"""The folder that is exported to. A hidden list says which of its files earlier exports wrote, and from which cube."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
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
    variables: Sequence[str] = ()


def exported_before(path: Path, origin: Origin, format: str) -> list[str]:
    """The variables of these same results that the folder already holds in this format."""
    own = [file for file in _listed(path) if (file.study, file.fingerprint) == origin]
    return [name for file in own if file.name.endswith(f".{format}") for name in file.variables]


def _listed(path: Path) -> list[_Written]:
    """Without a sound list, every file counts as the user's own."""
    try:
        files = [_Written(**file) for file in json.loads((path / LIST).read_text(encoding="utf-8"))]
        return [file for file in files if Path(file.name).name == file.name and (path / file.name).is_file()]
    except (FileNotFoundError, NotADirectoryError, TypeError, ValueError):
        return []


class Folder:
    def __init__(self, path: Path, files: Mapping[str, Sequence[str]], origin: Origin) -> None:
        """For one export, with the variables of each of its `files`. Refuses at once to lose anyone's work."""
        for place in (place for place in (path, *path.parents) if place.exists() and not place.is_dir()):
            raise InputError(f"{place}: is a file, and the tables need a folder.")
        self._path, self._files, self._origin, self._earlier = path, files, origin, _listed(path)
        outdated = {file.name for file in self._earlier if self._is_outdated(file)}
        self._stale = sorted(outdated - set(files))
        self._refuse_to_lose_work()

    @property
    def losses(self) -> list[str]:
        """A sentence for each study of whose exported tables some are removed, or replaced by others."""
        lost: dict[str, list[str]] = {}
        for file in self._earlier:
            is_same = file.fingerprint == self._origin.fingerprint
            is_written_again = is_same and set(file.variables) <= set(self._files.get(file.name, ()))
            if file.name in self._stale or (file.name in self._files and not is_written_again):
                lost.setdefault(file.study, []).append(file.name)
        return [
            f"Replaced or removed what an earlier export of '{study}' wrote: {listing(sorted(set(names)), 4)}."
            + " To keep both, give each study its own folder." * (study != self._origin.study)
            for study, names in lost.items()
        ]

    @contextmanager
    def writing(self) -> Iterator[dict[str, Path]]:
        """Yields a temporary path for each name. The folder changes only once all of them are whole."""
        with ExitStack() as renames:
            partial = {name: renames.enter_context(atomic_write(self._path / name)) for name in self._files}
            yield partial
            self._refuse_to_lose_work()
            written = [
                _Written(name, checksum(file), *self._origin, self._files[name]) for name, file in partial.items()
            ]
            # Should a kill come now, the next export still knows both the old files and the new.
            self._write_list([*self._earlier, *written])
            for name in self._in_the_way():
                (self._path / name).unlink()
        kept = [file for file in self._earlier if file.name not in (*self._files, *self._stale)]
        self._write_list([*kept, *written])

    def _is_outdated(self, file: _Written) -> bool:
        """The same results may stay in another format. So may another study's workbook, which bears its name."""
        old_format, new_format = Path(file.name).suffix, Path(next(iter(self._files))).suffix
        if ".xlsx" in (old_format, new_format):
            return file.study == self._origin.study and file.fingerprint != self._origin.fingerprint
        return old_format == new_format or file.fingerprint != self._origin.fingerprint

    def _in_the_way(self) -> list[str]:
        return [name for name in (*self._files, *self._stale) if os.path.lexists(self._path / name)]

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

    def _write_list(self, files: Sequence[_Written]) -> None:
        with atomic_write(self._path / LIST) as partial:
            partial.write_text(json.dumps([file._asdict() for file in files], indent=1), encoding="utf-8")
