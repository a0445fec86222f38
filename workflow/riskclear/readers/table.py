"""The one reader of users' tables. It takes them as spreadsheets save them, and refuses what is ambiguous."""

import csv
import io
import logging
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.errors import InputError, listing, suggestion
from riskclear.readers.numbers import NumberError, parse_numbers
from riskclear.readers.text import decode, read_bytes
from riskclear.readers.workbook import DELIMITER, MOST_CELLS, csv_text, is_workbook, sheet_texts

logger = logging.getLogger(__name__)

DELIMITERS = ",;\t|"
PARQUET_MARK = b"PAR1"
HEADER_WITHIN_ROWS = 30
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)


def normal_name(text: str) -> str:
    """A name without the differences that people do not mean: case, accents' encoding, spacing and brackets."""
    return re.sub(r"[\s_\-()\[\]]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


class NameFinder:
    """Finds a name however a spreadsheet spelt it: in another case, or a whole number as 12.0."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self.names = list(names)
        exact = {name: name for name in self.names}
        self._known = {normal_name(alias): name for alias, name in (aliases or {}).items() if name in exact}
        self._known |= {normal_name(name): name for name in self.names} | exact

    def find(self, cell: str) -> str | None:
        plain = re.sub(r"^'?0*(\d+?)([.,]0+)?$", r"\1", cell)
        return self._known.get(cell) or self._known.get(normal_name(cell)) or self._known.get(plain)


@dataclass(frozen=True)
class Table:
    """Cells as text, by column, with the line of each row."""

    source: str
    columns: dict[str, list[str]]
    lines: list[int]
    delimiter: str
    unused: tuple[str, ...] = ()
    """The titles of the other columns."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def place(self, row: int, column: str | None = None) -> str:
        return f"{self.source}, line {self.lines[row]}" + (f", column '{column}'" if column else "")

    def text(self, column: str) -> list[str]:
        return self.columns.get(column, [""] * len(self))

    def numbers(self, column: str, *, optional: bool = False, percent: bool = False) -> Floats:
        """A column of finite numbers. An `optional` one may have empty cells, which become NaN."""
        try:
            values = parse_numbers(self.text(column), self.delimiter, self._all_cells, percent=percent)
        except NumberError as error:
            raise InputError(f"{self.place(error.row, column)}: {error}") from None
        if not optional:
            self.require(~np.isnan(values), column, "a number is needed")
        return values

    def names(
        self, column: str, known: Iterable[str], aliases: Mapping[str, str] | None = None, *, optional: bool = False
    ) -> list[str]:
        """A column whose cells each name one of `known`. An `optional` one may have empty cells."""
        finder = NameFinder(known, aliases)
        for row, cell in enumerate(self.text(column)):
            if finder.find(cell) is None and (cell or not optional):
                raise InputError(f"{self.place(row, column)}: there is no '{cell}'. {suggestion(cell, finder.names)}")
        return [finder.find(cell) or "" for cell in self.text(column)]

    def require(self, valid: Bools, column: str, cause: str) -> None:
        if not valid.all():
            row = int(np.argmin(valid))
            cell = self.text(column)[row]
            raise InputError(
                f"{self.place(row, column)}: {cause}, but the cell {f'holds {cell!r}' if cell else 'is empty'}."
            )

    def _all_cells(self) -> list[str]:
        return [cell for cells in self.columns.values() for cell in cells]


def read_table(
    path: Path, required: Collection[str], optional: Collection[str] = (), aliases: Mapping[str, str] | None = None
) -> Table:
    """The named columns of a CSV, Excel or Parquet file. Others are logged, or refused if they look misspelt."""
    raw, source = read_bytes(path), str(path)
    if is_workbook(raw):
        source, text = _fitting_sheet(sheet_texts(raw, source), source, [*required, *optional, *(aliases or ())])
    elif raw.startswith(PARQUET_MARK):
        from riskclear.readers.parquet import parquet_rows  # Arrow is slow to import

        text = csv_text(parquet_rows(raw, source, MOST_CELLS))
    else:
        text = decode(raw, source, names_matter=True)
    return parse_table(text, source, required, optional, aliases)


def _fitting_sheet(texts: Mapping[str, str], source: str, columns: Iterable[str]) -> tuple[str, str]:
    """The place and the text of the sheet that names the most of these columns."""
    known = set(map(normal_name, columns))
    found = {}
    for name, text in texts.items():
        rows = text_rows(text, DELIMITER, source, HEADER_WITHIN_ROWS)
        found[name] = max((len(known & set(map(normal_name, cells))) for _, cells in rows), default=0)
    best = [name for name, count in found.items() if count == max(found.values())]
    if len(best) > 1 and found[best[0]]:
        raise InputError(f"{source}: the table could be on any of the sheets {listing(best)}. Hide all but one.")
    if len(texts) > 1:
        logger.warning("%s: of its sheets, only '%s' is read.", source, best[0])
    return f"{source}, sheet '{best[0]}'", texts[best[0]]


def is_comment(text: str) -> bool:
    return re.match(r"#(\s|#|$)", text) is not None


def parse_table(
    text: str,
    source: str,
    required: Collection[str],
    optional: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
    *,
    ignores_others: bool = False,
) -> Table:
    """`ignores_others` is for published formats, whose other columns are no mistake of the user's."""
    known = {normal_name(alias): name for alias, name in (aliases or {}).items()}
    known |= {normal_name(name): name for name in (*required, *optional)}
    delimiter, header_line, header = _find_header(text, known, source)
    position = _column_positions(header, known, required, f"{source}, line {header_line}")
    if not ignores_others:
        _report_other_columns(header, position, known, f"{source}, line {header_line}")
    rows, lines = [], []
    for line, cells in text_rows(text, delimiter, source):
        if line <= header_line or cells == header:
            continue
        if len(cells) > len(header):
            raise InputError(
                f"{source}, line {line}: {len(cells)} cells under a header of {len(header)}. "
                f"Put a cell that holds {delimiter!r} in double quotes."
            )
        rows.append(cells + [""] * (len(header) - len(cells)))
        lines.append(line)
    if rows and any(_SUMMARY.fullmatch(cell) for cell in rows[-1]):
        raise InputError(
            f"{source}, line {lines[-1]}: this looks like a spreadsheet's summary row. Remove or rename it."
        )
    if not rows:
        raise InputError(f"{source}: there are no rows below the header.")
    columns = {name: [row[index] for row in rows] for name, index in position.items()}
    unused = tuple(title for title in header if title and normal_name(title) not in known)
    return Table(source, columns, lines, delimiter, unused)


def text_rows(text: str, delimiter: str, source: str, limit: int | None = None) -> list[tuple[int, list[str]]]:
    """The rows that hold anything but a comment, trimmed, each with its line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    rows = []
    try:
        for raw in islice(reader, limit):
            cells = [cell.strip().strip("\u200b") for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not is_comment(cells[0]):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}; is a quote left open?") from None
    return rows


def _find_header(text: str, known: Mapping[str, str], source: str) -> tuple[str, int, list[str]]:
    """The delimiter and the row that together show the most known column names."""
    head = text[: 2**20]
    candidates = [
        (len({normal_name(cell) for cell in cells} & known.keys()), delimiter, line, cells)
        for delimiter in DELIMITERS
        for line, cells in text_rows(head, delimiter, source, HEADER_WITHIN_ROWS)
    ]
    found, delimiter, line, cells = max(candidates, key=lambda entry: entry[0], default=(0, "", 0, []))
    if not found:
        raise InputError(f"{source}: no header row names the columns {listing(dict.fromkeys(known.values()))}.")
    # With one column there is no delimiter to find, and a comma can only be part of a number.
    return (delimiter if len(cells) > 1 else "\t"), line, cells


def _column_positions(
    header: list[str], known: Mapping[str, str], required: Collection[str], place: str
) -> dict[str, int]:
    position: dict[str, int] = {}
    for index, title in enumerate(header):
        name = known.get(normal_name(title))
        if name in position:
            raise InputError(f"{place}: the column '{name}' appears twice.")
        if name is not None:
            position[name] = index
    for name in required:
        if name not in position:
            raise InputError(f"{place}: the column '{name}' is missing. The header has {listing(header)}.")
    return position


def _report_other_columns(header: list[str], position: Mapping[str, int], known: Mapping[str, str], place: str) -> None:
    others = [title for title in header if title and normal_name(title) not in known]
    absent = [name for name in dict.fromkeys(known.values()) if name not in position]
    for title in others:
        if get_close_matches(normal_name(title), map(normal_name, absent), cutoff=0.8):
            raise InputError(f"{place}: unknown column '{title}'. {suggestion(title, absent)}")
    if others:
        logger.warning("%s: the columns %s are not used.", place, listing(others))
