"""The built-in case `rts_gmlc`: NREL's RTS-GMLC for the year 2020, with PGLib-UC's thermal units."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskclear.cases.importers.matpower import tables_from_matpower
from riskclear.cases.importers.pglib_uc import commitment_columns
from riskclear.cases.tables import NetworkTables
from riskclear.config.series import RTS_GMLC_WIND
from riskclear.readers.json_file import read_json
from riskclear.readers.matlab import Matrix
from riskclear.readers.matpower import case_from_fields
from riskclear.readers.packages import rts_gmlc_files
from riskclear.readers.pglib_uc import parse_instance
from riskclear.readers.rts_gmlc import read_profiles, read_source_table

SOURCE = "rts_gmlc"
_TONNES_PER_POUND = 0.45359237e-3
_BUS_TYPES = {"PQ": 1, "PV": 2, "Ref": 3}
# Each folder of profiles, and whether its output must be taken.
_PROFILES = {"WIND": False, "PV": False, "CSP": False, "RTPV": True, "Hydro": True}


def rts_gmlc_tables() -> NetworkTables:
    bus, gen = read_source_table("bus"), read_source_table("gen")
    network = _wires(bus, read_source_table("branch"), read_source_table("dc_branch"))
    network["buses"].columns |= {
        "x": bus.lng.to_numpy(),
        "y": bus.lat.to_numpy(),
        "long_name": bus["Bus Name"].to_numpy(str),
    }
    network.meta |= {"commitment": "relaxed", "series": {"wind": RTS_GMLC_WIND}}
    _add_loads(network, bus)
    _add_thermal_units(network, gen)
    for folder, must_take in _PROFILES.items():
        _add_profiled_units(network, gen, folder, must_take)
    condensers = gen[gen["Unit Type"] == "SYNC_COND"]
    network["generators"].append(condensers.index.to_numpy(str), p_nom=0.0, **_unit_columns(condensers))
    network.note(
        "As in PGLib-UC, the 50 MW battery 313_STORAGE_1 is left out, and the solar thermal plant has no store."
    )
    network.note("RTS-GMLC names no time zone; its clock is taken as UTC. Its wind is from NREL's WWSIS-2 study.")
    return network


def _matrix(frame: pd.DataFrame, *columns: str | float) -> Matrix:
    return Matrix.of(np.column_stack([frame[c] if isinstance(c, str) else np.full(len(frame), c) for c in columns]))


def _wires(bus: pd.DataFrame, branch: pd.DataFrame, dc: pd.DataFrame) -> NetworkTables:
    bus = bus.assign(number=bus.index, kind=bus["Bus Type"].map(_BUS_TYPES))
    dc = dc.assign(reverse=-dc["MW Load"])
    fields = {
        "baseMVA": Matrix.of(100),
        "bus": _matrix(bus, "number", "kind", "MW Load", "MVAR Load", "MW Shunt G", "MVAR Shunt B",
                       "Area", "V Mag", "V Angle", "BaseKV", "Zone", 1.05, 0.95),
        "branch": _matrix(branch, "From Bus", "To Bus", "R", "X", "B", "Cont Rating",
                          "LTE Rating", "STE Rating", "Tr Ratio", 0, 1),
        "branch_outage": _matrix(branch, "Perm OutRate", "Duration"),
        "dcline": _matrix(dc, "From Bus", "To Bus", 1, 0, 0, 0, 0, 1, 1, "reverse", "MW Load", 0, 0, 0, 0, 0, 0),
        "gen": Matrix.of([]),
        "gencost": Matrix.of([]),
    }  # fmt: skip
    labels = {"branch": branch.index.tolist(), "dcline": dc.index.tolist()}
    network = tables_from_matpower(replace(case_from_fields(dict(fields), SOURCE), labels=labels))
    del network.components["generators"]
    return network


def _add_loads(network: NetworkTables, bus: pd.DataFrame) -> None:
    """Each area's day-ahead forecast, shared among its buses as their peak loads are."""
    by_area, loads = read_profiles("Load"), network["loads"]
    network.snapshots = by_area.index.to_numpy()
    area = bus.Area.loc[loads.names.astype(int)]
    level = by_area[area.astype(str)].to_numpy() / bus.groupby("Area")["MW Load"].sum()[area].to_numpy()
    for column in ("p_set", "q_set"):
        loads.vary(column, np.arange(len(loads)), level * loads.numbers(column))


def _unit_columns(units: pd.DataFrame) -> dict[str, np.ndarray]:
    return {
        "bus": units["Bus ID"].to_numpy(str),
        "carrier": units["Category"].str.lower().to_numpy(str),
        "control": np.full(len(units), "PV"),
        "q_min": units["QMin MVAR"].to_numpy(float),
        "q_max": units["QMax MVAR"].to_numpy(float),
        "v_set": units["V Setpoint p.u."].to_numpy(),
        "outage_rate": 8760 / np.where(units["MTTF Hr"] > 0, units["MTTF Hr"], np.inf),
        "outage_duration": units["MTTR Hr"].to_numpy(float),
        "co2_rate": _heat_rate(units) * units["Emissions CO2 Lbs/MMBTU"].to_numpy(float) * _TONNES_PER_POUND,
    }


def _heat_rate(units: pd.DataFrame) -> np.ndarray:
    """The mean at full output, in MMBtu/MWh. The table gives it for the minimum, and then for each further step."""
    steps = np.diff(units.filter(like="Output_pct_").to_numpy(float), prepend=0)
    btu_per_kwh = units.filter(regex="^HR_(avg|incr)_").to_numpy(float)
    return np.nansum(steps * btu_per_kwh, axis=1) / 1000


def _add_thermal_units(network: NetworkTables, gen: pd.DataFrame) -> None:
    file = rts_gmlc_files()[-1]
    thermal = parse_instance(read_json(file), str(file)).thermal_generators
    units = gen[gen.index.isin(thermal)]
    columns = commitment_columns([thermal[name] for name in units.index]) | _unit_columns(units)
    # PGLib-UC's ramp limits are a third of the source's hourly rates; these are the source's.
    columns["ramp_limit_up"] = columns["ramp_limit_down"] = (
        60 * units["Ramp Rate MW/Min"] / units["PMax MW"]
    ).to_numpy()
    network["generators"].append(units.index.to_numpy(str), **columns)


def _add_profiled_units(network: NetworkTables, gen: pd.DataFrame, folder: str, must_take: bool) -> None:
    output, generators = read_profiles(folder), network["generators"]
    units, names = gen.loc[output.columns], output.columns.to_numpy(str)
    size = units["PMax MW"].to_numpy(float)
    farm = {"is_farm": True, "site": names} if folder == "WIND" else {}
    rows = generators.append(names, p_nom=size, **_unit_columns(units), **farm)
    share = np.minimum(output.to_numpy() / size, 1)
    generators.vary("p_max_pu", rows, share)
    if must_take:
        generators.vary("p_min_pu", rows, share)
