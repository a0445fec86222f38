"""Writing outputs safely, and naming them."""

import glob
import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

STATE = Path(".snakemake", "riskclear")
LONGEST_NAME = 180
# Path separators, and what Snakemake or a file system reads as syntax.
_UNSAFE = re.compile(r'[\x00-\x1f/\\{}<>%:*?"|]|^\.')
_PLAIN = re.compile(rf"\w[\w.-]{{0,{LONGEST_NAME - 1}}}", re.ASCII)


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` on success, so that a reader never sees half a file."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    for left_by_a_kill in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
        left_by_a_kill.unlink(missing_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file)  # or a power cut could leave the name without its content
        partial.replace(path)
    except (OSError, RuntimeError) as error:
        if refusal := _write_refusal(partial):
            raise OSError(f"{path}: cannot be written: {refusal}.") from error
        raise
    finally:
        partial.unlink(missing_ok=True)


def _write_refusal(partial: Path) -> str | None:
    """Why the system refuses more bytes. NetCDF itself calls a full disk an HDF error, or a lack of permission."""
    try:
        with partial.open("ab") as file:
            file.write(os.urandom(2**22))
            file.flush()
            os.fsync(file)
    except OSError as error:
        return error.strerror
    return None


def file_name(text: str) -> str:
    """Any text as one safe path component; different texts give different names."""
    name = _UNSAFE.sub(lambda match: f"%{ord(match.group()):02X}", text)
    if len(name.encode()) <= LONGEST_NAME:
        return name
    return f"{name.encode()[: LONGEST_NAME - 20].decode(errors='ignore')}~{digest(text)}"


def job_key(name: str) -> str:
    """What stands for a user's name in wildcards and commands: itself if it is plain, or one in a hidden folder."""
    return name if _PLAIN.fullmatch(name) else f".keyed/{digest(name)}"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def checksum(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
