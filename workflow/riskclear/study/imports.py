"""What a Python file imports, in whatever form, read from its text."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import resolve_name

ANY = "*"
"""Ends a name whose rest is known only when the code runs."""
_IMPORTERS = ("import_module", "__import__")


def imported_names(source: str, module: str, package: str) -> set[str]:
    """Absolute names. `from a import b` gives `a.b`, whether `b` is a module or something in one."""
    has_importer = any(importer in source for importer in _IMPORTERS)
    tree = ast.parse(source) if has_importer else _up_to_the_last_import(source)
    names, importers = set[str](), set(_IMPORTERS)
    for statement in _statements(tree):
        if isinstance(statement, ast.Import):
            names |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            origin = resolve_name("." * statement.level + (statement.module or ""), package)
            names |= {f"{origin}.{alias.name}" for alias in statement.names}
            importers |= {alias.asname for alias in statement.names if alias.name in _IMPORTERS and alias.asname}
    if has_importer:
        own = {"__name__": module, "__package__": package}
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and ast.unparse(call.func).rpartition(".")[2] in importers:
                names.add(_imported_by(call, own))
    return names


def _up_to_the_last_import(source: str) -> ast.Module:
    """Every run reads the whole library, and the imports are mostly in the first tenth of a file."""
    last = re.match(r".*\bimport\b", source, re.DOTALL)
    end = source.find("\n\n", last.end()) if last else 0
    if end >= 0:
        with suppress(SyntaxError):  # the blank line may be inside a statement
            return ast.parse(source[:end])
    return ast.parse(source)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Skipping expressions saves most of the time of a full walk."""
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, block, ()):
            yield statement
            yield from _statements(statement)


def _imported_by(call: ast.Call, own: dict[str, str]) -> str:
    arguments = dict(zip(("name", "package"), call.args, strict=False))
    arguments |= {keyword.arg or "": keyword.value for keyword in call.keywords}
    name = _text(arguments.get("name"), own)
    if name.startswith("."):
        package = _text(arguments.get("package"), own)
        name = ANY if ANY in package else resolve_name(name, package)
    if "fromlist" in arguments or len(call.args) > 3:
        name += ANY
    start, wildcard, _ = name.partition(ANY)
    return start + wildcard


def _text(node: ast.expr | None, own: dict[str, str]) -> str:
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.Name(id=name):
            return own.get(name, ANY)
        case ast.FormattedValue(value=value):
            return _text(value, own)
        case ast.JoinedStr(values=parts):
            return "".join(_text(part, own) for part in parts)
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _text(left, own) + _text(right, own)
    return ANY
