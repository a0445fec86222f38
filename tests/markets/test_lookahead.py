"""`lookahead` against an LP written from the paper, against `direct`, and against removing every scenario."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog
from scipy.stats import binom, norm

import riskclear
from riskclear.markets import parse_settings
from riskclear.markets.lookahead.certificates import support_of
from riskclear.markets.lookahead.error_sets import Scenarios
from riskclear.markets.lookahead.planner import Planner
from riskclear.markets.lookahead.worst_case import WorstCase
from riskclear.stages.in_memory import finish_point, prepare_inputs
from tests.kit.cases import Case, branch, bus, gen, polynomial, random_case, three_bus
from tests.kit.extended import extended, few_then_all
from tests.kit.running import cleared, settled, tables_of

ERRORS = {"load_sigma": 0.05, "validation_count": 2000}


def by_bus(case):
    """Each bus becomes an area, and so has an error of its own."""
    for row in case.bus:
        row[6] = row[0]
    return case


def day(case, **settings):
    return settled(case, **{"market": "lookahead", "samples": ERRORS, "intervals": 1, **settings})


def first_window(case, **values):
    settings = parse_settings({"market": "lookahead", "samples": ERRORS, "intervals": 1, **values})
    inputs = prepare_inputs(tables_of(case), settings)
    planner = Planner(inputs, settings)
    return planner, planner.window(inputs.period.during(0, settings.horizon))


def draws(planner, count):
    return planner.samples.distribution.for_window(0, 0, "training", count)


def slow_and_fast():
    """100 MW of load, a cheap unit of 105 MW that is quick, and a dear one that moves 3 MW in an interval."""
    return Case(
        [bus(1, 100, kind=3), bus(2)],
        [gen(1, 105), gen(2, 100)],
        [branch(1, 2)],
        [polynomial(10, 0), polynomial(50, 0)],
    )


SLOW = {"ramp_rate": [100, 0.2]}


def papers_window(case, profile, errors, ramp, slack):
    """Eq. (5) from the case's rows, with dense shift factors."""
    buses, units, branches = (np.array(rows, float) for rows in (case.bus, case.gen, case.branch))
    eye, count, horizon = np.eye(len(buses)), len(units), len(profile)
    ends = eye[branches[:, 0].astype(int) - 1] - eye[branches[:, 1].astype(int) - 1]
    weighted = ends / (branches[:, 3] * np.where(branches[:, 8] == 0, 1, branches[:, 8]))[:, None]
    at = eye[:, units[:, 0].astype(int) - 1]
    share = at @ (units[:, 8] - units[:, 9]) if slack == "distributed" else 1.0 * (buses[:, 1] == 3)
    factors = (weighted @ np.linalg.pinv(ends.T @ weighted) @ (eye - (share / share.sum())[:, None]))[
        branches[:, 5] > 0
    ]
    rating, rows, limits, loaded = branches[branches[:, 5] > 0, 5], [], [], buses[:, 2] != 0
    for t, factor in enumerate(profile):
        output = np.kron(np.eye(horizon)[t], np.eye(count))
        for error in errors[:, t - 1] if t else [0]:
            demand = factor * buses[:, 2]
            demand[loaded] *= 1 + error
            demand += buses[:, 4]
            rows += [-output.sum(axis=0)[None], factors @ at @ output, -factors @ at @ output]
            limits += [[-demand.sum()], rating + factors @ demand, rating - factors @ demand]
        move = output - np.kron(np.eye(horizon)[t - 1], np.eye(count))
        rows += [move, -move] if t else [output.sum(axis=0)[None]]
        limits += [np.full(2 * count, ramp)] if t else [[demand.sum()]]
    cost = np.tile([row[4] for row in case.gencost], horizon)
    return linprog(cost, np.vstack(rows), np.concatenate(limits), bounds=np.tile(units[:, [9, 8]], (horizon, 1)))


