"""Ending a run by naming the points that are not optimal. They are results, so the run still succeeds."""

import sys
from collections.abc import Sequence

import numpy as np

from riskclear.config.simulation import SIMULATION
from riskclear.errors import printable
from riskclear.launch.audits import read_by_point

_MEANINGS = {
    "unproven": "a better result may exist, up to the gap",
    "relaxed": "a penalised limit is violated, or load is shed",
    "time_limit": "a limit on time or rounds stopped the search",
    "infeasible": "there is no schedule",
}
_PENALTY_PRICES = "Its penalty sets their prices, unless `pricing_penalty` asks for a pricing run."
_MOST_SHOWN = 5
_ROUNDING = 1e-12


def print_statuses(files: Sequence[str]) -> None:
    points: dict[str, list[str]] = {status: [] for status in _MEANINGS}
    for file in files:
        gaps, gaps_of_prices = (dict(read_by_point(file, name)) for name in ("gap", "convex_hull_gap"))
        for point, status in read_by_point(file, "status"):
            if status == "unproven":
                points[status].append(f"{point}: {_gaps(gaps[point], gaps_of_prices.get(point, 0))}")
            elif status in points:
                points[status].append(point)
    for status, names in points.items():
        has_penalty_prices = status == "relaxed" and names and any(map(_lacks_pricing_run, files))
        advice = [_PENALTY_PRICES] if has_penalty_prices else []
        _print_note(("has", "have"), f"the status {status} ({_MEANINGS[status]})", names, "status", *advice)
    _print_shortages(files)
    _print_unproven_audits(files)


def _gaps(of_schedule: float, of_prices: float) -> str:
    """A committed day may be unproven for its convex-hull prices alone."""
    if of_prices > _ROUNDING:
        return f"gap {100 * of_prices:.3g}% of the convex-hull prices, and {100 * of_schedule:.3g}% of the schedule"
    return f"gap {100 * of_schedule:.3g}%"


def _print_note(verbs: tuple[str, str], what: str, points: Sequence[str], variable: str, *advice: str) -> None:
    """`verbs` are for one point and for several."""
    if not points:
        return
    count = f"1 point {verbs[0]}" if len(points) == 1 else f"{len(points):,} points {verbs[1]}"
    lines = [f"Note: {count} {what}:", *map(printable, points[:_MOST_SHOWN])]
    if len(points) > _MOST_SHOWN:
        lines.append(f"and {len(points) - _MOST_SHOWN:,} more; see the variable `{variable}`.")
    print("\n    ".join([*lines, *advice]), file=sys.stderr)


def _lacks_pricing_run(file: str) -> bool:
    """Whether a relaxed point of the file was cleared without `pricing_penalty`."""
    from riskclear.cubes import netcdf  # HDF5 reads its settings as it loads

    with netcdf.reading(file) as stored:
        if getattr(stored, "market", None) == SIMULATION:
            return False  # its markets have one unless they say otherwise
        is_relaxed = netcdf.values_of(stored["status"]) == "relaxed"
        if "has_pricing_run" not in stored.variables:
            return bool(is_relaxed.any())
        is_unset = np.isnan(netcdf.values_of(stored["has_pricing_run"]))
    return bool((is_relaxed & is_unset.reshape(*is_relaxed.shape, -1).all(axis=-1)).any())


def _print_shortages(files: Sequence[str]) -> None:
    shortages = (each for file in files for each in read_by_point(file, "reserve_shortage"))
    points = [f"{point}: by up to {megawatts:,.4g} MW" for point, megawatts in shortages if megawatts > 0]
    _print_note(("is", "are"), "short of reserve, which is in the prices", points, "reserve_shortage")


def _print_unproven_audits(files: Sequence[str]) -> None:
    verdicts = (each for file in files for each in read_by_point(file, "audit"))
    points = [f"{point}: {text.removeprefix('unproven: ')}" for point, text in verdicts if text.startswith("unproven")]
    _print_note(("has", "have"), "an unproven audit (no fault was found, but not all was checked)", points, "audit")
