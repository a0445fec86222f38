"""The master problem: the day-ahead program near the critical hours, with cuts under the consumer cost."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from riskclear.arrays import Bools, Floats, Ints
from riskclear.markets.commitment.cuts import Cut
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.duality import DualityModel
from riskclear.markets.commitment.window import Window
from riskclear.solvers.mixed import MixedProgram


class Master:
    """Its columns are some of the day-ahead program's, then rho times the consumer cost, then a binary for each step.

    The dispatch of hours far from any free commitment is left out, and the ramps into it are priced at their duals in
    the pricing run of `anchor`. By weak duality that overstates no schedule's cost, so bounds stay valid.
    """

    def __init__(self, day_ahead: DayAhead, anchor: Schedule, window: Window, is_far: Bools | None = None) -> None:
        whole, self._day_ahead = day_ahead.program(window.lowest, window.highest), day_ahead
        is_left_out = np.zeros(len(whole.cost), bool)
        if is_far is not None:
            is_left_out[day_ahead.formulation.dispatch_columns(is_far)] = True
        is_priced = abs(whole.rows) @ is_left_out > 0
        self._kept, values = np.flatnonzero(~is_left_out), day_ahead.start_from(anchor)
        duals = np.pad(anchor.duals, (0, len(is_priced) - len(anchor.duals)))
        cost = (whole.cost - whole.rows.T @ (duals * is_priced))[self._kept]
        near = replace(whole, rows=whole.rows * ~is_priced[:, None]).part(self._kept)
        self._base = replace(near, is_small=True, cost=cost, offset=anchor.cost - float(cost @ values[self._kept]))
        self._on: Ints = np.searchsorted(self._kept, day_ahead.on)

    def commitment(self, values: Floats) -> Bools:
        return values[self._on] > 0.5

    def program(self, cuts: list[Cut], hours: Ints, rho: float) -> MixedProgram:
        base, on = self._base, self._on[hours].ravel()
        slopes = np.array([cut.slopes.ravel() for cut in cuts])
        values = linalg.block_diag(*(np.reshape([step.value for step in cut.steps], (1, -1)) for cut in cuts))
        count, place = values.shape[1], sparse.eye_array(len(base.cost), format="csr")[on]
        at_zero = np.array([cut.value - (cut.slopes * cut.on).sum() for cut in cuts])
        blocks = [
            [base.rows, None, None],
            [-rho * sparse.csr_array(slopes) @ place, np.ones((len(cuts), 1)), sparse.csr_array(-rho * values)],
        ]
        floors = [base.row_lower, rho * (at_zero - values.sum(axis=1))]
        weights = np.reshape([step.weights for cut in cuts for step in cut.steps], (count, len(on)))
        origin = np.reshape([cut.on for cut in cuts for _ in cut.steps], weights.shape)
        need = np.array([step.need for cut in cuts for step in cut.steps])
        # The changes that help must cover the need by themselves too. That adds nothing but a tighter relaxation.
        helping = np.where((weights > 0) != origin, np.clip(weights, -need[:, None], need[:, None]), 0)
        for each in (weights, helping):
            least = np.where(each > 0, base.lower[on], base.upper[on])
            shortfall = need + (each * (origin - least)).sum(axis=1)
            blocks.append([sparse.csr_array(each) @ place, None, sparse.diags_array(shortfall)])
            floors.append(need + (each * origin).sum(axis=1))
        return replace(
            base,
            cost=np.concatenate([base.cost, [1], np.zeros(count)]),
            lower=np.append(base.lower, np.zeros(1 + count)),
            upper=np.concatenate([base.upper, [np.inf], np.ones(count)]),
            rows=sparse.block_array(blocks, format="csr"),
            row_lower=np.concatenate(floors),
            row_upper=np.append(base.row_upper, np.full(len(cuts) + 2 * count, np.inf)),
            integers=np.append(base.integers, len(base.cost) + 1 + np.arange(count)),
        )

    def with_corners(
        self, program: MixedProgram, corners: Iterable[DualityModel], hours: Ints, rho: float
    ) -> MixedProgram:
        """`program`, which is this master's own, with more columns after its last."""
        lp, estimate = program.relaxation(), np.array([len(self._base.cost)])
        cost = lp.add_columns([0], 0, np.inf)
        lp.add_rows(0, np.inf, (estimate, np.ones((1, 1))), (cost, np.full((1, 1), -rho)))
        for corner in corners:
            corner.add_to(lp, self._on[hours].ravel(), cost)
        whole = MixedProgram.of(lp, program.integers, program.offset)
        return replace(whole, is_small=True)

    def start_from(self, schedule: Schedule, cuts: list[Cut], hours: Ints, rho: float) -> Floats:
        on = schedule.on[hours]
        stands = [not step.is_passed(on - 1.0 * cut.on) for cut in cuts for step in cut.steps]
        estimate = max(0.0, *(cut.at(on) for cut in cuts))
        return np.concatenate([self._day_ahead.start_from(schedule)[self._kept], [rho * estimate], stands])
