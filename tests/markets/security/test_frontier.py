import numpy as np
import pytest
from pytest import approx

from tests.kit.cases import random_case, three_bus, two_bus
from tests.kit.extended import extended
from tests.kit.running import cleared, frontier

TABLE_IV = {"voll": 30, "drastic_rating": 1.8, "reserve_limit": 20, "contingencies": {"probability": 0.1}}


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (three_bus(), TABLE_IV),
        (random_case(2), {"voll": 200}),
        (random_case(2, curves=True), {"voll": 200, "recourse": "ramping", "ramp_limit": 5}),
        extended("case24_ieee_rts__api", {"cost_model": "linear"}),
    ],
)
def test_the_steps_agree_with_a_dense_sweep(case, settings):
    steps = frontier(case, **settings)
    starts = steps.frontier_alpha.values
    middles = (starts + np.append(starts[1:], 1)) / 2
    assert starts[0] == 0
    assert len(starts) > 1
    for alpha in np.concatenate([np.linspace(0.003, 0.993, 23), middles]):
        point, step = cleared(case, alpha=alpha, **settings), steps.isel(step=np.searchsorted(starts, alpha) - 1)
        assert point["nominal_cost"] == approx(step.frontier_nominal_cost.item(), abs=0.01), alpha
        assert point["reserve_cost"] == approx(step.frontier_reserve_cost.item(), abs=0.01), alpha
    for alpha, objective in zip(starts, steps.frontier_objective.values, strict=True):
        assert cleared(case, alpha=alpha, **settings)["objective"] == approx(objective, abs=0.002)
    assert (abs(steps.frontier_nominal_cost.diff("step")) + abs(steps.frontier_reserve_cost.diff("step")) > 1e-6).all()


@pytest.mark.parametrize("method", ["benders", "cre"])
def test_a_breakpoint_worked_by_hand(method):
    # A MW more from the cheap unit saves 1, and sheds a MW at 30 - 1 in 2 % of states: equal at 1 - alpha = 0.58.
    limits = {"drastic_rating": 1.75, "emergency_rating": 1.25, "ramp_limit": [2.5, 1]}
    steps = frontier(
        two_bus(), method=method, recourse="ramping", voll=30, contingencies={"probability": 0.01}, **limits
    )
    assert steps.frontier_alpha.values == approx([0, 0.42])
    assert steps.frontier_dispatch.values == approx(np.array([[18.75, 1.25], [17.25, 2.75]]))


def test_a_grid_without_risk_has_one_step_and_an_infeasible_one_has_none():
    assert frontier("case24_ieee_rts", cost_model="linear").frontier_alpha.values.tolist() == [0]
    nothing = frontier(two_bus().with_more_demand([0, 500]))
    assert (nothing.frontier_status, nothing.sizes["step"]) == ("infeasible", 0)


def test_a_frontier_cut_short_says_so():
    assert frontier("case24_ieee_rts__api", time_limit=1e-6).frontier_status == "time_limit"