@pytest.mark.parametrize("slack", ["reference", "distributed"])
@pytest.mark.parametrize("seeds", few_then_all(10, range(25)))
def test_a_window_is_the_papers_lp(slack, seeds):
    settings = {"horizon": 3, "load_profile": [0.9, 1, 1.1], "ramp_rate": 1, "slack": slack, "scenarios": 30}
    compared = 0
    for seed in seeds:
        case = by_bus(random_case(seed, shifters=False))
        errors = draws(first_window(case, **settings)[0], 30)
        point, expected = day(case, **settings), papers_window(case, settings["load_profile"], errors, 15, slack)
        assert (point.status == "optimal") == expected.success
        if expected.success:
            assert point.window_cost.item() == approx(expected.fun, abs=1e-4)
            compared += 1
    assert compared > 0.4 * len(seeds)


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {"policy": "deterministic", "horizon": 1, "intervals": 1}),
        extended(0, {"policy": "deterministic", "horizon": 1}),
        (1, {"policy": "robust", "horizon": 3, "slack": "distributed"}),
        # `direct` builds its model anew for each scenario that might be of support.
        (2, {"scenarios": 40, "intervals": 1}),
        (6, {"scenarios": 40, "certificate": "a_priori", "discard": 2, "intervals": 1}),
        extended(2, {"scenarios": 40}),
        extended(6, {"scenarios": 40, "certificate": "a_priori", "discard": 2}),
    ],
)
def test_the_fast_method_equals_direct(seed, settings):
    case = by_bus(random_case(seed, curves=True, extras=True))
    settings = {"intervals": 2, "load_profile": [0.9, 1, 1.1], "ramp_rate": 0.8, **settings}
    fast, direct = (day(case, method=method, **settings) for method in ("worst_case", "direct"))
    for name in (
        "window_cost",
        "dispatch",
        "planned_dispatch",
        "support_count",
        "risk_bound",
        "violation_rate",
        "price",
    ):
        assert fast[name].values == approx(direct[name].values, abs=1e-4, nan_ok=True), name


@pytest.mark.parametrize("seed", range(12))
def test_the_support_is_what_removing_each_scenario_finds(seed):
    planner, window = first_window(by_bus(random_case(seed, extras=True)), horizon=3, ramp_rate=0.8)
    errors = draws(planner, 25)

    def plan_for(some):
        return WorstCase(window, Scenarios(window, some)).solve(np.ones(len(some), bool))

    plan, scenarios = plan_for(errors), Scenarios(window, errors)
    expected = [not plan_for(np.delete(errors, index, axis=0)).equals(plan) for index in range(len(errors))]
    assert support_of(scenarios, WorstCase(window, scenarios), plan).tolist() == expected
    # No scenario's removal matters once each is drawn twice, so the set has to grow from nothing.
    twice = Scenarios(window, np.vstack([errors, errors]))
    grown = support_of(twice, WorstCase(window, twice), plan)
    assert grown.sum() >= sum(expected)
    assert not grown.any() or plan_for(np.vstack([errors, errors])[grown]).equals(plan)


@pytest.mark.parametrize(
    "settings",
    [
        {"scenarios": 40},
        {"scenarios": 40, "certificate": "a_priori"},
        {"scenarios": 40, "certificate": "a_priori", "discard": 3},
        {"certificate": "staged", "epsilon": 0.1},
    ],
)
def test_the_true_risk_exceeds_the_bound_no_more_often_than_beta_allows(settings):
    (planner, window), repeats = first_window(slow_and_fast(), beta=0.3, **settings), 300
    found = [planner.solve(window, number) for number in range(repeats)]
    exceeded = sum(norm.sf(one.plan.dispatch[1].sum(), 100, 5) > one.risk for one in found)
    assert exceeded <= binom.ppf(0.999, repeats, 0.3)
    if settings.get("certificate") == "a_priori":  # this problem is fully supported, so the bound is tight
        assert exceeded >= binom.ppf(0.001, repeats, 0.3)


def test_certificates_hold_under_congestion():
    case, repeats = by_bus(three_bus()), 100
    samples = {"load_sigma": 0.1, "validation_count": 20_000}
    point = day(case, intervals=repeats, samples=samples, scenarios=60, beta=0.2)
    assert point.support_count.max() >= 2
    assert point.risk_bound.count() > 80
    assert (point.violation_rate > point.risk_bound).sum() <= binom.ppf(0.999, repeats, 0.2)


