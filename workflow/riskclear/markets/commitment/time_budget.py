"""How a `time_limit` is shared out. A schedule must still be dispatched and priced, so the searches stop early.

That work is foreseen from work that has just been timed, and so follows the size of the day and the machine's speed.
"""

from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.settings import CommitmentSettings

# In times the building of the program: the dispatch that ends the deterministic search; and all that follows it, which
# is a second building and dispatch, and each unit's best profit. linopy builds slowly, so its multiples are smaller.
_BUILDS_TO_DISPATCH = {"lazy": 4, "direct": 0.5}
_BUILDS_TO_PRICE = {"lazy": 11, "direct": 1.5}
# And that follows the risk-aware search, in times one dispatch.
_DISPATCHES_TO_FINISH = 4
# A run may end this many seconds late, so that a small day under a short limit is still searched.
_LEEWAY = 2.0
# Of the limit. The deterministic search gets this even if the run then ends late.
_LEAST_SHARE = 0.1


def for_deterministic_search(clock: Clock, build_seconds: float, settings: CommitmentSettings) -> Clock:
    """The `clock` has the limit `search_seconds`."""
    if not (limit := settings.search_seconds()):
        return clock
    builds = _BUILDS_TO_DISPATCH[settings.method] + _BUILDS_TO_PRICE[settings.method]
    to_finish = max(builds * build_seconds - _LEEWAY, 0)
    return clock.earlier_by(min(to_finish, clock.seconds_left - _LEAST_SHARE * limit))


def for_last_dispatch(clock: Clock, build_seconds: float, settings: CommitmentSettings) -> Clock:
    """A schedule that comes later could not be priced in time. The overtime lets a small day always have one."""
    if not clock.is_limited:
        return clock
    return Clock(max(clock.seconds_left - _BUILDS_TO_PRICE[settings.method] * build_seconds, 1e-9)).with_overtime()


def for_risk_aware_search(clock: Clock, dispatch_seconds: float, settings: CommitmentSettings) -> Clock:
    """The `clock` has what the deterministic search left of the whole `time_limit`."""
    for_convex_hull = (settings.time_limit or 0) - (settings.search_seconds() or 0)
    return clock.earlier_by(max(_DISPATCHES_TO_FINISH * dispatch_seconds - _LEEWAY, 0) + for_convex_hull)
