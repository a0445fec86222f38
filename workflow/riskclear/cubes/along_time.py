"""From the records of single intervals to one along `time`, and back."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from riskclear.arrays import Labels
from riskclear.cubes.record import Record, Variable


def along_time(catalogue: dict[str, Variable]) -> dict[str, Variable]:
    return {name: replace(variable, dims=("time", *variable.dims)) for name, variable in catalogue.items()}


def stacked(records: Sequence[Record], times: Labels, timeless: Collection[str]) -> Record:
    """The `timeless` variables are the first record's. Lists of different lengths are padded."""
    first = records[0]
    whole = Record({"time": times, **first.labels}, dict(first.attrs), dict(first.variables), dict(first.values))
    varying = {name: meta for name, meta in first.variables.items() if name not in timeless and not meta.per_case}
    whole.variables |= along_time(varying)
    for name, variable in varying.items():
        parts = [record[name] for record in records]
        if len(shapes := {part.shape for part in parts}) > 1:
            shape = np.max(list(shapes), axis=0)
            parts = [
                np.pad(part, [(0, n) for n in shape - part.shape], constant_values=variable.missing) for part in parts
            ]
        whole.values[name] = np.array(parts)
    return whole


def at_time(record: Record, index: int) -> Record:
    one = Record({dim: labels for dim, labels in record.labels.items() if dim != "time"}, record.attrs)
    for name, variable in record.variables.items():
        varies = variable.dims[:1] == ("time",)
        one.variables[name] = replace(variable, dims=variable.dims[varies:])
        one.values[name] = record[name][index, ...] if varies else record[name]
    return one