def test_each_policy_leaves_the_risk_that_it_should():
    samples = {"load_sigma": 0.05, "validation_count": 200_000}
    plain, robust = (day(slow_and_fast(), policy=name, samples=samples, **SLOW) for name in ("deterministic", "robust"))
    assert plain.violation_rate.item() == approx(0.5, abs=0.005)
    assert robust.violation_rate.item() == approx(norm.sf(3), abs=3e-4)
    # To reach 115 MW next, the slow unit must run 7 MW now, at a loss under either price.
    assert robust.dispatch.values[0] == approx([93, 7])
    assert robust.nominal_cost.item() == approx(930 + 350)
    assert robust.price.values == approx(np.full((1, 2, 2), 10), abs=1e-9)
    assert robust.lost_opportunity_cost.values[0, 0] == approx([0, 7 * 40])
    assert np.isnan(robust.risk_bound.item())


def test_ramps_carry_between_windows_and_a_window_that_cannot_be_met_sheds():
    point = day(slow_and_fast(), policy="deterministic", horizon=1, intervals=4, load_profile=[1, 1.2, 1.1, 1], **SLOW)
    assert point.dispatch.values[:, 1] == approx([0, 3, 5, 2])
    assert point.load_shed.sum("bus").values == approx([0, 12, 0, 0])
    assert point.window_status.values.tolist() == ["optimal", "relaxed", "optimal", "optimal"]
    assert point.status == "relaxed"
    assert point.price.sel(bus="1", scheme="ex-post").values == approx([10, 9100, 50, 10])
    assert point.load_payment.sel(bus="1", scheme="window").values[1] == approx(108 * 9100)
    ahead = day(slow_and_fast(), policy="deterministic", intervals=4, load_profile=[1, 1.2, 1.1, 1], **SLOW)
    assert ahead.dispatch.values[:, 1] == approx([12, 15, 12, 9])
    assert ahead.status == "optimal"


def test_a_plan_that_sheds_has_no_certificate():
    point = day(slow_and_fast(), load_profile=[1, 2], **SLOW)
    assert point.window_status.item() == "relaxed"
    assert np.isnan(point.risk_bound.item())
    assert point.violation_rate.item() == approx(norm.sf(0.5), abs=0.04)


@pytest.mark.parametrize("seed", range(6))
def test_without_ramps_both_prices_are_those_of_plain_dispatch(seed):
    case = by_bus(random_case(seed, curves=True, extras=True))
    plain, point = settled(case, market="ed"), day(case, ramp_rate=1000, slack="distributed", scenarios=50)
    if plain.status == "optimal":
        assert point.nominal_cost.item() == approx(plain.objective.item(), abs=1e-4)
        for scheme in ("window", "ex-post"):
            assert point.price.sel(scheme=scheme).values[0] == approx(plain.price.values[1], abs=1e-6)
    else:
        assert point.status == "relaxed"


def test_the_windows_price_is_its_cost_of_more_demand_now():
    settings = {"policy": "robust", "ramp_rate": 0.5, "horizon": 3}
    for seed in range(6):
        case = by_bus(random_case(seed))
        base, more = (day(case, load_profile=[now, 1, 1.1], **settings) for now in (0.9, 0.9 + 1e-5))
        expected = base.price.sel(scheme="window").values[0] @ [row[2] for row in case.bus]
        if base.status == "optimal":
            assert (more.window_cost - base.window_cost).item() / 1e-5 == approx(expected, rel=1e-4)


def test_discarding_trades_risk_for_cost_one_scenario_at_a_time():
    settings = {"certificate": "a_priori", "scenarios": 500, **SLOW}
    point = day(slow_and_fast(), discard=10, **settings).isel(time=0)
    errors = draws(first_window(slow_and_fast())[0], 500)
    assert point.planned_dispatch.sum().item() == approx(100 * (1 + np.sort(errors.ravel())[-11]))
    assert point.risk_bound.item() == riskclear.a_priori_risk(500, 1, discarded=10)
    assert point.confidence.item() == 1 - 1e-6
    assert (np.diff(point.discard_window_cost) < 0).all()
    assert (np.diff(point.discard_risk_bound) > 0).all()


