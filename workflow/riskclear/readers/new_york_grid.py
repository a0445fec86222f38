"""The tables of the public 57-bus New York grid (NYgrid), which have MATPOWER's columns and units."""

from pathlib import Path

from riskclear.readers.table import Table, parse_table
from riskclear.readers.text import read_text

COLUMNS = {
    "bus_prop.csv": "BUS_I BUS_TYPE PD QD GS BS VM VA BASE_KV ZONE VMAX VMIN BUS_ZONE",
    "branch_prop.csv": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "gen_prop.csv": "GEN_NAME GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN RAMP_AGC UNIT_TYPE FUEL_TYPE "
    "CMT_KEY MIN_UP_TIME MIN_DOWN_TIME",
    "gencost_prop.csv": "GEN_NAME MODEL STARTUP SHUTDOWN NCOST COST_1 COST_0",
    "dcline_prop.csv": "DC_NAME DC_F_BUS DC_T_BUS DC_BR_STATUS DC_PMIN DC_PMAX LOSS0 LOSS1",
    "if_lims_prop.csv": "IF_I IF_MIN IF_MAX FROM_ZONE TO_ZONE",
    "if_map_prop.csv": "IF_I BR_IDX BR_DIR",
    "npcc_new.csv": "idx name xcoord ycoord",
}


def read_new_york_table(path: Path) -> Table:
    return parse_new_york_table(path.name, read_text(path, names_matter=True), str(path))


def parse_new_york_table(file_name: str, text: str, source: str) -> Table:
    return parse_table(text, source, COLUMNS[file_name].split(), ignores_others=True)
