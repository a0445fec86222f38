from dataclasses import replace
from functools import cache
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from riskclear.ac.power_flow import solve_power_flows
from riskclear.errors import InputError
from riskclear.markets import parse_settings
from riskclear.markets.inputs import period_of
from riskclear.stages.clear_point import clear_baseline, clear_point
from riskclear.stages.in_memory import finish_point, prepare_inputs
from riskclear.validation.ac_state import AcPolicy
from tests.kit.ac import ac_of, with_farms
from tests.kit.cases import Case, branch, bus, gen, polynomial
from tests.kit.extended import extended, first
from tests.kit.running import cleared, settled, tables_of

ONCE = {"market": "ccopf", "relinearise": False, "samples": {"validation_count": 0}}
paper = cache(lambda: tables_of("ieee118_wind"))


@pytest.mark.parametrize(
    ("model", "epsilon", "penalty", "objective", "chi"),
    [
        ("deterministic", 0.1, 0, 91_082.93, 0),
        ("generation", 0.01, 0, 91_087.41, 9.75),
        extended("full", 0.1, 0, 92_145.13, 31.26),
        ("full", 0.01, 1000, 94_337.37, 76.20),
    ],
)
@pytest.mark.parametrize("method", ["lazy", "direct"])
def test_the_118_bus_study(method, model, epsilon, penalty, objective, chi):
    point = settled(paper(), model=model, epsilon=epsilon, variance_penalty=penalty, method=method, **ONCE)
    assert (point.objective, point.balancing_price) == (approx(objective, abs=0.01), approx(chi, abs=0.01))


@pytest.mark.parametrize("power_factor", [None, 0.98, -0.99])
@pytest.mark.parametrize("seed", first(1, range(2)))
def test_the_sparse_form_equals_the_literal_one_with_correlated_errors(seed, power_factor):
    network = with_farms(tables_of("case24_ieee_rts"), 4, 0.2, seed)
    values = ONCE | {
        "samples": {"correlation": 0.4},
        "power_factor": power_factor,
        "variance_penalty": 300,
        "slack_margin": True,
    }
    lazy, direct = (settled(network, method=method, **values) for method in ("lazy", "direct"))
    assert lazy.objective == approx(direct.objective.item(), abs=0.01)
    assert lazy.network_balancing_price.values == approx(direct.network_balancing_price.values, rel=1e-4, abs=0.01)
    assert lazy.total_error_sd == approx(lazy.forecast[0].item() / 8 * np.sqrt(4 + 12 * 0.4))


def test_the_price_identities_hold_for_every_unit():
    record = cleared(paper(), epsilon=0.01, variance_penalty=100, **ONCE)
    ac, origin = ac_of(paper()), record["linearised_at"]
    start, units, farms = origin[118:] * np.exp(1j * origin[:118]), ac.system.generators, len(ac.forecast)
    policy, sigma, z = AcPolicy.of(ac, record, record["participation"]), ac.forecast / 8, NormalDist().inv_cdf(0.99)

    def response(change):
        """By finite differences of the full power flow, in per unit."""
        wanted = ac.injection(start)[:, None] + 1e-4 * np.hstack([change, -change])
        solved = solve_power_flows(ac, start, wanted, 1e-12)
        seen = np.vstack(
            [(ac.injection(solved) - wanted).imag, abs(solved), ac.end_flow(solved).real, ac.end_flow(solved).imag]
        )
        return np.subtract(*np.split(seen, 2, axis=1)) / 2e-4

    moves, to_units = response(policy.injection_change(np.eye(farms))), response(ac.at_buses(units.bus).toarray())
    kinds = {"reactive": 100, "voltage": 1, "active_flow": 100, "reactive_flow": 100}
    zeta = np.concatenate([record[f"{kind}_sd_price"].ravel() * scale for kind, scale in kinds.items()])
    spread = np.linalg.norm(moves * sigma, axis=1)
    risk = z * np.append(
        100 * record["reactive_limit_price"].sum(axis=0), record["voltage_limit_price"].sum(axis=0) * ~ac.holds_voltage
    )
    assert zeta[:236] == approx(risk + 200 * spread[:236], abs=1e-3)
    y = -(zeta * (moves @ sigma**2) / np.maximum(spread, 1e-9)) @ to_units
    assert record["network_balancing_price"] == approx(y, abs=0.02)
    _, c1, c2 = units.costs.coefficients.T
    (lower, upper), total = record["active_limit_price"], record["total_error_sd"]
    assert record["generator_price"][0] == approx(2 * c2 * record["dispatch"] + c1 + upper - lower, abs=1e-5)
    assert record["reactive_price"][units.bus] == approx(
        np.diff(record["reactive_limit_price"], axis=0)[0, units.bus], abs=1e-5
    )
    chi = (
        2 * (c2 + 100 / 1e4) * total**2 * policy.alpha
        + z * total * (upper + lower)
        + y
        - record["participation_floor_price"]
    )
    assert chi == approx(record["balancing_price"].item(), abs=0.02)
    assert np.ptp(y) > 10


