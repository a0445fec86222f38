"""The dispatch of single hours under a plan, and the cuts that their prices give."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints, sum_by
from riskclear.clearing.clock import Clock
from riskclear.errors import SolverError
from riskclear.markets.commitment.by_hour.split import NO_HOUR, Split
from riskclear.markets.commitment.by_hour.unit_hours import UnitHours
from riskclear.solvers.mixed import MixedProgram

# A plan may leave an hour with no dispatch. Its rows then give way at this price, which keeps every cut valid.
_GIVING_WAY = 1e5
_SOLVED = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty


class Cuts(NamedTuple):
    """Each says that under any plan, its hour's dispatch costs at least the sum of its three parts."""

    hour: Ints
    constant: Floats
    by_switch: Floats
    """By cut, switch and unit."""
    others: sparse.csr_array
    """By cut and column of the plan."""


class _Hour:
    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self.highs.setOptionValue("small_matrix_value", 1e-12)
        self.columns, self.rows = np.zeros(0, np.intp), np.zeros(0, np.intp)

    def add(self, whole: MixedProgram, columns: Ints, rows: Ints) -> None:
        nothing = np.zeros(0, np.int32)
        bounds = whole.lower[columns], whole.upper[columns]
        self.highs.addCols(len(columns), whole.cost[columns], *bounds, 0, nothing, nothing, np.zeros(0))
        self.columns, self.rows = np.append(self.columns, columns), np.append(self.rows, rows)
        matrix = whole.rows[rows][:, self.columns]
        entries = matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self.highs.addRows(len(rows), whole.row_lower[rows], whole.row_upper[rows], *entries)

    def solve(self, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats) -> highspy.HighsSolution:
        highs, columns, rows = self.highs, self.columns, self.rows
        highs.changeColsBounds(len(columns), np.arange(len(columns), dtype=np.int32), lower[columns], upper[columns])
        places = np.arange(len(rows), dtype=np.int32)
        highs.changeRowsBounds(len(rows), places, row_lower[rows], row_upper[rows])  # type: ignore[attr-defined]
        highs.setOptionValue("threads", highspy.Highs.getThreadSchedulerNumThreads() or 1)
        highs.run()
        if highs.getModelStatus() not in _SOLVED:
            highs.passModel(highs.getLp())
            highs.run()
        if (status := highs.getModelStatus()) not in _SOLVED:
            raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'.")
        return highs.getSolution()


