"""Where a series of load, wind or sun comes from."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from riskclear.config.base import Count, NonNegative, Number, Positive, Settings, UserFiles, measured
from riskclear.config.times import Duration, TimeZone

RTS_GMLC_WIND = "rts_gmlc_wind"
MOST_DOWNLOADS = 2000
_API_HEIGHTS = (10, 40, 60, 80, 100, 120, 140, 160, 200)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class SeriesSettings(Settings):
    KIND: ClassVar[str] = "wind"
    source: str = Field(description="`table`, `nyiso`, `wind_toolkit` or `new_york_wind`.")
    files: UserFiles = Field([], description="Local files or folders, in place of downloads.")
    longest_gap: Duration = Field(
        "1h", description="Gaps up to this long are interpolated and counted; longer ones are errors."
    )

    def holds(self) -> str:
        """`load`, `wind` or `solar`."""
        return self.KIND


class TableSettings(SeriesSettings):
    actual: UserFiles = Field(description="The actuals: one or more CSV, Excel or Parquet files, zips or folders.")
    forecast: UserFiles = Field([], description="The day-ahead forecasts, likewise, unless `actual` holds them too.")
    kind: Literal["load", "wind", "solar"] | None = Field(
        None, description="`load`, `wind` or `solar`. Unset, it is what a case uses the series for, or its titles say."
    )
    time_zone: TimeZone | None = Field(
        None,
        description="The zone of time stamps that state none: a place such as `America/Chicago`, `UTC`, or an offset "
        "such as `UTC-6`.",
    )
    date_order: Literal["DMY", "MDY", "YMD"] | None = Field(
        None, description="`DMY`, `MDY` or `YMD`, for dates that could be read in two ways."
    )
    stamps: Literal["beginning", "ending"] | None = Field(
        None, description="Whether a stamp marks the `beginning` or the `ending` of its interval, if the file does not."
    )
    unit: Literal["MW", "kW", "GW", "per_unit"] | None = Field(
        None, description="`MW`, `kW`, `GW` or `per_unit`, for columns that state none."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None, description='`"."` or `","`, for numbers such as `1,250` that could be read in two ways.'
    )
    capacity_mw: Positive | dict[str, Positive] | None = measured(
        None, "MW", "Each site's capacity, as one number or by name. For load per unit, the MW that 1 stands for."
    )
    sites: Annotated[list[str], BeforeValidator(_as_list)] = Field(
        [], description="The sites to keep, in this order. Unset, all but totals and other kinds of power."
    )
    rename: dict[str, str] = Field({}, description="New names for sites, by their names in the files.")
    without_forecast: Literal["actual", "modelled"] = Field(
        "actual", description="What cases follow if there is no forecast: the `actual`, or a `modelled` forecast."
    )
    sheet: str | None = Field(None, description="The sheet to read, in workbooks that have several with times.")
    time_column: str | None = Field(None, description="The column of stamps, if several could be.")
    site_column: str | None = Field(None, description="In long form, the column that names the site.")
    value_column: str | None = Field(None, description="The one column of values to read.")
    where: dict[str, str] = Field({}, description="Read only the rows with these cells, by column.")

    @model_validator(mode="after")
    def _names_its_files(self) -> Self:
        if self.files or not self.actual:
            raise ValueError("a table's files are given as `actual` and `forecast`")
        if self.forecast and self.without_forecast == "modelled":
            raise ValueError("`without_forecast` has no effect beside `forecast`; keep one or the other")
        return self

    def holds(self) -> str:
        return self.kind or "load"


class NyisoSettings(SeriesSettings):
    KIND: ClassVar[str] = "load"
    start: date = Field(description="The first day, by New York's clock.")
    end: date = Field(description="The last day.")
    skip_incomplete_days: bool = Field(
        False, description="Leave out, and count, the days that have a gap longer than `longest_gap`."
    )

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start < date(2005, 2, 1):
            raise ValueError(
                "`start` must be 2005-02-01 or later: before February 2005, NYISO reported New York City and Long "
                "Island as one zone, N.Y.C._LONGIL"
            )
        if self.end < self.start or self.end.year - self.start.year > 40:
            raise ValueError("`end` must not be before `start`, nor over 40 years after")
        return self


Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]


class WindToolkitSettings(SeriesSettings):
    points: dict[str, tuple[Latitude, Longitude]] = Field(
        {}, description="Wind speeds to download from the API: each site's name, with its latitude and longitude."
    )
    sites: Annotated[list[Count], BeforeValidator(_as_list)] = Field(
        [], description="Techno-economic sites, by number, whose power and forecasts to download."
    )
    years: Annotated[list[Annotated[Count, Field(ge=1900, le=2100)]], BeforeValidator(_as_list)] = Field(
        [],
        description="The years to keep; all by default. A typical year needs them, and `points` from 2007 to 2014.",
    )
    interval: Literal[5, 15, 30, 60] = measured(60, "min", "The time step to ask the API for.")
    hub_height: Positive = measured(100.0, "m", "The height whose wind speed drives the turbine curve.")
    turbine_curve: list[tuple[NonNegative, Annotated[Number, Field(ge=0, le=1)]]] | None = Field(
        None, description="Pairs of wind speed in m/s and share of capacity, in place of the built-in curve."
    )
    capacity_mw: Positive | None = measured(
        None,
        "MW",
        "Each site's capacity, which power files do not state. Unset, the peak is rounded up to 2 MW turbines.",
    )
    utc_offset: Annotated[Number, Field(ge=-12, le=14, multiple_of=0.25)] | None = measured(
        None,
        "h",
        "The local standard time of files that do not state it. Unset, it follows from the site's coordinates.",
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not (self.files or self.points or self.sites):
            raise ValueError("give `files`, `points` or `sites`")
        if self.files and (self.points or self.sites):
            raise ValueError("`files` stands in place of `points` and `sites`; keep one or the other")
        if self.points and not (self.years and all(2007 <= year <= 2014 for year in self.years)):
            raise ValueError("`points` needs `years`, each from 2007 to 2014")
        if self.points and self.hub_height not in _API_HEIGHTS:
            heights = ", ".join(map(str, _API_HEIGHTS))
            raise ValueError(f"NREL's API has no `hub_height` of {self.hub_height:g} m; its heights are {heights}")
        if len(self.points) * len(self.years) + 2 * len(self.sites) > MOST_DOWNLOADS:
            raise ValueError(f"this is over the limit of {MOST_DOWNLOADS:,} downloads")
        speeds = [speed for speed, _ in self.turbine_curve or ()]
        if self.turbine_curve is not None and (len(speeds) < 2 or speeds != sorted(set(speeds))):
            raise ValueError("`turbine_curve` needs two or more pairs, in rising order of speed")
        return self


class NewYorkWindSettings(SeriesSettings):
    year: Annotated[Count, Field(ge=1970, le=2100)] = Field(description="The year, whose file is `Wind<year>.csv`.")

    @model_validator(mode="after")
    def _is_local(self) -> Self:
        if not self.files:
            raise ValueError("give `files`: the folder that holds `wind_config.csv` and the year's file")
        return self


class RtsGmlcSettings(SeriesSettings):
    """The series that comes with the built-in case. It needs no entry in a config."""


SOURCES: dict[str, type[SeriesSettings]] = {
    "table": TableSettings,
    "nyiso": NyisoSettings,
    "wind_toolkit": WindToolkitSettings,
    "new_york_wind": NewYorkWindSettings,
}


def parse_series(values: dict[str, Any]) -> SeriesSettings:
    return SOURCES.get(values["source"], RtsGmlcSettings).model_validate(values)


class DownloadSettings(Settings):
    nyiso_monthly: str = Field(
        "http://mis.nyiso.com/public/csv/{name}/{year}{month}01{name}_csv.zip",
        description="A month's zip. `name` is `pal` or `isolf`.",
    )
    nyiso_daily: str = Field(
        "https://oasis-postings.prod.nysdi.com/{folder}/CSV/{year}/{month}/{day}/{name}-{year}{month}{day}.csv",
        description="A day's CSV, used for the days that no zip holds. `folder` is `RT_ACTUAL_LOAD` or `ISO_LF`.",
    )
    wind_toolkit_api: str = Field(
        "https://developer.nlr.gov/api/wind-toolkit/v2/wind/wtk-download.csv", description="Wind speeds at a point."
    )
    wind_toolkit_sites: str = Field(
        "https://nrel-pds-wtk.s3.amazonaws.com/wtk-techno-economic/pywtk-data/{kind}/{folder}/{site}.nc",
        description="A site's NetCDF. `kind` is `met_data` or `fcst_data`, and `folder` is the site's number over 500.",
    )
    new_york_grid: str = Field(
        "https://raw.githubusercontent.com/boyuan276/NYgrid-python/64b008b5475deab6b361a21ca049ce225204bde8"
        "/data/grid/{name}",
        description="A table of the New York grid. `name` is its file's name.",
    )
    attempts: Annotated[Count, Field(ge=1, le=20)] = Field(5, description="Tries per file.")
    first_wait: NonNegative = measured(2.0, "s", "The wait after a failed try; it doubles each time.")
    timeout: Positive = measured(60.0, "s", "How long a server may stay silent. One try may take 30 times this.")

    @model_validator(mode="after")
    def _has_usable_addresses(self) -> Self:
        known = dict.fromkeys(("name", "year", "month", "day", "folder", "kind", "site"), "")
        for key, address in self:
            if isinstance(address, str):
                try:
                    address.format(**known)
                except (KeyError, IndexError, ValueError, AttributeError):
                    raise ValueError(f"`{key}` may only have these fields in braces: {', '.join(known)}") from None
                if not address.startswith(("http://", "https://")):
                    raise ValueError(f"`{key}` must start with http:// or https://; for local data use `files`")
        return self