@pytest.mark.parametrize("model", ["deterministic", "full"])
@pytest.mark.parametrize(("column", "price"), [("p_set", "price"), ("q_set", "reactive_price")])
def test_prices_are_the_slopes_of_the_optimum(column, price, model):
    """Of the AC OPF itself; and under risk, of the convex model at one linearisation."""
    settings, step = parse_settings(ONCE | {"model": model, "epsilon": 0.1}), 0.05
    inputs = prepare_inputs(paper(), settings)
    base, held = clear_point(inputs, settings), clear_baseline(inputs, settings)
    for name in ("20", "53", "95"):
        costs = []
        for sign in (1, -1):
            network = tables_of("ieee118_wind")
            network["loads"].columns[column][network["loads"].names == name] += sign * step
            changed = replace(inputs, network=network, period=period_of(network, settings))
            moved = clear_point(replace(changed, baseline=held if model == "full" else None), settings)
            costs.append(moved["objective" if model == "full" else "ac_opf_cost"])
        assert (costs[0] - costs[1]) / (2 * step) == approx(base[price].ravel()[int(name) - 1], abs=0.02)


def test_chi_is_the_slope_of_the_optimum_in_the_size_of_the_errors():
    """With headroom and curvature alone, scaling every error is scaling every share."""

    def at(scale):
        network = tables_of("ieee118_wind")
        network["generators"].columns["sigma_mw"] *= scale
        return cleared(network, model="generation", epsilon=0.001, **ONCE)

    assert (at(3.003)["objective"] - at(2.997)["objective"]) / 0.002 == approx(at(3)["balancing_price"], rel=2e-3)


@pytest.mark.parametrize("epsilon", first(1, [0.01, 0.1]))
def test_relinearising_keeps_the_promise_for_lines_and_voltages(epsilon):
    values = {"market": "ccopf", "epsilon": epsilon, "samples": {"validation_count": 4000}}
    point, once = settled(paper(), **values), settled(paper(), **values, relinearise=False)
    kinds = {"limit_kind": ["flow", "voltage"]}
    assert point.violation_rate.sel(kinds).max() <= epsilon + 3.5 * np.sqrt(epsilon * (1 - epsilon) / 4000)
    assert point.violation_rate.sel(limit_kind="flow") > epsilon / 4
    assert point.linearisation_error < 0.01 < 1 < once.linearisation_error
    assert once.violation_rate.sel(kinds).max() > 0.9


def test_the_slack_comes_near_its_promise_only_with_its_own_margin():
    without, guarded = (
        settled("rts73_wind", market="ccopf", slack_margin=flag).sel(limit_kind="active") for flag in (False, True)
    )
    assert without.worst_limit.item().startswith("slack bus") and without.violation_rate > 0.3
    # Losses are convex in the errors, which the linear margin does not see.
    assert guarded.violation_rate < 2 * guarded.promised_rate


def test_each_kind_has_its_own_risk_level_and_margins():
    risk = parse_settings({"market": "ccopf", "epsilon": 0.1, "epsilon_flow": 0.01, "margins": "distribution_free"})
    assert (risk.margin("voltage"), risk.flow_margins()[0]) == (approx(3), approx(np.sqrt(399)))
    loose, flows, tight = (
        settled(paper(), epsilon=e, epsilon_flow=f, **ONCE) for e, f in ((0.1, 0.1), (0.1, 0.01), (0.01, 0.01))
    )
    assert loose.objective + 1 < flows.objective < tight.objective - 1
    assert flows.promised_rate.values.tolist() == [0.1, 0.1, 0.1, 0.01]


def test_a_history_gives_its_own_covariance(tmp_path):
    network = with_farms(tables_of("case24_ieee_rts"), 2, 0.1)
    errors = np.random.default_rng(0).multivariate_normal([3, 0], [[90, -40], [-40, 60]], 300)
    np.savetxt(
        tmp_path / "errors.csv", errors, delimiter=",", header=",".join(network["generators"].names[-2:]), comments=""
    )
    point = settled(network, market="ccopf", samples=str(tmp_path / "errors.csv"))
    assert point.total_error_sd == approx(errors.sum(axis=1).std(ddof=1))
    assert point.regulation_price.values / point.balancing_price.item() == approx(
        np.cov(errors.T).sum(axis=1) / errors.sum(axis=1).var(ddof=1)
    )
    assert (point.validation_set, point.validation_count) == ("training", 300) and "have one of" in point.attrs["notes"]


def test_units_lose_no_opportunity_unless_the_network_limits_their_share():
    own, full = (settled(paper(), model=model, epsilon=0.01, **ONCE).isel(scheme=0) for model in ("generation", "full"))
    assert own.lost_opportunity_cost.max() < 1e-3 and own.make_whole_payment.max() < 1e-3
    unit, units = int(full.lost_opportunity_cost.argmax("generator")), ac_of(paper()).system.generators
    (_, c1, c2), total, price = (
        units.costs.coefficients[unit],
        full.total_error_sd.item(),
        full.generator_price[unit].item(),
    )

    def loss(x):
        return (c1 - price) * x[0] + c2 * (x[0] ** 2 + (total * x[1]) ** 2) - full.balancing_price.item() * x[1]

    room = NormalDist().inv_cdf(0.99) * total
    limits = {"type": "ineq", "fun": lambda x: [x[0] - room * x[1], units.maximum[unit] - x[0] - room * x[1]]}
    best = minimize(loss, [1, 0], bounds=[(None, None), (0, 1)], constraints=limits, tol=1e-12).fun
    assert (
        1
        < full.lost_opportunity_cost[unit]
        == approx(loss([full.dispatch[unit], full.participation[unit]]).item() - best, abs=1e-3)
    )


