"""The built-in case `texas`: Birchfield et al.'s synthetic 2,000-bus grid, with its area loads for 2016."""

import re

import numpy as np

from riskclear.arrays import sum_by
from riskclear.cases.importers.matpower import tables_from_matpower
from riskclear.cases.tables import NetworkTables
from riskclear.errors import InputError
from riskclear.readers.matpower import read_matpower
from riskclear.readers.packages import texas_files

_AREA_LOAD = re.compile(r"^\s*(\d+)\s+\S+\s+CT_TAREALOAD\s+(\d+)\s+CT_LOAD_ALL_P\s+CT_REP\s+([\d.]+)", re.MULTILINE)
_HOURS, _AREAS = 8784, 8


def texas_tables() -> NetworkTables:
    case, changes = texas_files()
    network = tables_from_matpower(read_matpower(case))
    hour, area, megawatts = np.array(_AREA_LOAD.findall(changes.read_text(encoding="latin-1")), float).reshape(-1, 3).T
    by_area = np.full((_HOURS, _AREAS), np.nan)
    by_area[hour.astype(int) - 1, area.astype(int) - 1] = megawatts
    if np.isnan(by_area).any():
        raise InputError(f"{changes}: it should give the load of {_AREAS} areas in {_HOURS:,} hours.")
    network.snapshots = (np.datetime64("2016-01-01T00") + np.arange(_HOURS)).astype("M8[ns]")
    buses, loads, units = network["buses"], network["loads"], network["generators"]
    area_of_load = buses.numbers("area")[buses.rows(loads.text("bus"))].astype(np.intp) - 1
    level = (by_area / sum_by(area_of_load, loads.numbers("p_set"), _AREAS))[:, area_of_load]
    for column in ("p_set", "q_set"):
        loads.vary(column, np.arange(len(loads)), level * loads.numbers(column))
    units.columns["is_farm"] = np.isin(units.text("carrier"), ("wind", "solar"))
    units.columns["p_min_pu"] = np.where(units.columns["is_farm"], 0, units.numbers("p_min_pu"))
    network.note("The Texas loads name no time zone; their clock is taken as UTC.")
    network.note("Wind and solar plants have no profiles: each one's forecast is its maximum, and it can be curtailed.")
    return network
