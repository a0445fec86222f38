"""`rsced` with samples: its optimum, its prices and payments, and which theorems survive."""

import re

import numpy as np
import pytest
import yaml
from pytest import approx

from riskclear import InputError
from riskclear.markets.security.recourse import RecourseLp
from riskclear.study.designs import expand_comparison
from tests.kit.cases import Case, branch, bus, gen, polynomial, random_case
from tests.kit.extended import extended, first
from tests.kit.joint import Joint
from tests.kit.running import cleared, frontier, settled
from tests.kit.workdir import PROJECT

EVERY_OUTAGE = {"generators": True, "islanding": "include"}
DESIGNS = {
    "reserves": {"alpha": 0.9, "voll": 300},
    "limited reserves": {"alpha": 0.3, "voll": 900, "reserve_limit": 6},
    "hard reserves": {"alpha": 0.97, "violation_penalty": None},
    "cheap violations": {"alpha": 0.9, "voll": 300, "violation_penalty": 15},
    "ramping": {"recourse": "ramping", "ramp_limit": 10, "alpha": 0.8, "voll": 300},
    "ramping at the mean": {"recourse": "ramping", "ramp_limit": 10, "voll": 300},
    "paired": {"alpha": 0.7, "voll": 300, "errors_per_outage": 2, "contingencies": EVERY_OUTAGE},
    "paired ramping": {"recourse": "ramping", "ramp_limit": 9, "errors_per_outage": 2, "contingencies": EVERY_OUTAGE},
}


def made(folder, seed, count=12, **options):
    options = {"curves": seed % 2 == 1, "extras": seed % 3 == 0} | options
    return Joint(folder, random_case(seed, **options), seed, count, load_sigma=0.1 * (seed % 4 > 1))


def one_bus(folder, errors):
    """A unit at $20 and a farm of 20 MW serve 100 MW."""
    case = Case([bus(1, 100, kind=3)], [gen(1, 100)], [], [polynomial(20, 0)])
    return Joint(folder, case, buses=[1], errors=np.array(errors, float)[:, None])


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("seed", first(1, [3, 2, 6]))
def test_the_optimum_is_that_of_an_independent_lp(tmp_path, design, seed):
    joint = made(tmp_path, seed, count=6 if "paired" in design else 20)
    point = joint.settled(**DESIGNS[design])
    assert point.objective.item() == approx(joint.optimum(**DESIGNS[design]), abs=0.002)
    assert abs(point.gap * point.objective) < 0.002


@pytest.mark.parametrize(("seed", "design"), [(1, "limited reserves"), extended(6, "paired"), (3, "paired ramping")])
def test_benders_equals_direct(tmp_path, seed, design):
    fast, direct = (made(tmp_path, seed).settled(method=method, **DESIGNS[design]) for method in ("benders", "direct"))
    assert fast.status == direct.status != "infeasible"
    assert fast.objective.item() == approx(direct.objective.item(), abs=0.002)


def test_hours_that_ramps_link_equal_direct(tmp_path):
    joint = made(tmp_path, 2)
    tables = joint.tables()
    tables["generators"].columns["ramp_limit_up"] = np.where(tables["generators"].flags("is_farm", False), np.nan, 0.1)
    settings = {
        "samples": joint.samples,
        "load_profile": [0.7, 1, 0.8],
        "alpha": 0.5,
        "voll": 300,
    }
    fast, direct = (settled(tables, method=method, **settings) for method in ("benders", "direct"))
    assert fast.audit == direct.audit == "passed"
    assert fast.objective.item() == approx(direct.objective.item(), abs=0.002)
    assert fast.objective > settled(tables, ramps=False, **settings).objective + 1
    assert fast.sample_load_shed.dims == ("detail", "sample")


@pytest.mark.parametrize(("seed", "design"), [(2, "reserves"), (6, "ramping")])
def test_prices_and_payments_lie_between_the_one_sided_differences(tmp_path, seed, design):
    joint, settings, step = made(tmp_path, seed, count=4), DESIGNS[design], 1e-3
    point = joint.settled(**settings).sel(scheme="S-LMP")
    optimum, held = point.objective.item(), {"sheddable": point.demand.values}

    def assert_is_a_slope(value, optimum_at):
        assert (optimum - optimum_at(-step)) / step - 0.01 <= value <= (optimum_at(step) - optimum) / step + 0.01

    for at, price in zip(np.eye(len(joint.case.bus)), point.price.values, strict=True):
        assert_is_a_slope(price, lambda mw, at=at: joint.optimum(more_demand=mw * at, **held, **settings))
    # A farm earns what a larger copy of itself would save, and loads pay what larger errors would cost.
    farms = (point.energy_payment + point.lost_opportunity_cost).sel(generator=joint.names).values
    for farm, paid in zip(np.eye(2), farms, strict=True):
        assert_is_a_slope(-paid, lambda more, farm=farm: joint.optimum(farm_size=1 + more * farm, **settings))
    is_never_shed_whole = point.full_shed_value.values < 1e-9
    assert abs(point.load_error_payment[is_never_shed_whole]).max() > 1
    for at in np.eye(len(joint.case.bus))[is_never_shed_whole]:
        paid = point.load_error_payment.values @ at
        assert_is_a_slope(paid, lambda more, at=at: joint.optimum(error_size=1 + more * at, **settings))


@pytest.mark.parametrize("design", first(1, ["paired", "limited reserves"]))
def test_theorems_1_and_2_hold_with_reserves(tmp_path, design):
    points = [made(tmp_path, seed, shifters=False, extras=False).settled(**DESIGNS[design]) for seed in range(12)]
    points = [point.sel(scheme="S-LMP") for point in points if point.status != "infeasible"]
    assert sum(point.reserve_payment.sum() > 1 for point in points) >= 6
    for point in points:
        assert point.merchandising_surplus >= point.lost_opportunity_cost.sum() - 1e-5 >= -1e-5


