"""A linear program in which some columns must be whole numbers."""

from dataclasses import dataclass
from typing import Self

import highspy
import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.errors import SolverError
from riskclear.solvers.highs import TERMINATIONS, LinearProgram, Termination


@dataclass(frozen=True)
class Incumbent:
    termination: Termination
    values: Floats | None
    """The best solution found, if any was."""
    bound: float
    """No solution costs less."""
    nodes: int = 0
    """Of branch and bound."""


@dataclass(frozen=True)
class MixedProgram:
    """Minimise cost·x + offset."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    integers: Ints
    offset: float = 0.0
    is_small: bool = False
    """Then HiGHS's restarts, pool of cuts and costlier heuristics take longer than the search that they shorten."""

    @classmethod
    def of(cls, lp: LinearProgram, integers: Ints, offset: float = 0.0) -> Self:
        """The `lp` has at least one row."""
        return cls(*lp.columns_from(0), *lp.rows_from(0), integers, offset)

    @classmethod
    def added_to(cls, lp: LinearProgram, first_row: int, first_column: int) -> Self:
        """The last columns, and the last rows over all columns."""
        return cls(*lp.columns_from(first_column), *lp.rows_from(first_row), np.zeros(0, np.intp))

    def relaxation(self) -> LinearProgram:
        lp = LinearProgram()
        columns = lp.add_columns(self.cost, self.lower, self.upper)
        lp.add_rows(self.row_lower, self.row_upper, (columns, self.rows))
        return lp

    def part(self, columns: Ints) -> Self:
        """Some columns, in rising order, with the rows that they are in. Those rows must hold no other column."""
        rows = sparse.csr_array(self.rows)[:, columns]
        rows.eliminate_zeros()
        kept = np.flatnonzero(np.diff(rows.indptr))
        integers = np.flatnonzero(np.isin(columns, self.integers))
        bounds = self.lower[columns], self.upper[columns]
        return type(self)(self.cost[columns], *bounds, rows[kept], self.row_lower[kept], self.row_upper[kept], integers)

    def solve(
        self, gap: float, seconds: float = np.inf, start: Floats | None = None, most_nodes: int | None = None
    ) -> Incumbent:
        """Stop within the relative `gap`. `start` is a feasible solution to improve on, or its leading columns."""
        highs = highspy.Highs()
        options: dict[str, bool | float] = {
            "output_flag": False,
            "threads": highspy.Highs.getThreadSchedulerNumThreads() or 1,
            "mip_rel_gap": gap,
            "time_limit": max(seconds, 0.0),
            # A binary that is off by the tolerance, times a large coefficient, must stay inside the gap.
            "mip_feasibility_tolerance": 1e-6 if gap > 1e-5 else 1e-9,
        }
        if most_nodes is not None:
            options["mip_max_nodes"] = most_nodes
        if self.is_small:
            options |= {"mip_allow_restart": False, "mip_pool_soft_limit": 100}
            options |= {"mip_heuristic_run_rins": False, "mip_heuristic_run_root_reduced_cost": False}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        self._load_into(highs)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kSolutionLimit:
            status = highspy.HighsModelStatus.kTimeLimit
        if status not in TERMINATIONS:
            raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'.")
        is_found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        is_linear = not len(self.integers)
        return Incumbent(
            TERMINATIONS[status],
            np.array(highs.getSolution().col_value) if is_found else None,
            (info.objective_function_value if is_found else -np.inf) if is_linear else info.mip_dual_bound,
            max(info.mip_node_count, 0),
        )

    def _load_into(self, highs: highspy.Highs) -> None:
        count, rows, nothing = len(self.cost), self.rows, np.zeros(0, np.int32)
        highs.addCols(count, self.cost, self.lower, self.upper, 0, nothing, nothing, np.zeros(0))
        starts, indices = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        highs.addRows(rows.shape[0], self.row_lower, self.row_upper, rows.nnz, starts, indices, rows.data)
        kinds = np.full(len(self.integers), highspy.HighsVarType.kInteger.value, np.uint8)
        highs.changeColsIntegrality(len(kinds), self.integers.astype(np.int32), kinds)
        highs.changeObjectiveOffset(self.offset)
