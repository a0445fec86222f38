"""pandapower networks against figures worked out by hand, since `rundcopp` shares its converter's faults."""

import copy

import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

from riskclear import InputError
from riskclear.config.case import CaseSettings
from riskclear.readers.pandapower_elements import MODELLED, NO_BEARING
from riskclear.study.case_storage import has_storage
from tests.kit.extended import extended
from tests.kit.running import settled

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")

TOWN = 1


@pytest.fixture(scope="module")
def town():
    """100 MW of load, supplied at $50."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_line_from_parameters(net, 0, TOWN, 10, 0.1, 0.4, 0, 5)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=500, index=4), "ext_grid", 50)
    pp.create_load(net, TOWN, 100, controllable=False)
    return net


@pytest.fixture
def net(town):
    return copy.deepcopy(town)


@pytest.fixture
def clear(tmp_path):
    def cleared(net, market="ed"):
        pp.to_json(net, str(tmp_path / "net.json"))
        return settled({"file": tmp_path / "net.json"}, market=market, cost_tolerance=1e-4)

    return cleared


def flexible(create, net, **changes):
    return create(net, TOWN, **{"p_mw": 0, "min_p_mw": 0, "max_p_mw": 60, "controllable": True} | changes)


def test_each_cost_stays_with_its_element(net, clear):
    for kind, create in (("gen", pp.create_gen), ("sgen", pp.create_sgen), ("load", pp.create_load)):
        idle, running = flexible(create, net, in_service=False), flexible(create, net, index=7)
        pp.create_poly_cost(net, running, kind, 80)
        pp.create_poly_cost(net, idle, kind, -99, cp0_eur=1000)
    pp.create_poly_cost(net, flexible(pp.create_sgen, net, controllable=False, p_mw=10, index=3), "sgen", 1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, TOWN, in_service=False, index=2), "ext_grid", 2)
    point = clear(net)
    assert point.objective.item() == approx(90 * 50)
    assert point.generator.values.tolist() == ["ext_grid 4", "gen 7", "sgen 7", "load 7"]
    assert "not controllable: ext_grid 2, gen 0, load 1, sgen 0, sgen 3." in point.notes


@pytest.mark.parametrize(
    ("steps", "terms", "taken", "cost"),
    [
        ([[0, 30, -70], [30, 60, -20]], None, 30, -2100),
        ([[10, 30, -70], [30, 30, 0], [30, 60, -60]], None, 60, -3900),
        (None, (9, -70, 0), 60, 9 - 4200),
        (None, (9, -70, 0.5), 20, 9 - 1400 + 200),  # 70 - p = 50
        ([[0, 30, -70], [30, 60, -20]], (9, 5, 0), 30, 9 - 1950),
    ],
)
def test_a_load_s_cost_is_of_its_consumption(net, clear, steps, terms, taken, cost):
    load = flexible(pp.create_load, net)
    if steps:
        pp.create_pwl_cost(net, load, "load", steps)
    if terms:
        pp.create_poly_cost(net, load, "load", terms[1], terms[0], cp2_eur_per_mw2=terms[2], check=False)
    point = clear(net)
    assert point.dispatch.sel(generator="load 1").item() == approx(-taken, abs=0.02)
    assert point.objective.item() == approx(50 * (100 + taken) + cost, abs=1e-3)


def test_constants_and_quadratics_hold_beside_another_unit_s_steps(net, clear):
    net.poly_cost[["cp0_eur", "cp2_eur_per_mw2"]] = 300, 0.01
    pp.create_pwl_cost(net, flexible(pp.create_gen, net), "gen", [[0, 20, 10], [20, 60, 90]])
    assert clear(net).objective.item() == approx(200 + 300 + 50 * 80 + 0.01 * 80**2, abs=1e-3)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([[0, 30, -20], [30, 60, -70]], "'load 1': its cost curve is not convex"),
        ([[0, 30, -70], [40, 60, -20]], "pwl_cost 0: `points` should be"),
        ([[0, 30]], "pwl_cost 0: `points` should be"),
    ],
)
def test_unusable_steps_are_refused(net, clear, steps, message):
    pp.create_pwl_cost(net, flexible(pp.create_load, net), "load", steps)
    with pytest.raises(InputError, match=message):
        clear(net)


def test_every_fixed_injection_counts(net, clear):
    flexible(pp.create_gen, net, p_mw=40, scaling=0.5, controllable=False)
    pp.create_sgen(net, TOWN, 8, scaling=0.5)
    pp.create_asymmetric_sgen(net, TOWN, 1, 1, 1)
    pp.create_asymmetric_load(net, TOWN, 1, 2, 3)
    pp.create_motor(net, TOWN, 4, 0.9, efficiency_percent=80)
    pp.create_storage(net, TOWN, 7, max_e_mwh=10)
    pp.create_shunt(net, TOWN, 0, p_mw=0.5, step=2, max_step=2)
    pp.create_ward(net, TOWN, 2, 0, 1, 0)
    pp.create_xward(net, TOWN, 3, 0, 1, 0, 0.1, 1, 1)
    point = clear(net)
    assert point.objective.item() == approx(50 * (100 - 20 - 4 - 3 + 6 + 5 + 7 + 1 + 3 + 4))
    assert "Held storage 0 at `p_mw`" in point.notes


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_dc_line_alone_feeds_an_island(net, clear, is_reversed):
    shore, inland = pp.create_buses(net, 2, 110)
    pp.create_line_from_parameters(net, shore, inland, 10, 0.1, 0.4, 0, 5)
    pp.create_load(net, inland, 30, controllable=False)
    pp.create_poly_cost(net, pp.create_gen(net, inland, 0, min_p_mw=0, max_p_mw=10, controllable=True), "gen", 20)
    ends, set_point = ((shore, TOWN), -1) if is_reversed else ((TOWN, shore), 1)
    pp.create_dcline(net, *ends, set_point, 10, 1, 1, 1, max_p_mw=50)
    pp.create_dcline(net, TOWN, pp.create_bus(net, 110, in_service=False), 1, 0, 0, 1, 1, max_p_mw=50)
    point = clear(net)
    assert point.objective.item() == approx(10 * 20 + 50 * (100 + 1.1 * 20 + 1))
    assert point.price.sel(bus=str(inland)).values == approx(55)
    assert point.generator.values.tolist() == ["ext_grid 4", "gen 0"] and "Left out dcline 1" in point.notes


@pytest.mark.parametrize(
    ("soc_percent", "cost", "given"), [(90, 0, 40), extended(30, 0, 20), (30, -45, 20), (30, -55, -60)]
)
def test_controllable_storage_gives_what_it_holds_and_follows_its_cost(net, clear, soc_percent, cost, given):
    battery = flexible(pp.create_storage, net, max_e_mwh=100, min_e_mwh=10, min_p_mw=-40, soc_percent=soc_percent)
    pp.create_poly_cost(net, battery, "storage", cost)
    away = pp.create_bus(net, 110, in_service=False)
    pp.create_storage(net, away, 0, 5, min_p_mw=-1, max_p_mw=1, controllable=True)
    point = clear(net)
    assert point.storage_dispatch.sel(storage="storage 0").item() == approx(given)
    assert point.state_of_charge.item() == approx(soc_percent - 10 - given)
    assert point.dispatch.item() == approx(100 - given)
    # The objective also credits the energy that was there at the start.
    assert point.objective.item() == approx(50 * (100 - given) - cost * given + cost * (soc_percent - 10))
    assert "Left out storage 1" in point.notes
    net.storage.loc[battery, "min_p_mw"] = 5
    with pytest.raises(InputError, match="storage 0: it must be able to idle"):
        clear(net)


@pytest.mark.parametrize("controllable", [False, True])
def test_a_plan_finds_controllable_storage(net, tmp_path, controllable):
    pp.create_storage(net, TOWN, 0, 5, controllable=controllable)
    pp.to_json(net, file := str(tmp_path / "net.json"))
    assert has_storage(CaseSettings(file=file)) == controllable


def test_what_is_not_understood_is_refused_by_name(net, clear):
    net["survey"], net.load["owner"] = pd.DataFrame({"bus": [0], "year": [2020]}), "town"
    assert clear(net).objective.item() == approx(5000)
    net["flywheel"] = pd.DataFrame({"bus": [TOWN], "in_service": [True]})
    with pytest.raises(InputError, match="flywheel elements 0"):
        clear(net)


def test_every_table_of_pandapower_is_listed_or_can_be_refused(net):
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and not name.startswith(("res_", "_")):
            is_at_a_bus = "bus" in " ".join([name, *table.columns])
            assert name in MODELLED | NO_BEARING or ("in_service" in table and is_at_a_bus), name


def test_a_stranded_motor_is_refused(net, clear):
    pp.create_motor(net, pp.create_bus(net, 20), 4, 0.9)
    with pytest.raises(InputError, match="bus 2: no generator in service can reach"):
        clear(net)


def test_parallel_circuits_get_a_note(net, clear):
    net.line["parallel"] = 2
    assert "all the parallel circuits (`num_parallel`) of branch line 0" in clear(net, "psced").notes
