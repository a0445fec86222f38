"""Edits of PyPSA's attributes take effect, though a column of our own refines them. Figures are by hand."""

import json

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import riskclear
from riskclear.cases.importers.pypsa import from_pypsa
from riskclear.cases.tables import NetworkTables
from riskclear.config.market import OfferSettings
from riskclear.system.period import moment
from tests.kit.cases import Case, branch, bus, gen, piecewise, polynomial
from tests.kit.extended import extended

STEPS = piecewise((0, 100), (50, 600), (100, 2100))  # $100 an hour, 50 MW at $10 and 50 MW at $30: $20 on average


def loaded(tmp_path, cost=STEPS):
    line = branch(1, 2, rating=200, emergency=240, drastic=300)
    case = Case([bus(1, kind=3), bus(2, 80)], [gen(1, 100)], [line, branch(1, 2)], [cost])
    return riskclear.load_case(case.write(tmp_path / "steps.m"))


def cost_of(network, **settings):
    point = riskclear.settle(network, riskclear.clear(network, "ed", **settings))
    assert point.audit == "passed"
    return point.objective.item()


CURVE_EDITS = [
    ({"p_nom": 140, "marginal_cost": 21, "stand_by_cost": 7}, 7 + 70 * 11 + 10 * 31),
    ({"cost_curve": '{"points": [[0, 0], [100, 700]]}', "marginal_cost": 7}, 80 * 7),
    ({}, 100 + 50 * 10 + 30 * 30),
    ({"marginal_cost": 24}, 100 + 50 * 14 + 30 * 34),
    ({"marginal_cost": 0}, 100 - 50 * 10 + 30 * 10),
    ({"stand_by_cost": 0}, 50 * 10 + 30 * 30),
    ({"p_nom": 140}, 100 + 70 * 10 + 10 * 30),
    ({"p_max_pu": 0.9}, 100 + 50 * 10 + 30 * 30),
    ({"cost_curve": "", "marginal_cost": 5}, 100 + 80 * 5),
    ({"cost_curve": '{"points": [[0, 0], [100, 700]]}'}, 80 * 7),
]


def with_edits(tmp_path, edits):
    network = loaded(tmp_path)
    for column, value in edits.items():
        network.generators[column] = value
    return network


@pytest.mark.parametrize(("edits", "cost"), CURVE_EDITS)
def test_a_curve_follows_its_attributes(tmp_path, edits, cost):
    assert cost_of(with_edits(tmp_path, edits)) == approx(cost)


@pytest.mark.parametrize(("edits", "cost"), [*CURVE_EDITS[:2], *(extended(*each) for each in CURVE_EDITS[2:])])
def test_it_follows_them_once_however_it_is_read(tmp_path, edits, cost):
    network = with_edits(tmp_path, edits)
    network.export_to_netcdf(file := tmp_path / "edited.nc")
    network.export_to_csv_folder(tmp_path / "edited")
    fine = OfferSettings(cost_tolerance=1e-4)
    assert moment(NetworkTables.read(file), None, fine).generators.offers.cost(np.array([80.0])) == approx([cost])
    assert cost_of(riskclear.load_case(file)) == approx(cost)
    assert cost_of(riskclear.load_case(tmp_path / "edited")) == approx(cost)


def test_a_polynomial_follows_its_terms(tmp_path):
    network = loaded(tmp_path, polynomial(0.001, 0, 5, 0))
    network.generators[["stand_by_cost", "marginal_cost", "marginal_cost_quadratic"]] = 3, 6, 0.1
    assert cost_of(network) == approx(3 + 6 * 80 + 0.1 * 80**2 + 0.001 * 80**3, abs=0.01)


def test_a_curve_follows_a_series_of_costs(tmp_path):
    network = loaded(tmp_path)
    network.set_snapshots(["a", "b"])
    network.generators_t.marginal_cost = pd.DataFrame({"1": [20.0, 25.0]}, network.snapshots)
    assert [cost_of(network, time=time) for time in "ab"] == approx([1500, 1900])
    assert riskclear.clear(network, "scuc").objective.item() == approx(3400)


def test_a_quadratic_term_beside_points_is_refused(tmp_path):
    network = loaded(tmp_path)
    network.generators["marginal_cost_quadratic"] = 0.1
    with pytest.raises(riskclear.InputError, match=r"generator '1'.*marginal_cost_quadratic"):
        cost_of(network)


@pytest.mark.parametrize("stated", [0, 7, 99])
def test_a_curve_written_by_hand_stands(stated):
    network = pypsa.Network()
    network.add("Bus", "a")
    network.add("Load", "a", bus="a", p_set=80)
    network.add("Generator", "g", bus="a", p_nom=100, marginal_cost=stated, cost_curve='{"points":[[0,0],[100,700]]}')
    point = riskclear.clear(network, "ed")
    assert point.objective.item() == approx(560)
    assert ("`marginal_cost` has no effect on g" in point.notes) == (stated == 99)


@pytest.mark.parametrize("text", ["12", "{", '{"points": []}', '{"points": [[5, 1], [5, 2]]}', '{"steps": [1]}'])
def test_a_malformed_curve_is_refused(tmp_path, text):
    network = loaded(tmp_path)
    network.generators["cost_curve"] = text
    with pytest.raises(riskclear.InputError, match="generator '1': its `cost_curve` should be"):
        cost_of(network)


def test_short_term_ratings_follow_the_rating_unless_they_were_edited_too(tmp_path):
    network = loaded(tmp_path)
    network.lines["s_nom"] /= 2
    network.lines.loc["1", "s_drastic"] = 111
    grid = moment(from_pypsa(network))
    ratings = grid.branches.rating, grid.branches.emergency_rating, grid.branches.drastic_rating
    assert [each[0] for each in ratings] == approx([100, 120, 111])
    assert "The new `s_nom` does not limit 2, whose `s_max_pu` is infinite." in grid.notes


@pytest.mark.parametrize("factor", [0, 2])
def test_the_tiers_of_a_start_follow_its_cost(factor):
    network = riskclear.load_case("uc/rts_gmlc/2020-07-06")
    before = [json.loads(text) for text in network.generators.start_up_tiers if text]
    network.generators["start_up_cost"] *= factor
    after = [json.loads(text) for text in from_pypsa(network)["generators"].text("start_up_tiers") if text]
    assert max(map(len, before)) > 1
    for old, new in zip(before, after, strict=True):
        assert [cost for _, cost in new] == approx([factor * cost for _, cost in old])
