"""Fuel and carbon prices, retirements and ratings as case settings. Figures are by hand, or from PyPSA's optimiser."""

import json

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import riskclear
from riskclear.cases.importers.pypsa import write_network
from riskclear.cases.tables import NetworkTables
from riskclear.system.period import moment
from tests.kit.cases import Case, branch, bus, gen, piecewise, polynomial
from tests.kit.extended import extended
from tests.kit.running import settled, tables_of


def plant(carriers=("ng", "Gas CT", "coal", "biogas")):
    """Four units that must each run at 80 MW: on steps, a cubic, a quadratic and a line."""
    network = pypsa.Network()
    network.add("Bus", "town")
    network.add("Load", "town", bus="town", p_set=320)
    network.add(
        "Generator", ["steps", "cubic", "square", "line"], bus="town", p_nom=100, p_set=80, carrier=list(carriers),
        cost_curve=['{"points": [[0, 100], [50, 600], [100, 2100]]}', '{"polynomial": [5, 10, 0, 0.001]}', "", ""],
        marginal_cost=[20, 10, 7, 3], marginal_cost_quadratic=[0, 0, 0.1, 0], co2_rate=[0.4, 0.6, 1, np.nan],
        start_up_cost=[500, 0, 0, 9], start_up_tiers=["[[1, 500], [8, 900]]", "", "", ""],
    )  # fmt: skip
    return network


COSTS = np.array([1500, 5 + 800 + 512, 560 + 640, 240])


def stored(network, path):
    write_network(network, path / "network.nc")
    return path / "network.nc"


def cost_of(network):
    point = riskclear.settle(network, riskclear.clear(network, "ed"))
    assert point.audit == "passed"
    return point.objective.item()


@pytest.mark.parametrize(
    ("options", "factors"),
    [
        extended({"fuel_price_scale": {"gas": 1.5}}, [1.5, 1.5, 1, 1]),
        ({"fuel_price_scale": {"gas_ct": 2, "Natural Gas": 0.5, "coal": 0}}, [0.5, 2, 0, 1]),
        extended({"carbon_price": 50}, [1, 1, 1, 1]),
        ({"carbon_price": 50, "fuel_price_scale": {"gas": 2}}, [2, 2, 1, 1]),
    ],
)
def test_prices_change_every_kind_of_offer_once(options, factors, tmp_path):
    expected = COSTS @ factors + options.get("carbon_price", 0) * 80 * (0.4 + 0.6 + 1)
    network = riskclear.load_case(stored(plant(), tmp_path), **options)
    assert cost_of(network) == approx(expected)
    assert json.loads(network.generators.start_up_tiers["steps"]) == [[1, 500 * factors[0]], [8, 900 * factors[0]]]
    assert network.generators.start_up_cost.tolist() == [500 * factors[0], 0, 0, 9]
    file = stored(network, tmp_path)
    assert settled(NetworkTables.read(file), market="ed").objective.item() == approx(expected)
    again = riskclear.load_case(file)
    again.generators.loc["steps", "marginal_cost"] += 1
    assert cost_of(again) == approx(expected + 80)


def test_a_stored_carbon_price_is_no_fuel_and_gives_way_to_a_new_one(tmp_path):
    file = stored(riskclear.load_case(stored(plant(), tmp_path), carbon_price=50), tmp_path)
    assert cost_of(riskclear.load_case(file, fuel_price_scale={"coal": 2})) == approx(COSTS @ [1, 1, 2, 1] + 50 * 160)
    assert cost_of(riskclear.load_case(file, carbon_price=0)) == approx(COSTS.sum())
    assert "pay no carbon price: line." in " ".join(riskclear.load_case(file).meta["notes"])


