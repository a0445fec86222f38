"""Sentences that hold for a whole study, in any market."""

import json

import numpy as np
import xarray as xr

from riskclear.config.case import CASE
from riskclear.report.series import MARKET_PRICED, is_period, names_where, prices_of, some
from riskclear.report.wording import amount

_MOST_NAMED = 5
_TROUBLES = {
    "infeasible": "infeasible",
    "time_limit": "stopped early",
    "relaxed": "relaxed",
    "unproven": "not proven optimal",
}


def study_warnings(cube: xr.Dataset) -> list[str]:
    """For a study whose answer shows only some of its points at a time."""
    when = " in some hours" * is_period(cube) + " on some days" * ("day" in cube.dims)
    troubles = {words + when: cube.status == status for status, words in _TROUBLES.items()}
    if "price_quality" in cube:
        troubles["approximate in price"] = (cube.price_quality == "approximate") & (cube.status != "time_limit")
    warnings = []
    if names := names_where(cube.audit.astype(str).str.startswith("failed")):
        warnings.append(f"Do not rely on {some(names)}: the audit failed.")
    for words, holds in troubles.items():
        if names := names_where(holds):
            count = f"{len(names):,} of {cube.status.size:,} results {'are' if len(names) > 1 else 'is'}"
            warnings.append(f"In the whole study, {count} {words}: {some(names)}.")
    return warnings


def carbon_notes(cube: xr.Dataset) -> list[str]:
    cases = json.loads(cube.attrs["cases"]).values()
    if f"{CASE}carbon_price" in cube.dims or any(case.get("carbon_price") for case in cases):
        return ["Costs include the charge for carbon, which generators pay to a party outside the market."]
    return []


def deficits(data: xr.Dataset) -> list[str]:
    """Only points whose prices are market prices support a claim about money."""
    is_sound = data.status.isin(MARKET_PRICED)
    if "has_pricing_run" in data:
        within_a_point = [dim for dim in data.has_pricing_run.dims if dim not in data.status.dims]
        is_sound |= (data.status == "relaxed") & (data.has_pricing_run == 1).any(within_a_point)
    if not is_sound.any():
        return []
    revenue, sentences, solvent = data.operator_revenue if is_period(data) else data.total_revenue, [], []
    units, count = revenue.attrs["units"], int(is_sound.sum())
    if "time" in revenue.dims and "time" not in data.status.dims:  # a day's intervals, not a sweep's points
        revenue = revenue.mean("time")
    for scheme in data.scheme.values.tolist():
        own = revenue.sel(scheme=scheme, drop=True).where(is_sound)
        if own.isnull().all():  # a sweep may ask for a scheme at only some points
            continue
        if not (names := names_where(own < -0.005)):
            solvent.append(prices_of(scheme))
            continue
        where = f"with {some(names)}" if len(names) <= _MOST_NAMED else f"at {len(names):,} of {own.size:,} points"
        where = "at every point" if len(names) == own.size else where
        size = f"{'up to ' * (len(names) > 1)}{amount(-float(np.nanmin(own)), units)}"
        sentences.append(
            f"Under the {prices_of(scheme)} the operator runs a deficit of {size}{f', {where}' * (own.size > 1)}."
        )
    if solvent:
        kinds = "optimal or unproven" if (data.status == "unproven").any() else "optimal"
        where = f" at the {kinds} points" * (count < is_sound.size)
        sentences.append(f"Under the {' and the '.join(solvent)} the operator stays solvent{where}.")
    return sentences
