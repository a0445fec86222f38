"""Each format gives the optimum that its own library finds."""

import json

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pypsa
import pytest
from pytest import approx
from scipy.io import savemat

import riskclear
from riskclear import InputError
from riskclear.cases.importers.pypsa import write_network
from riskclear.cases.tables import NetworkTables
from riskclear.readers.packages import pglib_uc_instances
from tests.kit.cases import random_case
from tests.kit.extended import first
from tests.kit.reference import Program
from tests.kit.running import settled, tables_of

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def dispatched(path, time=None, **case):
    """By way of a stored network, as in the workflow."""
    stored = path.with_name("stored.nc")
    write_network(riskclear.load_case(path, **case), stored)
    return settled(NetworkTables.read(stored), market="ed", time=time, cost_tolerance=1e-4).sel(scheme="S-LMP")


def test_a_mat_file_equals_the_same_case_as_text(tmp_path):
    case = random_case(6, extras=True)
    extra = {"dcline": case.extra["dcline"], "if": {"map": case.extra["if.map"], "lims": case.extra["if.lims"]}}
    struct = {
        "version": "2",
        "baseMVA": 100,
        "bus": case.bus,
        "gen": case.gen,
        "branch": case.branch,
        "gencost": case.gencost,
    }
    savemat(tmp_path / "grid.mat", {"grid": struct | extra})
    point, expected = dispatched(tmp_path / "grid.mat"), settled(case, market="ed")
    assert point.objective.item() == approx(expected.objective.item())
    assert point.interface_flow.values == approx(expected.interface_flow.values)


def pypsa_network():
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="5min"))
    network.add("Bus", ["north", "mid", "süd"], v_nom=380)
    network.add("Bus", ["low", "isle"], v_nom=110)
    network.add(
        "Line", "1", bus0="north", bus1="mid", type="Al/St 240/40 4-bundle 380.0", length=80, s_nom=150, s_max_pu=0.7
    )
    network.add("Line", ["2", "3"], bus0=["mid", "north"], bus1="süd", x=[30, 45], s_nom=[90, 200])
    network.add("Transformer", "1", bus0="süd", bus1="low", x=0.1, s_nom=120, tap_ratio=1.05)
    network.add("Link", "cable", bus0="mid", bus1="isle", p_nom=25, efficiency=0.95, marginal_cost=1)
    network.add("Generator", "wind", bus="north", p_nom=400, p_max_pu=[0.2, 0.9, 0.5])
    network.add("Generator", "gas", bus="low", p_nom=300, marginal_cost=[50, 60, 70], stand_by_cost=99)
    network.add("Generator", "coal", bus="mid", p_nom=200, p_min_pu=0.1, marginal_cost=30)
    network.add("Generator", "diesel", bus="isle", p_nom=50, marginal_cost=150)
    network.add("Generator", "chp", bus="süd", p_nom=50, marginal_cost=90, p_set=12)
    network.add("Load", "town", bus="süd", p_set=[150, 260, 200])
    network.add("Load", ["works", "village"], bus=["low", "isle"], p_set=[40, 30])
    return network


@pytest.fixture(scope="module")
def solved_by_pypsa():
    """Its first two snapshots, each by itself."""
    networks = {snapshot: pypsa_network() for snapshot in pypsa_network().snapshots[:2]}
    for snapshot, network in networks.items():
        network.optimize([snapshot], solver_options={"output_flag": False})
    return networks


@pytest.mark.parametrize("name", ["grid.nc", "grid"])
def test_pypsa_files_at_each_snapshot(tmp_path, name, solved_by_pypsa):
    given = pypsa_network()
    (given.export_to_netcdf if name.endswith(".nc") else given.export_to_csv_folder)(tmp_path / name)
    for snapshot, network in solved_by_pypsa.items():
        point = dispatched(tmp_path / name, str(snapshot + pd.Timedelta(minutes=2)))
        assert point.objective.item() == approx(network.objective)
        assert point.price.values == approx(network.buses_t.marginal_price.loc[snapshot].values)
        assert point.flow.sel(branch="transformer 1").item() == approx(network.transformers_t.p0.loc[snapshot, "1"])
    solved = riskclear.solved_network(pypsa_network(), point)
    assert solved.lines_t.p0.values[0] == approx(network.lines_t.p0.loc[snapshot].values)
    assert "highest demand is used: 2030-01-01T00:05" in dispatched(tmp_path / name).attrs["notes"]
    with pytest.raises(InputError, match="snapshots run from 2030-01-01T00:00 to 2030-01-01T00:10"):
        dispatched(tmp_path / name, "2030-01-01 00:15")


