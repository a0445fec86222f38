import numpy as np
import pandas as pd
import pytest
from pytest import approx

from riskclear import InputError
from riskclear.series.calendar import match_calendar
from riskclear.series.forecasts import forecast_at
from riskclear.series.history import History
from riskclear.series.turbine import share_of_capacity
from tests.kit import raw_files
from tests.kit.raw_files import REAL, api_csv, history, made_speed, real_data, site_netcdf, write_all, zipped

SPEED = made_speed()


def wind(tmp_path, files, **settings):
    return history("wind_toolkit", write_all(tmp_path, files), **settings)


@pytest.mark.parametrize(
    "files",
    [{"a.csv": api_csv(SPEED)}, {"a.csv": api_csv(SPEED, -6)}, {"a.srw": raw_files.srw(SPEED)}],
    ids=["utc", "local", "srw"],
)
def test_each_format_of_wind_speed_gives_the_same_series(tmp_path, files):
    series = wind(tmp_path, files)
    assert series.actual[:, 0] == approx(share_of_capacity(SPEED))
    assert str(series.times[59 * 24]) == "2012-03-01T00:00:00"
    assert any("Power is modelled from wind speed" in note for note in series.notes)


def test_a_zipped_techno_economic_file_says_what_it_inferred(tmp_path):
    power = (15.3 * share_of_capacity(SPEED)).round(3)
    files = {"site.zip": zipped({"folder/9-2011.csv": raw_files.techno_economic_csv(power)})}
    series = wind(tmp_path, files)
    assert (series.sites.item(), series.capacity.item()) == ("9", 16)
    assert series.actual[:, 0] == approx(power)
    assert "its peak gives 16 MW" in series.notes[0]
    assert "UTC-7 is used" in series.notes[1]
    told = wind(tmp_path, files, capacity_mw=20, utc_offset=-6)
    assert (told.notes, told.capacity.item()) == ([], 20)
    assert told.actual[:, 0] == approx(np.roll(power, -1))


def test_power_and_forecast_netcdf_files_join_by_site(tmp_path):
    hourly = 10 * share_of_capacity(SPEED[:96])
    power = np.ma.masked_array(np.repeat(hourly, 12), np.arange(96 * 12) == 30)
    forecasts = site_netcdf(3600, day_ahead_power=hourly / 2, hour_ahead_power=hourly, day_ahead_power_p90=hourly * 0)
    series = wind(tmp_path, {"met_data/5.nc": site_netcdf(300, power=power), "fcst_data/5.nc": forecasts})
    assert (series.step, str(series.times[0]), set(series.forecasts)) == (5, "2007-01-01T00:00:00", {"day_ahead", "1h"})
    assert series.forecasts["day_ahead"] == approx(series.actual / 2)
    assert forecast_at(series, "1h")[1] is None
    assert "Interpolated 1 missing" in series.notes[-1]
    alone = wind(tmp_path / "alone", {"5.nc": forecasts})
    assert "stands in for actual power" in alone.notes[-1]


