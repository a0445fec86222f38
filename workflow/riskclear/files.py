"""Writing outputs safely, and naming them."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LONGEST_NAME = 180
# Path separators, and what Snakemake or a file system reads as syntax.
_UNSAFE = re.compile(r'[\x00-\x1f/\\{}<>%:*?"|]|^\.')


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` on success, so that a reader never sees half a file."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def file_name(text: str) -> str:
    """Any text as one safe path component; different texts give different names."""
    name = _UNSAFE.sub(lambda match: f"%{ord(match.group()):02X}", text)
    if len(name.encode()) <= LONGEST_NAME:
        return name
    return f"{name.encode()[: LONGEST_NAME - 20].decode(errors='ignore')}~{digest(text)}"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def checksum(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
