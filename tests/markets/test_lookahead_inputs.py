"""What `lookahead` takes from settings and networks, what it refuses, and what it gives back."""

import pandas as pd
import pypsa
import pytest
from pytest import approx

import riskclear
from riskclear.config.messages import SettingError
from riskclear.study.sweep import expand
from tests.kit.running import cleared


def two_units(demand, freq):
    network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=len(demand), freq=freq))
    network.add("Bus", "a")
    network.add("Load", "town", bus="a", p_set=pd.Series(demand, network.snapshots, float))
    network.add("Generator", ["slow", "dear"], bus="a", p_nom=200, marginal_cost=[10, 50])
    network.generators[["ramp_limit_up", "ramp_limit_down"]] = [[0.05, 0.05], [1.0, 1.0]]
    return network


def day(network, **settings):
    return riskclear.clear(
        network, "lookahead", **{"samples": {"load_sigma": 0.01}, "policy": "deterministic", **settings}
    )


def test_a_window_over_the_whole_day_starts_as_pypsas_optimum():
    network = two_units([100, 150, 200, 150], "30min")
    point = day(network, step="30min", intervals=1, horizon=4)
    network.optimize(solver_options={"output_flag": False}, include_objective_constant=False)
    assert point.window_cost.item() == approx(network.objective)
    assert point.planned_dispatch.values[0] == approx(network.generators_t.p.values[1:])


def test_an_interval_longer_than_the_snapshots_has_their_mean():
    point = day(two_units([100] * 5 + [10, 10] + [100] * 5, "5min"), step="1h", intervals=1)
    assert point.demand.item() == approx(85)


def test_what_would_be_ignored_is_refused():
    network = two_units([100, 150], "1h")
    with pytest.raises(riskclear.InputError, match="wind_sigma needs farms"):
        day(network, intervals=2, samples={"load_sigma": 0.01, "wind_sigma": 0.1})
    network.add("Bus", "b")
    network.add("Link", "cable", bus0="a", bus1="b", p_nom=10, ramp_limit_up=0.1)
    with pytest.raises(riskclear.InputError, match="'cable': a link's ramp_limit_up"):
        day(network, intervals=2)
    network.generators_t.ramp_limit_up["slow"] = 0.01
    with pytest.raises(riskclear.InputError, match="'slow': a ramp_limit_up that varies"):
        day(network, intervals=2)


@pytest.mark.parametrize(
    ("fixed", "swept", "message"),
    [
        ({"samples": {"count": 50}}, {}, "set `scenarios`"),
        ({"discard": 3}, {}, "only with `certificate: a_priori`"),
        ({"policy": "robust", "scenarios": 5}, {}, "only with `policy: scenario`"),
        ({"certificate": "staged"}, {}, "needs `epsilon`"),
        ({"samples": "errors.csv", "horizon": 3}, {}, "at most 2"),
        ({"certificate": "staged", "epsilon": 1e-7}, {}, "more than the limit"),
        ({"step": "7min"}, {}, "^step: must divide a day"),
        ({"load_profile": [1, 1]}, {}, "has 2 factors"),
        ({}, {"time": ["2020-01-01", "2020-01-02"]}, "runs along `time`"),
    ],
)
def test_settings_that_do_not_fit_are_refused(fixed, swept, message):
    with pytest.raises(SettingError, match=message):
        expand({"market": "lookahead", **fixed}, swept, 1)


def test_a_day_past_the_last_snapshot_is_refused():
    with pytest.raises(SettingError, match="past the last snapshot"):
        cleared("rts_gmlc", market="lookahead", time="2020-12-31 12:00")


def test_a_day_exports_as_a_network_whose_power_flow_is_the_cleared_one():
    network = riskclear.load_case("rts_gmlc")
    point = riskclear.clear(network, "lookahead", time="2020-07-15 08:00", intervals=3, policy="deterministic")
    for part in (point, point.isel(time=1)):
        solved = riskclear.solved_network(network, part)
        cleared_flow = solved.lines_t.p0.copy()
        assert len(solved.snapshots) == part.time.size
        solved.lpf()
        assert solved.lines_t.p0.values == approx(cleared_flow.values, abs=1e-6)


@pytest.mark.parametrize("method", ["worst_case", "direct"])
@pytest.mark.parametrize("has_farm", [False, True])
def test_the_deterministic_policy_needs_no_errors(has_farm, method):
    network = two_units([100, 100, 100], "15min")
    if has_farm:
        network.add("Generator", "hill", bus="a", p_nom=20, is_farm=True)
        network.generators["is_farm"] = network.generators.index == "hill"
    point = riskclear.clear(network, "lookahead", policy="deterministic", intervals=2, method=method)
    point = riskclear.settle(network, point)
    assert point.nominal_cost.values == approx([800 if has_farm else 1000] * 2)
    assert point.audit == "passed" and point.violation_rate.isnull().all() and point.risk_bound.isnull().all()
    assert "not tested on forecast errors" in point.attrs["notes"]
    for asking in ({"policy": "robust"}, {"policy": "deterministic", "samples": {"source": "history"}}):
        with pytest.raises(riskclear.InputError):
            riskclear.clear(network, "lookahead", intervals=2, **asking)
