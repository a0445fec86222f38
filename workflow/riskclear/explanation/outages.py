"""The parts of a price that come from limits after an outage, or after a forecast error."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskclear.errors import listing
from riskclear.explanation.cleared_case import CaseNotFound, ClearedCase
from riskclear.explanation.parts import ERRORS, NOISE, OUTAGE, TOGETHER, Account, Part, ends_of
from riskclear.explanation.point import Point
from riskclear.markets.security.variables import NO_OUTAGE
from riskclear.network.outage_state import OutageFlow, OutageTopology
from riskclear.network.outages import Outages

ISLAND = "the island's own balance"
_ISLAND_NOTE = (
    "Where the limit is an island's own balance, the outage cuts the bus off from the reference bus. That part is "
    "the step in that outage's price across the lost branch, so it has no shift factor."
)


class _Limit(NamedTuple):
    branch: str
    price: float
    stage: str
    flow: float


def add_outages(account: Account, point: Point, case: ClearedCase | None) -> None:
    if "price_security" not in point or point.scheme == "N-LMP":
        return
    if note := _why_only_the_sum(point):
        errors = point.at_bus("price_errors")
        account.add_whole(Part(ERRORS, errors, limit=TOGETHER), note)
        account.add_whole(Part(OUTAGE, point.at_bus("price_security") - errors, "all outages", TOGETHER), note)
        return
    point = _with_own_detail(point)
    shares = _stored_shares(point)
    if case is not None:
        try:
            _add_limits(account, point, case, shares)
            return
        except CaseNotFound as error:
            account.notes.append(f"The outages' parts are not split by limit. {error} Put it back to have them.")
    for outage, share in shares.items():
        account.add_whole(_named(Part(OUTAGE, share, limit=TOGETHER), outage))
    others = point.at_bus("price_other_outages" if "price_outage" in point else "price_security")
    account.add_whole(Part(OUTAGE, others, "other outages" if "price_outage" in point else "all outages", TOGETHER))


def _list_of_limits(point: Point) -> str:
    return "convex_hull_limit" if point.scheme == "CHP" else "limit"


def _why_only_the_sum(point: Point) -> str:
    if f"{_list_of_limits(point)}_price" not in point:
        return "This cube keeps only the sum of the outages' parts. Run the study again to store them one by one."
    if "detail_time" in point and point.chosen["time"] not in (times := _detail_times(point)):
        kept = [time for time in times if time]
        return (
            "A period keeps the outages' parts one by one only in the intervals where outages matter most: "
            f"{listing(kept, 4) or 'here, none'}. To have them at this time, raise `detailed_intervals` and run again, "
            "or clear a shorter period around it."
        )
    return ""


def _detail_times(point: Point) -> list[str]:
    return point.values("detail_time").tolist()


def _with_own_detail(point: Point) -> Point:
    if "detail" not in point.data.dims:
        return point
    return replace(point, data=point.data.isel(detail=_detail_times(point).index(point.chosen["time"])))


def _stored_shares(point: Point) -> dict[str, float]:
    """What the cube itself says that each outage adds at the bus. It does so for the ranked ones alone."""
    shares = {NO_OUTAGE: point.at_bus("price_errors")} if "price_errors" in point else {}
    if "price_outage" in point:
        at_bus = point.data["price_outage"].isel(bus=point.labels("bus").index(point.bus), missing_dims="ignore")
        ranked = zip(point.values("ranked_outage").tolist(), np.ravel(at_bus.values).tolist(), strict=True)
        shares |= {outage: share for outage, share in ranked if outage and not np.isnan(share)}
    return shares


def _priced_limits(point: Point) -> dict[str, list[_Limit]]:
    """By outage."""
    outage, branch, price = (point.values(f"{_list_of_limits(point)}_{name}") for name in ("outage", "branch", "price"))
    has_recourse = "drastic_rating" in point.settings
    stage = point.values("limit_stage") if has_recourse else np.full(len(price), "")
    flow = point.values("limit_flow") if "limit_flow" in point else np.full(len(price), np.nan)
    limits = defaultdict(list)
    for row in np.flatnonzero((np.abs(price) > NOISE) & (branch != "")):
        limits[str(outage[row])].append(_Limit(str(branch[row]), price[row], str(stage[row]), flow[row]))
    return limits


def _add_limits(account: Account, point: Point, case: ClearedCase, shares: dict[str, float]) -> None:
    limits, parts, islands = _priced_limits(point), [], []
    unranked = point.at_bus("price_other_outages")
    for outage in dict.fromkeys([*shares, *limits]):
        topology = _topology(case, outage)
        own = _of_limits(case, topology, limits.get(outage, []))
        parts += [_named(part, outage) for part in own]
        of_limits = sum(part.amount for part in own)
        if outage not in shares:
            unranked -= of_limits
        elif _is_cut_off(case, topology):
            islands.append(Part(OUTAGE, shares[outage] - of_limits, outage, ISLAND))
    account.parts += parts
    for part in islands:
        account.add_whole(part, _ISLAND_NOTE)
    if "price_other_outages" in point and abs(unranked) > NOISE:
        _add_unranked_islands(account, point, case, shares, unranked)


def _add_unranked_islands(
    account: Account, point: Point, case: ClearedCase, shares: dict[str, float], amount: float
) -> None:
    """Only an outage that cuts the bus off adds anything beside its limits' parts."""
    others = [outage for outage in point.by("contingency", "probability").index if outage not in shares]
    cutting = [outage for outage in others if _is_cut_off(case, _topology(case, outage))]
    if len(cutting) == 1:
        account.add_whole(Part(OUTAGE, amount, cutting[0], ISLAND), _ISLAND_NOTE)
    elif cutting:
        account.add_whole(Part(OUTAGE, amount, "other outages", ISLAND), _ISLAND_NOTE)
        account.notes.append(
            f"The other outages are {listing(cutting)}. For each one's part, raise `detailed_outages` and run again."
        )


def _topology(case: ClearedCase, outage: str) -> OutageTopology:
    """Of its branches. A lost generator changes no shift factor."""
    system = case.system
    if outage == NO_OUTAGE or not len(lost := case.lost_branches(outage)):
        return OutageTopology.intact(system, len(system.generators))
    alone = replace(Outages.none(), splits=np.ones(1, bool), branch_outage=np.zeros_like(lost), branch_index=lost)
    return OutageTopology.of(system, system.generators.bus, alone, 0)


def _is_cut_off(case: ClearedCase, topology: OutageTopology) -> bool:
    return bool(topology.island[case.bus] != topology.island[case.reference])


def _of_limits(case: ClearedCase, topology: OutageTopology, limits: list[_Limit]) -> list[Part]:
    if not limits:
        return []
    network = OutageFlow(case.power_flow, topology.opened)
    shift_factors, without_recourse = network.after(case.shift_factors), network.after(case.flow)
    parts = []
    for limit in limits:
        branch = case.branch_index[limit.branch]
        figures = limit.price, without_recourse[branch] if np.isnan(limit.flow) else limit.flow, shift_factors[branch]
        part = Part.of_limit(OUTAGE, f"branch {limit.branch}", ends_of(case, branch), *figures)
        parts.append(part._replace(stage=f"{limit.stage} recourse" if limit.stage else ""))
    return parts


def _named(part: Part, outage: str) -> Part:
    return part._replace(part=ERRORS) if outage == NO_OUTAGE else part._replace(outage=outage)
