from functools import cache

import numpy as np
import pytest
from pytest import approx

from riskclear.config.commitment import StressSettings
from riskclear.markets.commitment.adversary import Adversary
from riskclear.markets.commitment.cut_pool import CutPool
from riskclear.stages.in_memory import finish_point
from riskclear.uncertainty.realisation import Realisation
from riskclear.uncertainty.samples import Samples
from riskclear.uncertainty.stress import StressSet
from tests.kit.cases import Case, branch, bus, dc_line, gen, polynomial
from tests.kit.commitment import critical_hours, enumerated, small_day, stressed
from tests.kit.extended import first
from tests.kit.running import cleared, settled, tables_of

CUTS = ("no_good", "l_shaped", "logic", "capacity")


@cache
def objectives(seed, congested):
    case, values = small_day(seed, congested=congested), stressed(seed)
    return enumerated(case, values, settled(case, **values | {"rho": 0, "test_count": 0}).commitment.values)


def searched(seed, cut, congested=False, **more):
    point = settled(small_day(seed, congested=congested), **stressed(seed, cut=cut, test_count=0, **more))
    every = objectives(seed, congested)
    assert point.objective == approx(every[tuple(point.commitment.values[1])], rel=1e-6)
    assert point.objective + point.saving == approx(every[tuple(point.deterministic_commitment.values[1])], rel=1e-6)
    return point, min(every.values())


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("seed", first(1, range(3)))
def test_every_cut_reaches_the_enumerated_optimum_without_congestion(seed, cut):
    point, best = searched(seed, cut, proof_rounds=0)
    assert point.saving > 1
    assert (point.cut_quality, point.objective) == ("valid", approx(best, rel=1e-6))
    assert point.search_gap < 1e-6


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("seed", first(1, [2, 4]))
def test_under_congestion_every_cut_ends_at_the_best_in_the_window(seed, cut):
    point, best = searched(seed, cut, congested=True)
    assert (point.cut_quality, point.objective) == ("valid", approx(best, rel=1e-6))
    assert point.search_gap < 1e-6
    assert point.status == ("optimal" if point.gap <= 1e-7 else "unproven")


def test_without_the_proof_heuristic_cuts_claim_nothing():
    point, _ = searched(2, "capacity", congested=True, proof_rounds=0)
    assert (point.status, point.cut_quality) == ("unproven", "heuristic")
    assert point.objective * (1 - point.gap) == approx(point.deterministic_day_ahead_cost.item())


@pytest.mark.parametrize("kind", CUTS)
@pytest.mark.parametrize("seed", first(1, range(4)))
def test_a_valid_cut_is_exact_where_it_is_made_and_above_the_cost_nowhere(seed, kind):
    adversary = Adversary(critical_hours(small_day(seed, units=4), stressed(seed, critical_hours=[1, 2])))
    every = [np.array([number >> bit & 1 for bit in range(8)], bool).reshape(2, 4) for number in range(256)]
    pool = CutPool(kind, adversary, every[0], every[-1], 0.0)
    assert pool.is_valid
    for index in np.random.default_rng(seed).choice(256, 6, replace=False):
        pool.add(attack := adversary.attack(every[index]))
        assert pool.cuts[-1].at(attack.on) == approx(attack.cost)
    assert max(cut.at(on) - adversary.attack(on).cost for cut in pool.cuts for on in every) < 1e-5


def test_the_appendix_example_where_a_ramp_makes_a_stop_lower_the_price():
    case = Case([bus(1, 59, kind=3)], [gen(1, 50), gen(1, 10), gen(1, 50)], [], [polynomial(c, 0) for c in (1, 2, 3)])
    values = {"market": "scuc", "hours": 2, "critical_hours": [0, 1], "ramp_rate": [99, 99, 1 / 60], "start_up_cost": 1}
    critical, nothing = critical_hours(case, values), Realisation(np.zeros((2, 1)), np.zeros((2, 3)))
    critical.commit(np.ones((2, 3), bool))
    assert critical.market.solve(nothing).price.ravel() == approx([2, 2])
    critical.commit(np.array([[0, 1, 1], [1, 1, 1]], bool))
    outcome = critical.market.solve(nothing)
    assert (outcome.output.ravel(), outcome.price[1, 0]) == (approx([0, 10, 49, 11, 0, 48]), approx(1))
    assert not CutPool("logic", Adversary(critical), np.zeros((2, 3), bool), np.ones((2, 3), bool), 0).is_valid


