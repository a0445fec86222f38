"""The three tables that describe the others: what they are, what their columns mean, and where they come from."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
import xarray as xr

from riskclear.export.tables import Table

TABLES, VARIABLES, ABOUT = GUIDES = ("tables", "variables", "about")
_LONGEST_LIST = 1000
"""In characters. A longer one gets a row for each item, so that it fits a spreadsheet's cells."""


def list_of_tables(tables: Sequence[Table], rows: Mapping[str, int]) -> pa.Table:
    return pa.table(
        {
            "table": [table.name for table in tables],
            "one_row_for_each": [", ".join(table.keys) for table in tables],
            "rows": [rows[table.name] for table in tables],
            "empty_rows_left_out": [table.size - rows[table.name] for table in tables],
        }
    )


def list_of_variables(tables: Sequence[Table]) -> pa.Table:
    return pa.Table.from_pylist(
        [
            {
                "table": table.name,
                "column": field.name,
                "units": field.metadata[b"units"].decode(),
                "meaning": field.metadata[b"long_name"].decode(),
            }
            for table in tables
            for field in table.schema
        ]
    )


def provenance(cube: xr.Dataset) -> pa.Table:
    """The cube's attributes, with a row for each setting, version, checksum and note."""
    rows = []
    for name, value in cube.attrs.items():
        if isinstance(value, str) and value.startswith(("{", "[")):
            with suppress(ValueError):  # a study's name may begin so too
                value = json.loads(value)
        rows += [{"key": key, "value": text} for key, text in _flattened(str(name), value)]
    return pa.Table.from_pylist(rows)


def _flattened(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and value:
        for name, part in value.items():
            yield from _flattened(f"{key}.{name}", part)
    elif isinstance(value, list) and value and (key.startswith("notes") or len(json.dumps(value)) > _LONGEST_LIST):
        for item in value:
            yield from _flattened(key, item)
    elif isinstance(value, dict | list | bool | None):
        yield key, json.dumps(value, ensure_ascii=False)
    else:
        yield key, str(value)
