"""From a cube and a bus to the explanation of its price."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from riskclear.cases.tables import NetworkTables
from riskclear.config.simulation import SIMULATION
from riskclear.cubes.opening import Cube, opened
from riskclear.explanation.choice import SIMULATED_PRICES, choose_point
from riskclear.explanation.cleared_case import CaseNotFound, ClearedCase, find_case, given_case
from riskclear.explanation.marginal import Unit, marginal_units
from riskclear.explanation.outages import add_outages
from riskclear.explanation.parts import ENERGY, UNEXPLAINED, Account, Part, add_ac_network, add_intact_grid
from riskclear.explanation.point import Point
from riskclear.explanation.replayed import add_what_is_kept, price_variable
from riskclear.explanation.result import COLUMNS, PriceExplanation, dollars
from riskclear.markets import market_named, registry

_LARGEST_REMAINDER = 0.001
"""In $/MWh. Solvers leave less than this between a price and its parts."""
_OF_THE_SCHEME = {
    "N-LMP": "The N-LMP leaves out what outages add at one bus beyond another. Its energy part is the S-LMP's.",
    "risk-LMP": "Here a limit also holds a margin for forecast errors, so it may bind while the flow is below it.",
    "ex-post": "The ex-post price comes from a run of this interval alone, with each unit kept near its dispatch.",
    "CHP": "Convex-hull prices include the costs of starts, and may price a limit that the schedule does not reach.",
}


def explain(cube: Cube, bus: object, wanted: Mapping[str, Any], network: NetworkTables | None) -> PriceExplanation:
    with opened(cube) as dataset:
        point, account, units = choose_point(dataset, bus, wanted), Account(), None
        case = given_case(point, network) if network is not None else _found(point, account)
        if point.market in registry():
            _add_parts(account, point, case)
            units = marginal_units(case, account.notes) if case else None
        else:
            add_what_is_kept(account, point, case)
        price = point.at_bus(price_variable(point))
        _add_remainder(account, price)
        return PriceExplanation(
            bus=point.bus,
            price=price,
            scheme=point.scheme,
            point=point.chosen,
            reference_bus=str(case.system.buses.names[case.reference]) if case else None,
            parts=_in_order(account.parts),
            marginal_units=None if units is None else pd.DataFrame(units, columns=Unit._fields),
            notes=[*_caveats(point), *account.notes, *_of_schemes(point)],
        )


def _found(point: Point, account: Account) -> ClearedCase | None:
    try:
        return find_case(point)
    except CaseNotFound as reason:
        lacking = "shift factors and the marginal units are" if point.market in registry() else "reference bus is"
        account.notes.append(
            f"The case was not found, so its {lacking} not known. {reason} Work in the folder where the study ran, "
            "with its files as they were; or in Python, pass the case as `network`."
        )
        return None


def _add_parts(account: Account, point: Point, case: ClearedCase | None) -> None:
    account.parts.append(Part(ENERGY, point.at_bus("price_energy")))
    if market_named(point.market).is_dc:
        add_intact_grid(account, point, case)
        add_outages(account, point, case)
    else:
        add_ac_network(account, point)


def _add_remainder(account: Account, price: float) -> None:
    if abs(remainder := price - sum(part.amount for part in account.parts)) > _LARGEST_REMAINDER:
        account.parts.append(Part(UNEXPLAINED, remainder))
        account.notes.insert(
            0,
            f"The stored shadow prices leave {dollars(remainder)}/MWh of the stored price unexplained. They do not fit "
            "it or this grid, so do not rely on the parts. Run the study again, and read its `audit`.",
        )


def _in_order(parts: list[Part]) -> pd.DataFrame:
    """Energy first and any remainder last; between them, the largest first."""
    in_order = sorted(parts, key=lambda part: (part.part != ENERGY, part.part == UNEXPLAINED, -abs(part.amount)))
    return pd.DataFrame(in_order)[COLUMNS]


def _caveats(point: Point) -> list[str]:
    notes = _of_the_audit(point)
    status = point.verdict_of_day("status") or point.verdict("interval_status", "window_status", "status")
    if point.has_pricing_run:
        notes.append(
            "The prices and shadow prices come from a pricing run, which widens violated limits and caps what a limit "
            "can cost. The flows and outputs are the schedule's."
        )
    if status == "relaxed":
        effect = "" if point.has_pricing_run else " Its penalty may be part of this price, or of a shadow price."
        where = "at some time that day" if point.day_start else "somewhere"
        notes.append(f"The status is relaxed: {where} a limit is violated or load is shed.{effect}")
    elif status == "infeasible":
        notes.append("The status is infeasible: at some time, this design's own market had no schedule.")
    elif status != "optimal":
        notes.append(f"The status is {status}: a cheaper schedule, with other prices, may exist.")
    if "reserve_shortage" in point and (shortage := np.nansum(point.values("reserve_shortage"))) > 0:
        notes.append(f"Reserves are short by {shortage:,.2f} MW, and the cost of that may be part of this price.")
    if point.verdict("price_quality") == "approximate":
        notes.append("The prices are approximate, as the search for them ended before they were exact.")
    return notes


def _of_the_audit(point: Point) -> list[str]:
    """A period's audit also checks what links its intervals, so it can fail although this one's own has passed."""
    own = point.verdict_of_day("audit") or point.verdict("interval_audit", "audit") or ""
    whole = point.verdict("audit") or ""
    if own.startswith("failed"):
        return [f"Do not rely on this price. The audit {own}."]
    if whole.startswith("failed"):
        return [f"This price may be wrong too, as the audit of its period {whole}."]
    return [f"The audit found no fault, but is {own}."] if own.startswith("unproven") else []


def _of_schemes(point: Point) -> list[str]:
    if point.market == SIMULATION:
        prices = {scheme: point.by("bus", name) for scheme, name in SIMULATED_PRICES.items()}
    else:
        prices = {scheme: point.by("bus", "price", scheme) for scheme in point.labels("scheme")}
    notes = [_OF_THE_SCHEME[point.scheme]] if point.scheme in _OF_THE_SCHEME else []
    others = {scheme: own[point.bus] for scheme, own in prices.items() if scheme != point.scheme and point.bus in own}
    return notes + [f"With scheme={scheme}, the price is {dollars(price)}/MWh." for scheme, price in others.items()]
