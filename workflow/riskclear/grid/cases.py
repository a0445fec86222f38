"""From a case's settings to its checked network."""

import logging

import numpy as np

from riskclear.config.case import CaseSettings
from riskclear.cubes.netcdf import FORMAT_VERSION
from riskclear.errors import listing
from riskclear.files import checksum
from riskclear.grid.from_matpower import tables_from_matpower
from riskclear.grid.from_tables import dc_grid
from riskclear.grid.sources import source_files
from riskclear.grid.tables import NetworkTables
from riskclear.readers.matpower import read_matpower

logger = logging.getLogger(__name__)

PGLIB_ZERO_REACTANCE = 1e-5


def load_tables(case: CaseSettings) -> NetworkTables:
    (path,) = source_files(case)
    network = tables_from_matpower(read_matpower(path))
    source = f"PGLib-OPF {case.pglib}" if case.pglib else case.builtin or str(path)
    network.meta |= {"format_version": FORMAT_VERSION, "source": source, "checksums": {source: checksum(path)}}
    # Nobody can correct a file inside a package, so PGLib's few such branches are repaired unasked.
    if reactance := case.zero_reactance or (PGLIB_ZERO_REACTANCE if case.pglib else None):
        _replace_zero_reactance(network, reactance)
    _scale(network, "loads", ("p_set", "q_set"), case.load_scale)
    for branches in ("lines", "transformers"):
        _scale(network, branches, ("s_max_pu", "s_emergency", "s_drastic"), case.rating_scale)
    for note in dc_grid(network).notes:
        logger.info(note)
    return network


def _scale(network: NetworkTables, component: str, columns: tuple[str, ...], factor: float) -> None:
    table = network[component]
    for column in columns:
        table.columns[column] = table.columns[column] * factor


def _replace_zero_reactance(network: NetworkTables, per_unit: float) -> None:
    lines, transformers, buses = network["lines"], network["transformers"], network["buses"]
    voltage = dict(zip(buses.names, buses.numbers("v_nom", 1), strict=True))
    line_unit = np.array([voltage[bus] ** 2 for bus in lines.text("bus0")])
    for table, unit in ((lines, line_unit), (transformers, transformers.numbers("s_nom"))):
        zero = (table.numbers("x") == 0) & table.flags("active", True)
        if zero.any():
            table.columns["x"] = np.where(zero, per_unit * unit / network.meta["base_mva"], table.numbers("x"))
            network.note(
                f"Gave a reactance of {per_unit:g} per unit to branches with none: {listing(table.names[zero])}."
            )
