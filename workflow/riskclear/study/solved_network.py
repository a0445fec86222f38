"""A cleared point written into its PyPSA network."""

import json

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from riskclear.errors import InputError, listing, suggestion
from riskclear.grid.pypsa_io import from_pypsa, to_pypsa
from riskclear.grid.tables import branch_names


def solved_network(network: pypsa.Network, point: xr.Dataset, scheme: str | None = None) -> pypsa.Network:
    """`network` at the cleared time, with a point's dispatch, flows and prices where PyPSA keeps its own results.

    `point` is a result of `clear` or `settle`, or a cube with one case and one value of each swept setting selected.
    Prices are those of `scheme`; by default the last, which for the security markets is the S-LMP.
    """
    if open_dims := [dim for dim, size in point.status.sizes.items() if size > 1]:
        raise InputError(f"Select one point first: the cube still has several values of {listing(open_dims)}.")
    point = point.squeeze(point.status.dims)
    if point.objective.isnull():
        raise InputError(f"The point's status is {point.status.item()}, and it has no solution to export.")
    schemes = np.atleast_1d(point.scheme).tolist()
    if (scheme := scheme or schemes[-1]) not in schemes:
        raise InputError(f"The point has no scheme '{scheme}'. {suggestion(scheme, schemes)}")
    time = str(point.time.item()) if "time" in point.coords else json.loads(point.attrs["settings"]).get("time")
    point = point.isel(scheme=schemes.index(scheme), missing_dims="ignore")
    solved = to_pypsa(from_pypsa(network).at(time), network.name)
    names = dict(
        zip(
            ("lines", "transformers"),
            branch_names(np.array(solved.lines.index, str), np.array(solved.transformers.index, str)),
            strict=True,
        )
    )
    if missing := set(point.dispatch.to_series().dropna().index) - set(solved.generators.index):
        raise InputError(f"The point is from another network: this one has no generator {listing(sorted(missing))}.")

    def result(name: str, component: str, absent: float = 0.0) -> pd.DataFrame:
        values = point[name].to_series() if name in point else pd.Series(dtype=float)
        index = solved.c[component].static.index
        return _at_snapshots(solved, values.reindex(names.get(component, index)).set_axis(index).fillna(absent))

    solved.generators_t.p = solved.generators_t.p_set = result("dispatch", "generators") + result(
        "forecast", "generators"
    )
    solved.loads_t.p = _at_snapshots(solved, solved.loads.p_set * solved.loads.active)
    solved.buses_t.marginal_price = result("price", "buses", float("nan"))
    for component in ("lines", "transformers"):
        solved.c[component].dynamic.p0 = flow = result("flow", component)
        solved.c[component].dynamic.p1 = -flow
    links = solved.links
    solved.links_t.p0 = solved.links_t.p_set = flow = result("dc_flow", "links")
    solved.links_t.p1 = links.get("fixed_loss", 0) * links.active - flow * links.efficiency
    for name in ("reserve_up", "reserve_down"):
        solved.generators[name] = result(name, "generators").iloc[0]
    summary = {"status": point.status.item(), "objective": point.objective.item(), "scheme": scheme}
    solved.meta = {**network.meta, "solution": summary}
    return solved


def _at_snapshots(network: pypsa.Network, values: pd.Series) -> pd.DataFrame:
    return pd.DataFrame([values.to_numpy(float)] * len(network.snapshots), network.snapshots, values.index)
