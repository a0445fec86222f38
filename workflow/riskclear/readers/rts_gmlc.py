"""The tables and series of RTS-GMLC, as its data package installs them."""

from typing import Literal

import pandas as pd

from riskclear.readers.packages import rts_gmlc_folder

_FILES = {
    "WIND": "wind",
    "PV": "pv",
    "RTPV": "rtpv",
    "Hydro": "hydro",
    "CSP": "Natural_Inflow",
    "Load": "regional_Load",
}


def read_source_table(name: str) -> pd.DataFrame:
    return pd.read_csv(rts_gmlc_folder() / "SourceData" / f"{name}.csv", index_col=0)


def read_profiles(folder: str, market: Literal["DAY_AHEAD", "REAL_TIME"] = "DAY_AHEAD") -> pd.DataFrame:
    """MW by the start of each interval. The data name no time zone, so their clock is taken as UTC."""
    frame = pd.read_csv(rts_gmlc_folder() / "timeseries_data_files" / folder / f"{market}_{_FILES[folder]}.csv")
    period = pd.Timedelta(days=1) / frame.Period.max()
    frame.index = pd.to_datetime(frame[["Year", "Month", "Day"]]) + (frame.Period - 1) * period
    return frame.drop(columns=["Year", "Month", "Day", "Period"]).astype(float)
