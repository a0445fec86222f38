import numpy as np
import pytest
from pytest import approx

import riskclear
from riskclear.cases.importers.pypsa import read_network, write_network
from riskclear.cases.tables import NetworkTables
from riskclear.readers.matpower import read_matpower
from riskclear.readers.packages import pglib_cases
from riskclear.system.period import moment
from tests.kit.cases import random_case
from tests.kit.running import settled, system_of


def test_load_clear_and_settle_give_the_workflows_numbers():
    network = riskclear.load_case("case24_ieee_rts__api")
    point = riskclear.settle(network, riskclear.clear(network, "rsced", alpha=0.9, cost_model="linear", frontier=True))
    expected = settled("case24_ieee_rts__api", alpha=0.9, cost_model="linear")
    assert point.audit == "passed"
    assert point.total_revenue.values == approx(expected.total_revenue.values)
    assert point.sizes["step"] > 5


def test_a_network_changed_in_pypsa_is_cleared_as_changed():
    network, scaled = riskclear.load_case("case5_pjm"), riskclear.load_case("case5_pjm", load_scale=0.5)
    network.loads.p_set *= 0.5
    assert riskclear.clear(network, "ed").objective.item() == approx(riskclear.clear(scaled, "ed").objective.item())
    assert riskclear.clear(scaled, "ed").dispatch.sum().item() == approx(500)


def test_mistakes_are_input_errors():
    network = riskclear.load_case("case5_pjm")
    cleared = riskclear.clear(network, "ed")
    with pytest.raises(riskclear.InputError, match="Did you mean 'case5_pjm'"):
        riskclear.load_case("case5_pj")
    with pytest.raises(riskclear.InputError, match="Did you mean 'alpha'"):
        riskclear.clear(network, "rsced", alpah=0.5)
    with pytest.raises(riskclear.InputError, match="not the network that was cleared"):
        riskclear.settle(riskclear.load_case("case14_ieee"), cleared)
    with pytest.raises(riskclear.InputError, match="settled already"):
        riskclear.settle(network, riskclear.settle(network, cleared))


@pytest.mark.parametrize("case", ["case300_ieee", "case500_goc", random_case(3, curves=True, extras=True)])
def test_a_stored_network_opens_in_pypsa_and_gives_the_same_grid(case, tmp_path):
    network = riskclear.load_case(case if isinstance(case, str) else case.write(tmp_path / "made.m"))
    write_network(network, tmp_path / "network.nc")
    stored, original = moment(NetworkTables.read(tmp_path / "network.nc")), system_of(case)
    for part in ("buses", "branches", "generators", "controls"):
        for name, values in vars(getattr(original, part)).items():
            if isinstance(values, np.ndarray):
                np.testing.assert_array_equal(getattr(getattr(stored, part), name), values)
    reopened = riskclear.clear(read_network(tmp_path / "network.nc"), "ed")
    assert reopened.objective.item() == approx(settled(case, market="ed").objective.item())


def test_the_network_keeps_the_ac_data():
    """PyPSA's own admittance matrix equals the one that MATPOWER's formulas give for the file."""
    case, network = read_matpower(pglib_cases()["case300_ieee"]), riskclear.load_case("case300_ieee")
    bus, branch = case["bus"], case["branch"]
    start, end = (
        np.array([bus["number"].tolist().index(number) for number in branch[side]]) for side in ("from", "to")
    )
    series, tap = 1 / (branch["r"] + 1j * branch["x"]), np.where(branch["tap"] == 0, 1, branch["tap"])
    ratio, own = tap * np.exp(1j * np.radians(branch["shift"])), series + 0.5j * branch["b"]
    expected = np.diag(bus["gs"] + 1j * bus["bs"]) / case.base_mva
    for rows, columns, values in (
        (start, start, own / tap**2),
        (end, end, own),
        (start, end, -series / ratio.conj()),
        (end, start, -series / ratio),
    ):
        np.add.at(expected, (rows, columns), values)
    network.determine_network_topology()
    (island,) = network.sub_networks.obj
    island.calculate_Y()
    order = island.buses_o.get_indexer(network.buses.index)
    assert island.Y.toarray()[np.ix_(order, order)] / case.base_mva == approx(expected)
    assert network.generators.q_max.values == approx(case["gen"]["qmax"])
    assert network.buses.v_mag_pu_min.values == approx(bus["vmin"])
    assert network.loads.q_set.sum() == approx(bus["qd"].sum())


def test_pypsas_own_optimiser_and_power_flow_agree_with_a_solved_network():
    network = riskclear.load_case("case118_ieee")
    point = riskclear.clear(network, "ed")
    solved = riskclear.solved_network(network, point)
    flows = solved.lines_t.p0.copy()
    assert solved.buses_t.marginal_price.values[0] == approx(point.price.values[1])
    solved.lpf()
    assert solved.lines_t.p0[flows.columns].values == approx(flows.values, abs=1e-6)
    network.optimize(solver_options={"output_flag": False})
    assert network.objective == approx(point.objective.item())


def test_outages_that_are_named_like_buses_shed_nothing_in_the_solved_network(tmp_path):
    (tmp_path / "outages.csv").write_text("name,branches,probability\n1,1,0.001\n2,2,0.001\n3,3,0.001\n4,6,0.001\n")
    network = riskclear.load_case("case5_pjm")
    point = riskclear.clear(network, "rsced", voll=50, contingencies=str(tmp_path / "outages.csv"))
    assert point.load_shed.sum() > 1
    assert "load_shed" not in riskclear.solved_network(network, point).buses_t
