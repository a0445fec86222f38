"""From the deterministic schedule to the risk-aware one, with what is proven about it."""

from dataclasses import dataclass

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.adversary import Adversary
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.price_bands import bound_by_price_bands
from riskclear.markets.commitment.proof import Proof, is_small
from riskclear.markets.commitment.scoring import Scored
from riskclear.markets.commitment.search import Search
from riskclear.markets.commitment.settings import CommitmentSettings
from riskclear.markets.commitment.window import Window

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Hedge:
    best: Scored
    deterministic: Scored
    bound: float
    """No commitment at all has a lower objective."""
    search_bound: float
    """None in the window has, if `cut_quality` is not `heuristic`."""
    cut_quality: str
    rounds: int


def hedge(
    day_ahead: DayAhead,
    adversary: Adversary,
    deterministic: Schedule,
    day_ahead_bound: float,
    settings: CommitmentSettings,
    clock: Clock,
) -> Hedge:
    """The consumer cost is never negative, so `day_ahead_bound` is the first bound on the objective."""
    search = Search(day_ahead, adversary, deterministic, settings, clock)
    windows, whole_day = _windows(day_ahead, deterministic, adversary, settings), Window.whole_day(day_ahead)
    for window in windows:
        search.run(window, day_ahead_bound)
    is_valid = not search.rounds or search.pool.is_valid
    in_window = search.bound if is_valid else day_ahead_bound
    bound = in_window if windows[-1].covers(whole_day) else day_ahead_bound
    best, rounds = search.best, search.rounds

    def is_open() -> bool:
        has_budget = rounds_left() and clock.seconds_left > 0
        return bool(settings.rho and has_budget and not best.is_within(settings.mip_gap, bound))

    def rounds_left() -> int:
        return min(settings.proof_rounds, settings.max_rounds - rounds)

    if is_open():
        proven, taken = bound_by_price_bands(day_ahead, adversary, search, rounds_left(), settings, clock)
        bound, rounds = max(bound, proven), rounds + taken
    if is_open() and (is_small(day_ahead, adversary) or (settings.cut == "capacity" and search.pool.is_valid)):
        allowed = whole_day if settings.window is None else windows[-1]
        proof = Proof(day_ahead, adversary, search, allowed, rounds_left(), settings)
        if not allowed.covers(whole_day):
            in_window = proof.bound(allowed, max(in_window, bound), clock)
        bound = proof.bound(whole_day, bound, clock)
        best, rounds = proof.best, rounds + proof.rounds
    in_window = max(in_window, bound)
    # Heuristic cuts have nothing to add to a proof, nor once a better schedule than they allowed has been found.
    says_more = in_window < search.bound <= best.objective + _ROUNDING * abs(best.objective)
    if not is_valid and says_more and not best.is_within(settings.mip_gap, in_window):
        return Hedge(best, search.deterministic, bound, search.bound, "heuristic", rounds)
    return Hedge(best, search.deterministic, bound, in_window, "valid" if rounds else "none", rounds)


def _windows(
    day_ahead: DayAhead, deterministic: Schedule, adversary: Adversary, settings: CommitmentSettings
) -> list[Window]:
    """In the order of searching. Most of the cuts are found in a narrow one, where rounds are quick."""
    fleet, hours = day_ahead.day.commitment, adversary.critical.hours
    assert fleet is not None
    if settings.window is not None:
        return [Window.around(day_ahead, deterministic.on, hours, settings.window)]
    # A spell of a unit's minimum time that holds a critical hour reaches one hour less to either side.
    reach = np.maximum(np.maximum(fleet.min_up, fleet.min_down) - 1, 1)
    narrow, wide = (Window.around(day_ahead, deterministic.on, hours, each) for each in (1, reach))
    return [narrow] if narrow.covers(wide) else [narrow, wide]
