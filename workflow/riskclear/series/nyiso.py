"""New York's load by zone, every five minutes, with its day-ahead forecast."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from riskclear.arrays import Floats
from riskclear.config.samples import DAY_AHEAD
from riskclear.config.series import NyisoSettings
from riskclear.config.times import minutes
from riskclear.errors import InputError
from riskclear.readers import nyiso
from riskclear.readers.archive import contents
from riskclear.readers.nyiso_zones import ZONES
from riskclear.series.gaps import fill_gaps
from riskclear.series.history import History

STEP = 5
_COUNTS = {
    "off grid": "Set aside {} time stamps that lie between the 5-minute marks.",
    "empty": "{} load cells were empty.",
    "zero": "{} load cells were zero or negative, and count as missing.",
    "repeated": "{} values were repeated; the last of each is kept.",
    "load": "Interpolated {} missing 5-minute values, over all zones.",
    "forecast": "Interpolated {} missing hourly forecasts, over all zones.",
}


def nyiso_history(name: str, settings: NyisoSettings, paths: Sequence[Path]) -> History:
    first, last = np.datetime64(settings.start), np.datetime64(settings.end)

    def is_wanted(member: str) -> bool:
        day = nyiso.day_in_name(member)
        return member.lower().endswith(".csv") and (day is None or bool(first <= day <= last))

    files = [file for path in paths for file in contents(path, is_wanted)]
    actuals, forecasts = ([file for file in files if nyiso.is_actual_load(file) == kind] for kind in (True, False))
    if not actuals:
        raise InputError(f"The series '{name}' has no file of actual load (pal) from {first} to {last}.")
    start, end = (pd.Timestamp(day, tz=nyiso.CLOCK).tz_convert(None) for day in (str(first), str(last + 1)))
    times = pd.date_range(start, end, freq=f"{STEP}min", inclusive="left").to_numpy("M8[s]")
    counts: Counter[str] = Counter()
    grid = _Grid(name, minutes(settings.longest_gap), counts)
    actual = grid.filled(times, nyiso.read_actual_load(actuals), STEP, "load")
    issued = {}
    if forecasts:
        hours, values = map(np.concatenate, zip(*map(nyiso.read_day_ahead_forecast, forecasts), strict=True))
        readings = nyiso.Readings(
            np.repeat(hours, len(ZONES)), np.tile(np.arange(len(ZONES)), len(hours)), values.ravel()
        )
        issued[DAY_AHEAD] = np.repeat(grid.filled(times[:: 60 // STEP], readings, 60, "forecast"), 60 // STEP, axis=0)
    notes = [sentence.format(f"{counts[kind]:,}") for kind, sentence in _COUNTS.items() if counts[kind]]
    notes += _clock_changes(times) + ["No forecast (isolf) files were given."] * (not forecasts)
    return History(name, times, STEP, np.array(ZONES), np.full(len(ZONES), np.inf), actual, issued, notes)


class _Grid:
    def __init__(self, name: str, longest_gap: int, counts: Counter[str]) -> None:
        self.name, self.longest_gap, self.counts = name, longest_gap, counts

    def filled(self, times: np.ndarray, readings: nyiso.Readings, step: int, kind: str) -> Floats:
        """Readings between the marks are extra dispatch runs; averaging them in would overweight those minutes."""
        row, past_mark = np.divmod((readings.times - times[0]).astype(np.int64), 60 * step)
        within = (row >= 0) & (row < len(times))
        usable = np.flatnonzero(within & (past_mark == 0) & (readings.load > 0) & np.isfinite(readings.load))
        values = np.full((len(times), len(ZONES)), np.nan)
        values[row[usable], readings.zone[usable]] = readings.load[usable]
        self.counts["off grid"] += len(np.unique(readings.times[within & (past_mark > 0)]))
        self.counts["empty"] += int(np.isnan(readings.load[within]).sum())
        self.counts["zero"] += int((readings.load[within] <= 0).sum())
        self.counts["repeated"] += len(usable) - int(np.isfinite(values).sum())
        for column, zone in enumerate(ZONES):
            what = f"In the series '{self.name}', the {kind} of {zone}"
            values[:, column], count = fill_gaps(times, values[:, column], step, self.longest_gap, what)
            self.counts[kind] += count
        return values


def _clock_changes(times: np.ndarray) -> list[str]:
    days = (
        pd.DatetimeIndex(times[:: 60 // STEP], tz="UTC").tz_convert(nyiso.CLOCK).normalize().value_counts().sort_index()
    )
    return [f"{day:%Y-%m-%d} has {hours} hours, as the clock changed." for day, hours in days[days != 24].items()]