class Hours:
    def __init__(self, split: Split) -> None:
        self._split, self._units = split, UnitHours(split)
        self._hours = [_Hour() for _ in split.on]
        self._column_hour = split.column_hour
        self._row_hour = np.where(self._units.is_bound, NO_HOUR, split.row_hour)
        self._is_counted, self._whole = self._units.is_counted, split.whole
        self._known = len(split.whole.row_lower), len(split.whole.cost)
        self._let_rows_give_way()
        self._values, self._duals = np.zeros(len(self._whole.cost)), np.zeros(len(self._row_hour))
        self._hand_out(0, 0)
        self._own = np.flatnonzero(self._units.is_own)
        self._by_plan = self._whole.rows[:, split.planned]
        self.costs = np.zeros(len(self._hours))
        """Of each hour's last dispatch."""
        count = len(split.units)
        self._switch, self._switch_hour = np.zeros(len(split.planned), np.intp), np.full(len(split.planned), NO_HOUR)
        for kind, columns in enumerate((split.on, split.start, split.stop[1:])):
            self._switch[columns] = kind * count + np.arange(count)
            self._switch_hour[columns] = np.arange(len(columns))[:, None]
        self._seen = [
            np.union1d(self._by_plan[own.rows].indices, switches)
            for own, switches in zip(self._hours, split.switches, strict=True)
        ]
        assert split.program.system.commitment is not None
        self._is_brief = split.program.system.commitment.min_up[split.units] <= 1

    def dispatch(self, plan: Floats, hours: Ints, clock: Clock) -> Cuts:
        """Some hours, in rising order. If the `clock` runs out, it raises an `OutOfTimeError`."""
        unsolved, upper = hours, self._units.upper(plan)
        while len(unsolved):
            self._solve(plan, upper, unsolved, clock)
            unsolved = self._add_flow_limits(plan, hours)
        return self._cuts(plan, hours)

    def seen_by_hour(self, plan: Floats) -> list[Floats]:
        """All of a plan that each hour's dispatch depends on."""
        rounded = plan.round(6) + 0.0
        return [rounded[columns] for columns in self._seen]

    def _solve(self, plan: Floats, upper: Floats, hours: Ints, clock: Clock) -> None:
        whole, level = self._whole, self._by_plan @ plan
        upper, row_upper = np.append(upper, whole.upper[len(upper) :]), whole.row_upper - level
        row_upper[self._is_counted] = np.maximum(row_upper[self._is_counted], 0)
        row_lower = whole.row_lower - level
        for hour in hours:
            clock.check()
            own = self._hours[hour]
            solution = own.solve(whole.lower, upper, row_lower, row_upper)
            self._values[own.columns], self._duals[own.rows] = solution.col_value, solution.row_dual
            self.costs[hour] = own.highs.getObjectiveValue()

    def _cuts(self, plan: Floats, hours: Ints) -> Cuts:
        """With the other rows priced at their duals, each unit answers for itself: so one that was off counts too."""
        split, whole, count = self._split, self._whole, len(hours)
        priced = np.flatnonzero((self._duals != 0) & ~self._is_counted)
        priced = priced[np.isin(self._row_hour[priced], hours)]
        duals, cut_of_row = self._duals[priced], np.searchsorted(hours, self._row_hour[priced])
        reduced_costs = whole.cost - duals @ whole.rows[priced]
        of_units = sum_by(self._column_hour[self._own], (reduced_costs * self._values)[self._own], len(self._hours))
        entries = self._by_plan[priced].tocoo()
        cut, column, slope = cut_of_row[entries.row], entries.col, -duals[entries.row] * entries.data
        constant = (self.costs - of_units)[hours] - sum_by(cut, slope * plan[column], count)

        middle, first, last, only = self._units.best_uses(hours, reduced_costs)[0]
        # A unit that runs for one hour must not give up its profit twice. The cut is exact for the plan's own switch.
        stops_next = np.vstack([plan[split.stop[1:]], np.zeros(len(split.units))])[hours]
        rather_stops = self._is_brief & (stops_next > plan[split.start[hours]])
        for_start = np.where(rather_stops, np.minimum(only - last, first - middle), first - middle)
        for_stop = np.where(self._is_brief & ~rather_stops, np.minimum(only - first, last - middle), last - middle)
        by_switch = np.stack([middle, for_start, for_stop], axis=1)
        by_switch[hours == len(self._hours) - 1, 2] = 0
        is_switch, size = self._switch_hour[column] == hours[cut], by_switch[0].size
        places = cut[is_switch] * size + self._switch[column[is_switch]]
        by_switch += sum_by(places, slope[is_switch], count * size).reshape(by_switch.shape)
        others = slope[~is_switch], (cut[~is_switch], column[~is_switch])
        return Cuts(hours, constant, by_switch, sparse.csr_array(others, shape=(count, len(plan))))

    def _let_rows_give_way(self) -> None:
        whole, columns = self._whole, self._split.program.units
        may_fail = (self._row_hour != NO_HOUR) & (np.arange(len(self._row_hour)) >= columns.row_count)
        may_fail[columns.ramp_rows] = self._row_hour[columns.ramp_rows] != NO_HOUR
        short, over = (np.flatnonzero(may_fail & np.isfinite(bound)) for bound in (whole.row_lower, whole.row_upper))
        rows, sign = np.append(short, over), np.repeat([1.0, -1.0], [len(short), len(over)])
        slack = sparse.csr_array((sign, (rows, np.arange(len(rows)))), shape=(len(may_fail), len(rows)))
        self._whole = MixedProgram(
            np.append(whole.cost, np.full(len(rows), _GIVING_WAY)),
            np.pad(whole.lower, (0, len(rows))),
            np.append(whole.upper, np.full(len(rows), np.inf)),
            sparse.hstack([whole.rows, slack], format="csr"),
            whole.row_lower,
            whole.row_upper,
            whole.integers,
        )
        self._column_hour = np.append(self._column_hour, self._row_hour[rows])

    def _hand_out(self, first_row: int, first_column: int) -> Ints:
        """The last rows and columns, to their hours; and which hours those are."""
        row_hour, column_hour = self._row_hour[first_row:], self._column_hour[first_column:]
        hours = np.unique(row_hour[row_hour != NO_HOUR])
        for hour in hours:
            columns, rows = np.flatnonzero(column_hour == hour), np.flatnonzero(row_hour == hour)
            self._hours[hour].add(self._whole, first_column + columns, first_row + rows)
        return hours

    def _add_flow_limits(self, plan: Floats, hours: Ints) -> Ints:
        """Those that the dispatch of some hours breaks; and the hours that have new ones."""
        split, whole, program = self._split, self._whole, self._split.program
        known = len(program.limits.rows)
        if not program.add_broken_limits(split.completed(plan, self._values), hours):
            return hours[:0]
        new = split.simplified(MixedProgram.added_to(program.lp, *self._known))
        height, width = whole.rows.shape
        columns = new.rows.indices + (new.rows.indices >= self._known[1]) * (width - self._known[1])
        shape = len(new.row_lower), width + len(new.cost)
        rows = sparse.csr_array((new.rows.data, columns, new.rows.indptr), shape=shape)
        whole.rows.resize((height, shape[1]))
        self._whole = MixedProgram(
            np.append(whole.cost, new.cost),
            np.append(whole.lower, new.lower),
            np.append(whole.upper, new.upper),
            sparse.vstack([whole.rows, rows], format="csr"),
            np.append(whole.row_lower, new.row_lower),
            np.append(whole.row_upper, new.row_upper),
            whole.integers,
        )
        self._known, hour = (program.lp.row_count, program.lp.column_count), program.limits.rows.interval[known:]
        self._row_hour, self._column_hour = np.append(self._row_hour, hour), np.append(self._column_hour, hour)
        self._by_plan = sparse.vstack([self._by_plan, rows[:, split.planned]], format="csr")
        self._is_counted, self._duals, self._values = (
            np.pad(values, (0, len(hour))) for values in (self._is_counted, self._duals, self._values)
        )
        return np.intersect1d(self._hand_out(height, width), hours)
