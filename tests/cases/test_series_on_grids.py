"""Farms and zonal loads added to a case."""

import numpy as np
import pytest
from pytest import approx

from riskclear import InputError
from riskclear.config.case import CaseSettings
from riskclear.series.turbine import share_of_capacity
from riskclear.system.loading import load_tables
from tests.kit.raw_files import api_csv, daily_files, history, made_speed, write_all
from tests.kit.running import settled, system_of

NOON = "2018-08-01T16:00"
NOON_HOUR = 212 * 24 + 16


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    load = history(
        "nyiso",
        write_all(tmp_path_factory.mktemp("load"), daily_files("2018-08-01")),
        start="2018-08-01",
        end="2018-08-01",
    )
    return {
        "load": load,
        "wind": history("wind_toolkit", write_all(tmp_path_factory.mktemp("wind"), {"a.csv": api_csv(made_speed())})),
    }


def forecast(zone):
    return 100 * (zone + 1) + NOON_HOUR - 7


def demand(histories, case="case5_pjm", **load):
    network = load_tables(CaseSettings(pglib=case, load={"series": "ny", **load}), histories)
    return network, system_of(network.at(NOON)).buses.demand


def test_zones_by_a_table(histories, tmp_path):
    (tmp_path / "zones.csv").write_text("Bus;Zone\n2;west\n4,0;A\n3;NYC\n3;LONGIL\n")
    network, served = demand(histories, zones=tmp_path / "zones.csv")
    assert served == approx([0, forecast(0) * 3 / 7, forecast(9) + forecast(10), forecast(0) * 4 / 7, 0])
    assert any("are at no bus" in note for note in network.meta["notes"])
    (tmp_path / "zones.csv").write_text("bus,zone,share\n1,WEST,25%\n2,WEST,75%\n")
    assert demand(histories, zones=tmp_path / "zones.csv")[1] == approx(
        [forecast(0) / 4, forecast(0) * 3 / 4, 300, 400, 0]
    )


def test_zones_by_the_cases_areas(histories):
    by_area = demand(histories, "case73_ieee_rts")[1].reshape(-1)
    assert [by_area[:24].sum(), by_area[24:48].sum(), by_area[48:].sum()] == approx(
        [forecast(0), forecast(1), forecast(2)]
    )
    network, _ = demand(histories, areas={"J": 1, "K": 1}, fit_peak=True)
    assert system_of(network).buses.demand == approx([0, 300, 300, 400, 0])
    with pytest.raises(InputError, match="has no area 4"):
        demand(histories, areas={"J": 4})


def test_wind_of_another_year_follows_the_loads_calendar(histories, tmp_path):
    (tmp_path / "farms.csv").write_text("name,bus,capacity_mw,forecast_mw,site\nhill,1,80,,7\nbay,2,50,20,7\n")
    case = CaseSettings(
        pglib="case5_pjm",
        load={"series": "ny", "fit_peak": True},
        wind={"farms": tmp_path / "farms.csv", "series": "tx"},
    )
    network, actual = load_tables(case, histories), share_of_capacity(made_speed())
    slope, intercept = np.polyfit(actual[:-24], actual[24:], 1)
    point = settled(network, market="ed", time=NOON)
    assert point.dispatch.sel(generator=["hill", "bay"]).values == approx(
        [80 * (intercept + slope * actual[NOON_HOUR - 24]), 20], abs=0.2
    )
    assert "day-ahead forecast is modelled" in point.attrs["notes"]
    assert "matched by calendar date in UTC, from 2012" in point.attrs["notes"]


def test_a_list_of_limits_need_not_cover_the_farms(tmp_path):
    (tmp_path / "farms.csv").write_text("name,bus,forecast_mw\nhill,1,30\n")
    point = settled({"pglib": "case5_pjm", "wind": tmp_path / "farms.csv"}, reserve_limit=[9] * 5)
    assert point.generator.values[-1] == "hill"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("hill,9,30,", "line 2, column 'bus': there is no '9'"),
        ("hill,1,30,\nhill,2,30,", "line 3, column 'name': each farm and generator needs its own name"),
        ("3,1,30,", "needs its own name"),
        ("hill,1,-3,", "cannot be negative"),
        ("hill,1,30,20", "cannot exceed the capacity"),
        ("hill,1,,20", "needs its forecast"),
    ],
)
def test_a_wrong_farm_is_named(tmp_path, rows, message):
    (tmp_path / "farms.csv").write_text(f"name,bus,forecast_mw,capacity_mw\n{rows}\n")
    with pytest.raises(InputError, match=rf"farms\.csv.*{message}"):
        system_of({"pglib": "case5_pjm", "wind": tmp_path / "farms.csv"})
