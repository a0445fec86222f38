"""A committed day's prices, uplift and real-time payments, and the scores of schedules, worked out by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from riskclear.clearing.uplift import add_real_time_payments, add_uplift
from riskclear.comparison.recourse import Response
from riskclear.comparison.schedules import Schedule
from riskclear.comparison.scores import scheduled_cost, scored
from riskclear.config.market import OfferSettings
from riskclear.cubes.record import Record
from riskclear.markets.commitment.scoring import Scored
from riskclear.system.period import moment
from tests.kit.cases import Case, branch, bus, dc_line, gen, polynomial
from tests.kit.money import assert_holds, two_towns
from tests.kit.running import settled, tables_of

EXACT = {"market": "scuc", "mip_gap": 0}


def base_and_peaker():
    """100 MW at 10 $/MWh, and 40 to 60 MW at 30 $/MWh that cost 200 $ to start and 50 $/h to keep on."""
    return Case(
        [bus(1, 100, kind=3), bus(2)],
        [gen(1, 100), gen(2, 60, 40)],
        [branch(1, 2)],
        [polynomial(10, 0), [2, 200, 0, 2, 30, 50]],
    )


def record_of(labels, **values):
    return Record(
        {dim: np.array(names) for dim, names in labels.items()},
        values={name: np.array(each) for name, each in values.items()},
    )


def test_a_peaker_held_at_its_minimum_is_made_whole_once():
    point = settled(base_and_peaker(), load_profile=[0.5, 1.2], **EXACT).sel(scheme="LMP")
    loss = (30 - 10) * 40 + 50 + 200
    assert point.status == "optimal"
    assert_holds(
        point,
        price=[[10, 10], [10, 10]],
        nominal_cost=[500, 800 + 1250],
        profit=[0, -loss],
        make_whole_payment=[0, loss],
        lost_opportunity_cost=[0, loss],
        uplift=loss,
        total_revenue=-loss,
    )


def test_reserve_that_displaces_load_is_priced_at_the_margin_that_its_unit_gives_up():
    point = settled(base_and_peaker(), load_profile=[1.5], spinning_reserve=15, voll=1000, **EXACT)
    assert point.status == "relaxed"
    assert_holds(
        point.sel(scheme="LMP").isel(time=0),
        price=[1000, 1000],
        reserve_up_price=[970, 970],
        reserve_payment=[0, 970 * 15],
        load_payment=[1000 * 145, 0],
        penalty_cost=1000 * 5,
        merchandising_surplus=-970 * 15,
        lost_opportunity_cost=[0, 0],
    )


def test_an_overload_is_charged_its_penalty():
    case = two_towns(branch(1, 2, rating=40))
    case.gen[1] = gen(2, 59.5)
    point = settled(case, hours=1, voll=None, violation_penalty=50_000, **EXACT)
    assert point.status == "relaxed"
    assert_holds(point, violation=[0.5], penalty_cost=[25_000])


def test_a_dc_lines_offer_is_part_of_the_hours_cost():
    case = two_towns(branch(1, 2, rating=40), dcline=[dc_line(1, 2, 0, 20)], dclinecost=[polynomial(2, 0)])
    assert_holds(settled(case, hours=1, **EXACT), nominal_cost=[10 * 80 + 30 * 40 + 2 * 20])


def test_a_committed_hour_prices_its_limit_after_an_outage():
    case = two_towns(branch(1, 2, rating=40), branch(1, 2, rating=50))
    point = settled(case, load_profile=[1, 0.3], contingencies=True, emergency_rating=1, **EXACT).sel(scheme="LMP")
    assert_holds(point, price=[[10, 30], [10, 10]], price_security=[[0, 20], [0, 0]], congestion_rent=[20 * 40, 0])


def test_uplift_is_the_larger_of_each_units_two_claims():
    record = record_of(
        {"scheme": ["LMP"], "generator": ["must run", "held back", "never off", "content"]},
        energy_payment=[[[100, 500, 100, 300]]],
        reserve_payment=[[[10, 20, 0, 0]]],
        production_cost=[[150, 400, 170, 200]],
        switching_cost=[[30, 40, 0, 0]],
        is_committable=[1, 1, 0, 1],
        best_profit=[-50, 200, -65, 99],
        merchandising_surplus=[[1000]],
    )
    add_uplift(record)
    assert_holds(
        record,
        profit=[[-70, 80, -70, 100]],
        make_whole_payment=[[70, 0, 0, 0]],
        lost_opportunity_cost=[[20, 120, 5, 0]],
        uplift=[70 + 120 + 5],
        total_revenue=[1000 - 195],
    )


def test_real_time_settles_the_changes_from_the_day_ahead_schedule():
    record = record_of(
        {"time": ["noon"], "bus": ["west", "east"], "generator": ["rises", "falls"]},
        generator_bus=["east", "west"],
        real_time_price=[[20, 50]],
        load_change=[[-4, 15]],
        load_shed=[[0, 1]],
        real_time_load_shed=[[0, 3]],
        dispatch=[[30, 60]],
        real_time_dispatch=[[41, 58]],
    )
    add_real_time_payments(record, SimpleNamespace(flexible_load=lambda *_: 0))
    assert_holds(
        record,
        real_time_load_payment=[[20 * -4, 50 * 13]],
        real_time_energy_payment=[[50 * 11, 20 * -2]],
        real_time_surplus=[(50 - 20) * 2],
    )


def test_a_schedules_score_weighs_the_attack_on_its_critical_hours():
    adversary = SimpleNamespace(
        critical=SimpleNamespace(hours=[1]), attack=lambda on: SimpleNamespace(cost=40 * on.sum())
    )
    schedule = SimpleNamespace(on=np.array([[1, 0], [1, 1]]), cost=980)
    assert Scored.of(schedule, adversary, rho=0.25).objective == approx(980 + 0.25 * 80)


@pytest.mark.parametrize(("objective", "beats"), [(999.99, True), (1000 - 1e-9, False), (1000, False), (1001, False)])
def test_a_schedule_beats_another_only_by_more_than_rounding(objective, beats):
    assert Scored(None, None, objective).beats(Scored(None, None, 1000)) == beats


@pytest.mark.parametrize(
    ("gap", "bound", "is_within"), [(0.02, 990, True), (0.005, 990, False), (0, 1000 - 1e-6, True)]
)
def test_a_schedule_is_within_a_gap_up_to_rounding(gap, bound, is_within):
    assert Scored(None, None, 1000).is_within(gap, bound) == is_within


def replayed_hour():
    """Four units, of which the last is off, and a farm. Each unit costs 5 $/h to keep on."""
    case = two_towns(branch(1, 2))
    case.gen = [gen(1, 200), gen(2, 100, 0.5), gen(2, 50), gen(2, 50)]
    case.gencost = [polynomial(offer, 5) for offer in (10, 30, 40, 50)]
    tables = tables_of(case)
    tables["generators"].append(np.array(["hill"]), bus="2", is_farm=True, active=True, p_nom=20.0, sigma_mw=4.0)
    hour = Schedule(
        output=np.array([60.0, 38, 0, 0, 20]),
        on=np.array([1, 1, 1, 0, 1]),
        setpoints=np.zeros(0),
        demand=np.array([20, 100]),
        capacity=np.zeros(0),
        shed=np.array([-1, 3]),
        price=np.array([10, 30]),
        switching_cost=70,
        reserve=0,
        reserve_payment=0,
        load_payment=3000,
        surplus=800,
        revenue=np.zeros(5),
    )
    return moment(tables, offers=OfferSettings()), hour


def test_a_schedule_costs_its_running_units_offers_and_its_starts():
    assert scheduled_cost(*replayed_hour()) == approx(605 + 1145 + 5 + 70)


def test_an_outcome_pays_moves_at_their_offers_and_farms_and_shed_load_at_the_price():
    # The second unit trips, the third is lost, and the farm gives 6 MW more.
    response = Response(np.array([90.0, 0, 0, 0, 26]), np.array([-2, 7]), 0.5, np.arange(5) == 2, np.zeros(0), 0.0)
    to_units, to_farm, refund = 10 * 30 - 1145 - 5, 30 * 6, 30 * (7 - 3)
    cost, shed, has_shed, load_payment, surplus, is_overloaded = scored(*replayed_hour(), response, voll=1000)
    assert (cost, shed) == approx((905 + 70 + 1000 * (2 + 7), 7))
    assert (load_payment, surplus) == approx((3000 - refund, 800 - to_units - to_farm - refund))
    assert has_shed and is_overloaded


def test_rounding_is_neither_shedding_nor_an_overload():
    system, hour = replayed_hour()
    response = Response(hour.output, np.array([0, 1e-7]), 1e-7, np.zeros(5, bool), np.zeros(0), 0.0)
    _, _, has_shed, _, _, is_overloaded = scored(system, hour, response, voll=1000)
    assert not has_shed and not is_overloaded
