"""Angle limits in the DC markets. A branch of 0.1 per unit carries 1,000 MW per radian."""

import numpy as np
import pytest
from pytest import approx

import riskclear
from tests.kit.cases import Case, branch, bus, gen, polynomial

PER_DEGREE = 1000 * np.pi / 180
MARKETS = [
    ("ed", {}),
    ("ed", {"method": "direct"}),
    ("psced", {}),
    ("csced", {}),
    ("rsced", {}),
    ("rsced", {"method": "cre"}),
    ("cvar_ed", {}),
    ("lookahead", {"intervals": 2}),
    ("scuc", {"hours": 2}),
]


def pair(tmp_path, lower, upper, ends=(1, 2), angle_limits=None, **line):
    """A $10 unit at bus 1; a $50 unit, 100 MW of load and a farm that gives almost nothing at bus 2."""
    case = Case(
        [bus(1, kind=3), bus(2, 100)],
        [gen(1, 200), gen(2, 200)],
        [[*branch(*ends, **line)[:-2], lower, upper]],
        [polynomial(10, 0), polynomial(50, 0)],
    )
    farms = tmp_path / "farms.csv"
    farms.write_text("name,bus,forecast_mw,sigma_mw\nfarm,2,1e-5,1e-6\n")
    return riskclear.load_case(case.write(tmp_path / "pair.m"), wind=str(farms), angle_limits=angle_limits)


def settled(network, market, **settings):
    point = riskclear.settle(network, riskclear.clear(network, market, **settings))
    assert point.audit == "passed"
    return point


@pytest.mark.parametrize(("market", "settings"), MARKETS)
def test_every_dc_market_notes_a_broken_limit_or_enforces_it(tmp_path, market, settings):
    free = settled(pair(tmp_path, -3, 3), market, **settings)
    assert free.flow.values == approx(100, abs=1e-3)
    assert "breaks angle limits by up to 2.73 degrees, on branch 1" in free.notes
    held = settled(pair(tmp_path, -3, 3, angle_limits=True), market, **settings)
    assert "angle" not in held.notes.replace(tmp_path.name, "")
    assert held.flow.values == approx(3 * PER_DEGREE, abs=1e-3)
    assert held.price.sel(bus="1").values == approx(10) and held.price.sel(bus="2").values == approx(50)
    assert held.interface_price.sel(interface="angle 1").values == approx(40)


@pytest.mark.parametrize(
    ("lower", "upper", "line", "sent"),
    [
        (-360, 3, {}, 3 * PER_DEGREE),
        (-3, 360, {}, 100),
        (-3, 360, {"ends": (2, 1)}, 3 * PER_DEGREE),
        (-2, 3, {"x": -0.1}, 2 * PER_DEGREE),
        (-3, 3, {"shift": 1}, 2 * PER_DEGREE),
        (-3, 3, {"tap": 1.5}, 2 * PER_DEGREE),
        (-3, 3, {"rating": 20}, 20),
        (0, 0, {}, 100),
        (-3, 0, {}, 0),
    ],
)
def test_what_a_limit_lets_through(tmp_path, lower, upper, line, sent):
    point = settled(pair(tmp_path, lower, upper, angle_limits=True, **line), "ed")
    assert point.objective.item() == approx(10 * sent + 50 * (100 - sent), abs=1e-3)


def test_the_ac_market_is_the_same_with_the_setting():
    plain, with_setting = (riskclear.load_case("case5_pjm__sad", angle_limits=on) for on in (None, True))
    points = [settled(network, "ccopf", model="deterministic") for network in (plain, with_setting)]
    assert points[0].objective.item() == approx(points[1].objective.item())
    assert "interface" not in points[1].dims and "breaks" not in points[0].notes


def test_a_stored_network_keeps_the_setting_until_it_is_turned_off(tmp_path):
    pair(tmp_path, -3, 3, angle_limits=True).export_to_netcdf(file := tmp_path / "stored.nc")
    assert settled(riskclear.load_case(file), "ed").flow.item() == approx(3 * PER_DEGREE)
    assert settled(riskclear.load_case(file, angle_limits=False), "ed").flow.item() == approx(100)
