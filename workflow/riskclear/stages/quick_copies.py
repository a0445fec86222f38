"""Copies of small records that later jobs read in a millisecond.

A point's NetCDF file has a hundred variables, and opening it takes about as long as clearing the point. So the job
that writes it leaves a plain copy among Snakemake's records. The file stays the truth: a copy counts only while the
file has the checksum that the copy names.
"""

import json
import math
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np

from riskclear.cubes.record import Record, Variable
from riskclear.files import STATE, checksum, digest

_COPIES = STATE / "copies"
# In a larger record the numbers take longer than the opening, and a copy would only fill the disk.
_MOST_BYTES = 1_000_000


def write_with_copy(record: Record, path: str) -> None:
    record.write(path)
    arrays = [*record.labels.values(), *(record[name] for name in record.variables)]
    if sum(array.nbytes for array in arrays) > _MOST_BYTES or any(array.dtype.hasobject for array in arrays):
        return
    header = {
        "checksum": checksum(path),
        "attrs": record.attrs,
        "labels": list(record.labels),
        "variables": {name: astuple(variable) for name, variable in record.variables.items()},
        "arrays": [(array.dtype.str, array.shape) for array in arrays],
    }
    text = json.dumps(header, default=np.generic.item)
    with suppress(OSError):
        _COPIES.mkdir(parents=True, exist_ok=True)
        _copy_of(path).write_bytes(b"".join([text.encode(), b"\n", *(array.tobytes() for array in arrays)]))


def read_quickly(path: str) -> Record:
    return read_copy(path) or Record.read(path)


def read_copy(path: str) -> Record | None:
    """None if there is no whole copy of the file as it is now."""
    try:
        text, _, content = _copy_of(path).read_bytes().partition(b"\n")
        header = json.loads(text)
        if header["checksum"] != checksum(path):
            return None
        arrays, start = [], 0
        for dtype, shape in header["arrays"]:
            arrays.append(np.frombuffer(content, dtype, math.prod(shape), start).reshape(shape).copy())
            start += arrays[-1].nbytes
    except (OSError, ValueError):
        return None
    variables = {name: Variable(tuple(dims), *rest) for name, (dims, *rest) in header["variables"].items()}
    count = len(header["labels"])
    labels = dict(zip(header["labels"], arrays[:count], strict=True))
    return Record(labels, header["attrs"], variables, dict(zip(variables, arrays[count:], strict=True)))


def _copy_of(path: str) -> Path:
    return _COPIES / digest(Path(path).as_posix())
