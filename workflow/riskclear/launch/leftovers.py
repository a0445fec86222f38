"""Results of studies that the config no longer has. They are mentioned, and never deleted."""

import sys
from collections.abc import Collection
from pathlib import Path

from riskclear.errors import InputError, listing, printable
from riskclear.files import file_name

_RESULTS = Path("results")


def print_leftovers(studies: Collection[str]) -> None:
    if found := leftovers(studies):
        note = "Note: these results are kept, but their studies are not in the config:"
        print(f"{note}\n    {printable(listing(found))}", file=sys.stderr)


def leftovers(studies: Collection[str]) -> list[str]:
    """Cubes, and folders of points. Whatever else a user keeps beside them is not a study's."""
    current, found = {file_name(study) for study in studies}, []
    for path in sorted(_RESULTS.glob("[!.]*")):
        if path.is_dir():
            if path.name not in current and _holds_points(path):
                found.append(f"{path}/")
        elif path.suffix == ".nc" and path.stem not in current and _is_cube(path):
            found.append(str(path))
    return found


def _holds_points(folder: Path) -> bool:
    return any(folder.glob("*/*/cleared.nc")) or any(folder.glob("*/*/part-*/cleared.nc"))


def _is_cube(path: Path) -> bool:
    """Under its study's own name, so not a copy that the user has made."""
    from riskclear.cubes import netcdf  # HDF5 reads its settings as it loads

    try:
        with netcdf.reading(path) as file:
            return file_name(str(getattr(file, "study", ""))) == path.stem
    except (InputError, OSError):
        return False
