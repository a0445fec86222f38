"""A cleared point written into its PyPSA network."""

import json
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from riskclear.cases.bids import bid_names, is_bid
from riskclear.cases.importers.pypsa import from_pypsa, to_pypsa
from riskclear.cases.intervals import snapshot_minutes
from riskclear.cases.storage import STORAGE_LISTS
from riskclear.cases.tables import NetworkTables, branch_names
from riskclear.cases.what_ifs import catch_up
from riskclear.config.case import CASE
from riskclear.config.commitment import FleetSettings
from riskclear.config.day import DaySettings
from riskclear.cubes.labels import dimension_name, label
from riskclear.devices.storage_tables import cube_names
from riskclear.errors import InputError, listing, suggestion
from riskclear.markets import market_named
from riskclear.markets.descriptor import Market
from riskclear.markets.inputs import period_of

_PERIOD_SETTINGS = {"market", "time", "ramps", "window_hours", *DaySettings.model_fields, *FleetSettings.model_fields}


def solved_network(network: pypsa.Network, point: xr.Dataset, scheme: str | None = None) -> pypsa.Network:
    """`network` at the cleared time, with a point's dispatch, flows and prices where PyPSA keeps its own results.

    `point` is a result of `clear` or `settle`, or a cube with one case and one value of each swept setting selected.
    Prices are those of `scheme`; by default the last, which for the security markets is the S-LMP.
    """
    if open_dims := [dim for dim, size in point.status.sizes.items() if size > 1]:
        raise InputError(f"Select one point first: the cube still has several values of {listing(open_dims)}.")
    point = point.squeeze(point.status.dims)
    if point.dispatch.isnull().all():
        raise InputError(f"The point's status is {point.status.item()}, and it has no solution to export.")
    schemes = np.atleast_1d(point.scheme).tolist()
    market = market_named(json.loads(point.attrs["settings"])["market"])
    default = market.schemes[-1] if market.schemes[-1] in schemes else schemes[-1]
    if (scheme := scheme or default) not in schemes:
        raise InputError(f"The point has no scheme '{scheme}'. {suggestion(scheme, schemes)}")
    point = point.isel(scheme=schemes.index(scheme), missing_dims="ignore")
    tables = from_pypsa(network)
    if what_ifs := _swept_case_settings(point):
        catch_up(tables, what_ifs)
    meta = dict(tables.meta if what_ifs else network.meta)
    step_hours = snapshot_minutes(tables) / 60
    tables, point = _as_cleared(tables, point, market)
    solved = to_pypsa(tables, network.name)
    if "interval_objective" in point:
        solved.snapshot_weightings.loc[:, :] = step_hours
    names = dict(
        zip(
            ("lines", "transformers"),
            branch_names(np.array(solved.lines.index, str), np.array(solved.transformers.index, str)),
            strict=True,
        )
    )
    storage_names = dict(zip(STORAGE_LISTS, cube_names(*(tables[name].names for name in STORAGE_LISTS)), strict=True))
    in_service = solved.generators.index[solved.generators.active.astype(bool)]
    if missing := set(point.dispatch.dropna("generator", how="all").generator.values) - set(in_service):
        raise InputError(f"The point is from another network: this one has no generator {listing(sorted(missing))}.")

    def result(name: str, component: str, absent: float = 0.0) -> pd.DataFrame:
        values = pd.DataFrame(index=solved.snapshots)
        if name in point:
            array = point[name]
            values = pd.DataFrame(np.atleast_2d(array), solved.snapshots, array[array.dims[-1]].values)
        index = solved.c[component].static.index
        return (
            values.reindex(columns=(names | storage_names).get(component, index)).set_axis(index, axis=1).fillna(absent)
        )

    solved.generators_t.p = solved.generators_t.p_set = result("dispatch", "generators") + result(
        "forecast", "generators"
    )
    if "bid_served" in point:
        names["loads"] = np.where(is_bid(tables["loads"]), bid_names(tables["loads"]), "")
        _fix_bids(solved, result("bid_served", "loads"))
    solved.loads_t.p = solved.get_switchable_as_dense("Load", "p_set") * solved.loads.active
    if market.settings.load().commits_units:
        solved.generators_t.status = result("commitment", "generators")
    if market.products.sheds_load:
        solved.buses_t["load_shed"] = result("load_shed", "buses")
    solved.buses_t.marginal_price = result("price", "buses", float("nan"))
    for component in ("lines", "transformers"):
        solved.c[component].dynamic.p0 = flow = result("flow", component)
        solved.c[component].dynamic.p1 = -flow
    if not market.is_dc:
        solved.buses_t.v_mag_pu = result("voltage", "buses", float("nan"))
        solved.buses_t.v_ang = np.radians(result("angle", "buses", float("nan")))
        farms = (point.forecast * point.reactive_ratio).rename("farm_reactive")
        point = point.assign(farm_reactive=farms)
        solved.generators_t.q = result("reactive_dispatch", "generators") + result("farm_reactive", "generators")
        for component, (kind, name), (port, end) in product(
            ("lines", "transformers"), (("p", "active_flow"), ("q", "reactive_flow")), enumerate(("from", "to"))
        ):
            point = point.assign(at_end=point[name].sel(end=end, drop=True))
            solved.c[component].dynamic[f"{kind}{port}"] = result("at_end", component)
    links = solved.links
    solved.links_t.p0 = solved.links_t.p_set = flow = result("dc_flow", "links")
    delivered = flow * tables["links"].by_time("efficiency", 1, len(flow))
    solved.links_t.p1 = links.get("fixed_loss", 0) * links.active - delivered
    for further in tables["links"].further_ports:
        efficiency = tables["links"].by_time(f"efficiency{further}", 1, len(flow))
        solved.links_t[f"p{further}"] = -flow * efficiency * (links[f"bus{further}"] != "")
    if "storage_dispatch" in point:
        given, energy = result("storage_dispatch", "storage_units"), result("state_of_charge", "storage_units")
        solved.storage_units_t.p = solved.storage_units_t.p_set = given
        solved.storage_units_t.state_of_charge = energy
        for attribute, name in (("p_dispatch", "discharge"), ("p_store", "charge"), ("spill", "spill")):
            solved.storage_units_t[attribute] = result(f"storage_{name}", "storage_units")
        solved.stores_t.p = solved.stores_t.p_set = result("storage_dispatch", "stores")
        solved.stores_t.e = result("state_of_charge", "stores")
    for name in ("reserve_up", "reserve_down"):
        solved.generators[name] = result(name, "generators").iloc[0]
    summary = {"status": point.status.item(), "objective": point.objective.item(), "scheme": scheme}
    solved.meta = {**meta, "solution": summary}
    return solved


