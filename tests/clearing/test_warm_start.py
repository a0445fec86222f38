"""Unlinked intervals start from one another, and end where each would by itself."""

import numpy as np
import pytest
from pytest import approx

from riskclear.clearing.warm_start import WarmStart
from tests.kit.running import cleared, settled, tables_of

PROFILE = [0.8, 1, 0.6, 0.95, 2, 0.9]
"""The fifth hour is infeasible."""


@pytest.mark.parametrize("market", ["ed", "psced", "csced", "rsced"])
def test_each_hour_costs_what_it_does_from_cold(market):
    case = tables_of("case24_ieee_rts__api")
    warm = settled(case, market=market, load_profile=PROFILE)
    cold = cleared(case, market=market, load_profile=PROFILE, window_hours=1)
    assert warm.interval_status.values.tolist() == cold["interval_status"].tolist()
    assert np.isnan(cold["interval_objective"]).tolist() == [False] * 4 + [True, False]
    assert warm.interval_objective.values == approx(cold["interval_objective"], rel=1e-8, nan_ok=True)


def test_an_hour_like_the_last_needs_no_simplex_step(monkeypatch):
    steps, apply = [], WarmStart.apply

    def counted(start, program):
        apply(start, program)
        program.lp.solve()
        steps.append((len(program.limits.rows), program.lp._highs.getInfo().simplex_iteration_count))

    monkeypatch.setattr(WarmStart, "apply", counted)
    cleared("case118_ieee", market="psced", load_profile=[1, 1])
    ((limits, count),) = steps
    assert limits > 0 and count == 0
