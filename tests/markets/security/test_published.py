"""The papers' own tables."""

import pytest
from pytest import approx

from tests.kit.cases import three_bus, two_bus
from tests.kit.running import settled

METHODS = ["benders", "direct", "cre"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("settings", "dispatch", "cost"),
    [
        ({"market": "ed"}, [144.3, 170.7, 0], 926),
        ({"market": "psced"}, [110, 160, 45], 1192),
        ({"market": "csced", "drastic_rating": 1.8, "ramp_limit": 20}, [119, 181, 15], 962),
    ],
)
def test_table_iii(method, settings, dispatch, cost):
    point = settled(three_bus(), method=method, **settings)
    assert point.dispatch.values == approx(dispatch, abs=0.05)
    assert point.nominal_cost.item() == approx(cost, abs=0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("alpha", "dispatch", "reserve_cost", "shed"),
    [(0, [119, 181, 15], 28.8, 31), (0.1, [110, 184.7, 20.3], 21.1, 29.34), (0.9, [110, 170, 35], 0, 0)],
)
def test_table_iv(method, alpha, dispatch, reserve_cost, shed):
    settings = {"voll": 30, "drastic_rating": 1.8, "reserve_limit": 20, "contingencies": {"probability": 0.1}}
    point = settled(three_bus(), method=method, alpha=alpha, **settings)
    assert point.dispatch.values == approx(dispatch, abs=0.05)
    assert point.reserve_cost.item() == approx(reserve_cost, abs=0.05)
    assert point.load_shed.sum().item() == approx(shed, abs=0.005)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("settings", "dispatch"),
    [
        ({"market": "csced"}, [17.25, 2.75]),
        ({"recourse": "ramping", "voll": 30, "alpha": 0.1}, [18.75, 1.25]),
        ({"recourse": "ramping", "voll": 30, "alpha": 0.9}, [17.25, 2.75]),
    ],
)
def test_the_reports_table_2_1(method, settings, dispatch):
    limits = {"drastic_rating": 1.75, "emergency_rating": 1.25, "ramp_limit": [2.5, 1]}
    point = settled(two_bus(), method=method, contingencies={"probability": 0.01}, **limits, **settings)
    assert point.dispatch.values == approx(dispatch)


def test_the_24_bus_study():
    point = settled("case24_ieee_rts__api", cost_model="linear", alpha=0.9, contingencies={"probability": 0.0014})
    assert point.load_shed.max().item() == approx(51.04, abs=0.02)
    assert point.total_revenue.sel(scheme="N-LMP") < 0 < point.total_revenue.sel(scheme="S-LMP")
    assert point.lost_opportunity_cost.sel(scheme="S-LMP").sum().item() == approx(0, abs=1e-6)
