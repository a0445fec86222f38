"""The plan's linear relaxation, in which cuts stand for each hour's dispatch."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.markets.commitment.by_hour.hours import Cuts
from riskclear.markets.commitment.by_hour.spells import FORBIDDEN, Rules, by_role, cheapest_of_each
from riskclear.markets.commitment.by_hour.split import Split
from riskclear.solvers.highs import Termination
from riskclear.solvers.partial import PartialProgram

# The columns that estimate each hour's cost are in thousands of dollars, which keeps the cuts well scaled.
_DOLLARS = 1e3
# A branch's row may be broken at this price. So a node is never infeasible, and has prices that bring units in.
_BREAKING_A_BRANCH = 1e7
_NO_GAIN = 1e-4
_UNITS_AT_A_TIME = 3
_SOLVES_BETWEEN_DROPS, _IDLE_SOLVES = 3, 40


class Planning:
    """A unit enters the LP once it could earn something, and a row once it is broken. The optimum is the whole LP's."""

    def __init__(self, split: Split, rules: Rules, likely_units: Ints) -> None:
        self._split, plan, hours = split, split.plan, len(split.on)
        self._width = len(plan.cost)
        self._estimates, self._breach = self._width + np.arange(hours), self._width + hours
        rows = plan.rows.copy()
        rows.resize((len(plan.row_lower), self._breach + 1))
        cost = np.concatenate([plan.cost, np.full(hours, _DOLLARS), [_BREAKING_A_BRANCH]])
        lower = np.concatenate([plan.lower, np.full(hours, -np.inf), [0]])
        upper = np.append(plan.upper, np.full(hours + 1, np.inf))
        self._lp = lp = PartialProgram(replace(plan, cost=cost, lower=lower, upper=upper, rows=rows))
        self._row_owner = split.owner[rows.indices[rows.indptr[:-1]]]
        self._stays = (plan.row_lower == plan.row_upper) | (self._row_owner < 0)
        """The rows that enter with their unit and never leave. The others wait until they are broken."""
        # Every start is hot here, so that no unit is thought dearer than the LP would find it.
        hottest = np.minimum(rules.restart_cost, rules.first_start_cost).min(axis=1, keepdims=True)
        hottest = np.repeat(hottest, hours, axis=1)
        self._rules = rules._replace(restart_cost=hottest, first_start_cost=hottest)
        self.has_unit = np.zeros(len(split.units), bool)
        lp.enter_columns(np.concatenate([np.flatnonzero(split.owner < 0), self._estimates, [self._breach]]))
        lp.enter_rows(np.flatnonzero(self._row_owner < 0))
        self._enter_units(np.union1d(likely_units, np.flatnonzero(split.lowest.any(axis=0) | ~rules.may_be_off)))
        self._solves = 0
        self._branches: dict[int, tuple[float, float]] = {}
        """By row: its lower bound when it is not imposed, and when it is."""
        self._imposed: set[int] = set()

    @property
    def plan(self) -> Floats:
        return self._lp.values[: self._width]

    @property
    def cost(self) -> float:
        return self._lp.objective

    def add(self, cuts: Cuts, *, enters: bool) -> None:
        split, count = self._split, len(cuts.hour)
        columns = np.column_stack([split.switches[cuts.hour].reshape(count, -1), self._estimates[cuts.hour]])
        weights = np.column_stack([-cuts.by_switch.reshape(count, -1), np.full(count, _DOLLARS)])
        scale = 1 / np.abs(weights).max(axis=1)
        entries = (weights * scale[:, None]).ravel(), columns.ravel(), np.arange(count + 1) * columns.shape[1]
        rows = sparse.csr_array(entries, shape=(count, len(self._lp.cost)))
        if (others := cuts.others).nnz:
            scaled = others.data * np.repeat(scale, np.diff(others.indptr))
            rows = rows - sparse.csr_array((scaled, others.indices, others.indptr), shape=rows.shape)
        rows.eliminate_zeros()
        added = self._lp.extend(rows, cuts.constant * scale, np.full(count, np.inf))
        if enters:
            self._lp.enter_rows(added)

    def add_branches(self, columns: Ints, count: int) -> tuple[int, int]:
        """Two rows to `impose`: that at most `count` of some switches are set, and that more are."""
        size = len(columns)
        weights = np.concatenate([-np.ones(size), [1], np.ones(size + 1)])
        entries = weights, np.tile(np.append(columns, self._breach), 2), np.arange(3) * (size + 1)
        rows = sparse.csr_array(entries, shape=(2, len(self._lp.cost)))
        # With both bounds finite, lifting a branch leaves the basis dual feasible.
        far = np.full(2, float(self._width))
        at_most, more = self._lp.extend(rows, np.array([-size, 0.0]), far).tolist()
        self._branches |= {at_most: (-size, -count), more: (0, count + 1)}
        return at_most, more

    def impose(self, branches: tuple[int, ...]) -> None:
        """These, and no others."""
        lp, imposed = self._lp, set(branches)
        rows = np.array(sorted(imposed ^ self._imposed), np.intp)
        lp.set_row_lower(rows, np.array([self._branches[row][row in imposed] for row in rows.tolist()], float))
        self._imposed = imposed
        if len(absent := np.array(branches, np.intp)[~lp.has_row[list(branches)]]):
            lp.enter_rows(absent)

    def solve(self, clock: Clock, cutoff: float = np.inf, *, prices_units: bool = True) -> Termination:
        """It may stop at a bound on the cost that is above `cutoff`."""
        lp = self._lp
        while True:
            termination = lp.solve(clock.seconds_left)
            if termination == "infeasible" and prices_units and not self.has_unit.all():
                self._enter_units(np.flatnonzero(~self.has_unit))
            elif termination != "optimal":
                return termination
            elif lp.objective < cutoff and len(broken := lp.broken_rows()):
                lp.enter_rows(broken)
            elif not (prices_units and self._enter_gainful_units()):
                break
        self._solves += 1
        if self._solves % _SOLVES_BETWEEN_DROPS == 0:
            may_leave = np.pad(~self._stays, (0, len(lp.row_lower) - len(self._stays)), constant_values=True)
            may_leave[list(self._imposed)] = False
            lp.drop_idle_rows(may_leave, _IDLE_SOLVES if self._imposed else 2)
        return "optimal"

    def solve_with(self, on: Bools, clock: Clock) -> Termination:
        """For the rest of the plan, under one commitment."""
        split = self._split
        if len(absent := np.flatnonzero(on.any(axis=0) & ~self.has_unit)):
            self._enter_units(absent)
        self.impose(())
        self._lp.set_bounds(split.on, on, on)
        termination = self.solve(clock, prices_units=False)
        self._lp.set_bounds(split.on, split.lowest, split.highest)
        return termination

    def _enter_units(self, units: Ints) -> None:
        self.has_unit[units] = True
        self._lp.enter_columns(np.flatnonzero(np.isin(self._split.owner, units)))
        self._lp.enter_rows(np.flatnonzero(np.isin(self._row_owner, units) & self._stays))

    def _enter_gainful_units(self) -> bool:
        """Those whose best schedule, at the prices of the cuts and the branches, would lower the cost most."""
        split, reduced_costs = self._split, self._lp.reduced_costs()
        by_switch = (reduced_costs - self._lp.cost)[split.switches].transpose(1, 0, 2)
        by_switch[0] += split.plan.cost[split.on] + FORBIDDEN * ~split.highest
        least = cheapest_of_each(np.ascontiguousarray(by_role(by_switch).T), self._rules)[0]
        gainful = np.flatnonzero((least < -_NO_GAIN) & ~self.has_unit)
        if len(gainful):
            most = max(_UNITS_AT_A_TIME, len(least) // 25)
            self._enter_units(gainful[np.argsort(least[gainful], kind="stable")[:most]])
        return bool(len(gainful))
