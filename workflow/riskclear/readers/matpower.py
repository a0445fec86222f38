"""MATPOWER cases, as tables with named columns that remember where each row came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.errors import InputError
from riskclear.readers.matlab import Field, Matrix, parse_struct
from riskclear.readers.text import read_text

# Each table's columns in MATPOWER's order. Those after "|" may be absent.
_COLUMNS = {
    "bus": "number type pd qd gs bs area vm va base_kv zone vmax vmin |",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin | pc1 pc2 qc1min qc1max qc2min qc2max "
    "ramp_agc ramp_10 ramp_30",
    "branch": "from to r x b rate_a rate_b rate_c tap shift status | angmin angmax",
    "gencost": "model startup shutdown count |",
    "dcline": "from to status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1 |",
    "dclinecost": "model startup shutdown count |",
    "if.map": "interface branch |",
    "if.lims": "interface lower upper |",
    "branch_outage": "rate duration |",
    "gen_outage": "rate duration |",
    "branch_shunt": "g asymmetric |",
}
_MAY_BE_INFINITE = {"pmax", "pmin", "rate_a", "rate_b", "rate_c", "lower", "upper"}
_MAY_BE_INFINITE |= {"qminf", "qmaxf", "qmint", "qmaxt"}
_MAY_BE_MISSING = {"area", "zone", "mbase", "vm", "va", "vg", "pg", "qg", "qmax", "qmin", "vmax", "vmin"}
# In version 1 of the format, results stand where version 2 has angle limits and capability curves.
_VERSION_1_COLUMNS = {"gen": 10, "branch": 11}
_NAME_LISTS = ("bus_name", "genfuel")
# These change the optimum in MATPOWER or a tool that extends it, so
# skipping them would clear another market than the file's.
_UNSUPPORTED = {
    "A": "user constraints",
    "N": "user costs",
    "storage": "storage",
    "switch": "switches",
    **dict.fromkeys(("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"), "a DC grid"),
    **dict.fromkeys(("bus3p", "buslink"), "a three-phase grid"),
}


@dataclass(frozen=True)
class CaseTable:
    source: str
    name: str
    matrix: Matrix

    def __len__(self) -> int:
        return len(self.matrix.values)

    def __getitem__(self, column: str) -> Floats:
        """A column by name; an optional one that the file lacks is zero."""
        index = _COLUMNS[self.name].replace("|", "").split().index(column)
        values = self.matrix.values
        return values[:, index] if index < values.shape[1] else np.zeros(len(self))

    def place(self, row: int) -> str:
        line = f", line {self.matrix.lines[row]}" if self.matrix.lines else ""
        return f"{self.source}{line} (mpc.{self.name} row {row + 1})"

    def require(self, valid: Bools, cause: str, values: Floats | None = None) -> None:
        """Refuse the first row that is not `valid`. `{}` in `cause` stands for its entry in `values`."""
        if not valid.all():
            row = int(np.argmin(valid))
            raise InputError(f"{self.place(row)}: {cause if values is None else cause.format(f'{values[row]:.12g}')}.")


@dataclass(frozen=True)
class MatpowerCase:
    source: str
    base_mva: float
    tables: dict[str, CaseTable]
    names: dict[str, list[str]] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    labels: dict[str, list[str]] = field(default_factory=dict)
    """Names for a table's rows, where the case was converted from a format that has them."""
    circuits: list[float] = field(default_factory=list)
    """Likewise, how many parallel circuits each branch stands for."""

    def __getitem__(self, table: str) -> CaseTable:
        return self.tables[table]


def read_matpower(path: Path) -> MatpowerCase:
    return case_from_fields(parse_struct(read_text(path), str(path)), str(path))


def case_from_fields(fields: dict[str, Field], source: str) -> MatpowerCase:
    _require_fields(fields, ("baseMVA", "bus", "gen", "branch", "gencost"), source)
    for name, meaning in _UNSUPPORTED.items():
        if isinstance(extension := fields.get(name), Matrix) and extension.values.size:
            raise InputError(f"{source}: mpc.{name} holds {meaning}, which no market here models.")
    base = fields["baseMVA"]
    if not (isinstance(base, Matrix) and base.values.size == 1 and 0 < base.values.item() < np.inf):
        raise InputError(f"{source}: mpc.baseMVA must be one positive number.")
    empty = Matrix.of([])
    if fields.get("version") in ("1", ["1"]):
        fields = fields | {name: _first_columns(fields[name], count) for name, count in _VERSION_1_COLUMNS.items()}
    tables = {name: _checked_table(fields.get(name, empty), name, source) for name in _COLUMNS}
    names = {name: value for name in _NAME_LISTS if isinstance(value := fields.get(name), list)}
    skipped = [name for name in fields if name not in {*tables, *names, "baseMVA", "version"}]
    return MatpowerCase(source, base.values.item(), tables, names, skipped)


def _first_columns(table: Field, count: int) -> Field:
    return replace(table, values=table.values[:, :count]) if isinstance(table, Matrix) else table


def _require_fields(fields: dict[str, Field], names: Iterable[str], source: str) -> None:
    for name in names:
        if name not in fields:
            raise InputError(f"{source}: mpc.{name} is missing; a market needs bus, gen, branch, gencost and baseMVA.")


def _checked_table(matrix: Field, name: str, source: str) -> CaseTable:
    if not isinstance(matrix, Matrix):
        raise InputError(f"{source}: mpc.{name} must be a table of numbers.")
    table = CaseTable(source, name, matrix)
    required = _COLUMNS[name].split("|")[0].split()
    widths = np.array(matrix.widths, float)
    table.require(widths >= len(required), f"{{}} columns, where at least {len(required)} are needed", widths)
    if len(table) and not name.endswith("cost"):
        # A value lost from the middle of a row would shift the rest into the wrong columns.
        usual = np.bincount(matrix.widths).argmax()
        table.require(widths == usual, f"{{}} columns, where the other rows have {usual}", widths)
    for column in (column for column in required if column not in _MAY_BE_MISSING):
        values = table[column]
        valid = ~np.isnan(values) if column in _MAY_BE_INFINITE else np.isfinite(values)
        table.require(valid, f"{column} is {{}}", values)
    return table