def test_at_the_end_of_a_segment_the_price_is_that_of_the_next_megawatt():
    case = Case([bus(1, 40, kind=3)], [gen(1, 50), gen(1, 50)], [], [polynomial(10, 0), polynomial(30, 0)])
    critical = critical_hours(case, {"market": "scuc", "hours": 1})
    critical.commit(np.ones((1, 2), bool))
    for before in (5.0, 25.0):
        critical.market.solve(Realisation(np.array([[before]]), np.zeros((1, 2))))
        assert critical.market.solve(Realisation(np.array([[10.0]]), np.zeros((1, 2)))).consumer_cost == approx(300)


def test_a_limit_on_rounds_keeps_the_best_schedule_and_says_so():
    point = settled(small_day(0), **stressed(0, cut="no_good", max_rounds=1, window=1, test_count=0))
    assert (point.status, point.rounds) == ("time_limit", 1)
    assert point.saving >= 0 and point.gap > 0.01


def test_commitments_change_only_in_the_window():
    profile = [0.6, 0.7, 0.9, 1, 0.9, 0.7, 0.6]
    point = settled(small_day(1), **stressed(1, load_profile=profile, window=1, min_up_time=2, rho=1, test_count=0))
    changed = np.flatnonzero((point.commitment != point.deterministic_commitment).any("generator"))
    assert point.is_critical.values.tolist() == [0, 0, 0, 1, 0, 0, 0]
    assert len(changed) and set(changed) <= {2, 3, 4}


def stress_set(**values):
    covariance = np.array([[9, 3, 0, 0], [3, 4, 0, 0], [0, 0, 25, -10], [0, 0, -10, 16]])
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, 5000)[:, None]
    is_load = np.array([1, 1, 0, 0], bool)
    samples = Samples(np.array(list("abcd")), is_load, np.zeros(4, bool), errors, errors[:0], errors[:0], {})
    return StressSet.of(samples, np.ones(4), StressSettings(**values)), np.cov(errors[:, 0].T)


def test_corners_lie_the_stated_distance_along_each_component():
    stress, covariance = stress_set(load_stress=2, wind_stress=3)
    errors = stress.errors(stress.corners)
    assert len(errors) == 16 and (stress.moves.sum(axis=2) >= 0).all()
    for kind, radius in ((slice(2), 2), (slice(2, 4), 3)):
        distance = np.einsum("ci,ij,cj->c", errors[:, kind], np.linalg.inv(covariance[kind, kind]), errors[:, kind])
        assert distance == approx(2 * radius**2)
    in_megawatts, _ = stress_set(load_stress=7, stress_unit="MW", components=1, wind_corners=[[-1]])
    assert np.linalg.norm(in_megawatts.errors(in_megawatts.corners)[:, :2], axis=1) == approx([7, 7])


def test_the_cone_keeps_the_length_and_fills_the_angle_evenly():
    stress, _ = stress_set()
    draws = stress.near(stress.corners[0], np.pi / 3, np.random.default_rng(1), (4000,))[:, 0]
    angle = np.arccos(draws @ stress.corners[0, 0] / 2)
    assert np.linalg.norm(draws, axis=1) == approx(np.sqrt(2))
    assert (angle.max(), angle.mean()) == (approx(np.pi / 3, abs=0.005), approx(np.pi / 6, abs=0.02))


def test_wind_stays_within_its_capacity_and_load_above_zero(tmp_path):
    (tmp_path / "farms.csv").write_text("name,bus,forecast_mw,capacity_mw,sigma_mw\nhill,2,30,40,20\n")
    case = {"file": str(small_day(0).write(tmp_path / "day.m")), "wind": str(tmp_path / "farms.csv")}
    realised = Adversary(critical_hours(case, stressed(0, load_stress=99))).realisations
    assert {round(each.wind.sum(), 9) for each in realised} == {-30, 10}
    assert min(each.load.min() for each in realised) == approx(-max(row[2] for row in small_day(0).bus))


