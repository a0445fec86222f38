import numpy as np
import pandas as pd
import pytest
from pytest import approx

from riskclear import InputError
from riskclear.series.history import History
from tests.kit.raw_files import REAL, daily_files, history, made_load, real_data, write_all, zipped

DAY = "2018-08-01"
PAL = "20180801pal.csv"


def one_day(tmp_path, files, day=DAY, **settings):
    return history("nyiso", write_all(tmp_path, files), start=day, end=day, **settings)


def expected(series):
    return np.column_stack([made_load(pd.DatetimeIndex(series.times, tz="UTC"), zone) for zone in range(11)])


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), ("2018-03-11", 23), ("2018-11-04", 25)])
def test_no_hour_is_lost_or_doubled(tmp_path, day, hours):
    series = one_day(tmp_path, daily_files(day), day)
    assert len(series.times) == 12 * hours
    assert series.actual == approx(expected(series))
    assert (series.actual - series.forecasts["day_ahead"])[::12] == approx(7)
    assert any(f"has {hours} hours" in note for note in series.notes) == (hours != 24)


def test_a_monthly_zip_in_any_order_equals_its_daily_files(tmp_path):
    files = daily_files("2018-08-02", DAY, "2018-08-03")
    loose = history("nyiso", write_all(tmp_path / "loose", files), start=DAY, end="2018-08-02")
    packed = write_all(tmp_path, {"month.zip": zipped(files | {"__MACOSX/._x.csv": "junk"})}) / "month.zip"
    assert np.array_equal(history("nyiso", packed, start=DAY, end="2018-08-02").actual, loose.actual)
    loose.write(tmp_path / "stored.nc")
    stored = History.read(tmp_path / "stored.nc")
    assert np.array_equal(stored.times, loose.times)
    assert np.array_equal(stored.forecasts["day_ahead"], loose.forecasts["day_ahead"])


def test_off_grid_empty_zero_and_missing_values_are_handled_and_counted(tmp_path):
    files = daily_files(DAY)
    lines = files[PAL].split("\r\n")
    lines[100], lines[200] = lines[100].rsplit(",", 1)[0] + ",", lines[200].rsplit(",", 1)[0] + ",0"
    lines[300] = '"08/01/2018 05:02:33","EDT","WEST",61750,9999'
    series = one_day(tmp_path, files | {PAL: "\r\n".join(lines)})
    assert series.actual == approx(expected(series))
    assert [note.split(",")[0] for note in series.notes] == [
        "Set aside 1 time stamps that lie between the 5-minute marks.",
        "1 load cells were empty.",
        "1 load cells were zero or negative",
        "Interpolated 3 missing 5-minute values",
    ]


def test_a_long_gap_is_named_unless_it_is_allowed(tmp_path):
    files = daily_files(DAY)
    files[PAL] = "\r\n".join(line for line in files[PAL].split("\r\n") if " 03:" not in line and " 04:" not in line)
    with pytest.raises(InputError, match="load of WEST has no values from 2018-08-01T07:00 to 2018-08-01T09:00 UTC"):
        one_day(tmp_path, files)
    assert len(one_day(tmp_path, files, longest_gap="2h").times) == 288


def test_a_file_saved_by_a_spreadsheet_reads_the_same(tmp_path):
    files = daily_files(DAY)
    saved = (
        files[PAL].replace('"', "").replace("08/01/2018 0", "8/1/2018 ").replace(":00,EDT", ",EDT").replace(",", ";")
    )
    series = one_day(tmp_path, files | {PAL: saved.replace(".", ",").replace("N,Y,C,", "n.y.c.").encode("utf-16")})
    assert series.actual == approx(expected(series))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('00:05:00","EDT","WEST"', '00:05:00","EDT","WETS"', "pal.csv, line 13, column 'Name': there is no 'WETS'"),
        ('00:05:00","EDT","WEST",61750,', '00:05:00","EDT","WEST",61750,x', "line 13, column 'Load': 'x5192.0833'"),
        ('"08/01/2018 00:05:00"', '"soon"', "line 13, column 'Time Stamp'"),
        ('"08/01/2018', "01/08/2018", "named for 2018-08-01, but starts at 2018-01-08"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, old, new, message):
    files = daily_files(DAY)
    damaged = files[PAL].replace(old, new)
    with pytest.raises(InputError, match=message):
        one_day(tmp_path, files | {PAL: damaged.replace('"', "") if "01/08" in new else damaged})


def test_a_zip_that_is_cut_short_or_too_large_is_refused(tmp_path, monkeypatch):
    packed = zipped(daily_files(DAY))
    with pytest.raises(InputError, match="cannot be read as a zip"):
        one_day(tmp_path, {"20180801pal_csv.zip": packed[:-40]})
    monkeypatch.setattr("riskclear.readers.archive.LARGEST_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="over the limit"):
        one_day(tmp_path, {"20180801pal_csv.zip": packed})


@real_data
@pytest.mark.parametrize(("day", "hours"), [("2018-03-11", 23), ("2018-11-04", 25)])
def test_the_real_clock_changes(day, hours):
    hourly = history("nyiso", REAL / "nyiso", start=day, end=day).averaged(60)
    assert len(hourly.times) == hours
    assert np.abs(hourly.actual.sum(axis=1) / hourly.forecasts["day_ahead"].sum(axis=1) - 1).max() < 0.08


@real_data
def test_august_2018():
    series = history("nyiso", REAL / "nyiso", start="2018-08-01", end="2018-08-31")
    hourly = series.averaged(60)
    total = hourly.actual.sum(axis=1)
    error = total - hourly.forecasts["day_ahead"].sum(axis=1)
    assert pd.Timestamp(hourly.times[total.argmax()], tz="UTC") == pd.Timestamp(
        "2018-08-29 16:00", tz="America/New_York"
    )
    assert (total.max(), error.mean(), error.std()) == approx((31866, 461, 623), abs=0.5)
    assert "Set aside 146 time stamps" in series.notes[0]


@real_data
@pytest.mark.parametrize(("day", "count"), [("2016-01-28", 55), ("2018-04-17", 11)])
def test_the_real_empty_cells(day, count):
    assert f"{count} load cells were empty." in history("nyiso", REAL / "nyiso", start=day, end=day).notes
