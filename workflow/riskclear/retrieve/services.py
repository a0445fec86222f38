"""What to ask each service for, and how to tell that the answer is whole."""

import calendar
import io
import logging
import os
import time
import zipfile
from functools import partial

import numpy as np
import pandas as pd

from riskclear.config.series import DownloadSettings
from riskclear.errors import InputError
from riskclear.readers import nyiso
from riskclear.readers.archive import members
from riskclear.readers.new_york_grid import parse_new_york_table
from riskclear.readers.text import decode
from riskclear.readers.wind_toolkit import read_site_file
from riskclear.retrieve.credentials import api_credentials
from riskclear.retrieve.http import NotFoundError, fetch

logger = logging.getLogger(__name__)

_DAILY_FOLDERS = {"pal": "RT_ACTUAL_LOAD", "isolf": "ISO_LF"}
_ANSWER = "the answer"
_SECONDS_BETWEEN_API_CALLS = 1.0


def nyiso_month(name: str, year: str, month: str, settings: DownloadSettings) -> bytes:
    """A month's zip. If the older host has none, one is made of the newer host's daily files."""
    fields = {
        "name": name,
        "year": year,
        "month": month,
        "day": "01",
        "folder": _DAILY_FOLDERS[name],
        "kind": name,
        "site": "",
    }
    try:
        return fetch(settings.nyiso_monthly.format(**fields), settings, partial(_check_month, name))
    except NotFoundError as error:
        logger.info("%s Trying the daily files.", error)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for day in (f"{day:02}" for day in range(1, calendar.monthrange(int(year), int(month))[1] + 1)):
            member = f"{year}{month}{day}{name}.csv"
            try:
                content = fetch(
                    settings.nyiso_daily.format(**fields | {"day": day}),
                    settings,
                    partial(_check_day, name, member, set()),
                )
            except NotFoundError as error:
                logger.info("%s", error)
                continue
            # A fixed date keeps the zip's checksum the same from one download to the next.
            archive.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED)
        if not archive.namelist():
            raise InputError(
                f"NYISO has no {name} files for {year}-{month}, at {settings.nyiso_monthly.format(**fields)} or daily."
            )
    return packed.getvalue()


def _check_month(name: str, content: bytes) -> None:
    days = list(members(content, _ANSWER))
    if not days:
        raise InputError("the zip is empty")
    _reaches_midnight(name, *days[0])


def _check_day(name: str, source: str, seen: set[bytes], content: bytes) -> None:
    """A day that ends early was cut off in transit, unless the server sends the very same again."""
    if not _reaches_midnight(name, source, content) and content not in seen:
        seen.add(content)
        raise InputError("it ends before midnight")


def _reaches_midnight(name: str, source: str, content: bytes) -> bool:
    if name == "pal":
        times = nyiso.read_actual_load([(source, content)]).times
    else:
        times, _ = nyiso.read_day_ahead_forecast((source, content))
    last = pd.Timestamp(times.max(), tz="UTC").tz_convert(nyiso.CLOCK) if len(times) else None
    return last is not None and content.endswith(b"\n") and (last.hour, last.minute) >= (23, 55 if name == "pal" else 0)


def wind_toolkit_point(
    latitude: str, longitude: str, year: str, interval: str, height: str, settings: DownloadSettings
) -> bytes:
    key, email = api_credentials(os.environ)
    query = {
        "api_key": key,
        "email": email,
        "wkt": f"POINT({longitude} {latitude})",
        "names": year,
        "attributes": f"windspeed_{height}m",
        "interval": interval,
        "utc": "true",
        "leap_day": "true",
    }

    def check(content: bytes) -> None:
        times = read_site_file(_ANSWER, content, float(height)).times
        if (
            not content.endswith(b"\n")
            or len(times) < 8760 * 60 // int(interval)
            or times[-1] < np.datetime64(f"{year}-12-31T23")
        ):
            raise InputError(f"it has {len(times):,} rows, which is not all of {year}")

    started = time.monotonic()
    content = fetch(settings.wind_toolkit_api, settings, check, query, secrets=(key, email))
    time.sleep(max(started + _SECONDS_BETWEEN_API_CALLS - time.monotonic(), 0))
    return content


def new_york_table(name: str, settings: DownloadSettings) -> bytes:
    def check(content: bytes) -> None:
        parse_new_york_table(name, decode(content, _ANSWER), _ANSWER)
        if not content.endswith(b"\n") and content not in seen:
            seen.add(content)
            raise InputError("its last line is unfinished")

    seen: set[bytes] = set()
    fields = dict.fromkeys(("year", "month", "day", "folder", "kind", "site"), "")
    return fetch(settings.new_york_grid.format(name=name, **fields), settings, check)


def wind_toolkit_site(kind: str, site: str, settings: DownloadSettings) -> bytes:
    fields = dict.fromkeys(("name", "year", "month", "day"), "") | {
        "kind": kind,
        "folder": str(int(site) // 500),
        "site": site,
    }
    return fetch(
        settings.wind_toolkit_sites.format(**fields),
        settings,
        lambda content: read_site_file(f"{site}.nc", content, 100),
    )
