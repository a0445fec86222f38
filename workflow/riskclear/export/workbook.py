"""Excel: one workbook, with a sheet for each table."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import openpyxl
import pyarrow as pa
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from riskclear.errors import InputError, listing
from riskclear.export.tables import Table

MOST_ROWS = 1_048_575
"""Excel's limit for a sheet, less the row of titles."""
MOST_CELLS = 5_000_000
_LONGEST_TEXT = 32_767
# Characters that XML cannot hold, and text that Excel would take for the code of one.
_NEEDS_A_CODE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_INSTEAD = "Use the format parquet or csv, or name the tables or variables that you need with `--only`."


def count_rows(tables: Sequence[Table]) -> dict[str, int]:
    """Of each table. It stops as soon as they are too many, so a large cube is refused without being read."""
    rows, cells = {}, 0
    for table in sorted(tables, key=lambda table: -table.size):
        rows[table.name] = 0
        for batch in table.batches():
            rows[table.name] += len(batch)
            cells += len(batch) * batch.num_columns
            if rows[table.name] > MOST_ROWS:
                raise InputError(f"The table {table.name} has more than the {MOST_ROWS:,} rows of a sheet. {_INSTEAD}")
            if cells > MOST_CELLS:
                raise InputError(
                    f"The workbook would pass the limit of {MOST_CELLS:,} cells, most of them in "
                    f"{listing(list(rows)[:3])}. {_INSTEAD}"
                )
    return rows


class Workbook:
    def __init__(self) -> None:
        self._book: Any = openpyxl.Workbook(write_only=True)

    def add(self, name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        sheet = _Sheet(self._book.create_sheet(name), schema.names)
        for batch in batches:
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                sheet.append(row)

    def save(self, path: Path) -> None:
        self._book.save(path)

    def close(self) -> None:
        """Sheets that a failure leaves open would each print a traceback as Python ends."""
        for sheet in self._book.worksheets:
            if not sheet.closed:
                sheet.close()


class _Sheet:
    def __init__(self, sheet: Any, titles: Sequence[str]) -> None:
        self._sheet = sheet
        self._text_cells: dict[str, Any] = {}
        sheet.freeze_panes = "A2"
        for column, title in enumerate(titles, 1):
            sheet.column_dimensions[get_column_letter(column)].width = max(len(title) + 2, 17)
        self.append(titles)

    def append(self, row: Sequence[Any]) -> None:
        self._sheet.append([self._cell(value) for value in row])

    def _cell(self, value: Any) -> Any:
        if isinstance(value, float) and math.isinf(value):
            value = str(value)  # Excel has no infinity
        if not isinstance(value, str):
            return value
        if value not in self._text_cells:
            self._text_cells[value] = self._text_cell(value)
        return self._text_cells[value]

    def _text_cell(self, text: str) -> Any:
        """It stays text even after someone has edited it."""
        coded = _NEEDS_A_CODE.sub(lambda match: f"_x{ord(match.group()):04X}_", text)
        if len(coded) > _LONGEST_TEXT:
            raise InputError(
                f"The table {self._sheet.title} has a text that begins '{text[:30]}' and is longer than the "
                f"{_LONGEST_TEXT:,} characters of a cell. Use the format parquet or csv."
            )
        cell = WriteOnlyCell(self._sheet, coded)
        cell.data_type, cell.quotePrefix = "s", True
        return cell
