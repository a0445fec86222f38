"""Which library files and other packages a job runs. Snakemake does not follow imports, so each rule watches these."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from riskclear.study.imports import ANY, imported_names

LIBRARY = Path(__file__).parents[1]
_TOP = LIBRARY / "__init__.py"
# These load by name what their callers choose: a market, which its rules watch by themselves, or a notebook function.
_REGISTRIES = (LIBRARY / "markets" / "__init__.py", LIBRARY / "markets" / "descriptor.py", _TOP)


@dataclass(frozen=True)
class Code:
    files: tuple[str, ...]
    packages: tuple[str, ...]
    """Those outside the library, by the names under which they are imported."""


def script_code(script: Path) -> Code:
    code = module_code(*sorted(_imports(script)))
    return Code((str(script), *code.files), code.packages)


@cache
def module_code(*modules: str) -> Code:
    """Some modules, and everything that they import, however indirectly."""
    names, waiting, files = set(modules), list(modules), set[Path]()
    while waiting:
        for file in _files_of(waiting.pop()):
            files.add(file)
            waiting += (new := _imports(file) - names)
            names |= new
    if "riskclear.__version__" in names:
        files.add(_TOP)
    packages = {name.partition(".")[0] for name in names} - {"riskclear"}
    return Code(tuple(sorted(map(str, files))), tuple(sorted(name for name in packages if ANY not in name)))


def data_files(package: str) -> tuple[str, ...]:
    """The templates and other files in a library folder."""
    return tuple(sorted(str(file) for file in LIBRARY.joinpath(*package.split(".")[1:]).iterdir() if file.is_file()))


@cache
def _library() -> dict[str, Path]:
    return {_name_of(file): file for file in LIBRARY.rglob("*.py")}


def _name_of(file: Path) -> str:
    return ".".join(file.relative_to(LIBRARY.parent).with_suffix("").parts).removesuffix(".__init__")


def _files_of(name: str) -> Iterable[Path]:
    """A module's file and its packages'. The top package counts only where its notebook functions are asked for."""
    library, parts = _library(), name.split(".")
    modules = [".".join(parts[:length]) for length in range(2, len(parts) + 1)]
    if name.endswith(ANY):
        modules += [module for module in library if module.startswith(name.removesuffix(ANY))]
    files = [library[module] for module in modules if module in library]
    if parts[0] == "riskclear" and not files and name != "riskclear.__version__":
        return [_TOP]
    return files


@cache
def _imports(file: Path) -> frozenset[str]:
    module = _name_of(file) if file.is_relative_to(LIBRARY) else "__main__"
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    try:
        names = imported_names(file.read_text(encoding="utf-8"), module, package)
    except (SyntaxError, ImportError):
        return frozenset()  # the job that runs this file will say where it is broken
    return frozenset(name for name in names if not (file in _REGISTRIES and name.endswith(ANY)))
