"""MATPOWER cases saved as MAT-files."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from riskclear.errors import InputError, listing
from riskclear.readers.matlab import Field, Matrix
from riskclear.readers.matpower import MatpowerCase, case_from_fields
from riskclear.readers.text import read_bytes


def read_mat(path: Path) -> MatpowerCase:
    raw = read_bytes(path)
    try:
        variables = loadmat(io.BytesIO(raw), simplify_cells=True)
    except NotImplementedError:
        raise InputError(f"{path}: this is a version 7.3 MAT-file. Save it with save(name, 'mpc', '-v7').") from None
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise InputError(f"{path}: cannot be read as a MAT-file: {error}.") from None
    structs = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(structs) > 1:
        raise InputError(f"{path}: it holds several cases, {listing(structs)}. Save one to a file.")
    return case_from_fields(dict(_fields(next(iter(structs.values()), variables))), str(path))


def _fields(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Field]]:
    for name, value in struct.items():
        if name.startswith("__"):
            continue
        # MATLAB reserves `if`, so scipy and Octave write that field under a changed name.
        name = prefix + ("if" if name in ("xIf", "if_") else name)
        if isinstance(value, dict):
            yield from _fields(value, f"{name}.")
        elif (array := np.asarray(value.toarray() if hasattr(value, "toarray") else value)).dtype.kind in "biufc":
            yield name, Matrix.of(array.real)
        else:
            yield name, [str(entry).strip() for entry in array.ravel()]
