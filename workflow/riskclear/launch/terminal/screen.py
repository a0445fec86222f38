"""Lines and tables that fit the terminal. All text passes through here, so that a user's is never read as markup."""

import io
import os
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from riskclear.errors import printable

_FILE_WIDTH = 200
_INDENT, _GAP = 2, 2
# A name is folded to the first of these widths before any column is given up, and to the second before the table is.
_FOLDED, _TIGHTLY_FOLDED = 24, 14


@dataclass(frozen=True)
class Column:
    title: str
    cells: Sequence[str]
    is_number: bool = False
    spare: int = 0
    """Above 0, a narrow terminal may do without it. The highest goes first."""
    alerts: Sequence[bool] = ()
    """The cells that stand out."""

    def width(self, folded_to: int) -> int:
        """A number is never folded."""
        whole = max(cell_len(printable(text)) for text in (self.title, *self.cells))
        return whole if self.is_number else min(whole, folded_to)


class _ForgivingFile(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def copy_of(stream: TextIO) -> TextIO:
    """It outlasts a redirection of the stream. If its reader has gone, as `head` does, the run goes on."""
    file = _ForgivingFile(os.dup(stream.fileno()), "w")
    return io.TextIOWrapper(file, stream.encoding, errors="backslashreplace", write_through=True)


def console_on(stream: TextIO) -> Console:
    """A file or a pipe gets no control codes, whatever the environment asks for."""
    is_terminal = stream.isatty()
    return Console(file=stream, force_terminal=is_terminal, width=None if is_terminal else _FILE_WIDTH)


@cache
def standard_output() -> Console:
    return console_on(copy_of(sys.stdout))


def say(console: Console, line: str, style: str = "") -> None:
    """The terminal itself wraps a long line, so that a path in it can be copied whole."""
    console.print(Text(printable(line), style), soft_wrap=True)


def print_table(console: Console, columns: Sequence[Column]) -> None:
    columns = _fitting(columns, console.width)
    if _width(columns, _TIGHTLY_FOLDED) > console.width:
        _print_as_sentences(console, columns)
        return
    table = Table(box=None, padding=(0, _GAP // 2), pad_edge=False, header_style="dim")
    for column in columns:
        title = Text(printable(column.title))
        table.add_column(
            title, justify="right" if column.is_number else "left", no_wrap=column.is_number, overflow="fold"
        )
    for row in range(len(columns[0].cells)):
        styles = ["yellow" if column.alerts and column.alerts[row] else "" for column in columns]
        table.add_row(
            *(Text(printable(column.cells[row]), style) for column, style in zip(columns, styles, strict=True))
        )
    with console.capture() as drawn:
        console.print(Padding(table, (0, 0, 0, _INDENT), expand=False))
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n", file=console.file, flush=True)


def _print_as_sentences(console: Console, columns: Sequence[Column]) -> None:
    for row in range(len(columns[0].cells)):
        cells = [f"{column.title.lower()} {column.cells[row]}" for column in columns if column.cells[row]]
        line = printable(", ".join(cells))
        wrapped = textwrap.wrap(line, console.width, initial_indent="- ", subsequent_indent="  ")
        print(*wrapped, sep="\n", file=console.file, flush=True)


def _fitting(columns: Sequence[Column], width: int) -> list[Column]:
    kept = list(columns)
    for column in sorted(columns, key=lambda column: -column.spare):
        if column.spare and _width(kept, _FOLDED) > width:
            kept.remove(column)
    return kept


def _width(columns: Sequence[Column], folded_to: int) -> int:
    return _INDENT + sum(column.width(folded_to) for column in columns) + _GAP * (len(columns) - 1)