def test_a_failed_ac_opf_names_the_limit():
    network = tables_of("case5_pjm")
    lines = network["lines"]
    lines.columns["s_max_pu"] = np.where((lines.text("bus0") == "2") | (lines.text("bus1") == "2"), 0.3, 1)
    point = settled(network, market="ccopf", model="deterministic")
    assert (point.status, point.audit) == ("infeasible", "no solution")
    assert (
        point.limits_at_fault.item().startswith("In the AC OPF") and "rating of branch" in point.limits_at_fault.item()
    )


def test_a_risk_level_that_cannot_be_met_names_the_limits():
    point = settled(paper(), epsilon_flow=1e-3, margins="distribution_free", **ONCE)
    assert point.status == "infeasible" and "At this risk level" in point.limits_at_fault.item()
    assert "rating of branch 54" in point.limits_at_fault.item() and point.ac_opf_cost > 0


def test_limits_on_rounds_and_time_are_statuses():
    point = settled(paper(), market="ccopf", max_rounds=1)
    assert (point.status, point.price_quality, point.audit) == ("time_limit", "approximate", "passed")
    assert settled(paper(), market="ccopf", time_limit=1e-6).status == "time_limit"


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("dispatch", "ac_equations"),
        ("active_flow_sd", "ac_limits"),
        ("reactive_price", "ac_prices"),
        ("balancing_price", "costs"),
        ("network_balancing_price", "costs"),
        ("active_limit_price", "costs"),
    ],
)
def test_the_audit_notices_a_spoilt_point(name, check):
    record = cleared(paper(), **ONCE)
    record.values[name] = record[name] + 0.1
    assert f"{check} is off" in finish_point(paper(), record)["audit"].item()


def test_farms_without_errors_are_refused_unless_nothing_is_promised(tmp_path):
    (tmp_path / "farms.csv").write_text("name,bus,forecast_mw\nhill,2,50\n")
    case = {"pglib": "case5_pjm", "wind": str(tmp_path / "farms.csv")}
    assert settled(case, market="ccopf", model="deterministic").validation_count == 0
    with pytest.raises(InputError, match="nothing gives the errors of its farms"):
        cleared(case, market="ccopf")


def pocket(folder, change):
    case = Case(
        [bus(1, kind=3), bus(2, 100)],
        [gen(1, 200), gen(2, 200)],
        [branch(1, 2, rating=60)],
        [polynomial(10, 0), polynomial(20, 0)],
    )
    case.branch[0][2] = 0.01
    change(case)
    (folder / "farms.csv").write_text("name,bus,forecast_mw,sigma_mw\nhill,2,20,5\n")
    return settled({"file": str(case.write(folder / "pocket.m")), "wind": str(folder / "farms.csv")}, market="ccopf")


def test_a_slack_without_reactive_range_does_not_hold_its_voltage(tmp_path):
    point = pocket(tmp_path, lambda case: case.gen[0].__setitem__(slice(3, 5), [0, 0]))
    assert (point.status, point.reactive_dispatch[0]) == ("optimal", 0)


def test_a_balancing_price_that_is_not_unique_says_so(tmp_path):
    assert "one of many valid duals" in pocket(tmp_path, lambda case: None).attrs["notes"]


def test_a_very_short_branch_leaves_no_power_flow_unsolved(tmp_path):
    point = pocket(tmp_path, lambda case: (case.bus.append(bus(3, 10)), case.branch.append(branch(2, 3, 1e-6))))
    assert (point.audit, point.unsolved_count) == ("passed", 0)


@pytest.mark.parametrize(("asked", "count"), [(0, 0), (7, 7), (500, 40)])
def test_validation_count_limits_the_held_out_power_flows(tmp_path, monkeypatch, caplog, asked, count):
    monkeypatch.setattr("riskclear.validation.ac_violations.QUIET_SECONDS", 0)
    network, samples = with_farms(tables_of("case5_pjm"), 1, 0.1), {"validation_count": asked}
    for seed, key in enumerate(("file", "held_out_file")):
        samples[key], errors = str(tmp_path / f"{key}.csv"), np.random.default_rng(seed).normal(0, 5, 40)
        np.savetxt(samples[key], errors, header=network["generators"].names[-1], comments="")
    point = settled(network, market="ccopf", samples=samples)
    assert (point.validation_set, point.validation_count) == ("held_out" if count else "", count)
    assert (f"{count} of {count} power flows are done" in caplog.text) == bool(count)
