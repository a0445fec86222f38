"""From a cube to a folder of tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import xarray as xr

from riskclear.cubes.opening import Cube, opened
from riskclear.cubes.record import TIME_DIMENSIONS
from riskclear.errors import InputError, counted, listing
from riskclear.export import FORMATS, guides
from riskclear.export.folder import Folder, Origin, exported_before
from riskclear.export.plain_files import csv_notes, write_csv, write_parquet
from riskclear.export.tables import Table, only_named, tables_of, with_variables
from riskclear.export.workbook import Workbook, count_rows
from riskclear.files import digest, file_name


@dataclass(frozen=True)
class Export:
    files: list[Path]
    contents: str
    """What the files hold, in a few lines."""
    warnings: list[str]

    def __str__(self) -> str:
        return "\n".join([self.contents, *self.warnings])


def export(source: Cube, folder: str | Path, format: str = "csv", only: Sequence[str] | None = None) -> Export:
    if format not in FORMATS:
        raise InputError(f"There is no format '{format}'. Choose from {listing(FORMATS)}.")
    with opened(source) as cube:
        study = str(cube.attrs.get("study", "results")) if isinstance(source, xr.Dataset) else Path(source).stem
        origin = Origin(study, _fingerprint(cube))
        tables, notes = _chosen_tables(cube, only, exported_before(Path(folder), origin, format))
        if format == "xlsx":
            held = {f"{file_name(study)}.xlsx": _variables(tables)}
        else:
            held = {f"{table.name}.{format}": list(table.variables) for table in tables}
            held |= {f"{guide}.{format}": [] for guide in guides.GUIDES}
        files, target = [Path(folder, name) for name in held], Folder(Path(folder), held, origin)
        if format == "xlsx":
            rows = _write_workbook(cube, tables, target)
        else:
            rows = _write_plain_files(cube, tables, target, format)
        warnings = [*_verdicts(cube), *(csv_notes(_names(cube)) if format == "csv" else [])]
    place = files[0] if format == "xlsx" else Path(folder)
    return Export(files, _contents(tables, rows, place, format), [*warnings, *notes, *target.losses])


def _chosen_tables(cube: xr.Dataset, only: Sequence[str] | None, earlier: list[str]) -> tuple[list[Table], list[str]]:
    """With a note, if they also have variables of an `earlier` export, which would otherwise be lost."""
    every = tables_of(cube, reserved=guides.GUIDES)
    asked = every if only is None else only_named(every, [only] if isinstance(only, str) else only)
    if not asked:
        raise InputError("There is no variable to export.")
    wanted = set(_variables(asked))
    if not (kept := [name for name in _variables(every) if name in earlier and name not in wanted]):
        return asked, []
    note = f"The tables also keep what an earlier export wrote from the same results: {listing(kept, 4)}."
    return with_variables(every, {*wanted, *kept}), [note]


def _variables(tables: Sequence[Table]) -> list[str]:
    return [name for table in tables for name in table.variables]


def _write_workbook(cube: xr.Dataset, tables: Sequence[Table], target: Folder) -> dict[str, int]:
    rows = count_rows(tables)
    with target.writing() as partial, closing(Workbook()) as book:
        for name, guide in _guides(cube, tables, rows).items():
            book.add(name, guide.schema, guide.to_batches())
        for table in tables:
            book.add(table.name, table.schema, table.batches())
        book.save(*partial.values())
    return rows


def _write_plain_files(cube: xr.Dataset, tables: Sequence[Table], target: Folder, format: str) -> dict[str, int]:
    names, attrs = _names(cube), {str(name): str(value) for name, value in cube.attrs.items()}
    with target.writing() as partial:

        def write(name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> int:
            if format == "csv":
                return write_csv(partial[f"{name}.csv"], schema, batches, names)
            return write_parquet(partial[f"{name}.parquet"], schema, batches, attrs)

        rows = {table.name: write(table.name, table.schema, table.batches()) for table in tables}
        for name, guide in _guides(cube, tables, rows).items():
            write(name, guide.schema, guide.to_batches())
    return rows


def _guides(cube: xr.Dataset, tables: Sequence[Table], rows: dict[str, int]) -> dict[str, pa.Table]:
    return {
        guides.TABLES: guides.list_of_tables(tables, rows),
        guides.VARIABLES: guides.list_of_variables(tables),
        guides.ABOUT: guides.provenance(cube),
    }


def _fingerprint(cube: xr.Dataset) -> str:
    """Results follow from the settings, inputs and versions in the attributes, unless a clock cut a search short."""
    telling = [*cube.coords, *(name for name in ("objective", "solve_seconds") if name in cube)]
    values = {str(name): cube[name].values.tolist() for name in telling}
    return digest(repr((sorted(values.items()), sorted((name, str(text)) for name, text in cube.attrs.items()))))


def _names(cube: xr.Dataset) -> list[str]:
    """Of the cases, designs and elements."""
    labels = [own.values for dim, own in cube.coords.items() if own.dtype.kind in "OTU" and dim not in TIME_DIMENSIONS]
    return list(dict.fromkeys(str(name) for own in labels for name in np.ravel(own)))


def _verdicts(cube: xr.Dataset) -> list[str]:
    warnings = []
    for name, sound in (("status", ("optimal",)), ("audit", ("passed", "no solution"))):
        verdicts = [str(text).partition(":")[0] for text in cube[name].values.ravel()] if name in cube else []
        if others := Counter(verdict for verdict in verdicts if verdict not in sound):
            counts = listing(f"{verdict} at {count:,}" for verdict, count in others.items())
            warnings.append(f"The `{name}` is {counts} of {counted(len(verdicts), 'point')}.")
    return warnings


def _contents(tables: Sequence[Table], rows: dict[str, int], place: Path, format: str) -> str:
    index, meanings, about = (
        f"the sheet `{name}`" if format == "xlsx" else f"{name}.{format}" for name in guides.GUIDES
    )
    lines = [
        f"Wrote {counted(len(tables), 'table')} with {counted(sum(rows.values()), 'row')} to {place}.",
        f"See {index} for the list, {meanings} for the units, and {about} for the settings.",
    ]
    if empty := sum(table.size for table in tables) - sum(rows.values()):
        lines.append(f"Left out {counted(empty, 'row')} with no value, such as another case's buses or a list's end.")
    return "\n".join(lines)
