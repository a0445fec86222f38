"""A folder in RTS-GMLC's table format, as Prescient and Sienna read it: its tables, and its pointers to series."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riskclear.errors import InputError
from riskclear.readers.json_file import parse_json
from riskclear.readers.table import DELIMITERS, HEADER_WITHIN_ROWS, Table, normal_name, parse_table, text_rows
from riskclear.readers.text import read_text

DAY_AHEAD, REAL_TIME = "DAY_AHEAD", "REAL_TIME"
MOST_COST_POINTS = 50
POINTERS, SIMULATION, INITIAL_STATUS = "timeseries_pointers", "simulation_objects", "initial_status"
_HEAT_RATES = "|".join(f"Output_pct_{point}|HR_incr_{point + 1}" for point in range(MOST_COST_POINTS))
# Each table's required columns, and then the others that are read.
_COLUMNS = {
    "bus": (
        "Bus ID|MW Load",
        "Bus Name|BaseKV|Bus Type|MVAR Load|V Mag|V Angle|MW Shunt G|MVAR Shunt B|Area|Zone|lat|lng",
    ),
    "branch": ("UID|From Bus|To Bus|X|Cont Rating", "R|B|LTE Rating|STE Rating|Tr Ratio|Perm OutRate|Duration"),
    "gen": (
        "GEN UID|Bus ID|Unit Type|PMax MW",
        "Category|Fuel|PMin MW|QMax MVAR|QMin MVAR|V Setpoint p.u.|Min Down Time Hr|Min Up Time Hr|Ramp Rate MW/Min|"
        "Start Time Cold Hr|Start Time Warm Hr|Start Time Hot Hr|Start Heat Cold MBTU|Start Heat Warm MBTU|"
        "Start Heat Hot MBTU|Non Fuel Start Cost $|Non Fuel Shutdown Cost $|FOR|MTTF Hr|MTTR Hr|Fuel Price $/MMBTU|"
        f"VOM|Emissions CO2 Lbs/MMBTU|Pump Load MW|Storage Roundtrip Efficiency|HR_avg_0|{_HEAT_RATES}",
    ),
    "dc_branch": ("UID|From Bus|To Bus|MW Load", "Control Mode"),
    "storage": (
        "GEN UID|Storage|Max Volume GWh",
        "Initial Volume GWh|Inflow Limit GWh|Rating MVA|position|Charge Efficiency|Discharge Efficiency|"
        "Hourly Retention Rate|Discharge Cost|End State of Charge|Charge Cost|Min SoC|Min Charge Rate MW|"
        "Min Discharge Rate MW|Max Hourly Discharge Ramp Up MW|Max Hourly Discharge Ramp Down MW|"
        "Max Hourly Charge Ramp Up MW|Max Hourly Charge Ramp Down MW",
    ),
    "reserves": (
        "Reserve Product",
        "Timeframe (sec)|Requirement (MW)|Eligible Regions|Eligible Device SubCategories|Direction",
    ),
    POINTERS: ("Simulation|Category|Object|Parameter|Data File", "Scaling Factor"),
    SIMULATION: (f"Simulation_Parameters|{DAY_AHEAD}", REAL_TIME),
}
_ALIASES = {
    "branch": {"ID": "UID"},
    "gen": {f"Start Heat {state} MMBTU": f"Start Heat {state} MBTU" for state in ("Cold", "Warm", "Hot")},
    "reserves": dict.fromkeys(("Eligible Gen Categories", "Eligible Gen Types"), "Eligible Device SubCategories"),
    POINTERS: {
        "component_name": "Object",
        "label": "Parameter",
        "name": "Parameter",
        "normalization_factor": "Scaling Factor",
    },
}
_NEEDED = ("bus", "branch", "gen")


@dataclass(frozen=True)
class Pointer:
    """A row of `timeseries_pointers.csv`: the file that holds the series of one parameter of one object."""

    simulation: str
    category: str
    object: str
    parameter: str
    scaling_factor: float
    """NaN if it is not given as a number."""
    file: str
    place: str
    is_share: bool = False
    """Whether the series over its factor is a share of the object's size, as for Sienna. NaN then means its peak."""


