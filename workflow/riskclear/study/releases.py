"""The installed releases of the packages and solvers that jobs run."""

import shutil
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata

from riskclear.files import checksum

# What an import stands for, where that is not just the distribution of its own name.
_DISTRIBUTIONS = {
    "linopy": ("linopy", "pandas", "xarray"),
    "numba": ("numba", "llvmlite"),
    "pandapower": ("pandapower", "pandas", "scipy"),
    "pypsa": ("pypsa", "pandas", "xarray"),
    "yaml": ("pyyaml",),
    "zoneinfo": ("tzdata",),
}
_SOLVER_DISTRIBUTIONS = {
    "copt": "coptpy",
    "gurobi": "gurobipy",
    "highs": "highspy",
    "mindopt": "mindoptpy",
    "scip": "pyscipopt",
}
_SOLVER_PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


def package_releases(imported: Iterable[str]) -> dict[str, str]:
    """By distribution, for those that are installed."""
    names = set[str]()
    for package in imported:
        names.update(_DISTRIBUTIONS.get(package, () if package in sys.stdlib_module_names else (package,)))
    return {name.lower(): release for name in sorted(names) if (release := _release(name))}


def solver_releases(solver: str) -> dict[str, str]:
    """linopy loads a solver by its name, so no import shows it. One that is a program is known by its content."""
    if solver in _SOLVER_PROGRAMS:
        program = shutil.which(_SOLVER_PROGRAMS[solver])
        return {solver: checksum(program)} if program else {}
    return package_releases(_SOLVER_DISTRIBUTIONS.get(name, name) for name in solver.split("+"))


@cache
def _release(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None