@pytest.mark.parametrize(
    ("kind", "attributes", "message"),
    [
        ("StorageUnit", {"bus": "mid", "marginal_cost_quadratic": 1}, "marginal_cost_quadratic"),
        ("Store", {"bus": "mid", "sign": -1}, r"unusual `sign` .*\(stores odd\)"),
        ("GlobalConstraint", {"constant": 1}, r"global constraints .*\(odd\)"),
        ("Generator", {"bus": "mid", "p_nom_extendable": True}, r"extendable capacity .*\(generators odd\)"),
        ("Generator", {"bus": "mid", "committable": True}, "generator 'odd': it is committable"),
        ("Generator", {"bus": "mid", "e_sum_max": 5}, r"`e_sum_max` .*\(generators odd\)"),
        ("Generator", {"bus": "nowhere"}, "generator 'odd': no bus 'nowhere'"),
        ("Line", {"bus0": "mid", "bus1": "north"}, "line 'odd': the reactance is zero"),
    ],
)
def test_what_no_market_models_is_refused_by_name(kind, attributes, message):
    network = pypsa_network()
    network.add(kind, "odd", **attributes)
    with pytest.raises(InputError, match=message):
        riskclear.clear(network, "ed")


def test_committable_units_relaxed_or_kept_on(tmp_path):
    network = pypsa_network()
    network.add(
        "Generator", "odd", bus="süd", p_nom=300, p_min_pu=0.2, marginal_cost=40, stand_by_cost=900, committable=True
    )
    network.export_to_netcdf(tmp_path / "grid.nc")
    network.optimize(network.snapshots[:1], linearized_unit_commitment=True, solver_options={"output_flag": False})
    relaxed, all_on = (
        dispatched(tmp_path / "grid.nc", "2030-01-01", commitment=mode) for mode in ("relaxed", "all_on")
    )
    assert relaxed.objective.item() == approx(network.objective)
    assert "Approximate" in relaxed.attrs["notes"]
    assert relaxed.dispatch.sel(generator="odd") < 60 <= all_on.dispatch.sel(generator="odd")


def pandapower_network():
    net = pp.create_empty_network()
    high = [pp.create_bus(net, 220, index=index) for index in (10, 11, 12, 15)]
    low, mid, tiny, off = (
        pp.create_bus(net, 110),
        pp.create_bus(net, 20),
        pp.create_bus(net, 10),
        pp.create_bus(net, 220, in_service=False),
    )
    pp.create_switch(net, 12, 15, "b")
    for start, end, limit in ((10, 11, 30), (11, 12, 100), (10, 15, 25), (10, 12, 100), (10, off, 100)):
        pp.create_line(net, start, end, 40, "490-AL1/64-ST1A 220.0", max_loading_percent=limit)
    pp.create_switch(net, 12, 3, "l", closed=False)
    pp.create_transformer(net, high[2], low, "100 MVA 220/110 kV", tap_pos=2, max_loading_percent=100)
    pp.create_transformer3w(net, low, mid, tiny, "63/25/38 MVA 110/20/10 kV")
    pp.create_poly_cost(net, pp.create_ext_grid(net, 10, min_p_mw=0, max_p_mw=900), "ext_grid", 10, 5)
    pp.create_poly_cost(net, pp.create_gen(net, 11, 0, min_p_mw=5, max_p_mw=90, controllable=True), "gen", 25)
    pp.create_poly_cost(net, pp.create_sgen(net, low, 0, min_p_mw=0, max_p_mw=200, controllable=True), "sgen", 60)
    pp.create_poly_cost(net, pp.create_load(net, 11, 0, min_p_mw=0, max_p_mw=15, controllable=True), "load", -45)
    pp.create_poly_cost(net, pp.create_dcline(net, 10, low, 1, 2, 0.5, 1, 1, max_p_mw=20), "dcline", 1)
    pp.create_sgen(net, mid, 4, controllable=False)
    pp.create_loads(net, [15, low, tiny], [210, 60, 10], controllable=False)
    return net


@pytest.mark.parametrize(
    "build", first(1, [pandapower_network, pandapower.networks.case30, pandapower.networks.case118])
)
def test_pandapower_networks(tmp_path, build):
    pp.to_json(net := build(), str(tmp_path / "net.json"))
    pp.rundcopp(net)
    point = dispatched(tmp_path / "net.json")
    assert point.objective.item() == approx(net.res_cost, abs=0.01)
    assert point.dispatch.sel(generator="ext_grid 0").item() == approx(net.res_ext_grid.p_mw[0], abs=0.3)
    assert point.flow.sel(branch="line 1").item() == approx(net.res_line.p_from_mw[1], abs=0.3)


def test_pandapower_elements_that_cannot_be_used(tmp_path):
    net = pandapower_network()
    pp.create_load(net, pp.create_bus(net, 20, index=77), 3, controllable=False)
    pp.to_json(net, str(tmp_path / "net.json"))
    with pytest.raises(InputError, match="bus 77: no generator in service can reach"):
        riskclear.load_case(tmp_path / "net.json")
    pp.create_tcsc(net, 10, 11, 1, -10, 5, 140)
    pp.to_json(net, str(tmp_path / "net.json"))
    with pytest.raises(InputError, match="models the tcsc elements 0"):
        riskclear.load_case(tmp_path / "net.json")


