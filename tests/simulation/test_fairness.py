"""No design escapes a cost or a payment that the others bear."""

import numpy as np
from pytest import approx

from riskclear.simulation import past_errors
from tests.kit.simulating import PLAIN, TWO_UNITS, design, grid, simulated


def test_a_farm_pays_for_its_shortfall_where_the_market_prices_samples(tmp_path):
    wind = np.full(48, 40.0), 20 + 10 * np.cos(np.arange(48))
    designs = {"joint": design(market="rsced", samples={"count": 5})}
    cube = simulated(tmp_path, TWO_UNITS, np.full(48, 90), None, designs, wind, time="2024-03-02", days=1)
    farm = cube.isel(generator=-1, bus=0)
    deviations = (farm.dispatch - farm.day_ahead_dispatch) * farm.real_time_price
    assert deviations.sum() < -1000
    assert farm.generator_revenue.item() == approx(24 * 40 * 10 + deviations.sum().item())
    assert "Set `lead` to test it" in cube.attrs["notes"]


def test_a_market_that_would_rather_overload_a_branch_sheds_as_much(tmp_path):
    # A third of the load flows over the weak branch, so a MW of overload saves three of shed load.
    case = grid([0, 0, 100], [(1, 0, 200, 10)], [(1, 2, 30), (1, 3, 200), (2, 3, 200)])
    actual = np.full(24, 80.0)
    actual[5] = 120
    designs = {"plain": PLAIN, "bold": design(market="lookahead", policy="deterministic", violation_penalty=1e4)}
    cube = simulated(tmp_path, case, np.full(24, 80), actual, designs)
    assert cube.unserved_energy.values == approx([30, 30])


def test_no_design_learns_a_bias_that_is_removed(tmp_path, monkeypatch):
    drawn, draw = [], past_errors.draw_samples
    monkeypatch.setattr(past_errors, "draw_samples", lambda *given: drawn.append(draw(*given)) or drawn[-1])
    designs = {"joint": design(market="rsced", samples={"count": 3, "horizon": "day_ahead"})}
    forecast, actual = np.full(48, 80), np.full(48, 60)
    simulated(tmp_path, TWO_UNITS, forecast, actual, designs, time="2024-03-02", days=1, remove_load_bias=True)
    assert drawn[-1].training.ravel() == approx([0, 0, 0], abs=1e-4)
