"""Empty files named after the content of others. As a rule's inputs, they make it run again when that content changes.

Snakemake alone trusts timestamps, so it misses a restored backup; without its records it misses changed settings too,
but then these files are new. One of them also stands for a hundred modules, which speeds up a large sweep.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from riskclear.files import STATE, checksum, digest
from riskclear.series.files import DOWNLOADS
from riskclear.study.modules import Code
from riskclear.study.releases import package_releases, solver_releases

# Every cluster job reads the Snakefile again, and should not read larger files for it.
_LARGEST_READ = 50 * 2**20


def watched(files: Iterable[str | Path]) -> list[str]:
    """Input files, and the version of those that no rule makes. Snakemake would take braces for a wildcard."""
    paths = [Path(file) for file in files]
    given = tuple(str(path) for path in paths if not path.is_relative_to(DOWNLOADS))
    return [*(str(path) for path in paths if "{" not in str(path)), *([version_of(given)] if given else [])]


@cache
def code_version(code: Code, solver: str | None = None) -> str:
    """Of some files, and of the installed releases of the packages and the solver that they run."""
    releases = package_releases(code.packages) | (solver_releases(solver) if solver else {})
    return version_of(code.files, *(f"{name}=={release}" for name, release in releases.items()))


@cache
def version_of(files: tuple[str, ...], *releases: str) -> str:
    version = STATE / "versions" / digest(" ".join([*map(_content, files), *releases]))
    if not version.exists():
        version.parent.mkdir(parents=True, exist_ok=True)
        version.touch()
    return str(version)


@cache
def _content(file: str) -> str:
    status = Path(file).stat()
    return checksum(file) if status.st_size <= _LARGEST_READ else f"{status.st_size}:{status.st_mtime_ns}"
