"""The functions for notebooks: load a case, clear it, settle it."""

from pathlib import Path
from typing import Any

import pypsa
import xarray as xr

from riskclear.config.case import CaseSettings
from riskclear.config.messages import validate
from riskclear.cubes.record import Record
from riskclear.errors import InputError
from riskclear.grid.cases import load_tables
from riskclear.grid.contingencies import outages_for
from riskclear.grid.from_tables import dc_grid
from riskclear.grid.pypsa_io import from_pypsa, to_pypsa
from riskclear.grid.sources import case_source
from riskclear.study.clear_point import clear_point, trace_frontier
from riskclear.study.settle_point import settle_point
from riskclear.study.solved_network import solved_network
from riskclear.study.sweep import expand

__all__ = ["clear", "load_case", "settle", "solved_network"]


def load_case(source: str | Path, **options: Any) -> pypsa.Network:
    """A PGLib or built-in case by name, or a case file. `options` are case settings, such as `load_scale`."""
    is_file = isinstance(source, Path) or bool(Path(source).suffix) or Path(source).exists()
    case = validate(CaseSettings, ({"file": source} if is_file else case_source(str(source))) | options)
    return to_pypsa(load_tables(case), Path(source).stem)


def clear(network: pypsa.Network, market: str, **settings: Any) -> xr.Dataset:
    """Schedule and prices of one market. `settings` are those of a study in the config."""
    (checked,) = expand({"market": market, **settings}, {}, 1).points.values()
    tables = from_pypsa(network)
    outages = outages_for(dc_grid(tables), checked)
    cleared = clear_point(tables, outages, checked).to_xarray()
    if checked.frontier_setting():
        cleared.update(trace_frontier(tables, outages, checked).to_xarray())
    return cleared


def settle(network: pypsa.Network, cleared: xr.Dataset) -> xr.Dataset:
    """The result of `clear` with every payment and the audit's verdict added: one point of a cube."""
    if "settings" not in cleared.attrs or "audit" in cleared:
        raise InputError("settle takes a result of clear. A cube, or a result of settle, is settled already.")
    tables, record = from_pypsa(network), Record.from_xarray(cleared)
    grid = dc_grid(tables)
    for dim, elements in (("bus", grid.buses), ("branch", grid.branches), ("generator", grid.generators)):
        if record.labels[dim].tolist() != elements.names.tolist():
            raise InputError(f"This is not the network that was cleared: their {dim} names differ.")
    return settle_point(tables, record).to_xarray()
