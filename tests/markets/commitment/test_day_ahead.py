import json
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from scipy import sparse

import riskclear
from riskclear.cases.importers.pypsa import from_pypsa
from riskclear.clearing.clock import Clock
from riskclear.errors import InputError
from riskclear.markets import parse_settings
from riskclear.markets.commitment.day_ahead import DayAhead
from riskclear.solvers.mixed import MixedProgram
from riskclear.solvers.other_solvers import solve_mixed
from riskclear.stages.in_memory import finish_point
from tests.kit import pglib_uc
from tests.kit.cases import random_case
from tests.kit.commitment import PROFILE, small_day
from tests.kit.extended import first
from tests.kit.running import cleared, settled, tables_of

EXACT = {"market": "scuc", "mip_gap": 0}


def instance_file(folder, seed):
    instance = pglib_uc.random_instance(seed)
    (folder / "day.json").write_text(json.dumps(instance))
    return instance, {"file": str(folder / "day.json")}


@pytest.mark.parametrize("seed", first(4, range(8)))
def test_pglib_uc_instances_and_their_uplift_match_enumeration(tmp_path, seed):
    instance, case = instance_file(tmp_path, seed)
    point, optimum = settled(case, voll=None, **EXACT), pglib_uc.optimum(instance)
    if np.isinf(optimum):
        assert point.status == "infeasible"
        return
    assert (point.status, point.objective) == ("optimal", approx(optimum, abs=1e-3))
    price, reserve_price = point.price.values.ravel(), point.reserve_up_price.values[:, 0]
    for name, unit in instance["thermal_generators"].items():
        own = point.sel(generator=name, scheme="LMP")
        assert own.best_profit == approx(pglib_uc.best_profit(unit, price, reserve_price), abs=1e-3)
        assert own.make_whole_payment == approx(max(-own.profit, 0))
    assert point.total_revenue.item() == approx(point.merchandising_surplus.sum() - point.uplift.item())


def test_a_start_ramps_from_the_minimum_of_its_own_hour(tmp_path):
    """The unit's minimum was higher in the hour before, from where one ramp would have reached its capacity."""
    instance = pglib_uc.random_instance(0, hours=2, count=1) | {"demand": [0, 150], "reserves": [0, 0]}
    instance["renewable_generators"] = {}
    instance["thermal_generators"]["unit 0"] |= {
        "must_run": False, "unit_on_t0": False, "power_output_t0": 0, "time_up_t0": 0, "time_down_t0": 9,
        "power_output_minimum": 10, "power_output_maximum": 100, "ramp_up_limit": 50, "ramp_startup_limit": 100,
        "piecewise_production": [{"mw": 10, "cost": 10}, {"mw": 100, "cost": 100}],
    }  # fmt: skip
    (tmp_path / "day.json").write_text(json.dumps(instance))
    network = tables_of({"file": str(tmp_path / "day.json")})
    network["generators"].vary("p_min_pu", np.array([0]), np.array([[0.6], [0.1]]))
    assert settled(network, **EXACT).dispatch.sel(generator="unit 0").values == approx([0, 60])