def test_with_ramping_the_revenue_falls_short_by_no_more_than_recourse_saves(tmp_path):
    points = [made(tmp_path, seed, 5, shifters=False, extras=False).settled(**DESIGNS["ramping"]) for seed in range(8)]
    points = [point.sel(scheme="S-LMP") for point in points if point.status != "infeasible"]
    assert len(points) >= 4
    assert all(point.total_revenue >= point.cvar_recourse_cost - 1e-5 for point in points)


def test_ramping_breaks_both_theorems(tmp_path):
    """The farm is paid beforehand for 10 MW more, and the unit pays back its saved fuel only afterwards."""
    point = one_bus(tmp_path, [10]).settled(recourse="ramping").sel(scheme="S-LMP")
    assert point.dispatch.values == approx([80, 20])
    assert point.merchandising_surplus.item() == point.cvar_recourse_cost.item() == approx(-10 * 20)


def test_the_example_in_the_docs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section = (PROJECT / "docs/markets/security.md").read_text().partition("### An example with wind")[2]
    names = {}
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], names)
    rows = re.findall(r"^\| ([\d.]+) \| (\S-LMP) \|(.*)\|$", section, re.MULTILINE)
    assert len(rows) == 3
    for alpha, scheme, cells in rows:
        point = names["points"][float(alpha)].sel(scheme=scheme)
        found = (
            point.objective,
            point.reserve_up.sum(),
            point.price,
            point.energy_payment.sel(generator="farm"),
            point.merchandising_surplus,
        )
        stated = yaml.safe_load(f"[{cells.replace(',', '').replace('−', '-').replace('|', ',')}]")
        assert [each.item() for each in found] == approx(stated, abs=1e-6)


def test_errors_of_zero_change_nothing(tmp_path):
    joint = Joint(tmp_path, random_case(1, curves=True), errors=np.zeros((3, 2)))
    with_samples, without = joint.settled(alpha=0.9), settled(joint.tables(), alpha=0.9)
    assert with_samples.objective.item() == approx(without.objective.item())
    assert with_samples.load_shed.values == approx(without.load_shed.values)
    assert "sample_count" not in without


def test_few_of_a_thousand_samples_are_solved_and_the_cube_stays_small(monkeypatch):
    solved, support = set(), RecourseLp.support
    monkeypatch.setattr(
        RecourseLp, "support", lambda lp, at, state, clock: solved.add(state) or support(lp, at, state, clock)
    )
    settings = {"time": "2020-08-18 10:00", "alpha": 0.9, "cost_model": "linear", "reserve_cost_factor": 0.3}
    point = settled("rts_gmlc", samples={"horizon": "1h", "forecast_level": [0.05, 0.25]}, **settings)
    assert (point.audit, point.sample_count) == ("passed", 1000)
    assert point.reserve_up.sum() > 100
    assert len(solved) < 250
    assert point.nbytes < settled("rts_gmlc", **settings).nbytes + 50_000


def test_the_frontier_meets_each_optimum(tmp_path):
    joint = made(tmp_path, 2)
    steps = frontier(joint.tables(), samples=joint.samples, voll=100)
    assert steps.sizes["step"] > 2
    for alpha, objective in zip(steps.frontier_alpha.values, steps.frontier_objective.values, strict=True):
        assert objective == approx(joint.optimum(alpha=alpha, voll=100), abs=0.002)


def test_each_island_meets_its_own_errors(tmp_path):
    case = Case(
        [bus(1, 50, kind=3), bus(2), bus(3, 50)],
        [gen(1, 100), gen(3, 100)],
        [branch(1, 2)],
        [polynomial(10, 0), polynomial(30, 0)],
    )
    point = Joint(tmp_path, case, buses=[2, 3], errors=np.array([[-5, 5], [8, -8]])).settled(reserve_cost_factor=0.5)
    assert point.reserve_up.values[:2] == approx([5, 8])


def test_a_search_cut_short_gets_a_true_bound(tmp_path):
    joint = made(tmp_path, 2, count=60)
    best, early = (joint.settled(alpha=0.9, time_limit=limit) for limit in (None, 1e-9))
    assert early.status == "time_limit"
    assert early.objective * (1 - early.gap) <= best.objective < early.objective


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "cre"}, "`cre` knows outages alone"),
        ({"errors_per_outage": 13}, "above the number of samples, 12"),
        ({"errors_per_outage": 1, "samples": None}, "needs `samples`"),
        ({"samples": {"wind_sigma": 0.1, "count": 300_000}}, "the limit is 200,000"),
        ({"samples": {"wind_sigma": 0.1, "validation_count": 5}}, "`samples.validation_count` does not apply"),
        ({"samples": True}, "takes the case's own errors"),
        ({"market": "csced"}, "samples"),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, settings, message):
    joint = made(tmp_path, 1)
    with pytest.raises(InputError, match=message):
        cleared(joint.tables(), **{"samples": joint.samples} | settings)


def test_a_design_trains_on_the_comparisons_samples_only_if_it_names_them():
    designs = {"outages": {"market": "rsced"}, "joint": {"market": "rsced", "samples": {"count": 50}}}
    study = {"samples": {"horizon": "1h", "split_seed": 3}, "designs": designs}
    outages, joint = expand_comparison(study, ["made"]).settings
    assert outages.samples is None
    assert (joint.samples.horizon, joint.samples.split_seed, joint.samples.count) == ("1h", 3, 50)
