"""The files behind a case. The Snakefile needs these before any job, so nothing heavy is imported."""

import re
from pathlib import Path
from typing import Any

from riskclear.config.case import CaseSettings
from riskclear.config.messages import SettingError
from riskclear.config.series import RTS_GMLC_WIND
from riskclear.errors import suggestion
from riskclear.readers.new_york_files import GRID_FILES, PLACES_FILE
from riskclear.readers.packages import (
    PREFIX,
    ieee118_files,
    pglib_cases,
    pglib_uc_instances,
    rts_gmlc_files,
    texas_files,
)
from riskclear.readers.text import require_within_limit
from riskclear.series.files import DOWNLOADS

SUFFIXES = (".m", ".mat", ".nc", ".json")
RTS_GMLC, TEXAS, NEW_YORK, IEEE118 = "rts_gmlc", "texas", "new_york", "ieee118_rated"
EXAMPLES = {file.stem: file for file in sorted((Path(__file__).parent / "builtin" / "examples").glob("*.m"))}
BUILTIN = [RTS_GMLC, TEXAS, NEW_YORK, IEEE118, *EXAMPLES]
_FARMS = {
    name: str((Path(__file__).parent / "builtin" / "examples") / f"{name}_farms.csv")
    for name in ("five_bus", "ieee118", "rts73")
}
PRESETS: dict[str, dict[str, Any]] = {
    # The five-bus study of Bose, Madavan and Ndrio, with RTS-GMLC's wind in place of their three New York sites.
    "five_bus_wind": {"pglib": "case5_pjm__api", "wind": {"farms": _FARMS["five_bus"], "series": RTS_GMLC_WIND}},
    "ieee118_wind": {"builtin": IEEE118, "wind": _FARMS["ieee118"]},
    "rts73_wind": {"pglib": "case73_ieee_rts", "wind": _FARMS["rts73"]},
}


def case_names() -> list[str]:
    """The cases that need no entry in the config."""
    return [*BUILTIN, *PRESETS, *pglib_cases(), *pglib_uc_instances()]


def case_source(name: str) -> dict[str, Any]:
    return PRESETS.get(name) or {"builtin" if name in BUILTIN else "pglib": name}


def source_files(case: CaseSettings) -> list[Path]:
    """The files of the grid itself, without farms and zones."""
    if case.builtin is not None:
        if case.builtin not in BUILTIN:
            raise SettingError(
                ("builtin",), f"no case '{case.builtin}' is built in. {suggestion(case.builtin, BUILTIN)}"
            )
        if case.builtin == NEW_YORK:
            return [DOWNLOADS / NEW_YORK / name for name in (*GRID_FILES, PLACES_FILE)]
        packaged = {RTS_GMLC: rts_gmlc_files, TEXAS: texas_files, IEEE118: ieee118_files}
        return packaged[case.builtin]() if case.builtin in packaged else [EXAMPLES[case.builtin]]
    if case.pglib is not None:
        name, known = re.sub(rf"^{PREFIX}|\.m$", "", case.pglib), pglib_cases() | pglib_uc_instances()
        if name not in known:
            raise SettingError(("pglib",), f"PGLib has no case '{case.pglib}'. {suggestion(name, known)}")
        return [known[name]]
    if (folder := Path(str(case.file))).is_dir():
        if (folder / GRID_FILES[0]).is_file():
            names = [*GRID_FILES, *([PLACES_FILE] if (folder / PLACES_FILE).exists() else [])]
            return [existing_file(str(folder / name), "file") for name in names]
        if is_system_folder(folder):
            from riskclear.readers.rts_gmlc import system_files

            return [existing_file(str(file), "file") for file in system_files(_tables_folder(folder))]
        if not (folder / "buses.csv").is_file():
            raise SettingError(
                ("file",),
                f"the folder '{folder}' is not a PyPSA network: it has no buses.csv. Nor has it New York's "
                f"{GRID_FILES[0]}, or the bus.csv of RTS-GMLC's table format.",
            )
        return sorted(existing_file(str(file), "file") for file in folder.iterdir() if file.suffix in (".csv", ".json"))
    path = existing_file(str(case.file), "file")
    if path.suffix.lower() not in SUFFIXES:
        raise SettingError(("file",), f"'{path}' is not a case file, which ends in one of {', '.join(SUFFIXES)}.")
    return [path]


def is_system_folder(path: Path) -> bool:
    """Whether it holds a system in RTS-GMLC's table format."""
    if not path.is_dir() or (path / "buses.csv").is_file():
        return False
    return any(file.name.casefold() == "bus.csv" for file in _tables_folder(path).iterdir())


def _tables_folder(path: Path) -> Path:
    """RTS-GMLC keeps its tables in a folder beside that of its series."""
    return path / "SourceData" if (path / "SourceData").is_dir() and not (path / "bus.csv").exists() else path


def side_files(case: CaseSettings) -> list[str]:
    """The tables that add to the grid, such as its farms."""
    return case.model_copy(update={"file": None}).input_files()


def history_names(case: CaseSettings) -> dict[str, str]:
    """The series from which a case's errors can be sampled, by kind."""
    return ({"wind": RTS_GMLC_WIND} if case.builtin == RTS_GMLC else {}) | case.series_names()


def existing_file(name: str, *location: str) -> Path:
    path = Path(name)
    if not path.is_file():
        # Without their folder, which would make any two files in it look alike.
        beside = sorted(file.name for file in path.parent.iterdir() if file.is_file()) if path.parent.is_dir() else []
        hint = suggestion(path.name, beside) if beside else ""
        raise SettingError(location, f"there is no file '{name}' (paths start at {Path.cwd()}). {hint}".strip())
    require_within_limit(path)
    return path
