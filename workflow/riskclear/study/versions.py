"""Empty files named after the content of others. As a rule's inputs, they make it run again when that content changes.

Snakemake alone trusts timestamps, so it misses a restored backup; without its records it misses changed settings too,
but then these files are new. One of them also stands for a hundred modules, which speeds up a large sweep.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from riskclear.files import STATE, checksum, digest
from riskclear.series.files import DOWNLOADS

# Every cluster job reads the Snakefile again, and should not read larger files for it.
_LARGEST_READ = 50 * 2**20


def watched(files: Iterable[str | Path]) -> list[str]:
    """Input files, and the version of those that no rule makes. Snakemake would take braces for a wildcard."""
    paths = [Path(file) for file in files]
    given = tuple(str(path) for path in paths if not path.is_relative_to(DOWNLOADS))
    return [*(str(path) for path in paths if "{" not in str(path)), *([version_of(given)] if given else [])]


@cache
def version_of(files: tuple[str, ...]) -> str:
    version = STATE / "versions" / digest(" ".join(map(_content, files)))
    if not version.exists():
        version.parent.mkdir(parents=True, exist_ok=True)
        version.touch()
    return str(version)


@cache
def _content(file: str) -> str:
    status = Path(file).stat()
    return checksum(file) if status.st_size <= _LARGEST_READ else f"{status.st_size}:{status.st_mtime_ns}"
