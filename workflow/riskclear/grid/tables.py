"""A PyPSA network as plain arrays, so that a job can read one without the seconds it takes to import PyPSA."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from riskclear.arrays import Bools, Floats, Labels
from riskclear.cubes import netcdf
from riskclear.errors import InputError

# PyPSA's name for each list, and for one of its rows.
COMPONENTS = {
    "buses": "Bus",
    "loads": "Load",
    "shunt_impedances": "ShuntImpedance",
    "generators": "Generator",
    "lines": "Line",
    "transformers": "Transformer",
    "links": "Link",
}


@dataclass
class Component:
    """One list of a network. PyPSA stores no column that is all defaults, so each read names its default."""

    kind: str
    source: str
    names: Labels
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    places: list[str] | None = None

    def __len__(self) -> int:
        return len(self.names)

    def numbers(self, column: str, default: float = 0.0) -> Floats:
        values = np.array(self.columns.get(column, np.full(len(self), default)), float)
        return np.where(np.isnan(values), default, values)

    def flags(self, column: str, default: bool) -> Bools:
        return self.numbers(column, default) != 0

    def text(self, column: str, default: str = "") -> Labels:
        return np.array(self.columns.get(column, np.full(len(self), default)), str)

    def place(self, row: int) -> str:
        return self.places[row] if self.places else f"{self.source}, {self.kind.lower()} '{self.names[row]}'"

    def require(self, valid: Bools, cause: str) -> None:
        if not valid.all():
            raise InputError(f"{self.place(int(np.argmin(valid)))}: {cause}.")


@dataclass
class NetworkTables:
    source: str
    components: dict[str, Component]
    meta: dict[str, Any]

    def __getitem__(self, name: str) -> Component:
        return self.components.get(name, Component(COMPONENTS[name], self.source, np.zeros(0, str)))

    def note(self, text: str) -> None:
        """Record something skipped or repaired, for the log, the cube and the report."""
        self.meta.setdefault("notes", []).append(text)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        with netcdf.reading(path) as file:
            meta = json.loads(getattr(file, "meta", "{}"))
            netcdf.require_known_format(meta.get("format_version", netcdf.FORMAT_VERSION), path)
            source = meta.get("source", str(path))
            components = {}
            for name, kind in COMPONENTS.items():
                columns = {
                    stored.name.removeprefix(f"{name}_"): netcdf.values_of(stored)
                    for stored in file.variables.values()
                    if stored.dimensions == (f"{name}_i",)
                }
                if columns:
                    components[name] = Component(kind, source, columns.pop("i"), columns)
        return cls(source, components, meta)
