"""Demand bids, against hand calculations, generators that consume, finite differences and the reference model."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import riskclear
from riskclear import InputError
from riskclear.cases.bids import add_bids
from riskclear.cases.farms import add_farms
from riskclear.cases.sources import side_files
from riskclear.config.case import CaseSettings, WindSettings
from riskclear.devices.bid import Bids
from riskclear.report.bids import bid_blocks, load_served
from riskclear.report.money import receipts
from tests.kit.auditing import Cleared, nudge, shift_prices
from tests.kit.cases import Case, branch, bus, gen, polynomial, random_case
from tests.kit.extended import first
from tests.kit.money import assert_holds, two_towns
from tests.kit.running import cleared, compared, settled, tables_of
from tests.kit.workdir import PROJECT

TOWNS = two_towns(branch(1, 2, rating=80), branch(1, 2, rating=80))
MILL = [("mill", 2, 90, 25)]


def table(folder, bids):
    (path := folder / "bids.csv").write_text("name,bus,mw,price\n" + "".join("{},{},{},{}\n".format(*b) for b in bids))
    return path


@pytest.fixture
def with_bids(tmp_path):
    def make(case, bids, farm=False):
        network = tables_of(case)
        if bids:
            add_bids(network, table(tmp_path, bids))
        if farm:
            (tmp_path / "farms.csv").write_text("name,bus,forecast_mw,capacity_mw,sigma_mw\nw,1,20,40,3\n")
            add_farms(network, WindSettings(farms=tmp_path / "farms.csv"), None, "wind")
        return network

    return make


def random_bids(seed, case):
    rng = np.random.default_rng(seed)
    return [(step, rng.integers(len(case.bus)) + 1, rng.uniform(5, 60), rng.uniform(5, 60)) for step in "12345"]


def test_a_bid_behind_a_full_line_sets_its_price_and_pays_as_load(with_bids):
    bids = [*MILL, ("kiln", 2, 10, 40), ("pump", 1, 5, 9)]
    point = settled(with_bids(TOWNS, bids), market="ed").isel(scheme=-1)
    assert_holds(point, bid_served=[50, 10, 0], price=[10, 25], demand=[20, 100], load_payment=[200, 160 * 25])
    assert_holds(point, bid_payment=[1250, 250, 0], bid_surplus=[0, 150, 0], merchandising_surplus=160 * 15)
    assert_holds(point, objective=1800 - 1250 - 400)


def test_recourse_by_ramping_equals_its_reference_model(with_bids):
    """The tests of storage do this for every market, with bids beside it."""
    case, settings = random_case(3, extras=True), {"market": "rsced", "recourse": "ramping", "ramp_limit": 10}
    network = with_bids(case, random_bids(3, case), farm=True)
    fast, direct = settled(network, **settings), settled(network, **settings, method="direct")
    assert fast.audit.item() == direct.audit.item() == "passed"
    assert fast.objective.item() == approx(direct.objective.item(), abs=0.01)
    assert fast.bid_served.max() > 1
    assert sum(receipts(fast)[0].values()).values == approx(0, abs=0.01)


@pytest.mark.parametrize("market", ["ed", "psced"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_without_recourse_a_bid_is_a_generator_that_consumes(with_bids, market, seed):
    case = random_case(seed)
    bids = random_bids(seed, case)
    units, costs = [gen(at, 0, -mw) for _, at, mw, _ in bids], [polynomial(price, 0) for *_, price in bids]
    expected = settled(replace(case, gen=case.gen + units, gencost=case.gencost + costs), market=market)
    assert "bid_served" not in expected
    assert settled(with_bids(case, bids), market=market).objective.item() == approx(expected.objective.item())


@pytest.mark.parametrize("market", ["ed", "csced", "rsced"])
@pytest.mark.parametrize("seed", first(1, [1, 3]))
def test_prices_lie_between_finite_differences(with_bids, market, seed):
    case, step = random_case(seed), 0.01
    bids = random_bids(seed, case)
    point = settled(with_bids(case, bids), market=market).sel(scheme="S-LMP")
    # Where there is no load yet, less of it is power that cannot be shed.
    for row in np.flatnonzero(point.demand > 2):
        change = step * np.eye(len(case.bus))[row]
        less, more = (cleared(with_bids(case.with_more_demand(way * change), bids), market=market) for way in (-1, 1))
        price = (point.price - point.full_shed_value)[row]
        assert (point.objective - less["objective"]) / step - 0.01 <= price
        assert price <= (more["objective"] - point.objective) / step + 0.01


def test_a_bid_is_firm_so_only_the_secure_price_explains_its_schedule(with_bids):
    point = settled(with_bids(TOWNS, MILL), market="psced")
    assert_holds(point, bid_served=[0], price=[[10, 10], [10, 30]], bid_lost_opportunity=[[90 * 15], [0]])


def test_a_bid_that_an_outage_would_cut_off_is_not_served_and_lifts_no_price_to_the_penalty(with_bids):
    radial = Case([bus(1, 50, kind=3), bus(2, 30)], [gen(1, 200)], [branch(1, 2)], [polynomial(10, 0)])
    outages = {"islanding": "include", "total_probability": 0.01}
    settings = {"market": "rsced", "alpha": 0, "voll": 1000, "contingencies": outages}
    for bid, price in ((15, 20), (25, 25)):
        point = settled(with_bids(radial, [("mill", 2, 90, bid)]), **settings, reserve_cost_factor=0)
        assert_holds(point.sel(scheme="S-LMP"), bid_served=[0], price=[10, price])


def test_a_period_s_zones_count_the_bids_and_its_profile_leaves_them_alone(with_bids):
    point = settled(with_bids(TOWNS, [("mill", 2, 90, 25)]), market="ed", hours=2, load_profile=[0.5, 1])
    assert_holds(point, bid_served=[[90], [60]], zone_energy=[60 + 90 + 120 + 60])
    assert_holds(point.isel(scheme=-1), zone_payment=[1500 + 200 + 160 * 25], zone_price=[[10], [4200 / 180]])
    assert "bid_revenue" not in point
    (shown,) = bid_blocks(point)
    assert shown.rows == [["mill", "150.00", "16.00", "2,400.00", "1,350.00"]]


def test_in_real_time_a_bid_gives_way_and_is_paid_back(with_bids):
    case = Case([bus(1, 100, kind=3)], [gen(1, 150), gen(1, 100)], [], [polynomial(10, 0), polynomial(50, 0)])
    errors = {"count": 200, "load_sigma": 0.05}
    point = settled(with_bids(case, [("mill", 1, 80, 25)]), market="scuc", hours=1, rho=1, samples=errors)
    more_load = point.load_change.item()
    assert more_load > 1
    assert_holds(point, 1e-3, bid_served=[[50]], real_time_bid_served=[[50 - more_load]], real_time_price=[[25]])
    assert_holds(point, 0.01, real_time_load_payment=[[0]], real_time_surplus=[0])
    assert load_served(point).values == approx([150])


def test_a_comparison_counts_what_bids_pay_and_what_they_are_worth(with_bids):
    roomy = two_towns(branch(1, 2, rating=500), branch(1, 2, rating=500))
    designs = {"plain": {"market": "ed"}, "secure": {"market": "rsced"}}
    for replay in compared(with_bids(roomy, MILL), designs=designs, hours=1).values():
        assert_holds(replay, 0.01, consumer_payment=200 * 25, expected_cost=2000 - 80 * 25)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"market": "ccopf", "samples": {"count": 200}}, "ccopf"),
        ({"market": "rsced", "method": "cre"}, "cre"),
        ({"market": "cvar_ed", "method": "primal_dual", "samples": {"count": 200}}, "primal_dual"),
    ],
)
def test_what_does_not_model_bids_says_so(with_bids, settings, name):
    with pytest.raises(InputError, match=f"`{name}` does not model demand bids, and the case has mill"):
        cleared(with_bids(TOWNS, MILL, farm=True), **settings)


def test_the_audit_catches_a_wrong_schedule_price_or_payment(with_bids, monkeypatch):
    point = Cleared(with_bids(TOWNS, MILL), market="ed")
    assert point.verdict() == "passed"
    assert point.verdict(nudge("bid_served", 1)).startswith("failed")
    assert point.verdict(shift_prices(1)).startswith("failed")
    settle = Bids.settle
    for name in Bids.PAYMENTS:

        def five_cents_off(*arguments, name=name):
            payments, paid_out = settle(*arguments)
            return payments | {name: payments[name] + 0.05}, paid_out

        monkeypatch.setattr(Bids, "settle", five_cents_off)
        assert point.verdict().startswith("failed: payments"), name
    monkeypatch.undo()
    monkeypatch.setattr(Bids, "PAYS_AS_LOAD", False)
    assert point.verdict().startswith("failed: payments")


def test_bids_are_watched_are_not_scaled_and_become_load_in_a_solved_network(tmp_path):
    path = table(tmp_path, [("2", 2, 90, 25)])
    assert side_files(CaseSettings(file="grid.m", bids=path)) == [str(path)]
    network = riskclear.load_case(TOWNS.write(tmp_path / "grid.m"), bids=path, load_scale=0.5)
    solved = riskclear.solved_network(network, point := riskclear.clear(network, "ed"))
    assert point.bid_served.sel(bid="2") == approx(90)
    assert solved.loads_t.p.iloc[0].to_dict() == approx({"1": 10, "2": 50, "bid 2": 90})
    assert "bid_served" not in (again := riskclear.clear(solved, "ed"))
    assert again.flow.values == approx(point.flow.values)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", 2, -1, 5)], "line 2, column 'mw': it must lie between 0"),
        ([("a", 9, 1, 5)], "line 2, column 'bus': there is no '9'"),
        ([("a", 2, 1, "")], "line 2, column 'price': a number is needed"),
        ([("a", 2, 1, 5), ("a", 2, 1, 4)], "line 3, column 'name': each step needs its own name"),
    ],
)
def test_a_wrong_table_is_refused_at_its_cell(with_bids, rows, message):
    with pytest.raises(InputError, match=message):
        with_bids(TOWNS, rows)


def test_the_manual_s_example_gives_the_figures_that_it_quotes(tmp_path, monkeypatch):
    section = (PROJECT / "docs/concepts/devices.md").read_text().split("## Demand bids")[1]
    bids, code = (re.search(rf"```{kind}\n(.*?)```", section, re.DOTALL)[1] for kind in ("csv", "python"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bids.csv").write_text(bids)
    exec(code, names := {})
    quoted = re.findall(r"^(.*)  # (.*)$", code, re.MULTILINE)
    assert len(quoted) == 3
    for expression, figures in quoted:
        assert eval(expression, names) == approx(np.array(eval(figures)), abs=0.05)