def read_source_table(folder: Path, name: str) -> Table:
    """An optional table that is absent has no rows, and nor has one that is only a header."""
    required, optional = (columns.split("|") for columns in _COLUMNS[name])
    return _read(folder, name, required, optional, _ALIASES.get(name, {}))


def read_initial_status(folder: Path, units: Collection[str]) -> Table:
    """A column for each unit that it names. The rows are hours on (negative if off), MW and Mvar."""
    return _read(folder, INITIAL_STATUS, (), units, {})


def _read(
    folder: Path, name: str, required: Collection[str], optional: Collection[str], aliases: Mapping[str, str]
) -> Table:
    path = find_file(folder, f"{name}.csv")
    text = read_text(path, names_matter=True) if name in _NEEDED or path.exists() else ""
    if not text.strip() and name in _NEEDED:
        raise InputError(f"{path}: the file is empty.")
    if len(re.findall(r"(?m)^.*\w", text)) < 2 and name not in ("bus", "gen"):
        return Table(str(path), {}, [], ",")
    spaced = _spaced_otherwise(text, str(path), [*required, *optional]) if name != INITIAL_STATUS else {}
    table = parse_table(text, str(path), required, optional, {**spaced, **aliases}, ignores_others=True)
    if name in _NEEDED:
        filled = (np.array(list(table.columns.values())) != "").sum(axis=0)
        table.require(filled > 1, next(iter(required)), "a row needs more than one cell")
    return table


def _spaced_otherwise(text: str, source: str, columns: Collection[str]) -> dict[str, str]:
    """Titles such as `Base KV` for `BaseKV`. Most columns are optional, so these would pass for absent."""

    def letters(title: str) -> str:
        return re.sub(r"[\W_]", "", title.casefold())

    known = {letters(column): column for column in columns}
    rows = (cells for mark in DELIMITERS for _, cells in text_rows(text[:20_000], mark, source, HEADER_WITHIN_ROWS))
    return {title: known[letters(title)] for cells in rows for title in cells if letters(title) in known}


def read_pointers(folder: Path) -> list[Pointer]:
    table = read_source_table(folder, POINTERS)
    if not len(table):
        return [pointer for path in _json_pointer_files(folder) for pointer in _json_pointers(path)]
    for column in ("Object", "Data File"):
        table.require(np.array(table.text(column), str) != "", column, "a name is needed")
    # Sienna also takes the word Max for a factor.
    stated = ["" if cell.casefold() == "max" else cell for cell in table.text("Scaling Factor")]
    factors = Table(table.source, {"Scaling Factor": stated}, table.lines, table.delimiter)
    rows = zip(
        table.names("Simulation", (DAY_AHEAD, REAL_TIME)),
        map(normal_name, table.text("Category")),
        table.text("Object"),
        table.text("Parameter"),
        factors.numbers("Scaling Factor", optional=True).tolist(),
        table.text("Data File"),
        map(table.place, range(len(table))),
        strict=True,
    )
    return [Pointer(*row) for row in rows]


def _json_pointer_files(folder: Path) -> list[Path]:
    """Sienna's users keep one, or one for each simulation, such as `timeseries_pointers_da.json`."""
    plain = find_file(folder, f"{POINTERS}.json")
    return [plain] if plain.is_file() else sorted(folder.glob(f"{POINTERS}_*.json"))


def _json_pointers(path: Path) -> list[Pointer]:
    entries = parse_json(path)
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path}: it should be a list of pointers, each an object.")
    return [_json_pointer(entry, f"{path}, pointer {number}") for number, entry in enumerate(entries, 1)]


