"""Which library files a job runs. Snakemake does not follow imports, so each rule watches these."""

import re
from functools import cache
from pathlib import Path

import riskclear

LIBRARY = Path(riskclear.__file__).parent
_IMPORT = re.compile(r"^\s*from (riskclear[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def script_modules(script: str | Path) -> tuple[str, ...]:
    return module_files(*sorted(_imports(Path(script))))


@cache
def module_files(*modules: str) -> tuple[str, ...]:
    """The files of some modules, and of everything in the library that they import, however indirectly."""
    files: set[Path] = set()
    waiting = list(modules)
    while waiting:
        file = _file_of(waiting.pop())
        # The top package only offers the notebook functions, which no job calls.
        if file and file not in files and file != LIBRARY / "__init__.py":
            files.add(file)
            waiting += _imports(file)
    return tuple(sorted(map(str, files)))


def data_files(package: str) -> tuple[str, ...]:
    """The templates and other files in a library folder."""
    return tuple(sorted(str(file) for file in LIBRARY.joinpath(*package.split(".")[1:]).iterdir() if file.is_file()))


def _file_of(module: str) -> Path | None:
    path = LIBRARY.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _imports(file: Path) -> frozenset[str]:
    """Each imported module; an imported name may be a module too."""
    found = _IMPORT.findall(file.read_text(encoding="utf-8"))
    names = (f"{module}.{name}" for module, imported in found for name in re.findall(r"\b[a-z]\w*", imported))
    return frozenset({*names, *(module for module, _ in found)})
