"""Rewrite the reference tables in docs/ from the code: `make docs`. A test fails when they are out of date.

A table stands between `<!-- from module:NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Iterator, Mapping
from importlib import import_module
from operator import attrgetter
from pathlib import Path

from pydantic import BaseModel

from riskclear.config.fields import default_of, units_of
from riskclear.cubes.record import Variable

PAGES = sorted(Path(__file__).parent.rglob("*.md"))
_TABLE = re.compile(r"(<!-- from ([\w.]+):([\w.]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _settings(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    yield "Key", "Default", "Units", "Meaning"
    for name in (name for name in model.__annotations__ if name in model.model_fields):
        field = model.model_fields[name]
        default = "required" if field.is_required() else default_of(field) and f"`{default_of(field)}`"
        yield f"`{name}`", default, units_of(field), str(field.description)


def _variables(catalogue: Mapping[str, Variable]) -> Iterator[tuple[str, ...]]:
    yield "Variable", "Own dimensions", "Units", "Meaning"
    for name, variable in catalogue.items():
        if not variable.audit_only:
            yield f"`{name}`", ", ".join(variable.dims), variable.units, variable.long_name


def _table(match: re.Match[str]) -> str:
    source = attrgetter(match[3])(import_module(f"riskclear.{match[2]}"))
    header, *rows = _variables(source) if isinstance(source, dict) else _settings(source)
    lines = (f"| {' | '.join(row)} |\n" for row in (header, ("---",) * len(header), *rows))
    return match[1] + "".join(lines) + match[4]


def current_text(page: Path) -> str:
    return _TABLE.sub(_table, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current_text(page), encoding="utf-8")