def test_series_of_costs_and_efficiencies_give_pypsas_cost_and_emissions(tmp_path):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2024-01-01", periods=3, freq="h"))
    network.add("Carrier", ["OCGT", "lignite"], co2_emissions=[0.2, 0.4])
    network.add("Bus", "town")
    network.add("Load", "town", bus="town", p_set=[90, 150, 60])
    network.add("Generator", "gas", bus="town", carrier="OCGT", p_nom=100, marginal_cost=[30, 40, 70], efficiency=0.5)
    network.add(
        "Generator", "coal", bus="town", carrier="lignite", p_nom=100, marginal_cost=20, efficiency=[0.4, 0.3, 0.5]
    )
    changed = riskclear.load_case(stored(network, tmp_path), carbon_price=60, fuel_price_scale={"gas": 1.1})
    point = riskclear.settle(changed, riskclear.clear(changed, "ed", time="2024-01-01", hours=3))
    rates = [0.2, 0.4] / network.get_switchable_as_dense("Generator", "efficiency")
    network.generators_t.marginal_cost = (
        network.get_switchable_as_dense("Generator", "marginal_cost") * [1.1, 1] + 60 * rates
    )
    network.optimize(solver_options={"output_flag": False})
    assert point.audit == "passed"
    assert point.objective.item() == approx(network.objective)
    assert point.generator_emissions.values == approx((network.generators_t.p * rates).sum().values)


def test_rts_gmlc_has_the_emission_rates_of_its_heat_rates():
    units = tables_of("rts_gmlc")["generators"]
    rates = dict(zip(units.names, units.numbers("co2_rate", np.nan), strict=True))
    mmbtu = 8 * 13.114 + 4 * (9.456 + 9.476 + 10.352)  # at 20 MW, at 160 lb each
    assert rates["101_CT_1"] == approx(mmbtu * 160 / 2204.6226 / 20)
    assert rates["121_NUCLEAR_1"] == rates["309_WIND_1"] == 0
    assert all(0.3 < rate < 0.5 for name, rate in rates.items() if "_CC_" in name)


@pytest.fixture
def grid(tmp_path):
    branches = [branch(1, 2, rating=50, emergency=60, drastic=75), branch(1, 2), branch(1, 2, rating=40, tap=1.0)]
    costs = [piecewise((0, 0), (200, 2000)), polynomial(30, 0), polynomial(50, 0)]
    return Case([bus(1, kind=3), bus(2, 90)], [gen(1, 200), gen(2, 200), gen(2, 200)], branches, costs).write(
        tmp_path / "grid.m"
    )


def test_ratings_are_in_mw_and_change_no_reactance(grid, tmp_path):
    network = riskclear.load_case(grid, ratings={1: 100, 2: 25, 3: 20}, rating_scale=2)
    branches = moment(NetworkTables.read(stored(network, tmp_path))).branches
    assert branches.rating == approx([100, 25, 20])
    assert [branches.emergency_rating[0], branches.drastic_rating[0]] == approx([120, 150])
    assert cost_of(network) == approx(60 * 10 + 30 * 30)


def test_retired_units_are_out_of_service(grid):
    assert cost_of(riskclear.load_case(grid, retire=1)) == approx(90 * 30)
    assert cost_of(riskclear.load_case(grid, retire=["1", 2], carbon_price=0)) == approx(90 * 50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fuel_price_scale": {"oil": 1}}, "fuel_price_scale.oil: .* Its fuels are Gas CT, biogas, coal, ng"),
        ({"fuel_price_scale": {"gas": 1, "ng": 2}}, "both this and 'gas' cover"),
        ({"retire": ["cubik"]}, "retire: .* Did you mean 'cubic'"),
        ({"ratings": {"a": 5}}, "ratings.a: .* has no branch 'a'"),
        ({"ratings": {"a": 0}}, "ratings.a: should be greater than 0"),
    ],
)
def test_what_the_case_lacks_is_an_error(options, message, tmp_path):
    with pytest.raises(riskclear.InputError, match=message):
        riskclear.load_case(stored(plant(), tmp_path), **options)


def test_a_case_without_fuels_or_rates_says_so(grid):
    with pytest.raises(riskclear.InputError, match="has no emission rates"):
        riskclear.load_case(grid, carbon_price=1)
    with pytest.raises(riskclear.InputError, match="names no fuels"):
        riskclear.load_case(grid, fuel_price_scale={"gas": 2})


def test_a_day_is_committed_once_its_only_farm_is_retired(tmp_path):
    network = pypsa.Network()
    network.add("Bus", "town")
    network.add("Load", "town", bus="town", p_set=50)
    network.add(
        "Generator", ["coal", "farm"], bus="town", p_nom=100, marginal_cost=[10, 0],
        is_farm=[False, True], sigma_mw=[np.nan, 4],
    )  # fmt: skip
    point = riskclear.clear(riskclear.load_case(stored(network, tmp_path), retire="farm"), "scuc", hours=2)
    assert point.objective.item() == approx(2 * 50 * 10)
