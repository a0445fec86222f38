"""pandapower networks, through the MATPOWER case that pandapower itself builds for its optimal power flow."""

import json
import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from pandapower.auxiliary import _init_rundcopp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_brch import BR_B_ASYM, BR_G, BR_G_ASYM, BR_R_ASYM, BR_X_ASYM

from riskclear.errors import InputError, listing
from riskclear.readers.matlab import Field, Matrix
from riskclear.readers.matpower import MatpowerCase, case_from_fields

_REFUSED = ("tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "bus_dc", "load_dc", "source_dc")
_UNIT_LOOKUPS = ("ext_grid", "gen", "sgen_controllable", "load_controllable", "storage_controllable", "xward")
# pandapower writes a missing limit as 1e9.
_UNLIMITED = 1e8
_PMAX, _PMIN, _RATE_A, _RATE_B, _RATE_C = 8, 9, 5, 6, 7


def convert_pandapower(content: dict[str, Any], source: str) -> tuple[MatpowerCase, list[str]]:
    """The case, and notes on what the conversion did."""
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    try:
        net = pandapower.from_json_string(json.dumps(content), convert=True)
    except Exception as error:  # pandapower raises whatever pandas raised
        raise InputError(f"{source}: pandapower cannot read it: {error}") from None
    for table in _REFUSED:
        if table in net and len(present := net[table].index[net[table].in_service]):
            raise InputError(f"{source}: no market here models the {table} elements {listing(present)}.")
    notes = (
        []
        if len(net.poly_cost) + len(net.pwl_cost)
        else ["The network has no costs, so as in pandapower every MW costs 1."]
    )
    if len(net.get("controller", ())):
        notes.append("Skipped the network's controllers, which take no part in an optimal power flow.")
    lines, line_costs = _take_dc_lines(net, source)
    try:
        # The steps of `rundcopp`. The public `to_ppc` would also demand the limits that only an AC optimum needs.
        _init_rundcopp_options(net, check_connectivity=True, switch_rx_ratio=0.5, delta=1e-10, trafo3w_losses="hv")
        _, ppc = _pd2ppc(net)
    except Exception as error:
        raise InputError(f"{source}: pandapower cannot set up its optimal power flow: {error}") from None
    bus, gen, branch = ppc["bus"][:, :13].copy(), ppc["gen"][:, :10].copy(), ppc["branch"][:, :13].real.copy()
    gen[:, [_PMAX, _PMIN]] = np.where(
        np.abs(gen[:, [_PMAX, _PMIN]]) < _UNLIMITED, gen[:, [_PMAX, _PMIN]].round(8), [np.inf, -np.inf]
    )
    branch[:, _RATE_A], branch[:, [_RATE_B, _RATE_C]] = np.nan_to_num(branch[:, _RATE_A]), 0
    asymmetry = np.abs(ppc["branch"][:, [BR_R_ASYM, BR_X_ASYM, BR_G_ASYM, BR_B_ASYM]]).max(axis=1)
    row_of_bus = net._pd2ppc_lookups["bus"]
    fields: dict[str, Field] = {
        name: Matrix.of(values)
        for name, values in {
            "baseMVA": ppc["baseMVA"],
            "bus": bus,
            "gen": gen,
            "branch": branch,
            "branch_shunt": np.column_stack([ppc["branch"][:, BR_G].real, asymmetry > 1e-9]),
            "gencost": ppc["gencost"],
            "dcline": [_dc_line(line, row_of_bus) for line in lines.itertuples()],
            "dclinecost": [[2, 0, 0, 2, line_costs.get(index, 0.0), 0] for index in lines.index],
        }.items()
    }
    labels = {
        "bus": _bus_labels(net, len(bus), source, notes),
        "gen": _unit_labels(net, len(gen)),
        "branch": _branch_labels(net, ppc["internal"]["branch_is"]),
        "dcline": [f"dcline {index}" for index in lines.index],
    }
    return replace(case_from_fields(fields, source), labels=labels), notes


def _take_dc_lines(net: Any, source: str) -> tuple[pd.DataFrame, dict[int, float]]:
    """Remove the DC lines and their costs, which pandapower's converter leaves out or gives to the wrong unit."""
    lines, costs = net.dcline[net.dcline.in_service], net.poly_cost[net.poly_cost.et == "dcline"]
    if (net.pwl_cost.et == "dcline").any() or costs[["cp0_eur", "cp2_eur_per_mw2"]].values.any():
        raise InputError(f"{source}: a dcline's cost must be proportional to its flow.")
    if len(unlimited := lines.index[lines.max_p_mw.isna()]):
        raise InputError(f"{source}: dcline {unlimited[0]} has no max_p_mw.")
    net.dcline, net.poly_cost = net.dcline.iloc[:0], net.poly_cost.drop(costs.index)
    return lines, dict(zip(costs.element, costs.cp1_eur_per_mw, strict=True))


def _dc_line(line: Any, row_of_bus: np.ndarray) -> list[float]:
    """pandapower's rule: sent = (1 + loss) · received + fixed loss, the way of the set point, up to the limit."""
    gain, fixed, limit = 1 + line.loss_percent / 100, line.loss_mw, line.max_p_mw
    low, high = (fixed, limit) if line.p_mw > 0 else (max(-limit, fixed - gain * limit), 0)
    ends = row_of_bus[line.from_bus], row_of_bus[line.to_bus]
    return [*ends, 1, 0, 0, 0, 0, 1, 1, low, high, 0, 0, 0, 0, fixed / gain, 1 - 1 / gain]


def _bus_labels(net: Any, count: int, source: str, notes: list[str]) -> list[str]:
    rows = pd.Series(net._pd2ppc_lookups["bus"][net.bus.index], net.bus.index)[net.bus.in_service]
    loaded = net.load.bus[net.load.in_service & (net.load.p_mw != 0)]
    if len(stranded := rows.index[(rows >= count) & rows.index.isin(loaded)]):
        raise InputError(f"{source}, bus {stranded[0]}: no generator in service can reach this bus's demand.")
    if len(unused := net.bus.index.difference(rows.index[rows < count])):
        notes.append(f"Left out buses that are out of service or isolated: {listing(unused)}.")
    rows = rows[rows < count].sort_index()
    if rows.duplicated().any():
        notes.append(
            "Merged these buses into lower-numbered ones across closed switches: "
            f"{listing(rows.index[rows.duplicated()])}."
        )
    named = {row: str(index) for index, row in rows.drop_duplicates().items()}
    return [named.get(row, f"auxiliary {row}") for row in range(count)]


def _unit_labels(net: Any, count: int) -> list[str]:
    named = {}
    for lookup in _UNIT_LOOKUPS:
        rows = net._pd2ppc_lookups.get(lookup)
        for index, row in enumerate(() if rows is None else rows):
            named[row] = f"{lookup.removesuffix('_controllable')} {index}"
    return [named.get(row, f"auxiliary {row}") for row in range(count)]


def _branch_labels(net: Any, in_service: np.ndarray) -> list[str]:
    labels = np.empty(len(in_service), object)
    for table, (first, last) in net._pd2ppc_lookups["branch"].items():
        indices = [str(index) for index in net[table].index]
        if table == "trafo3w":
            indices = [f"{index} {side}" for side in ("hv", "mv", "lv") for index in indices]
        elif table == "switch":
            indices = [str(index) for index in net.switch.index[net._impedance_bb_switches]]
        labels[first:last] = [f"{table} {index}" for index in indices]
    return labels[in_service].tolist()
