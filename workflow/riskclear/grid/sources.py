"""The files behind a case. The Snakefile needs these before any job, so nothing heavy is imported."""

import re
from pathlib import Path

from riskclear.config.case import CaseSettings
from riskclear.config.messages import SettingError
from riskclear.errors import suggestion
from riskclear.readers.pglib import PREFIX, pglib_cases

SUFFIXES = (".m",)


BUILTIN = {file.stem: file for file in sorted(Path(__file__).with_name("examples").glob("*.m"))}


def case_names() -> list[str]:
    """The cases that need no entry in the config."""
    return [*BUILTIN, *pglib_cases()]


def case_source(name: str) -> dict[str, str]:
    return {"builtin" if name in BUILTIN else "pglib": name}


def source_files(case: CaseSettings) -> list[Path]:
    if case.builtin is not None:
        if case.builtin not in BUILTIN:
            raise SettingError(
                ("builtin",), f"no case '{case.builtin}' is built in. {suggestion(case.builtin, BUILTIN)}"
            )
        return [BUILTIN[case.builtin]]
    if case.pglib is not None:
        name = re.sub(rf"^{PREFIX}|\.m$", "", case.pglib)
        if name not in pglib_cases():
            raise SettingError(("pglib",), f"PGLib has no case '{case.pglib}'. {suggestion(name, pglib_cases())}")
        return [pglib_cases()[name]]
    path = existing_file(str(case.file), "file")
    if path.suffix.lower() not in SUFFIXES:
        raise SettingError(("file",), f"'{path}' is not a case file, which ends in {' or '.join(SUFFIXES)}.")
    return [path]


def existing_file(name: str, *location: str) -> Path:
    path = Path(name)
    if not path.is_file():
        beside = [str(file) for file in path.parent.iterdir() if file.is_file()] if path.parent.is_dir() else []
        hint = suggestion(name, beside) if beside else ""
        raise SettingError(location, f"there is no file '{name}' (paths start at {Path.cwd()}). {hint}".strip())
    return path