def _fix_bids(solved: pypsa.Network, served: pd.DataFrame) -> None:
    """PyPSA knows no bids, so what they are served becomes fixed load, as the generators' output does."""
    solved.loads_t.p_set = solved.get_switchable_as_dense("Load", "p_set") + served
    for column in ("bid_mw", "bid_price"):
        solved.loads.drop(columns=column, errors="ignore", inplace=True)
        solved.loads_t.pop(column, None)


def _swept_case_settings(point: xr.Dataset) -> dict[str, Any]:
    """By their names in the case. An axis that mixes kinds is labelled by text, so the values come from the sweep."""
    chosen = {}
    for name, values in json.loads(point.attrs["settings"]).get("sweep", {}).items():
        if name.startswith(CASE) and (dim := dimension_name(name)) in point.coords:
            by_label = {label(value): value for value in values}
            chosen[name.removeprefix(CASE)] = by_label[label(point[dim].item())]
    return chosen


def _as_cleared(network: NetworkTables, point: xr.Dataset, market: Market) -> tuple[NetworkTables, xr.Dataset]:
    """The network at the point's time, or at each of its intervals that has a schedule."""
    swept = {str(name): values.item() for name, values in point.coords.items() if not values.ndim}
    stated = {name: None if value == label(None) else value for name, value in swept.items()}
    stated |= json.loads(point.attrs["settings"])
    of_the_period = {name: value for name, value in stated.items() if name in _PERIOD_SETTINGS}
    period = period_of(network, market.settings.load().among(of_the_period))
    if period.is_moment:
        return period.tables.at(None), point
    point = point if "time" in point.dims else point.expand_dims("time")
    point = point.isel(time=np.flatnonzero(point.dispatch.notnull().any("generator")))
    labels = period.tables.labels.tolist()
    return period.tables.during(np.array([labels.index(time) for time in point.time.values])), point
