"""Simulated days beside the published results of PLEXOS and Prescient.

Those are in the folders `plexos` and `prescient` of `RISKCLEAR_TEST_DATA`.
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pandas as pd
import pypsa

from benchmarks.measure import header, row
from benchmarks.simulation import DATA, simulated
from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.day_ahead import Committed, DayAhead
from riskclear.readers.packages import rts_gmlc_folder

_COST, _SHED = "cost ($)", "shed load (MWh)"
_LONG_AGO = 1000
_THERMAL = ("Oil", "Coal", "NG", "Nuclear")
# Each series, and whether its output must be taken.
_SERIES = {
    "WIND/DAY_AHEAD_wind": False,
    "PV/DAY_AHEAD_pv": False,
    "RTPV/DAY_AHEAD_rtpv": True,
    "Hydro/DAY_AHEAD_hydro": True,
}


def plexos() -> None:
    """RTS-GMLC from 5 to 18 July 2020, under the settings of NREL's PLEXOS solution."""
    if not (folder := DATA / "plexos").is_dir():
        print("Skipped: RISKCLEAR_TEST_DATA names no folder with plexos.")
        return
    theirs = pd.read_csv(folder / "PLEXOS_DA_solution_cost.csv", index_col=0).to_numpy().reshape(14, -1).sum(axis=1)
    network, first_hour = (
        _plexos_network(folder / "inputs"),
        pd.read_csv(folder / "PLEXOS_DA_solution_commitment.csv").iloc[0],
    )
    network.generators["up_time_before"] = _LONG_AGO * first_hour.reindex(
        network.generators.index, fill_value=0
    ).astype(int)
    header("First state", "Ours ($)", "PLEXOS ($)", "Difference (%)", "From day 3 (%)", "Worst gap (%)", "Audit")
    with TemporaryDirectory() as scratch:
        network.export_to_netcdf(file := Path(scratch, "plexos.nc"))
        for title, state in (("PLEXOS's first hour", "case"), ("free", "free")):
            day_ahead = {"mip_gap": 0.001, "lookahead_hours": 0, "initial_state": state}
            cube = simulated({"file": str(file)}, day_ahead, {}, days=14, chunk_days=14)
            ours = cube.total_cost_by_day.values
            differences = (100 * (ours[first:].sum() / theirs[first:].sum() - 1) for first in (0, 2))
            row(
                title,
                f"{ours.sum():,.0f}",
                f"{theirs.sum():,.0f}",
                *differences,
                100 * cube.gap.item(),
                cube.audit.item(),
            )


