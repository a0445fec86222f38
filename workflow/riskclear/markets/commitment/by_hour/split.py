"""The day's program, split into a plan that ties the hours together and a dispatch for each hour."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.markets.commitment.formulation import LazyFormulation
from riskclear.solvers.mixed import MixedProgram

NO_HOUR = -1


class Split:
    """The plan is the units' commitment, and whatever else shares a row with another hour, such as storage.

    Ramps from one hour to the next are left out, so the split program is a relaxation of the day's.
    """

    def __init__(self, formulation: LazyFormulation, whole: MixedProgram) -> None:
        self.program, columns = formulation.program, formulation.program.units
        day = self.program.system
        assert day.commitment is not None
        self.units = np.flatnonzero(day.commitment.is_committable)
        """Those that are switched. Here and in the search, they alone are the units."""
        self.sizes = np.maximum(day.generators.maximum[:, self.units].max(axis=0), 1)
        traits = np.column_stack([np.round(3 * np.log(self.sizes)), day.commitment.min_up[self.units]])
        self.kinds = np.unique(traits, axis=0, return_inverse=True)[1]
        """Units are alike if they have one minimum up time, and roughly one size."""
        switches = np.array([columns.on, columns.start, columns.stop])[:, :, self.units]

        # Fixed columns become constants, and each bus's total gives way to the sum that defines it.
        is_fixed = whole.lower == whole.upper
        is_fixed[switches] = False
        self._is_fixed, self._fixed = is_fixed, np.where(is_fixed, whole.lower, 0)
        self._totals = self.program.injections.columns.ravel()
        first = self.program.balance_rows.min() - len(self._totals)
        self._definitions = whole.rows[first : first + len(self._totals)]
        self.whole = whole = self.simplified(whole)

        # A column keeps its hour unless a row ties it to another hour's.
        is_kept = ~is_fixed
        is_kept[self._totals] = False
        self.column_hour = np.full(len(whole.cost), NO_HOUR)
        for hour, in_hour in enumerate(np.eye(len(columns.on), dtype=bool)):
            self.column_hour[formulation.dispatch_columns(in_hour)] = hour
        self.column_hour[~is_kept] = NO_HOUR
        is_used = np.diff(whole.rows.indptr) > 0
        is_used[columns.ramp_rows[columns.ramp_hours > 0]] = False
        earliest, latest = self._hours_of(whole.rows)
        self.column_hour[whole.rows[np.flatnonzero(is_used & (earliest < latest))].indices] = NO_HOUR
        self.row_hour = np.where(is_used, self._hours_of(whole.rows)[1], NO_HOUR)

        # All that has no hour is the plan, with the switches first.
        is_planned = is_kept & (self.column_hour == NO_HOUR)
        is_planned[switches] = False
        self.planned = np.append(switches, np.flatnonzero(is_planned))
        """The plan's columns in the whole program."""
        self.on, self.start, self.stop = np.arange(switches.size).reshape(switches.shape)
        """And these are places in the plan."""
        # The last hour has no next one. Its own stop stands in, to which no cut gives a weight.
        self.switches = np.stack([self.on, self.start, np.vstack([self.stop[1:], self.stop[-1:]])], axis=1)
        """By hour, switch and unit: being on in the hour, starting in it, and stopping in the next."""
        self.lowest, self.highest = whole.lower[switches[0]] > 0, whole.upper[switches[0]] > 0
        own = np.flatnonzero(is_used & (self.row_hour == NO_HOUR))
        self.plan = MixedProgram(
            whole.cost[self.planned],
            whole.lower[self.planned],
            whole.upper[self.planned],
            whole.rows[own][:, self.planned],
            whole.row_lower[own],
            whole.row_upper[own],
            self.on.ravel(),
            float((whole.cost * self._fixed).sum()),  # the last digits of `@` depend on the number of threads
        )
        unit_of_column = np.full(len(whole.cost), -1)
        unit_of_column[: columns.column_count] = np.searchsorted(self.units, columns.owner)
        self.owner: Ints = unit_of_column[self.planned]
        """The unit of each of the plan's columns, or -1."""

    def simplified(self, part: MixedProgram) -> MixedProgram:
        """Some of the program's rows without the fixed columns, and with each bus's total written out."""
        width, definitions = part.rows.shape[1], self._definitions
        shape = len(self._totals), width
        definitions = sparse.csr_array((definitions.data, definitions.indices, definitions.indptr), shape=shape)
        rows = part.rows + part.rows[:, self._totals] @ definitions
        later = (0, width - len(self._fixed))
        level = rows @ np.pad(self._fixed, later)
        rows.data[np.pad(self._is_fixed, later)[rows.indices]] = 0
        rows.eliminate_zeros()
        return replace(part, rows=rows, row_lower=part.row_lower - level, row_upper=part.row_upper - level)

    def commitment(self, on: Bools) -> Bools:
        """Of every generator, from that of the units."""
        every = self.whole.upper[self.program.units.on] > 0
        every[:, self.units] = on
        return every

    def completed(self, plan: Floats, dispatch: Floats) -> Floats:
        """The whole program's first columns, from a plan and the values of those that have an hour."""
        values = dispatch[: len(self._fixed)] + self._fixed
        values[self.planned] = plan
        values[self._totals] = self._definitions @ values
        return values

    def _hours_of(self, rows: sparse.csr_array) -> tuple[Ints, Ints]:
        """Each row's earliest and latest hour. The latest is `NO_HOUR` if none of its columns has one."""
        row, hour = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr)), self.column_hour[rows.indices]
        earliest, latest = np.full(rows.shape[0], len(self.column_hour)), np.full(rows.shape[0], NO_HOUR)
        np.minimum.at(earliest, row[hour != NO_HOUR], hour[hour != NO_HOUR])
        np.maximum.at(latest, row, hour)
        return earliest, latest
