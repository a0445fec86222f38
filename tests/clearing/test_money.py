"""Prices, payments and totals of the dispatch markets, on grids small enough to work out by hand."""

import numpy as np
from pytest import approx

from riskclear.clearing.prices import ShadowPrices, fill_prices
from riskclear.network.power_flow import PowerFlow
from tests.kit.cases import branch, bus, dc_line, gen, polynomial
from tests.kit.money import assert_holds, two_towns
from tests.kit.running import cleared, settled, system_of, tables_of


def test_the_surplus_is_the_rent_of_a_full_line_and_of_a_lossy_dc_line():
    case = two_towns(branch(1, 2, rating=40), dcline=[dc_line(1, 2, 0, 20, fixed_loss=1, loss=0.1)])
    # The DC line takes 20 MW and delivers 17.
    assert_holds(
        settled(case, market="ed").sel(scheme="S-LMP"),
        price=[10, 30],
        price_energy=[10, 10],
        price_congestion=[0, 20],
        branch_price=[20],
        load_payment=[10 * 20, 30 * 100],
        energy_payment=[10 * 80, 30 * 43],
        congestion_rent=20 * 40,
        dc_line_rent=30 * 17 - 10 * 20,
        merchandising_surplus=800 + 310,
    )


def test_an_interface_collects_rent_like_a_branch():
    case = two_towns(branch(1, 2), **{"if.map": [[1, 1]], "if.lims": [[1, -35, 35]]})
    point = settled(case, market="ed").sel(scheme="S-LMP")
    assert_holds(point, price=[10, 30], interface_price=[20], branch_price=[0], congestion_rent=20 * 35)


def test_a_phase_shifter_pays_for_the_room_that_its_loop_flow_takes():
    case = two_towns(branch(1, 2, rating=40), branch(1, 2, shift=np.degrees(0.02)))
    # The shift drives 10 MW round the loop. Half of each MW sent takes the full line, so its limit is worth 40 $/MWh.
    assert_holds(
        settled(case, market="ed").sel(scheme="S-LMP"),
        flow=[40, 20],
        congestion_rent=40 * 40,
        phase_shifter_rent=-40 * 10,
        merchandising_surplus=20 * 60,
    )


def test_the_n_lmp_leaves_out_congestion_after_outages_and_owes_the_dear_unit_its_loss():
    point = settled(two_towns(branch(1, 2, rating=40), branch(1, 2, rating=50)), market="psced")
    assert_holds(
        point.sel(scheme=["N-LMP", "S-LMP"]),
        dispatch=[60, 60],
        price=[[10, 10], [10, 30]],
        price_security=[[0, 0], [0, 20]],
        lost_opportunity_cost=[[0, 20 * 60], [0, 0]],
        merchandising_surplus=[0, 20 * 40],
        total_revenue=[-20 * 60, 20 * 40],
    )


def test_reserves_are_paid_out_of_the_surplus():
    case = two_towns(branch(1, 2, rating=40), branch(1, 2, rating=40))
    point = settled(case, reserve_cost_factor=0.1, drastic_rating=2, emergency_rating=1, hours=1)
    point = point.sel(scheme="S-LMP").isel(time=0)
    # 80 MW are sent, and either outage moves 40 MW from one unit to the other, at a tenth of their offers.
    assert_holds(point, dispatch=[100, 20], reserve_payment=[1 * 40, 3 * 40], merchandising_surplus=20 * 80 - 160)
    assert_holds(point, generator_revenue=[10 * 100 + 40, 30 * 20 + 120])


def test_lost_opportunity_is_the_margin_on_the_output_within_reach():
    units = system_of(two_towns(branch(1, 2))).generators
    price, dispatch = np.array([25.0, 25.0]), np.array([50.0, 60.0])
    forgone = units.lost_opportunity(price, dispatch, np.array([30, 40]), np.array([80, 90]))
    assert forgone == approx([15 * 30, 5 * 20])
    beyond_reach = units.lost_opportunity(price, dispatch, np.array([30, 70]), np.array([40, 90]))
    assert beyond_reach == approx([0, 0])