def test_tests_out_of_sample_are_seeded_and_agree_with_a_merit_order():
    case, values = small_day(0), stressed(0, rho=1, test_count=30)
    point = settled(case, **values)
    assert point.test_consumer_cost.equals(settled(case, **values).test_consumer_cost)
    assert point.test_sample_count.values.tolist() == [30, 30, 0]
    critical, stream = critical_hours(case, values, 12), np.random.default_rng([0, 1]).spawn(2)[1]
    change = np.array(
        [critical.realise(e).load for e in critical.stress.errors(critical.stress.uniform(stream, (30, 12)))]
    )
    for schedule, name in (("risk_aware", "commitment"), ("deterministic", "deterministic_commitment")):
        on = point[name].values[1] > 0
        (high, low), offer = np.array(case.gen)[on, 8:].T, np.array(case.gencost)[on, 4]
        supply = low.sum() + np.append(0, np.cumsum((high - low)[offer.argsort()]))
        price = np.array([-2e4, *np.sort(offer), 2e4])[
            np.searchsorted(supply, change.sum(axis=2) + point.demand[1].sum().item())
        ]
        expected = (price * change.clip(0).sum(axis=2)).mean(axis=1)
        result = point.sel(test="uniform", schedule=schedule)
        assert result.test_consumer_cost.values == approx(expected)
        assert result.test_cost_spread == approx(expected.std(ddof=1))
    assert point.test_saving.sel(test="cone") > 0


@pytest.mark.parametrize("cut", ["capacity", "l_shaped"])
def test_trials_may_switch_off_what_a_dc_line_must_draw_on(cut):
    buses, costs = [bus(1, 0, kind=3), bus(2, 50, kind=3), bus(3, 5)], [polynomial(10, 50), polynomial(50, 100)]
    case = Case(buses, [gen(1, 100, 10), gen(2, 100, 10)], [branch(1, 3)], costs, {"dcline": [dc_line(1, 2, 10, 20)]})
    assert settled(case, **stressed(0, cut=cut, rho=1, test_count=2)).status == "optimal"


def test_the_gap_closes_when_ramps_reach_far_hours():
    day = {"load_profile": [1.16, 0.87, 0.55, 0.72, 1.1, 0.56, 1.19], "critical_hours": 3, "ramp_rate": 0.15}
    point = settled(small_day(14, units=4), **stressed(14, mip_gap=1e-4, rho=0.02, test_count=0, proof_rounds=0, **day))
    assert point.cut_quality == "valid" and point.search_gap <= 1e-4


@pytest.mark.parametrize("name", ["saving", "deterministic_consumer_cost", "best_profit", "real_time_price"])
def test_the_audit_notices_spoilt_headline_figures(name):
    network = tables_of(small_day(0))
    day = cleared(network, **stressed(0, rho=1, test_count=0))
    day.values[name] = day[name] + 1e4
    if name == "real_time_price":
        more = 1e4 * np.nansum(day["load_change"].clip(0))
        day.fill(
            consumer_cost=day["consumer_cost"] + more, objective=day["objective"] + more, saving=day["saving"] - more
        )
    assert finish_point(network, day)["audit"].item().startswith("failed")


def test_wind_errors_from_files_go_with_modelled_load_errors(tmp_path):
    (tmp_path / "farms.csv").write_text("name,bus,forecast_mw\nhill,2,30\n")
    for name, rows in (("past", "-4\n4\n0"), ("later", "-25\n3")):
        (tmp_path / f"{name}.csv").write_text(f"hill\n{rows}\n")
    case = {"file": str(small_day(0).write(tmp_path / "day.m")), "wind": str(tmp_path / "farms.csv")}
    samples = {"file": str(tmp_path / "past.csv"), "held_out_file": str(tmp_path / "later.csv"), "load_sigma": 0.1}
    point = settled(case, **stressed(0, samples=samples, test_count=5))
    assert (abs(point.wind_change).max(), point.test_sample_count.values.tolist()) == (approx(8), [5, 5, 2])
