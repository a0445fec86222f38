"""Matching the times of series from different years by calendar date."""

import numpy as np

from riskclear.arrays import Ints


def match_calendar(wanted: np.ndarray, available: np.ndarray, name: str) -> tuple[Ints, list[str]]:
    """For each wanted time, the row of `available` at the same date and time of day in UTC; -1 if none. And notes.

    A time that is itself available is used. Otherwise successive wanted years take successive available ones, and
    February 28 stands in for a February 29 that is missing.
    """
    wanted, available = wanted.astype("M8[s]"), available.astype("M8[s]")
    rows = _rows_of(wanted, available)
    if (rows >= 0).all():
        return rows, []
    month = wanted.astype("M8[M]")
    within_month, year = wanted - month, month.astype(np.int64) // 12
    years = np.unique(available.astype("M8[Y]")).astype(np.int64)
    shifted, stand_ins = rows < 0, np.zeros(len(rows), bool)
    is_leap_day = (month.astype(np.int64) % 12 == 1) & (within_month >= np.timedelta64(28, "D"))
    for attempt in range(len(years)):
        target = month + 12 * (years[(year - year.min() + attempt) % len(years)] - year)
        same_date = target + within_month
        found = np.where(same_date.astype("M8[M]") == target, _rows_of(same_date, available), -1)
        day_before = np.where(is_leap_day & (found < 0), _rows_of(same_date - np.timedelta64(1, "D"), available), -1)
        stand_ins |= (rows < 0) & (day_before >= 0)
        rows = np.where(rows < 0, np.maximum(found, day_before), rows)
    used = np.unique(available[rows[shifted & (rows >= 0)]].astype("M8[Y]")).astype(str)
    notes = [f"The series '{name}' is matched by calendar date in UTC, from {', '.join(used)}."] if len(used) else []
    if stand_ins.any():
        notes.append(f"The series '{name}' has no February 29, so February 28 stands in at {stand_ins.sum()} times.")
    return rows, notes


def _rows_of(wanted: np.ndarray, available: np.ndarray) -> Ints:
    rows = np.minimum(np.searchsorted(available, wanted), len(available) - 1)
    return np.where(available[rows] == wanted, rows, -1)
