"""Cases on which a simulation must go on, and pass its audit."""

import numpy as np
import pandas as pd
import pypsa
from pytest import approx

import riskclear
from tests.kit.simulating import PLAIN, START, TWO_UNITS, design, simulated


def test_the_wind_at_midnight_may_be_beyond_the_ramps_from_its_forecast(tmp_path):
    forecast = np.full(48, 10.0)
    actual = forecast.copy()
    actual[15:24] = 90
    cube = simulated(tmp_path, TWO_UNITS, np.full(48, 120), wind=(forecast, actual), ramp_rate=0.5, lookahead_hours=0)
    assert cube.dispatch.values[23:25, -1] == approx([90, 10])


def test_storage_that_real_time_drained_is_refilled_as_far_as_it_can_be(tmp_path):
    actual = np.full(48, 80.0)
    actual[10:24] = 210
    battery = "name,bus,power_mw,energy_mwh,initial_mwh,final_mwh,charge_efficiency\nb,1,10,200,200,200,0.4\n"
    cube = simulated(tmp_path, TWO_UNITS, np.full(48, 80), actual, tables={"storage": battery})
    assert cube.state_of_charge.values.ravel()[[23, 47]] == approx([60, 60 + 24 * 4])


def test_hourly_series_give_samples_to_shorter_steps(tmp_path):
    wind = np.full(48, 40.0), 40 + 10 * np.cos(np.arange(48))
    designs = {"wind": design(market="cvar_ed", samples={"count": 100})}
    cube = simulated(tmp_path, TWO_UNITS, np.full(48, 90), None, designs, wind, time="2024-03-02", days=1, step="30min")
    assert "samples have steps of 60 minutes" in cube.attrs["notes"]
    assert "no errors to sample" not in cube.attrs["notes"]


def test_limits_may_change_within_the_hour_and_a_level_may_be_set(tmp_path):
    network, wave = pypsa.Network(), np.resize([1, -1], 48)
    network.set_snapshots(pd.date_range(START, periods=48, freq="30min"))
    network.snapshot_weightings[:] = 0.5
    network.add("Bus", "a")
    network.add("Load", "town", bus="a", p_set=90)
    network.add("Generator", "base", bus="a", p_nom=100, committable=True, p_max_pu=0.7 + 0.1 * wave, marginal_cost=10)
    network.add("Generator", "peak", bus="a", p_nom=100, marginal_cost=50)
    level = np.where(np.arange(48) == 23, 30, np.nan)
    network.add("StorageUnit", "dam", bus="a", p_nom=5, max_hours=8, inflow=1.0 + wave, state_of_charge_set=level)
    network.export_to_netcdf(tmp_path / "grid.nc")
    study = {"cases": ["mine"], "step": "15min", "keep_steps": True, "designs": {"plain": PLAIN}}
    cube = riskclear.run_study(study, {"mine": {"file": str(tmp_path / "grid.nc")}}).squeeze()
    assert cube.audit.item() == "passed"
    assert cube.interval_dispatch.sel(generator="base").values[:4] == approx([80, 80, 60, 60])
    assert cube.state_of_charge.values[11] == approx(30, abs=1)