def test_a_farm_earns_its_forecast_less_what_offsetting_its_errors_costs(tmp_path):
    case = two_towns(branch(1, 2))
    case.gen[0] = gen(1, 100)
    tables = tables_of(case)
    tables["generators"].append(np.array(["hill"]), bus="2", is_farm=True, active=True, p_nom=20.0, sigma_mw=4.0)
    (tmp_path / "errors.csv").write_text("hill\n" + "-6\n6\n" * 50)
    point = settled(tables, market="cvar_ed", hours=2, samples={"file": str(tmp_path / "errors.csv")})
    # Each unit offsets half of the 6 MW, so 3 MW move to the dear one, at 20 $/MWh more.
    assert_holds(
        point.isel(scheme=0, time=0),
        price=[20, 20],
        farm_payment=[20 * 20 - 60],
        regulation_payment=[30, 30],
        merchandising_surplus=0,
        farm_revenue=[2 * 340],
        generator_revenue=[2 * (20 * 97 + 30), 2 * (20 * 3 + 30)],
    )


def test_a_period_adds_up_by_generator_zone_and_branch():
    case = two_towns(branch(2, 1, rating=40), branch(2, 3), branch(1, 4), branch(2, 5))
    case.bus += [bus(3, -10), bus(4), bus(5)]
    case.bus[3][6] = case.bus[4][6] = 2
    tables = tables_of(case)
    tables["generators"].columns["co2_rate"] = np.array([0.9, 0.4])
    # The line is full in the second hour alone, and the third hour cannot be served.
    point = settled(tables, market="ed", load_profile=[0.25, 1, 9], window_hours=1).sel(scheme="S-LMP")
    assert_holds(
        point,
        solved_hours=2,
        generator_energy=[27.5 + 60, 50],
        generator_cost=[875, 1500],
        generator_emissions=[0.9 * 87.5, 0.4 * 50],
        generator_revenue=[875, 1500],
        zone_energy=[27.5 + 110, 0],
        zone_payment=[275 + 200 + 30 * 90, 0],
        binding_hours=[1, 0, 0, 0],
        branch_rent=[20 * 40, 0, 0, 0],
        operator_revenue=20 * 40,
    )
    # A bus that injects has no weight, and in a zone without load all weigh the same.
    assert_holds(point.isel(time=1), zone_price=[(10 * 20 + 30 * 100) / 120, (10 + 30) / 2])
    assert "dc_line_revenue" not in point
    assert point.zone.values.tolist() == ["1", "2"]
    assert point.reserve_payment.isel(time=2).isnull().all()


def test_a_branch_earns_the_rent_of_its_limit_after_an_outage():
    case = two_towns(branch(2, 1, rating=40), branch(1, 2, rating=50))
    point = settled(case, market="psced", load_profile=[1, 0.3, 0.9])
    assert_holds(point, binding_hours=[2, 0], branch_rent=[2 * 20 * 40, 0])
    assert_holds(point.sel(scheme="N-LMP"), generator_uplift=[0, 20 * (60 + 50)])


def test_half_hours_count_half():
    tables = tables_of(two_towns(branch(1, 2, rating=40)))
    tables.snapshots = np.array(["2030-01-01T00:00", "2030-01-01T00:30"], "M8[s]")
    tables["generators"].vary("co2_rate", np.array([0]), np.array([[0.9], [0.7]]))
    point = settled(tables, market="ed", hours=1)
    assert_holds(point, generator_emissions=[0.8 * 60, 0])
    assert_holds(point, solved_hours=1, generator_energy=[60, 60], binding_hours=[1], branch_rent=[20 * 40])


def test_small_loads_and_small_prices_count_in_a_case_without_areas():
    case = two_towns(branch(1, 2, rating=0.4))
    case.gencost[1] = polynomial(10.5, 0)
    tables = tables_of(case)
    del tables["buses"].columns["area"]
    point = settled(tables, market="ed", load_profile=[0.005]).sel(scheme="S-LMP", zone="1")
    assert_holds(point, binding_hours=[1], zone_price=[(10 * 0.1 + 10.5 * 0.5) / 0.6])


def test_a_price_of_zero_has_no_minus_sign():
    case = two_towns(branch(1, 2, rating=200))
    record, system = cleared(case, market="ed"), system_of(case)
    zeros = ShadowPrices(-np.zeros(2), -np.zeros(1))
    fill_prices(record, system, PowerFlow(system), [zeros] * len(record.labels["scheme"]))
    assert not np.signbit(record["price"]).any() and not np.signbit(record["branch_price"]).any()
