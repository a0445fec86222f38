"""The New York grid's tables as a network: committable units, interface limits and DC lines."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from riskclear.arrays import Floats, is_first
from riskclear.cases.importers.matpower import tables_from_matpower
from riskclear.cases.tables import NetworkTables
from riskclear.readers.matlab import Matrix
from riskclear.readers.matpower import case_from_fields
from riskclear.readers.new_york_files import PLACES_FILE
from riskclear.readers.new_york_grid import read_new_york_table
from riskclear.readers.table import Table

_ZONES = list("ABCDEFGHIJK")
_UNLIMITED = 9999
_OFF, _COMMITTABLE, _ALWAYS_ON = -1, 1, 2
_CARRIERS = {
    "NG": "gas",
    "FO2": "oil",
    "FO6": "oil",
    "KER": "oil",
    "BIT": "coal",
    "UR": "nuclear",
    "WAT": "hydro",
    "WND": "wind",
    "SUN": "solar",
}


def new_york_tables(files: Sequence[Path], source: str) -> NetworkTables:
    tables = {file.name: read_new_york_table(file) for file in files}
    bus, gen, branch, dc = (tables[f"{name}_prop.csv"] for name in ("bus", "gen", "branch", "dcline"))
    for table, columns in ((gen, "GEN_BUS"), (branch, "F_BUS T_BUS"), (dc, "DC_F_BUS DC_T_BUS")):
        for column in columns.split():
            known = np.isin(table.numbers(column), bus.numbers("BUS_I"))
            table.require(known, column, "it must be a bus of bus_prop.csv")
    for table, column in ((bus, "BUS_I"), (gen, "GEN_NAME"), (dc, "DC_NAME")):
        table.require(is_first(table.text(column)), column, "each row needs its own name")
    bus.require(np.array(bus.text("BUS_ZONE")) != "", "BUS_ZONE", "each bus needs its zone, or its neighbour's name")
    # Zones A to K are areas 1 to 11, as in NYISO's load series. The neighbours are area 0.
    area = np.array([_ZONES.index(zone) + 1 if zone in _ZONES else 0 for zone in map(str.upper, bus.text("BUS_ZONE"))])
    demand, reactive = (np.round(bus.numbers(column), 6) * (area > 0) for column in ("PD", "QD"))
    fields = {
        "baseMVA": Matrix.of(100),
        "bus": _matrix(bus, "BUS_I", "BUS_TYPE", demand, reactive, "GS", "BS", area, "VM", "VA", "BASE_KV", "ZONE",
                       "VMAX", "VMIN"),
        "branch": _matrix(branch, "F_BUS", "T_BUS", "BR_R", "BR_X", "BR_B", "RATE_A", "RATE_B", "RATE_C", "TAP",
                          "SHIFT", "BR_STATUS"),
        "gen": _matrix(gen, "GEN_BUS", "PG", "QG", "QMAX", "QMIN", "VG", "MBASE", "GEN_STATUS", "PMAX", "PMIN"),
        "gencost": _costs(tables["gencost_prop.csv"], gen),
        "dcline": _matrix(dc, "DC_F_BUS", "DC_T_BUS", "DC_BR_STATUS", 0, 0, 0, 0, 1, 1, "DC_PMIN", "DC_PMAX",
                          0, 0, 0, 0, "LOSS0", "LOSS1"),
    }  # fmt: skip
    labels = {"gen": gen.text("GEN_NAME"), "dcline": dc.text("DC_NAME")}
    network = tables_from_matpower(replace(case_from_fields(dict(fields), source), labels=labels))
    _add_commitment(network, gen)
    network.meta["interfaces"] = _interfaces(tables["if_lims_prop.csv"], tables["if_map_prop.csv"], len(branch))
    if PLACES_FILE in tables:
        _add_places(network, tables[PLACES_FILE])
    if neighbours := np.abs(bus.numbers("PD")[area == 0]).sum():
        network.note(f"Left out the neighbours' own load, {neighbours:,.0f} MW. Their exchange is priced as imports.")
    network.note("The tables have no profiles, so units that follow no series offer their full capacity at every hour.")
    return network


def _matrix(table: Table, *columns: str | float | np.ndarray) -> Matrix:
    values = [table.numbers(c) if isinstance(c, str) else np.broadcast_to(c, len(table)) for c in columns]
    return replace(Matrix.of(np.column_stack(values)), lines=table.lines)


def _costs(cost: Table, gen: Table) -> Matrix:
    """In the order of the units, whatever their own."""
    names = cost.names("GEN_NAME", gen.text("GEN_NAME"))
    cost.require(is_first(names), "GEN_NAME", "a unit has one cost")
    gen.require(np.isin(gen.text("GEN_NAME"), names), "GEN_NAME", "each unit needs a row in gencost_prop.csv")
    for column in ("MODEL", "NCOST"):
        cost.require(cost.numbers(column) == 2, column, "these tables hold linear costs, so it must be 2")
    row_of = {name: row for row, name in enumerate(names)}
    values = _matrix(cost, "MODEL", "STARTUP", "SHUTDOWN", "NCOST", "COST_1", "COST_0").values
    return Matrix.of(values[[row_of[name] for name in gen.text("GEN_NAME")]])


def _add_commitment(network: NetworkTables, gen: Table) -> None:
    units, key = network["generators"], gen.numbers("CMT_KEY")
    gen.require(np.isin(key, (_OFF, _COMMITTABLE, _ALWAYS_ON)), "CMT_KEY", "it must be -1 (off), 1 (free) or 2 (on)")
    for column in ("RAMP_AGC", "MIN_UP_TIME", "MIN_DOWN_TIME"):
        gen.require(gen.numbers(column) >= 0, column, "it cannot be negative")
    size = np.where(units.numbers("p_nom") > 0, units.numbers("p_nom"), 1)
    ramp: Floats = np.where(gen.numbers("RAMP_AGC") > 0, 60 * gen.numbers("RAMP_AGC") / size, np.nan)
    # The tables state no limit for the hour of a start or a stop, so it is an hour's ramp, or the minimum output.
    edge = np.where(key == _COMMITTABLE, np.maximum(ramp, units.numbers("p_min_pu")), np.nan)
    units.columns |= {
        "active": units.flags("active", True) & (key != _OFF),
        "carrier": np.array([_CARRIERS.get(fuel.upper(), fuel.lower()) for fuel in gen.text("FUEL_TYPE")]),
        "committable": key == _COMMITTABLE,
        "min_up_time": np.ceil(gen.numbers("MIN_UP_TIME")).astype(int),
        "min_down_time": np.ceil(gen.numbers("MIN_DOWN_TIME")).astype(int),
        "ramp_limit_up": ramp,
        "ramp_limit_down": ramp,
        "ramp_limit_start_up": edge,
        "ramp_limit_shut_down": edge,
    }
    network.meta |= {"commitment": "relaxed", "states_initial_conditions": False}


def _interfaces(limits: Table, members: Table, branch_count: int) -> dict[str, dict[str, object]]:
    numbers, lower, upper = (limits.numbers(column) for column in ("IF_I", "IF_MIN", "IF_MAX"))
    owner, branch, way = (members.numbers(column) for column in ("IF_I", "BR_IDX", "BR_DIR"))
    names = [f"{start}-{end}" for start, end in zip(limits.text("FROM_ZONE"), limits.text("TO_ZONE"), strict=True)]
    limits.require(is_first(names) & is_first(numbers.tolist()), "IF_I", "each interface is listed once")
    limits.require(np.isin(numbers, owner), "IF_I", "each interface needs branches in if_map_prop.csv")
    limits.require(lower <= upper, "IF_MIN", "it cannot be above IF_MAX")
    members.require(np.isin(owner, numbers), "IF_I", "it must be an interface of if_lims_prop.csv")
    members.require(np.isin(branch, np.arange(branch_count)), "BR_IDX", "it must be a row of branch_prop.csv, from 0")
    members.require(np.abs(way) == 1, "BR_DIR", "it must be 1 or -1")
    return {
        name: {
            "branches": {f"{row + 1:.0f}": sign for row, sign in zip(branch[mine], way[mine], strict=True)},
            "lower": low if low > -_UNLIMITED else -np.inf,
            "upper": high if high < _UNLIMITED else np.inf,
        }
        for name, mine, low, high in zip(names, numbers[:, None] == owner, lower, upper, strict=True)
    }


def _add_places(network: NetworkTables, places: Table) -> None:
    row_of = {f"{number:.0f}": row for row, number in enumerate(places.numbers("idx"))}
    buses = network["buses"]
    buses.require(np.isin(buses.names, list(row_of)), f"it has no row in {places.source}")
    rows = [row_of[name] for name in buses.names.tolist()]
    buses.columns |= {
        "x": places.numbers("xcoord")[rows],
        "y": places.numbers("ycoord")[rows],
        "long_name": np.array(places.text("name"))[rows],
    }
