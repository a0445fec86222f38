import logging
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import numpy as np
import pytest

from riskclear import InputError
from riskclear.config.series import DownloadSettings
from riskclear.readers.archive import members
from riskclear.retrieve import services
from tests.kit.raw_files import REAL, api_csv, made_speed, pal, real_data, site_netcdf, zipped

MONTH = "/20180801pal_csv.zip"
FAULTS = [500, 503, 429, "page", "truncate", "truncate without length", "stall"]


def settings(server, **changes):
    return DownloadSettings(**server.downloads | {"timeout": 0.5} | changes)


def month(server, **changes):
    return services.nyiso_month("pal", "2018", "08", settings(server, **changes))


def point(server, **changes):
    return services.wind_toolkit_point("35.2", "-101.9", "2012", "60", "100", settings(server, **changes))


@pytest.fixture(autouse=True)
def files(server, monkeypatch):
    monkeypatch.setattr(services, "_SECONDS_BETWEEN_API_CALLS", 0)
    server.files[MONTH] = zipped({"20180801pal.csv": pal("2018-08-01")})
    server.files["/wtk.csv"] = api_csv(made_speed()).encode()
    server.files["/met_data/32/16186.nc"] = site_netcdf(300, power=np.ones(9000))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried_until_the_file_is_whole(server, fault):
    for path, download in (
        (MONTH, month),
        ("/wtk.csv", point),
        ("/met_data/32/16186.nc", lambda server: services.wind_toolkit_site("met_data", "16186", settings(server))),
    ):
        server.faults[path] = [fault]
        assert download(server) == server.files[path]
        assert sum(request[0] == path for request in server.requests) == 2


@pytest.mark.parametrize("fault", [*FAULTS, 400, 403])
def test_a_lasting_fault_is_an_error_that_shows_no_secret(server, fault, caplog):
    server.faults["/wtk.csv"] = [fault] * 9
    with caplog.at_level(logging.DEBUG), pytest.raises(InputError, match=r"wtk\.csv") as error:
        point(server, attempts=2)
    assert len(server.requests) == (1 if fault in (400, 403) else 2)
    assert server.requests[0][1]["api_key"] == ["s3cret/key"]
    assert server.requests[0][1]["wkt"] == ["POINT(-101.9 35.2)"]
    assert not {"s3cret", "example.org"} & {
        word for word in ("s3cret", "example.org") if word in f"{error.value} {caplog.text}"
    }
    assert error.value.__context__ is None or error.value.__suppress_context__


def test_waits_double_and_honour_retry_after(server, monkeypatch):
    waits = []
    monkeypatch.setattr("riskclear.retrieve.http.time.sleep", waits.append)
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=300), usegmt=True)
    server.faults[MONTH] = [500, 500, ("wait", 40), ("wait", later)]
    month(server, attempts=5, first_wait=2)
    assert waits == [2, 4, 40, pytest.approx(270, abs=31)]
    server.faults[MONTH] = [("wait", 86400)]
    with pytest.raises(InputError, match="asks for a wait of 86,400 s"):
        month(server)


def test_a_server_that_drips_cannot_hold_a_download_for_ever(server):
    server.faults[MONTH] = ["drip"]
    with pytest.raises(InputError, match=r"too slow|silent"):
        month(server, attempts=1, timeout=0.1)


def test_a_month_without_a_zip_comes_from_the_daily_files(server):
    del server.files[MONTH]
    with pytest.raises(InputError, match="no pal files for 2018-08"):
        month(server)
    server.files["/RT_ACTUAL_LOAD/pal-20180802.csv"] = pal("2018-08-02")
    server.faults["/RT_ACTUAL_LOAD/pal-20180802.csv"] = ["page", "truncate without length"]
    assert list(members(month(server), "zip")) == [("zip, 20180802pal.csv", pal("2018-08-02").encode())]


def test_no_request_goes_out_without_a_key(server, monkeypatch):
    monkeypatch.delenv("NREL_API_KEY")
    with pytest.raises(InputError, match="NREL_API_KEY"):
        point(server)
    assert not server.requests


@real_data
@pytest.mark.parametrize("fault", ["truncate", "truncate without length", "stall", ("wait", 0), 502])
def test_the_real_files_come_through(server, fault):
    server.files[MONTH] = (REAL / "nyiso" / "pal" / MONTH[1:]).read_bytes()
    server.files["/wtk.csv"] = next((REAL / "wtk" / "api_v2_csv").glob("*utc*")).read_bytes()
    server.files["/fcst_data/32/16186.nc"] = (REAL / "wtk" / "forecast_nc" / "16186.nc").read_bytes()
    for path in server.files:
        server.faults[path] = [fault]
    assert month(server) == server.files[MONTH]
    assert point(server) == server.files["/wtk.csv"]
    assert services.wind_toolkit_site("fcst_data", "16186", settings(server)) == server.files["/fcst_data/32/16186.nc"]
