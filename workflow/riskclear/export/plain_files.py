"""CSV and Parquet: a file for each table, written a batch at a time."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pyarrow as pa
from pyarrow import compute, csv, parquet

from riskclear.cubes.formulas import marked_as_text
from riskclear.errors import listing

# A leading zero, an exponent, a date, a last zero after the point, or more digits than a spreadsheet keeps.
_EASILY_MISREAD = re.compile(r"0\d+|\d+[eE][+-]?\d+|\d+([-/]\d+){1,2}|\d+\.\d*0|\d{16,}")


def write_parquet(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch], attrs: Mapping[str, str]) -> int:
    """Returns the count of rows."""
    rows = 0
    with parquet.ParquetWriter(path, schema.with_metadata(attrs)) as writer:
        for batch in batches:
            writer.write_batch(batch)
            rows += len(batch)
    return rows


def write_csv(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch], names: Sequence[str]) -> int:
    """Returns the count of rows. `names` are all the cube's."""
    rows = 0
    with path.open("wb") as file:
        # Excel needs this mark to read UTF-8, but some other readers take it for part of the first title.
        if not all(name.isascii() for name in names):
            file.write(codecs.BOM_UTF8)
        with csv.CSVWriter(file, schema) as writer:
            for batch in batches:
                writer.write_batch(pa.record_batch([_as_text(column) for column in batch.columns], schema=schema))
                rows += len(batch)
    return rows


def csv_notes(names: Sequence[str]) -> list[str]:
    """What becomes of the `names` that CSV cannot carry safely into a spreadsheet."""
    notes = []
    if formulas := [text for name in names if (text := marked_as_text(name)) != name]:
        notes.append(
            f"Names that a spreadsheet would run as formulas have an apostrophe in front: {listing(formulas, 3)}. "
            "The formats xlsx and parquet keep them as they are."
        )
    if misread := [name for name in names if _EASILY_MISREAD.fullmatch(name)]:
        notes.append(
            f"A spreadsheet that opens a CSV file turns names such as {listing(misread[:3])} into numbers or dates. "
            "The format xlsx keeps them as text."
        )
    return notes


def _as_text(column: pa.Array) -> pa.Array:
    if column.type != pa.string():
        return column
    texts = column.unique()
    marked = pa.array([text and marked_as_text(text) for text in texts.to_pylist()], pa.string())
    return column if marked == texts else marked.take(compute.index_in(column, texts))
