"""Flow limits as rows on the injections. Rows are dense and few limits bind, so each enters once it is violated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import sparse

from riskclear.arrays import SIGNS, Floats, Ints, sum_by
from riskclear.clearing.clock import UNLIMITED, Clock
from riskclear.clearing.injections import Injections
from riskclear.clearing.pricing_limits import PricingLimits
from riskclear.network.grid import Monitored
from riskclear.network.outages import INTACT
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import OVERLOAD_TOLERANCE, OutageScreen, Overloads
from riskclear.solvers.highs import LinearProgram
from riskclear.solvers.sums import Sum

HARD = -1
"""In place of the excess column of a limit that has none."""


@dataclass(frozen=True)
class OutageLimits:
    """What flows must keep to right after each outage."""

    screen: OutageScreen
    rating: Floats
    """By interval and branch."""
    penalty: float


@dataclass(frozen=True)
class Rows:
    """The limits that have entered. Each says that sign·flow, less a penalised excess, is at most `bound`."""

    interval: Ints
    outage: Ints
    element: Ints
    """A monitored flow of the intact grid, or a branch after an outage."""
    side: Ints
    bound: Floats
    row: Ints
    excess_column: Ints
    entry_limit: Ints
    entry_branch: Ints
    entry_weight: Floats
    """The entries of a sparse matrix, which gives each limit's sign·flow from the intact grid's branch flows."""

    @classmethod
    def none(cls) -> Self:
        index, number = np.zeros(0, np.intp), np.zeros(0)
        return cls(index, index, index, index, number, index, index, index, index, number)

    def __len__(self) -> int:
        return len(self.row)

    def __add__(self, later: Self) -> Self:
        joined = {name: np.concatenate([values, getattr(later, name)]) for name, values in vars(self).items()}
        joined["entry_limit"][len(self.entry_limit) :] += len(self)
        return type(self)(**joined)

    def level(self, flow: Floats) -> Floats:
        """Each limit's sign·flow, from branch flows by interval."""
        carried = flow[self.interval[self.entry_limit], self.entry_branch]
        return sum_by(self.entry_limit, self.entry_weight * carried, len(self))

    def by_branch(self, multiplier: Floats, shape: tuple[int, ...]) -> Floats:
        """By interval and branch: the weight of its intact flow in the sum of the limits times their `multiplier`."""
        cell = self.interval[self.entry_limit] * shape[1] + self.entry_branch
        return sum_by(cell, self.entry_weight * multiplier[self.entry_limit], shape[0] * shape[1]).reshape(shape)


