import numpy as np
import pandapower
import pandapower.networks
import pypsa
import pytest
from pytest import approx

import riskclear
from riskclear.ac.power_flow import solve_power_flows
from riskclear.cases.importers.pypsa import from_pypsa
from riskclear.readers.packages import ieee118_files
from riskclear.validation.ac_state import AcPolicy
from tests.kit.ac import ac_of, pandapower_twin, run_with_errors
from tests.kit.cases import random_case
from tests.kit.extended import extended
from tests.kit.raw_files import REAL, real_data
from tests.kit.running import cleared, settled, tables_of

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize(
    ("case", "published"),
    [
        ("case5_pjm", 1.7552e4),
        ("case30_ieee", 8.2085e3),
        ("case118_ieee", 9.7214e4),
        ("case300_ieee", 5.6522e5),
        extended("case1354_pegase", 1.2588e6),
        ("case14_ieee__sad", 2.7768e3),
        ("case24_ieee_rts__api", 1.6122e5),
    ],
)
def test_pglibs_published_optima(case, published):
    point = settled(case, market="ccopf", model="deterministic")
    assert (point.status, float(f"{point.ac_opf_cost.item():.4e}")) == ("optimal", published)
    assert point.objective == approx(point.ac_opf_cost.item(), rel=1e-6)


def test_spreads_and_batched_power_flows_agree_with_pandapower(monkeypatch):
    network = tables_of("ieee118_wind")
    record = cleared(network, market="ccopf", variance_penalty=10, linearisation_tolerance=1e-5)
    point, sigma = record.to_xarray(), record["forecast"] / 8
    net = pandapower_twin(ieee118_files()[0], point)

    def seen(errors):
        run_with_errors(net, point, errors)
        units = net.res_gen.q_mvar.set_axis(net.gen.bus).reindex(net.bus.index).to_numpy()
        flows = [
            net.res_line[["p_from_mw", "p_to_mw"]],
            net.res_trafo[["p_hv_mw", "p_lv_mw"]],
            net.res_impedance[["p_from_mw", "p_to_mw"]],
        ]
        return np.concatenate([net.res_bus.vm_pu, units, np.vstack(flows).ravel()])

    moves = [(seen(step) - seen(-step)) / 0.02 for step in 0.01 * np.diag(sigma)]
    voltage, reactive, flow = np.split(np.linalg.norm(moves, axis=0), [118, 236])
    assert point.voltage_sd.values == approx(voltage, abs=1e-6)
    assert point.reactive_sd.values[~np.isnan(reactive)] == approx(reactive[~np.isnan(reactive)], abs=1e-3)
    assert np.sort(point.active_flow_sd.values.ravel()) == approx(np.sort(flow), abs=1e-3)

    errors = np.random.default_rng(0).normal(size=(4, 11)) * sigma * [[1], [1], [3], [6]]
    policy = AcPolicy.of(ac_of(network), record, record["participation"])
    solved = solve_power_flows(
        policy.ac, policy.voltage, policy.injection[:, None] + policy.injection_change(errors.T / 100)
    )
    # With no steps on the shared Jacobian, each column is left to Newton's method.
    monkeypatch.setattr("riskclear.ac.power_flow._SHARED_STEPS", 1)
    wanted = policy.injection[:, None] + policy.injection_change(errors.T / 100)
    assert solve_power_flows(policy.ac, policy.voltage, wanted) == approx(solved, abs=1e-8)
    for voltage, error in zip(solved.T, errors, strict=True):
        buses = run_with_errors(net, point, error).res_bus
        assert voltage == approx(buses.vm_pu.to_numpy() * np.exp(1j * np.radians(buses.va_degree.to_numpy())), abs=1e-6)
    assert np.isnan(solve_power_flows(policy.ac, policy.voltage, 50 * policy.injection[:, None])).all()


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("model", ["t", "pi"])
def test_admittances_are_pypsas(model, side):
    network = pypsa.Network()
    network.add("Bus", ["a", "b", "c"], v_nom=[220, 220, 110])
    network.add("Line", "ab", bus0="a", bus1="b", r=3, x=30, g=1e-5, b=2e-4)
    network.add(
        "Transformer",
        "bc",
        bus0="b",
        bus1="c",
        s_nom=250,
        r=0.01,
        x=0.1,
        g=0.02,
        b=-0.05,
        tap_ratio=1.04,
        phase_shift=3,
        model=model,
        tap_side=side,
    )
    network.add("ShuntImpedance", "bank", bus="c", g=1e-4, b=1e-3)
    network.add("Generator", "unit", bus="a", p_nom=100)
    ac = ac_of(from_pypsa(network))
    network.determine_network_topology()
    (island,) = network.sub_networks.obj
    island.calculate_Y()
    order = island.buses_o.get_indexer(["a", "b", "c"])
    assert ac.admittance.toarray() * ac.base == approx(island.Y.toarray()[np.ix_(order, order)])
    assert len(ac.notes) == 2


def test_a_pandapower_file_keeps_its_iron_losses(tmp_path):
    net = pandapower.networks.case118()
    pandapower.to_json(net, tmp_path / "net.json")
    pandapower.runpp(net, numba=False)
    ac = ac_of(tables_of({"file": str(tmp_path / "net.json")}))
    buses = net.res_bus.loc[ac.system.buses.names.astype(int)]
    left = ac.injection(buses.vm_pu.to_numpy() * np.exp(1j * np.radians(buses.va_degree.to_numpy()))) + ac.load
    assert np.delete(left, ac.system.generators.bus) == approx(0, abs=1e-8)


@pytest.mark.parametrize("seed", [3, 4])
def test_without_losses_or_voltage_drop_it_is_dc_dispatch(seed):
    """With curves, shifters, a DC line and an interface. Small reactances make the DC model exact."""
    case = random_case(seed, curves=True, extras=True, shifters=False)
    for row in case.branch:
        row[3], row[8] = row[3] / 300, 0
    for row in case.bus:
        row[4] = 0
    ac, dc = settled(case, market="ccopf", model="deterministic"), settled(case, market="ed")
    assert (ac.status, ac.objective) == ("optimal", approx(dc.objective.item(), rel=1e-4))


@real_data
def test_the_rebuilt_118_bus_case_is_the_papers():
    folder = REAL / "ieee118"
    ours, theirs = (
        ac_of(tables_of(case))
        for case in ("ieee118_wind", {"file": str(folder / "case118_wind.m"), "wind": str(folder / "wind_farms.csv")})
    )
    for name in ("withdrawal", "end_rating", "pooled_limits", "voltage_limits", "forecast"):
        assert getattr(ours, name) == approx(getattr(theirs, name))
    assert abs(ours.admittance - theirs.admittance).max() < 1e-9


def test_a_solved_network_is_a_power_flow_in_pypsa():
    network = riskclear.load_case("rts73_wind")
    solved = riskclear.solved_network(network, riskclear.clear(network, "ccopf", linearisation_tolerance=1e-5))
    again = solved.copy()
    again.buses["v_mag_pu_set"] = solved.buses_t.v_mag_pu.iloc[0]
    again.generators["q_set"] = solved.generators_t.q.iloc[0]
    again.generators.loc[again.generators.is_farm.astype(bool), "control"] = "PQ"
    again.pf()
    for name in ("p0", "p1", "q0", "q1"):
        assert again.lines_t[name].to_numpy() == approx(solved.lines_t[name].to_numpy(), abs=1e-2)
