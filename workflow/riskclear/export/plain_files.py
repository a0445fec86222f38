"""CSV and Parquet: a file for each table, written a batch at a time."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pyarrow as pa
from pyarrow import compute, csv, parquet

from riskclear.errors import listing

# What a spreadsheet would run as a formula. Text that looks marked already is marked too, so that it can be undone.
_FORMULA = r"^'*[=+\-@\t\r]"
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?(e[+-]\d+)?$"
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
    marked = _as_text(pa.array(names, pa.string())).to_pylist()
    notes = []
    if formulas := [text for name, text in zip(names, marked, strict=True) if text != name]:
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
    if column.type != pa.string() or not _looks_like_formula(column.unique()).true_count:
        return column
    return compute.if_else(_looks_like_formula(column), compute.binary_join_element_wise("'", column, ""), column)


def _looks_like_formula(texts: pa.Array) -> pa.Array:
    matches = compute.match_substring_regex
    return compute.and_not(matches(texts, _FORMULA), matches(texts, _NEGATIVE_NUMBER))