class FlowLimits:
    def __init__(
        self, lp: LinearProgram, injections: Injections, power_flow: PowerFlow, monitored: Monitored, withdrawal: Floats
    ) -> None:
        self._lp, self._injections, self._power_flow, self._withdrawal = lp, injections, power_flow, withdrawal
        self.monitored, self.rows = monitored, Rows.none()
        self.bounds = monitored.bounds
        """By interval, side and monitored flow. A market may tighten them before the first solve."""
        self.penalty = np.inf
        """The price of exceeding a limit of the intact grid."""
        self.at_a_time = 40
        """How many may enter in one interval at first. A few of the worst usually relieve the others."""
        self.margins: Callable[[Floats], Floats] | None = None
        """From the room that each limit has, to the room that it needs; both shaped like `bounds`."""
        self.after_outages: OutageLimits | None = None
        self.extra_rating = np.zeros((len(self.bounds), 0), np.intp)
        """In a pricing run, its columns by interval and monitored flow."""
        self._pricing: Sequence[PricingLimits] = ()
        self._has_entered = np.zeros(self.bounds.shape, bool)

    def make_pricing_run(self, pricing: Sequence[PricingLimits]) -> None:
        """With the limits of each interval, and before any has entered. Hard limits stay as they are."""
        self._pricing, count = pricing, self.bounds.shape[2]
        self.bounds = self.bounds + np.array([each.flows.in_outage(INTACT, count) for each in pricing])[:, None]
        self.extra_rating = self._lp.add_columns([np.full(count, each.penalty) for each in pricing], 0, np.inf)

    def add_violated(self, flow: Floats, loading: float = 1.0) -> bool:
        """Add limits of the intact grid that the flows exceed, or load beyond the share `loading`."""
        level = self.monitored.level(flow)[:, None]
        room = self.bounds - SIGNS[:, None] * level
        if self._pricing and np.isfinite(self.penalty):
            room += self._lp.values[self.extra_rating][:, None]
        room[self._has_entered] = np.inf
        margin = self.margins(room) if self.margins else np.zeros(room.shape)
        excess = margin - room if loading == 1 else margin - room + (1 - loading) * np.abs(level)
        interval, side, element = np.nonzero(excess > OVERLOAD_TOLERANCE)
        if not len(interval):
            return False
        severity = excess[interval, side, element] / np.maximum(np.abs(level[interval, 0, element]), 1)
        worst = self._worst(interval, severity, self.rows.interval[self.rows.outage == INTACT])
        interval, side, element = interval[worst], side[worst], element[worst]
        self._has_entered[interval, side, element] = True
        bound = (self.bounds - margin)[interval, side, element]
        weights = self.monitored.weights[element]
        self._add(interval, np.full(len(worst), INTACT), element, side, bound, weights, self.penalty)
        return True

    def overloads(self, flow: Floats, clock: Clock = UNLIMITED) -> list[Overloads]:
        """Right after an outage, for each interval."""
        if (limits := self.after_outages) is None:
            return []
        screen = partial(limits.screen.overloads, check_time=clock.check)
        if not self._pricing or np.isinf(limits.penalty):
            return list(map(screen, flow, limits.rating))
        rating = limits.rating + self._lp.values[self.extra_rating[:, : flow.shape[1]]]
        overloads = map(screen, flow, rating)
        return [pricing.flows.remaining(each) for pricing, each in zip(self._pricing, overloads, strict=True)]

    def unguarded(self, overloads: list[Overloads]) -> dict[int, Overloads]:
        """By interval, overloads that have no row: each branch's worst, and more for one that keeps coming back."""
        rows, branch_count = self.rows, self.monitored.weights.shape[1]
        found = {}
        for interval, every in enumerate(overloads):
            if not len(every):
                continue
            own = (rows.interval == interval) & (rows.outage != INTACT)
            entered = 2 * (rows.outage[own] * branch_count + rows.element[own]) + rows.side[own]
            new = every[~np.isin(2 * (every.outage * branch_count + every.branch) + every.side, entered)]
            if len(new):
                new = new[np.lexsort((-new.excess, new.branch))]
                rank = np.arange(len(new)) - np.searchsorted(new.branch, new.branch)
                found[interval] = new[rank <= np.bincount(rows.element[own], minlength=branch_count)[new.branch]]
        return found

    def add_overloads(self, interval: int, overloads: Overloads) -> None:
        limits = self.after_outages
        assert limits is not None
        rating, intervals = limits.rating[interval, overloads.branch], np.full(len(overloads), interval)
        worst = self._worst(intervals, overloads.excess / rating, self.rows.interval[self.rows.outage != INTACT])
        new = overloads[worst]
        weights = limits.screen.intact_weights(new)
        bound = rating[worst]
        if self._pricing:
            bound += self._pricing[interval].flows.at(new.outage, new.branch)
        self._add(intervals[worst], new.outage, new.branch, new.side, bound, weights, limits.penalty)

    def add_again(self, earlier: Rows, chosen: Ints) -> None:
        """Some limits of another program on the same grid and outages, at this one's ratings; intact ones first."""
        entries = earlier.entry_weight * SIGNS[earlier.side[earlier.entry_limit]]
        shape = len(earlier), self.monitored.weights.shape[1]
        weights = sparse.csr_array((entries, (earlier.entry_limit, earlier.entry_branch)), shape=shape)
        is_intact = earlier.outage[chosen] == INTACT
        for kept in filter(len, (chosen[is_intact], chosen[~is_intact])):
            interval, outage, element, side = (
                values[kept] for values in (earlier.interval, earlier.outage, earlier.element, earlier.side)
            )
            if outage[0] == INTACT:
                bound, penalty = self.bounds[interval, side, element], self.penalty
                self._has_entered[interval, side, element] = True
            else:
                assert self.after_outages is not None
                bound, penalty = self.after_outages.rating[interval, element], self.after_outages.penalty
            self._add(interval, outage, element, side, bound, weights[kept], penalty)

    def add_flow_columns(self, interval: int, elements: Ints) -> Ints:
        """Columns that equal some monitored flows and keep to their limits, for a market that adds rows on them."""
        weights, (upper, minus_lower) = self.monitored.weights[elements], self.bounds[interval][:, elements]
        columns = self._lp.add_columns(np.zeros(len(elements)), -minus_lower, upper)
        flow = self._injections.weighted(np.full(len(elements), interval), self._power_flow.shift_factors(weights))
        idle = weights @ self._idle_flow[interval]
        self._lp.add_short_rows(-idle, -idle, flow - Sum.of(columns))
        return columns

    def set_withdrawal(self, withdrawal: Floats) -> None:
        self._withdrawal = withdrawal
        vars(self).pop("_idle_flow", None)
        self._restate_bounds()

    def set_margins(self, margin: Floats) -> None:
        """For each of the `rows`, in a program that guards no outage."""
        rows = self.rows
        rows.bound[:] = self.bounds[rows.interval, rows.side, rows.element] - margin
        self._restate_bounds()

    def excess(self, values: Floats) -> Floats:
        """The MW by which each of the `rows` is exceeded at a penalty."""
        return np.where(self.rows.excess_column == HARD, 0, np.maximum(values[self.rows.excess_column], 0))

    def prices_by_element(self, row_duals: Floats) -> Floats:
        """By interval and monitored flow: the sum of the sizes of its limits' duals, intact and after outages."""
        total = np.zeros(self.bounds[:, 0].shape)
        np.add.at(total, (self.rows.interval, self.rows.element), np.abs(row_duals[self.rows.row]))
        return total

    @cached_property
    def _idle_flow(self) -> Floats:
        """With every column at zero."""
        return self._power_flow.flow(-self._withdrawal)

    def _restate_bounds(self) -> None:
        if len(self.rows):
            self._lp.set_row_bounds(self.rows.row, -np.inf, self.rows.bound - self.rows.level(self._idle_flow))

    def _worst(self, interval: Ints, severity: Floats, intervals_of_entered: Ints) -> Ints:
        """Which of some violations enter now. An interval that needed many takes more at once."""
        order = np.lexsort((-severity, interval))
        in_order = interval[order]
        rank = np.arange(len(order)) - np.searchsorted(in_order, in_order)
        most = np.maximum(self.at_a_time, np.bincount(intervals_of_entered, minlength=len(self.bounds)) // 2)
        return order[rank < most[in_order]]

    def _add(
        self,
        interval: Ints,
        outage: Ints,
        element: Ints,
        side: Ints,
        bound: Floats,
        weights: sparse.csr_array,
        penalty: float,
    ) -> None:
        count, sign = len(interval), SIGNS[side]
        level = self._injections.weighted(interval, sign[:, None] * self._power_flow.shift_factors(weights))
        excess = np.full(count, HARD)
        if np.isfinite(penalty):
            excess = self._lp.add_columns(np.full(count, penalty), 0, np.inf)
            level -= Sum.of(excess)
            if self._pricing:
                level -= Sum.of(self.extra_rating[interval, element])
        limit = np.repeat(np.arange(count), np.diff(weights.indptr))
        row = self._lp.row_count + np.arange(count)
        new = Rows(
            interval, outage, element, side, bound, row, excess, limit, weights.indices, sign[limit] * weights.data
        )
        self._lp.add_short_rows(-np.inf, bound - new.level(self._idle_flow), level)
        self.rows += new