def test_algorithm_1_stops_at_its_limits_and_pays_in_confidence():
    settings = {"certificate": "a_priori", "epsilon": 0.05, "sample_size": "explicit", "max_epsilon": 0.06, **SLOW}
    by_risk = day(slow_and_fast(), **settings)
    count, discarded = int(by_risk.scenario_count.item()), int(by_risk.discarded_count.item())
    assert count == np.ceil(2 / 0.05 * (np.log(1e6) + 1))
    assert by_risk.risk_bound.item() <= 0.06 < riskclear.a_priori_risk(count, 1, discarded=discarded + 1)
    assert 1 - by_risk.confidence.item() == approx((discarded + 1) * 1e-6)
    assert day(slow_and_fast(), max_beta=4e-6, **settings).discarded_count.item() == 3
    content = day(slow_and_fast(), enough_saving=100, **settings)
    saved = (content.discard_window_cost[0, 0] - content.discard_window_cost[0]).values
    assert saved[-2] < 100 <= saved[-1]
    assert content.confidence.item() == by_risk.confidence.item()


def test_only_scenarios_that_the_plan_violates_count_as_discarded(tmp_path):
    (farms := tmp_path / "farms.csv").write_text("name,bus,forecast_mw\nw,1,20\n")
    (rows := tmp_path / "errors.csv").write_text("w\n" + "-10\n" + "0\n" * 19)
    case = {"file": slow_and_fast().write(tmp_path / "case.m"), "wind": farms}
    point = day(case, samples={"file": rows}, certificate="a_priori", scenarios=200, discard=2)
    # The one bad row is drawn about ten times, so removing two copies changes nothing.
    assert point.discarded_count.item() == 0
    assert 1 - point.confidence.item() == approx(3e-6)
    assert "Fewer are discarded" in point.notes
    doubtful = day(case, samples={"file": rows, "seed": 1}, certificate="a_priori", scenarios=200, discard=2, beta=0.4)
    assert np.isnan(doubtful.risk_bound.item())
    assert day(case, samples={"file": rows}, scenarios=200).support_count.item() == 1


def test_the_staged_search_adds_scenarios_until_the_bound_is_met():
    point = day(by_bus(three_bus()), certificate="staged", epsilon=0.02, horizon=3).isel(time=0)
    count, support = int(point.scenario_count), int(point.support_count)
    assert support > 1
    assert point.risk_bound.item() == riskclear.a_posteriori_risk(count, support, 1e-6 / 8) <= 0.02


def test_history_gives_a_rate_on_held_out_days_and_forecasts_between_its_hours():
    point = settled("rts_gmlc", market="lookahead", time="2020-07-15 12:00", intervals=8, step="30min", scenarios=300)
    hours = [settled("rts_gmlc", market="ed", time=f"2020-07-15 {hour}:00").demand.values for hour in (12, 13)]
    assert point.demand.sel(time="2020-07-15T12:30").values == approx(0.75 * hours[0] + 0.25 * hours[1])
    assert (point.violation_rate <= point.risk_bound).all()
    assert (point.held_out_violation_rate != point.violation_rate).any()
    assert point.held_out_violation_rate.max() < 0.1


def test_a_time_limit_keeps_the_intervals_cleared():
    point = day(slow_and_fast(), intervals=5, time_limit=1e-9)
    assert point.status == "time_limit"
    assert point.energy_payment.notnull().any(["scheme", "generator"]).values.tolist() == [True] + 4 * [False]


@pytest.mark.parametrize(
    ("name", "change", "check"),
    [("planned_dispatch", [[-1, 0]], "scenarios"), ("dispatch", [-5, 5], "ramps"), ("load_shed", [1, 0], "balance")],
)
def test_the_audit_finds_a_changed_result(name, change, check):
    tables = tables_of(slow_and_fast())
    record = cleared(tables, market="lookahead", samples=ERRORS, intervals=2, **SLOW)
    record[name][1] += change
    assert f"{check} is off" in finish_point(tables, record)["audit"].item()