def test_sites_of_different_years_are_joined_by_calendar_date(tmp_path):
    series = wind(tmp_path, {"a.csv": api_csv(SPEED, site=1), "b.csv": api_csv(SPEED, year=2013, site=2)})
    assert series.actual[:, 0] == approx(series.actual[:, 1])
    assert "correlation with other sites is lost" in series.notes[-1]


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({"a.csv": api_csv(SPEED)}, {"hub_height": 80}, "at 80 m. Its heights are: 100"),
        ({"a.srw": raw_files.srw(SPEED)}, {"hub_height": 90}, "Its heights are: 80, 100"),
        ({"a.srw": raw_files.srw(SPEED[:-5])}, {}, "8,755 rows have no time stamps"),
        ({"a.srw": "x\n"}, {}, "not an .srw header"),
        ({"a.csv": api_csv(SPEED).replace("2012,2,28,5", "2012,2,31,5")}, {}, "line 1400, column 'Day'"),
        ({"a.csv": api_csv(np.where(np.arange(8760) // 5 == 9, np.nan, SPEED))}, {}, "no values from 2012-01-02T21:00"),
        ({"a.csv": api_csv(SPEED), "b.csv": api_csv(SPEED, -6)}, {}, "these overlap"),
        ({"a.csv": api_csv(SPEED)}, {"years": [2011]}, "no power in 2011"),
        ({"a.nc": site_netcdf(300, power=np.ones(999))[:-800]}, {}, "a.nc"),
        ({"a.nc": b"<html>"}, {}, "cannot be read as NetCDF"),
    ],
)
def test_what_cannot_be_used_is_named(tmp_path, files, settings, message):
    with pytest.raises(InputError, match=message):
        wind(tmp_path, files, **settings)


def test_the_turbine_curves():
    assert share_of_capacity(np.array([2.9, 3, 7.5, 12, 25, 25.1])) == approx([0, 0, 394.875 / 1701, 1, 1, 0])
    assert share_of_capacity(np.array([3, 7, 21]), [(4, 0), (10, 0.9), (20, 0.9)]) == approx([0, 0.45, 0])


def test_calendar_matching_across_leap_years():
    def hours(start, end):
        return pd.date_range(start, end, freq="1h", inclusive="left").to_numpy()

    leap, plain = hours("2020-02-28", "2020-03-02"), hours("2011", "2012")
    rows, notes = match_calendar(leap, plain, "wind")
    assert [str(time)[:13] for time in plain[rows][5::24]] == ["2011-02-28T05", "2011-02-28T05", "2011-03-01T05"]
    assert "February 28 stands in at 24 times" in notes[1]
    rows, _ = match_calendar(hours("2018-03-01", "2018-03-02"), leap, "wind")
    assert rows.tolist() == list(range(48, 72))
    assert match_calendar(hours("2018-06-01", "2018-06-02"), leap, "wind")[0].max() == -1


def test_the_modelled_forecast_of_an_autoregression_has_its_innovation_as_error():
    rng, level = np.random.default_rng(0), np.zeros(20_000)
    for hour in range(1, len(level)):
        level[hour] = 0.8 * level[hour - 1] + rng.normal()
    times = pd.date_range("2010", periods=len(level), freq="1h").to_numpy("M8[s]")
    series = History("made", times, 60, np.array(["a"]), np.array([100.0]), 50 + level[:, None])
    for horizon, variance in (("1h", 1), ("2h", 1.64), ("day_ahead", 1 / 0.36)):
        forecast, model = forecast_at(series, horizon)
        assert (series.actual - forecast).var() == approx(variance, rel=0.05)
        assert "modelled" in model


@real_data
def test_the_real_utc_and_local_files_give_the_same_series():
    local, utc = (history("wind_toolkit", file) for file in sorted((REAL / "wtk" / "api_v2_csv").iterdir()))
    assert np.array_equal(local.times, utc.times)
    assert np.array_equal(local.actual, utc.actual)
    srw = history("wind_toolkit", next((REAL / "wtk" / "srw").glob("35*")))
    # The API's values are at half past and the .srw file's on the hour, so each lies between two of the other's.
    fits = {shift: np.corrcoef(utc.actual[:, 0], np.roll(srw.actual[:, 0], shift))[0, 1] for shift in range(-3, 3)}
    assert set(sorted(fits, key=fits.get)[-2:]) == {-1, 0}


@real_data
def test_the_real_power_and_forecast_files():
    power = history("wind_toolkit", REAL / "wtk" / "techno_economic_csv")
    assert (power.actual.shape, power.capacity.item(), power.actual[7 * 12, 0]) == ((105_120, 1), 16, 15.359)
    forecast = history("wind_toolkit", REAL / "wtk" / "forecast_nc", years=[2008])
    assert len(forecast.times) == 8784
    assert forecast.forecasts.keys() == {"day_ahead", "6h", "4h"}
