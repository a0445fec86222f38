"""The security markets at one point: prices by bus, and the outages behind them."""

import numpy as np
import xarray as xr

from riskclear.config.case import CASE
from riskclear.cubes.point_names import setting_name
from riskclear.report import charts
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.caveats import price_qualifier, price_warning
from riskclear.report.charts import BLUE, ORANGE
from riskclear.report.security_samples import sample_blocks

_MOST_DRIVERS = 10


def point_blocks(point: xr.Dataset) -> list[Block]:
    qualifier, blocks = price_qualifier(point), price_warning(point)
    ends = zip(
        point.branch.values.tolist(), point.branch_from.values.tolist(), point.branch_to.values.tolist(), strict=True
    )
    branches = {f"branch {name}": f"branch {name} ({start}–{end})" for name, start, end in ends if start}
    blocks += [_price_chart(point, qualifier), *_violations(point, branches)]
    blocks += _drivers(point, branches) if point.probability.notnull().any() else []
    return [*blocks, *sample_blocks(point), *_storage_reserve(point)]


def case_blocks(point: xr.Dataset) -> list[Block]:
    """What is the same at every point of a case, unless the sweep changes the case."""
    listed = np.flatnonzero(point.excluded_outage.values != "")
    if not len(listed):
        return []
    demand, capacity = point.excluded_demand.values, point.excluded_capacity.values
    listed = listed[np.argsort(-(np.abs(demand) + capacity)[listed], kind="stable")]
    columns = {
        "Outage": point.excluded_outage.values[listed].tolist(),
        "Demand cut off (MW)": demand[listed].tolist(),
        "Capacity cut off (MW)": capacity[listed].tolist(),
    }
    changes = [setting_name(name, point[name].item()) for name in map(str, point.coords) if name.startswith(CASE)]
    cuts_nothing_off = (demand[listed] == 0) & (capacity[listed] == 0)
    cause = "they split the grid" + " or leave its flows undefined" * bool(cuts_nothing_off.any())
    title = f"Outages left out because {cause}" + f", with {', '.join(changes)}" * bool(changes)
    return [Table(f"{title} ({len(listed):,})", columns, is_folded=True)]


def _price_chart(point: xr.Dataset, qualifier: str) -> Chart:
    nominal, secure = (point.price.sel(scheme=scheme).values for scheme in ("N-LMP", "S-LMP"))
    present = np.isfinite(secure)
    buses = point.bus.values[present].tolist()
    traces = [
        charts.dots("N-LMP", buses, nominal[present].round(3).tolist(), ORANGE, "square-open"),
        charts.dots("S-LMP", buses, secure[present].round(3).tolist(), BLUE),
    ]
    caption = "The N-LMP prices congestion in the intact grid. The S-LMP adds that of every outage."
    title = f"Prices by bus{qualifier}"
    return Chart(title, caption, charts.figure(traces, "Bus", "Price ($/MWh)"), is_wide=True)


def _drivers(point: xr.Dataset, branches: dict[str, str]) -> list[Block]:
    top = point[["ranked_outage", "price_outage"]].isel(rank=slice(_MOST_DRIVERS))
    shares = np.nan_to_num(top.price_outage.values)
    moving = np.flatnonzero(np.abs(shares).max(axis=1, initial=0) > 1e-6)
    if not len(moving):
        if np.nanmax(np.abs(point.price_other_outages.values)) > 1e-6:
            return [Text("Outages move the prices here, but the setting detailed_outages kept none of their shares.")]
        return [Text("No outage moves the prices here.")]
    names, shares = top.ranked_outage.values[moving].tolist(), shares[moving]
    outages, limited, limit_branch = point.sel(contingency=names), point.limit_outage.values, point.limit_branch.values
    farthest = np.abs(shares).argmax(axis=1)
    columns = {
        "Outage": [branches.get(name, name) for name in names],
        "Binding branches": [", ".join(dict.fromkeys(filter(None, limit_branch[limited == name]))) for name in names],
        "Mean effect ($/MWh)": (np.abs(shares).sum(axis=1) / point.demand.count().item()).tolist(),
        "Largest effect ($/MWh)": shares[np.arange(len(names)), farthest].tolist(),
        "At bus": point.bus.values[farthest].tolist(),
        "Congestion rent ($/h)": outages.outage_rent.values.tolist(),
        "Load shed (MW)": outages.load_shed.values.tolist(),
    }
    caption = (
        f"Up to {_MOST_DRIVERS}, by the mean size of their share in the S-LMP, which is zero at the reference bus."
    )
    return [Table("The outages that drive the prices", columns, caption)]


def _storage_reserve(point: xr.Dataset) -> list[Block]:
    if "storage_reserve_up" not in point:
        return []
    holds = np.flatnonzero(np.nan_to_num(point.storage_reserve_up + point.storage_reserve_down) > 1e-6)
    held = point.isel(storage=holds).sel(scheme="S-LMP")
    columns = {
        "Storage": held.storage.values.tolist(),
        "Up (MW)": held.storage_reserve_up.values.tolist(),
        "Price up ($/MWh)": held.storage_reserve_up_price.values.tolist(),
        "Down (MW)": held.storage_reserve_down.values.tolist(),
        "Price down ($/MWh)": held.storage_reserve_down_price.values.tolist(),
        "Paid ($/h)": held.storage_reserve_payment.values.tolist(),
    }
    caption = "As much as some recourse calls on. Its energy lasts for that through the whole interval."
    return (
        [Table("Reserve held by storage", columns, caption, is_folded=len(holds) > _MOST_DRIVERS)] if len(holds) else []
    )


def _violations(point: xr.Dataset, branches: dict[str, str]) -> list[Block]:
    excess = np.nan_to_num(point.limit_violation.values)
    worst = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)]
    if not len(worst):
        return []
    outage, stage, branch, bus = (point[f"limit_{name}"].values[worst] for name in ("outage", "stage", "branch", "bus"))
    columns = {
        "Outage": [branches.get(name, name) for name in outage],
        "Limit": [
            branches[f"branch {name}"] if name else f"balance at bus {at}" for name, at in zip(branch, bus, strict=True)
        ],
        "When": ["before recourse" if name == "before" else "after recourse" for name in stage],
        "Violation (MW)": excess[worst].tolist(),
    }
    return [Table(f"Violated limits ({len(worst):,})", columns, is_folded=len(worst) > _MOST_DRIVERS)]