@pytest.mark.parametrize(("name", "period"), [("uc/rts_gmlc/2020-07-06", 15), ("uc/ca/2014-09-01_reserves_3", 4)])
def test_pglib_uc_equals_one_period_of_its_own_model_with_commitment_relaxed(name, period):
    """Its model states each unit's output and cost as a mix of its points, with weights that add up to its status."""
    data, lp, output = json.loads(pglib_uc_instances()[name].read_text()), Program(), []
    for unit in data["thermal_generators"].values():
        weights = [lp.variable(0, 1, point["cost"]) for point in unit["piecewise_production"]]
        (lp.equal if unit["must_run"] else lp.at_most)([(weight, 1) for weight in weights], 1)
        output += [(weight, point["mw"]) for weight, point in zip(weights, unit["piecewise_production"], strict=True)]
    for unit in data["renewable_generators"].values():
        output.append(
            (lp.variable(unit["power_output_minimum"][period - 1], unit["power_output_maximum"][period - 1]), 1)
        )
    lp.equal(output, data["demand"][period - 1])
    assert settled(name, market="ed", time=period).objective.item() == approx(lp.optimum(), abs=0.01)


@pytest.mark.parametrize(
    ("is_on", "up", "down", "cost"), [(1, 5, 0, 100), (1, 0, 0, 100), (0, 0, 5, 170), (0, 5, 5, 170)]
)
def test_unit_on_t0_says_whether_a_start_is_paid(tmp_path, is_on, up, down, cost):
    unit = dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), 20)
    unit |= {"power_output_minimum": 0, "power_output_maximum": 20, "power_output_t0": 0, "must_run": 0}
    unit |= {"unit_on_t0": is_on, "time_up_t0": up, "time_down_t0": down, "time_up_minimum": 1, "time_down_minimum": 1}
    unit |= {
        "startup": [{"lag": 1, "cost": 70}],
        "piecewise_production": [{"mw": 0, "cost": 0}, {"mw": 20, "cost": 200}],
    }
    file = tmp_path / "day.json"
    file.write_text(json.dumps({"time_periods": 1, "demand": [10], "reserves": [0], "thermal_generators": {"g": unit}}))
    assert settled({"file": file}, market="scuc", hours=1).objective.item() == approx(cost)


def test_every_pglib_uc_family_loads():
    for name in ("uc/ferc/2015-07-01_hw", "uc/ca/Scenario400_reserves_5"):
        assert settled(name, market="ed").status == "optimal"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"demand": [1,', "a.json, line 1, column 15: not valid JSON"),
        ("a.json", '{"x": 1}', "neither a pandapower network nor a PGLib-UC"),
        (
            "a.json",
            '{"thermal_generators": {}, "time_periods": 2, "demand": [1], "reserves": [0, 0]}',
            "1 values for 2 periods",
        ),
        ("a.mat", "text", "cannot be read as a MAT-file"),
        ("a.nc", "text", "PyPSA cannot read it"),
        ("a.raw", "text", "not a case file"),
    ],
)
def test_a_file_that_is_not_what_it_seems(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        tables_of({"file": tmp_path / name})


def test_rts_gmlc_holds_the_data_set():
    network, pglib = riskclear.load_case("rts_gmlc"), riskclear.load_case("case73_ieee_rts")
    assert (len(network.snapshots), len(network.buses), network.generators.committable.sum()) == (8784, 73, 73)
    assert network.buses.loc["101", ["x", "y"]].tolist() == approx([-113.8356, 33.3961], abs=1e-4)
    assert sorted([*network.lines.s_nom, *network.transformers.s_nom]) == sorted(
        [*pglib.lines.s_nom, *pglib.transformers.s_nom]
    )
    day = json.loads(pglib_uc_instances()["uc/rts_gmlc/2020-07-06"].read_text())
    hours = slice("2020-07-06", "2020-07-07")
    assert network.loads_t.p_set.loc[hours].sum(axis=1).values == approx(day["demand"], abs=0.01)
    available = network.generators_t.p_max_pu.loc[hours] * network.generators.p_nom
    for name in ("317_WIND_1", "101_PV_1", "122_HYDRO_1"):
        assert available[name].values == approx(day["renewable_generators"][name]["power_output_maximum"])
    assert network.generators.ramp_limit_up["101_CT_1"] * 20 == approx(180)


@pytest.mark.parametrize("market", ["ed", "psced", "csced", "rsced"])
def test_every_security_market_clears_rts_gmlc_at_a_chosen_time(market):
    outages = {} if market == "ed" else {"contingencies": {"outage_rates": True}}
    point = settled("rts_gmlc", market=market, time="2020-07-06T17:00+02:00", **outages)
    day = json.loads(pglib_uc_instances()["uc/rts_gmlc/2020-07-06"].read_text())
    assert point.status == "optimal"
    assert point.dispatch.sum().item() == approx(day["demand"][15], abs=0.01)
    assert market == "ed" or point.probability.sel(contingency="branch A1").item() == approx(0.24 * 16 / 8760, rel=1e-3)
    assert np.isfinite(point.dc_flow.item())
