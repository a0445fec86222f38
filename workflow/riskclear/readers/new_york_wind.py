"""NREL's hourly wind profiles for New York: a table of sites, and a year's MW with a row per site and no header."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riskclear.arrays import Floats, Labels
from riskclear.errors import InputError
from riskclear.readers.numbers import NumberError, parse_numbers
from riskclear.readers.table import read_table
from riskclear.readers.text import read_text

HOURS = 8760


@dataclass(frozen=True)
class Sites:
    names: Labels
    buses: Floats
    capacity: Floats


def read_sites(path: Path) -> Sites:
    table = read_table(path, ("BusId", "name", "rating"))
    names = np.array(table.text("name"))
    is_first = np.isin(np.arange(len(names)), np.unique(names, return_index=True)[1])
    table.require(is_first & (names != ""), "name", "each site needs its own name")
    table.require(table.numbers("rating") > 0, "rating", "it must be above zero")
    return Sites(names, table.numbers("BusId"), table.numbers("rating"))


def read_year(path: Path, sites: Sites) -> Floats:
    """MW, hour by site. Only their order ties the rows to the sites, so each row's bus is checked."""
    text = read_text(path)
    delimiter = max(";\t,", key=lambda mark: text.count(mark) * (1 if mark == "," else 2))
    reader, rows = csv.reader(io.StringIO(text), delimiter=delimiter), list[Floats]()
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; is a quote left open?") from None
    if len(lines) != len(sites.names):
        raise InputError(f"{path}: it has {len(lines)} rows for the {len(sites.names)} sites of wind_config.csv.")
    for (line, cells), bus in zip(lines, sites.buses, strict=True):
        while not cells[-1]:
            cells.pop()
        if len(cells) != 1 + HOURS:
            raise InputError(f"{path}, line {line}: {len(cells):,} cells, where a bus and {HOURS:,} hours are needed.")
        try:
            values = parse_numbers(cells, delimiter, list, percent=False)
        except NumberError as error:
            raise InputError(f"{path}, line {line}, cell {error.row + 1}: {error}") from None
        if values[0] != bus:
            raise InputError(
                f"{path}, line {line}: its bus is {cells[0]}, and this row of wind_config.csv has {bus:g}."
            )
        if not (values >= 0).all():
            raise InputError(f"{path}, line {line}, cell {np.argmin(values >= 0) + 1}: it is empty or negative.")
        rows.append(values[1:])
    return np.array(rows).T