def _plexos_network(inputs: Path) -> pypsa.Network:
    """No taps, losses, reserves, battery or solar thermal plant, and a DC line that is free within 100 MW."""
    units, buses, branches = (pd.read_csv(inputs / f"{name}.csv", index_col=0) for name in ("gen", "bus", "branch"))
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2020-07-05", periods=14 * 24, freq="h"))

    def series(name: str) -> pd.DataFrame:
        table = pd.read_csv(rts_gmlc_folder() / "timeseries_data_files" / f"{name}.csv")
        return table[(table.Month == 7) & table.Day.between(5, 18)].iloc[:, 4:].set_axis(network.snapshots)

    names, ends = buses.index.astype(str), branches[["From Bus", "To Bus"]].astype(str)
    network.add("Bus", names)
    network.add(
        "Line", ends.index, bus0=ends["From Bus"], bus1=ends["To Bus"], x=branches.X, s_nom=branches["Cont Rating"]
    )
    network.add("Link", "DC", bus0="113", bus1="316", p_nom=100, p_min_pu=-1)
    share = (buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")).to_numpy()
    demand = series("Load/DAY_AHEAD_regional_Load")[buses.Area.astype(str)].set_axis(names, axis=1) * share
    network.add("Load", names, bus=names, p_set=demand)
    for name, must_take in _SERIES.items():
        output = series(name)
        size, at = output.max().clip(lower=1), units["Bus ID"][output.columns].astype(str)
        network.add(
            "Generator", output.columns, bus=at, p_nom=size, p_max_pu=output / size, p_min_pu=must_take * output / size
        )
    _add_thermal_units(network, units[units.Fuel.isin(_THERMAL)])
    return network


def _add_thermal_units(network: pypsa.Network, units: pd.DataFrame) -> None:
    """Break points are rounded to 0.1 MW. Each start, and each stop, costs the fuel of a cold start."""
    output = (units.filter(like="Output_pct_").to_numpy() * units[["PMax MW"]].to_numpy()).round(1)
    fuel_price = units["Fuel Price $/MMBTU"]
    heat = (np.diff(output, prepend=0) * units.filter(regex="^HR_(avg|incr)_").to_numpy() / 1000).cumsum(axis=1)
    points = np.stack([output, heat * fuel_price.to_numpy()[:, None]], axis=-1)
    ramp, start = 60 * units["Ramp Rate MW/Min"] / output[:, -1], units["Start Heat Cold MBTU"] * fuel_price
    network.add(
        "Generator",
        units.index,
        bus=units["Bus ID"].astype(str),
        committable=True,
        p_nom=output[:, -1],
        p_min_pu=output[:, 0] / output[:, -1],
        cost_curve=[json.dumps({"points": curve.tolist()}) for curve in points],
        start_up_cost=start,
        shut_down_cost=start,
        min_up_time=np.ceil(units["Min Up Time Hr"]).astype(int),
        min_down_time=np.ceil(units["Min Down Time Hr"]).astype(int),
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
    )


def prescient() -> None:
    """Prescient's one-bus week from 10 July 2020: a 36-hour commitment, and hourly dispatch over four hours."""
    if not (folder := DATA / "prescient").is_dir():
        print("Skipped: RISKCLEAR_TEST_DATA names no folder with prescient.")
        return
    weeks = {
        "Prescient": prescients_week(folder),
        "Ours, on its commitment": week_on_prescients_commitment(folder),
        "Ours": _our_week(folder),
    }
    days = pd.concat(weeks, axis=1)
    header("Day", *(f"{who}: {what}" for who, what in days))
    for day, values in pd.concat([days, days.sum().to_frame("All").T]).iterrows():
        row(day, *(f"{value:,.2f}" for value in values))


def prescients_week(folder: Path) -> pd.DataFrame:
    days = pd.read_csv(folder / "one_bus_results" / "daily_summary.csv", index_col=0)
    return pd.DataFrame({_COST: days["Fixed costs"] + days["Generation costs"], _SHED: days["Load shedding"]})


def week_on_prescients_commitment(folder: Path) -> pd.DataFrame:
    """Only the search for a commitment is replaced, which leaves real time and the accounts to be compared."""
    units = pd.read_csv(folder / "one_bus_results" / "thermal_detail.csv", parse_dates=["Date"])
    units.index = units.Date + pd.to_timedelta(units.Hour, "h")
    theirs = units.pivot(columns="Generator", values="Unit State")

    def commit(market: DayAhead, _: Clock) -> Committed:
        on = theirs.reindex(pd.to_datetime(market.day.times), method="ffill")
        on = on.reindex(columns=market.day.generators.names, fill_value=True)
        return Committed("unproven", market.dispatch(on.to_numpy(bool)), bound=0)

    with mock.patch.object(DayAhead, "commit", commit):
        return _our_week(folder)


def _our_week(folder: Path) -> pd.DataFrame:
    day_ahead, real_time = {"mip_gap": 1e-4}, {"lookahead_hours": 3, "fast_start": 0}
    cube = simulated({"file": str(folder / "one_bus")}, day_ahead, real_time, time="2020-07-10", days=7, voll=1e4)
    assert cube.audit.item() == "passed"
    cost = cube.production_cost_by_day + cube.switching_cost_by_day
    days = pd.to_datetime(cube.day.values).strftime("%Y-%m-%d")
    return pd.DataFrame({_COST: cost.values, _SHED: cube.unserved_energy_by_day.values}, days)


BENCHMARKS = {"plexos": plexos, "prescient": prescient}