def _json_pointer(entry: dict[str, object], place: str) -> Pointer:
    def text(*keys: str) -> str:
        for key in keys:
            if isinstance(entry.get(key), str | int) and entry[key] != "":
                return str(entry[key])
        raise InputError(f"{place}: it needs a `{keys[0]}`.")

    simulation = text("simulation").upper() if "simulation" in entry else DAY_AHEAD
    if simulation not in (DAY_AHEAD, REAL_TIME):
        raise InputError(f"{place}: its `simulation` should be {DAY_AHEAD} or {REAL_TIME}.")
    factor = entry.get("normalization_factor", entry.get("scaling_factor", 1))
    if str(factor).casefold() == "max":
        factor = np.nan
    elif not isinstance(factor, int | float) or not 1e-12 < factor < 1e12:
        raise InputError(f"{place}: its `normalization_factor` should be a number above 0, or Max.")
    category, name, file = normal_name(text("category")), text("component_name"), text("data_file")
    # A multiplier that is null says that the series is no share of anything.
    is_share = entry.get("scaling_factor_multiplier", "") is not None
    return Pointer(simulation, category, name, text("name", "label"), float(factor), file, place, is_share)


def read_steps(folder: Path) -> dict[str, int]:
    """The minutes in a period of each simulation that states them."""
    table, steps = _simulation_row(folder, "Period_Resolution"), {}
    for simulation in (DAY_AHEAD, REAL_TIME):
        for seconds in table.numbers(simulation, optional=True).tolist():
            if not np.isnan(seconds):
                divides_a_day = seconds >= 60 and seconds % 60 == 0 and 86400 % seconds == 0
                cause = "a period is given in seconds, and must be whole minutes that divide a day"
                table.require(np.array([divides_a_day]), simulation, cause)
                steps[simulation] = int(seconds // 60)
    return steps


def read_scheduled_reserves(folder: Path) -> dict[str, list[str]]:
    """The kinds of reserve, such as `Spin_Up`, that each simulation holds. Empty if the folder does not say."""
    table = _simulation_row(folder, "Reserve_Products")
    return {simulation: listed(cell) for simulation in (DAY_AHEAD, REAL_TIME) for cell in table.text(simulation)}


def _simulation_row(folder: Path, parameter: str) -> Table:
    table = read_source_table(folder, SIMULATION)
    names = map(normal_name, table.text("Simulation_Parameters"))
    rows = [row for row, name in enumerate(names) if name == normal_name(parameter)]
    if len(rows) > 1:
        raise InputError(f"{table.place(rows[1])}: {parameter} is given twice.")
    return rows_of(table, rows)


def rows_of(table: Table, rows: Collection[int]) -> Table:
    columns = {name: [cells[row] for row in rows] for name, cells in table.columns.items()}
    return Table(table.source, columns, [table.lines[row] for row in rows], table.delimiter)


def listed(cell: str) -> list[str]:
    """The entries of a cell such as `(Gas CT, Coal)`."""
    return [entry.strip() for entry in re.split("[,;]", cell.strip("()[]")) if entry.strip()]


def find_file(folder: Path, name: str) -> Path:
    """Folders written on Windows have backslashes, and names whose letter case differs from the files'."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        try:
            is_misspelt = path.is_dir() and not (path / part).exists()
            alike = (
                [entry for entry in path.iterdir() if entry.name.casefold() == part.casefold()] if is_misspelt else []
            )
        except OSError as error:
            raise InputError(f"{folder}: '{name[:200]}' cannot be looked for: {error.strerror}.") from None
        path = alike[0] if len(alike) == 1 else path / part
    return path


def system_files(folder: Path) -> list[Path]:
    """The tables, `bus.csv` first, and the series to which they point."""
    tables = [find_file(folder, f"{name}.csv") for name in (*_COLUMNS, INITIAL_STATUS)]
    for table in tables[: len(_NEEDED)]:
        if not table.is_file():
            raise InputError(f"{folder}: a system in RTS-GMLC's table format needs a {table.name}.")
    series = [find_file(folder, name) for name in dict.fromkeys(pointer.file for pointer in read_pointers(folder))]
    return [file for file in dict.fromkeys(tables + _json_pointer_files(folder) + series) if file.is_file()]