def pypsa_day(seed):
    """Edge limits are within a ramp of the minimum: otherwise PyPSA's rows also bound those hours from below."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=8, freq="h"))
    network.add("Bus", list("abcd"))
    for start, end in ("ab", "bc", "cd", "da", "ac"):
        network.add("Line", start + end, bus0=start, bus1=end, x=rng.uniform(0.1, 0.3), s_nom=rng.uniform(20, 50))
    network.add("Link", "cable", bus0="b", bus1="d", p_nom=15, p_min_pu=-1)
    for at in "abcd":
        network.add("Load", at, bus=at, p_set=pd.Series(rng.uniform(20, 90, 8), network.snapshots))
        network.add("Generator", f"spare {at}", bus=at, p_nom=200, p_min_pu=0, marginal_cost=rng.uniform(150, 200))
    network.add("Generator", "wind", bus="c", p_nom=90, p_max_pu=pd.Series(rng.random(8), network.snapshots))
    for index in range(6):
        is_on = index % 2
        network.add(
            "Generator", f"unit {index}", bus="abcd"[index % 4], committable=True, p_nom=rng.uniform(40, 90),
            p_min_pu=0.3, marginal_cost=rng.uniform(10, 60), stand_by_cost=rng.uniform(100, 600),
            start_up_cost=rng.uniform(0, 500), shut_down_cost=rng.uniform(0, 100), min_up_time=int(rng.integers(4)),
            min_down_time=int(rng.integers(4)), up_time_before=is_on, down_time_before=1 - is_on,
            ramp_limit_up=0.4, ramp_limit_down=0.5, ramp_limit_start_up=0.6, ramp_limit_shut_down=0.7,
        )  # fmt: skip
    return network


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("seed", first(1, [2, 1, 0]))
def test_the_deterministic_optimum_is_pypsas(seed):
    network = pypsa_day(seed)
    if seed == 2:
        network.generators_t.p_max_pu["unit 0"] = [1, 1, 1, 0, 0.2, 1, 1, 1]
    point = riskclear.settle(network, riskclear.clear(network, "scuc", mip_gap=0))
    solved = riskclear.solved_network(network, point)
    network.optimize(log_to_console=False, mip_rel_gap=0)
    assert (point.audit, point.objective) == ("passed", approx(network.objective, abs=1e-3))
    assert (abs(point.branch_price) > 1).any()
    assert solved.generators_t.status.to_numpy() == approx(point.commitment.values)


@pytest.mark.parametrize("seed", first(1, range(3)))
def test_lazy_limits_give_the_optimum_of_all_limits_and_rents_reconcile(seed):
    case, day = random_case(seed, curves=True, extras=True), {"load_profile": [0.6, 1, 1.2, 0.7], **EXACT}
    lazy, direct = (settled(case, method=method, spinning_reserve=20, **day) for method in ("lazy", "direct"))
    assert lazy.objective == approx(direct.objective.item(), abs=1e-4)
    assert lazy.reserve_up.sum("generator").min() >= 20 - 1e-6


@pytest.mark.parametrize("seed", [1, 2])
def test_one_hour_with_every_unit_on_is_preventive_dispatch(seed):
    case = small_day(seed, congested=True)
    case = replace(case, gen=[[*row[:8], 2 * row[8], 0] for row in case.gen])
    names = [str(number + 1) for number in range(len(case.gen))]
    point = settled(case, hours=1, must_run=names, contingencies=True, emergency_rating=1, voll=None, **EXACT)
    preventive = settled(case, market="psced")
    assert point.objective == approx(preventive.objective.item(), abs=1e-4)
    assert point.price.values.ravel() == approx(preventive.price.sel(scheme="S-LMP").values, abs=1e-5)
    assert abs(point.price_security).max() > 1


def test_prices_are_the_slopes_of_the_cost_with_commitments_fixed():
    case, day = small_day(0, congested=True), {"load_profile": PROFILE, "ramp_rate": 0.3, **EXACT}
    point, change = settled(case, **day), np.array([0.01, -0.004, 0.007, 0.002])
    moved = settled(case.with_more_demand(change), **day)
    assert (moved.commitment == point.commitment).all() and np.ptp(point.price.values) > 1
    assert moved.objective - point.objective == approx(np.array(PROFILE) @ point.price.values[:, 0] @ change, abs=1e-6)


def test_too_little_capacity_is_relaxed_or_infeasible():
    case = small_day(0)
    point = settled(case, load_profile=[1, 3], **EXACT)
    lacking = 3 * sum(row[2] for row in case.bus) - sum(row[8] for row in case.gen)
    assert (point.status, point.load_shed.sum()) == ("relaxed", approx(lacking))
    hard = settled(case, load_profile=[1, 3], voll=None, **EXACT)
    assert (hard.status, hard.audit, set(hard.data_vars)) == ("infeasible", "no solution", set(point.data_vars))


@pytest.fixture(scope="module")
def sound_day():
    network = from_pypsa(pypsa_day(0))
    return network, cleared(network, **EXACT)


@pytest.mark.parametrize(
    ("spoil", "check"),
    [
        (lambda day: day["commitment"].__setitem__((2, 1), 1 - day["commitment"][2, 1]), "commitment"),
        (lambda day: day["flow"].__setitem__((1, 0), day["flow"][1, 0] + 1), "flows"),
        (lambda day: day["reserve_up"].__setitem__((3, 5), 85), "ramps"),
        (lambda day: day["switching_cost"].__setitem__((3, 5), 1e4), "costs"),
        (lambda day: day["best_profit"].__setitem__(5, -1e5), "payments"),
    ],
)
def test_the_audit_notices_a_spoilt_day(sound_day, spoil, check):
    network, day = deepcopy(sound_day)
    spoil(day)
    assert f"{check} is off" in finish_point(network, day)["audit"].item()


def test_the_audit_notices_a_stop_before_the_minimum_time():
    network, values = tables_of(small_day(0)), {"load_profile": [0.5, 1.3, 0.5, 0.5], **EXACT}
    day = cleared(network, **values)
    day.attrs["settings"] = parse_settings(values | {"min_up_time": 3}).model_dump_json()
    assert "commitment is off" in finish_point(network, day)["audit"].item()


def test_a_time_limit_keeps_the_best_schedule_found(monkeypatch):
    """The clock runs out after the first of the two searches that this day needs."""
    network, found, search = from_pypsa(pypsa_day(1)), [], DayAhead.search

    def search_once(self, program, gap, clock, *rest):
        found.append(search(self, program, gap, Clock(1e-9 if found else None), *rest))
        return found[-1]

    optimum = settled(network, **EXACT).objective
    monkeypatch.setattr(DayAhead, "search", search_once)
    point = settled(network, **EXACT)
    assert (point.status, [each.termination for each in found]) == ("time_limit", ["optimal", "time_limit"])
    assert point.objective == approx(found[0].bound)
    assert point.objective * (1 - point.gap) <= optimum <= point.objective + 1e-6


def test_with_no_time_at_all_every_unit_is_on():
    point = settled(from_pypsa(pypsa_day(1)), time_limit=1e-9, **EXACT)
    assert (point.status, point.audit, point.commitment[-1].min()) == ("time_limit", "passed", 1)


def test_another_solver_gets_the_same_program():

    rows = sparse.csr_array([[3.0, 2, 1], [1, 0, 0], [1, 1, 0]])
    program = MixedProgram(
        np.array([-5.0, -4, -0.5]), np.zeros(3), np.full(3, 4.0), rows, np.array([-np.inf, 1, 0]),
        np.array([8.5, np.inf, 9]), np.arange(2), 100,
    )  # fmt: skip
    own, other = program.solve(0), solve_mixed(program, "highs", 0, np.inf)
    assert (own.values, own.bound) == (approx([2, 1, 0.5]), approx(85.75))
    assert (other.values, other.bound) == (approx(own.values), approx(own.bound))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"must_run": ["9"]}, "must_run: no unit '9'"),
        ({"critical_hours": [1, 3]}, "critical_hours: the day's hours are 0 to 2"),
        ({"spinning_reserve": [1, 2]}, "spinning_reserve: it has 2 values for 3 hours"),
        ({"initial_state": "case"}, "does not state its units before the day"),
        ({"rho": 1}, "rho: consumers pay for unforecast load"),
        ({"hours": 4}, "`load_profile` has 3 factors"),
        ({"contingencies": {"generators": True}}, "`spinning_reserve` covers those"),
        ({"load_corners": [[1, -1]]}, "needs 3 signs"),
    ],
)
def test_settings_that_do_not_fit_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        cleared(small_day(0), **{"market": "scuc", "load_profile": PROFILE} | changes)
