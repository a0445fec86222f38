"""MATPOWER's meaning of each quirk that a case may have."""

import numpy as np
import pytest
from pytest import approx

from riskclear import InputError
from tests.kit.cases import Case, branch, bus, dc_line, gen, piecewise, polynomial, three_bus
from tests.kit.running import settled, system_of


def pair(branches, demand=100, **changes):
    fields = {"bus": [bus(1, kind=3), bus(2, demand)], "gen": [gen(1, 900)], "gencost": [polynomial(10, 0)]}
    return Case(branch=branches, **fields | changes)


def dispatched(case, **settings):
    return settled(case, market="ed", **settings).sel(scheme="S-LMP")


def test_a_shifter_in_parallel_with_a_line():
    circulating = np.radians(2) * 100 / (0.1 + 0.1)
    assert dispatched(pair([branch(1, 2), branch(1, 2, shift=2)])).flow.values == approx(
        [50 + circulating, 50 - circulating]
    )


@pytest.mark.parametrize("voltages", [(0, 0), (0, 230), (138, 345)])
def test_taps_and_base_voltages(voltages):
    buses = [bus(1, kind=3, kv=voltages[0]), bus(2, 100, kv=voltages[1])]
    flows = dispatched(pair([branch(1, 2), branch(1, 2, tap=1, rating=70), branch(1, 2, tap=2)], bus=buses)).flow
    assert flows.values == approx([40, 40, 20])


def test_rows_out_of_service_are_left_out_and_the_others_keep_their_labels():
    case = Case(
        [bus(7, kind=3), bus(9, 500, kind=4), bus(3, 100), bus(5)],
        [gen(7, 900, status=0), gen(9, 900), gen(7, 900)],
        [branch(7, 3, x=0, status=0), branch(7, 3, tap=1, status=0), branch(7, 9), branch(7, 3)],
        [polynomial(-1, 0, 0), polynomial(1, 0), polynomial(10, 0)],
    )
    point = dispatched(case)
    assert [point[dim].values.tolist() for dim in ("bus", "generator", "branch")] == [["7", "3"], ["3"], ["4"]]
    assert point.objective.item() == approx(1000)
    assert "Left out 500 MW of load" in point.attrs["notes"]


def test_negative_reactance_negative_demand_shunts_and_a_unit_that_consumes():
    case = pair(
        [branch(1, 2, x=0.1), branch(1, 2, x=-0.3)],
        bus=[bus(1, -30, kind=3), bus(2, 95, shunt=5)],
        gen=[gen(1, 900), gen(2, 0, -700)],
        gencost=[polynomial(10, 0), polynomial(15, 0)],
    )
    point = dispatched(case)
    assert point.dispatch.values == approx([770, -700])
    assert point.flow.values == approx([1200, -400])


def test_negative_demand_is_never_shed():
    case = pair([branch(1, 2, rating=60), branch(1, 2, rating=60)], demand=-100, gen=[gen(1, 900, -900)])
    point = settled(case, drastic_rating=2)
    assert (point.status, point.load_shed.sum()) == ("relaxed", 0)


def test_piecewise_costs_of_mixed_lengths_and_reactive_rows():
    costs = [
        piecewise((0, 5), (40, -195), (60, -95)),
        piecewise((0, 0), (10, 80)),
        polynomial(1, 0, 0),
        polynomial(1, 0, 0),
    ]
    case = pair([branch(1, 2)], gen=[gen(1, 70), gen(2, 100)], gencost=costs, extra={"areas": [[1, 1]]})
    point = dispatched(case)
    assert point.dispatch.values == approx([70, 30])
    assert point.objective.item() == approx(-45 + 240)
    assert "reactive cost rows" in point.attrs["notes"]
    assert "mpc.areas" in point.attrs["notes"]
    assert dispatched(case, cost_model="linear").objective.item() == approx(-50 + 240)


@pytest.mark.parametrize("tolerance", [1, 0.01])
def test_polynomial_costs_are_met_within_the_tolerance(tolerance):
    case = pair(
        [branch(1, 2)], gen=[gen(1, 97), gen(2, 131)], gencost=[polynomial(0.1, 5, 7), polynomial(0.001, 0, 5, 0)]
    )
    second = (-0.2 + np.sqrt(0.04 + 4 * 0.003 * 20)) / 0.006
    exact = 0.1 * (100 - second) ** 2 + 0.001 * second**3 + 507
    point = dispatched(case, cost_tolerance=tolerance)
    assert 0 < point.cost_curve_error <= point.objective - exact <= 2 * tolerance


def test_an_unlimited_generator():
    point = dispatched(pair([branch(1, 2)], gen=[gen(1, np.inf)]))
    assert point.objective.item() == approx(1000)


@pytest.mark.parametrize("method", ["benders", "direct", "cre"])
def test_each_island_is_balanced_and_priced_by_itself(method):
    case = Case(
        [bus(1, 10, kind=3), bus(2, 20), bus(3, 30), bus(4, 40)],
        [gen(1, 100), gen(4, 100)],
        [branch(1, 2), branch(2, 1), branch(3, 4), branch(3, 4)],
        [polynomial(10, 0), polynomial(25, 0)],
    )
    point = settled(case, method=method)
    assert point.dispatch.values == approx([30, 70])
    assert point.price.values == approx(np.array([[10, 10, 25, 25]] * 2))
    assert point.sizes["contingency"] == 4


@pytest.mark.parametrize("method", ["benders", "direct", "cre"])
def test_a_dc_line_with_losses_joins_two_islands(method):
    extra = {"dcline": [dc_line(1, 2, 0, 50, fixed_loss=1, loss=0.1)], "dclinecost": [polynomial(2, 0)]}
    case = pair([], gen=[gen(1, 900), gen(2, 900)], gencost=[polynomial(10, 0), polynomial(30, 0)], extra=extra)
    point = dispatched(case, method=method)
    assert point.dispatch.values == approx([50, 56])
    assert point.objective.item() == approx(500 + 100 + 1680)
    assert point.dc_line_rent.item() == approx(44 * 30 - 50 * 10)


@pytest.mark.parametrize("method", ["benders", "direct", "cre"])
def test_an_interface_limits_the_sum_of_its_branches(method):
    extra = {"if.map": [[4, 1], [4, -2]], "if.lims": [[4, -10, 60]]}
    costs = [polynomial(10, 0), polynomial(30, 0)]
    point = dispatched(
        pair([branch(1, 2), branch(2, 1)], gen=[gen(1, 900), gen(2, 900)], gencost=costs, extra=extra), method=method
    )
    assert (point.interface_flow.item(), point.interface_price.item()) == approx((60, 20))


@pytest.mark.parametrize(
    ("table", "row", "content", "message"),
    [
        ("branch", 1, branch(3, 2, x=0), r"line 16 \(mpc.branch row 2\): the reactance is zero"),
        ("branch", 1, branch(3, 3), r"mpc.branch row 2\): both ends"),
        ("branch", 1, branch(3, 2, rating=-5), r"mpc.branch row 2\): rate_a is -5"),
        ("gen", 2, gen(8, 10), r"line 12 \(mpc.gen row 3\): bus 8 is not in mpc.bus"),
        ("gen", 2, gen(3, 10, 20), r"mpc.gen row 3\): the minimum is above the maximum"),
        ("bus", 3, bus(4, 5), r"line 8 \(mpc.bus row 4\): no generator in service can reach"),
        ("bus", 3, bus(2), r"mpc.bus row 4\): bus 2 is listed twice"),
        ("gencost", 1, piecewise((0, 0), (10, 100), (20, 150)), r"row 2\): its cost curve is not convex"),
        ("gencost", 1, polynomial(-0.1, 30, 0), r"row 2\): its cost curve is not convex"),
        ("gencost", 1, piecewise((5, 0), (5, 10)), r"mpc.gencost row 2\): a cost curve needs"),
        ("gencost", 1, [2, 0, 0, 3, 1, 0], r"mpc.gencost row 2\): NCOST is 3"),
        ("gencost", 3, polynomial(1, 0), "mpc.gencost has 4 rows for 3 generators"),
    ],
)
def test_errors_name_the_file_the_row_and_the_cause(table, row, content, message):
    case = three_bus()
    getattr(case, table)[row : row + 1] = [content]
    with pytest.raises(InputError, match=rf"made\.m.*{message}"):
        system_of(case)


def test_pglibs_zero_reactances_are_repaired_and_noted():
    assert any("Gave a reactance of 1e-05" in note for note in system_of("case1803_snem").notes)


@pytest.mark.parametrize("setting", ["emergency_rating", "drastic_rating"])
def test_a_rating_that_looks_like_a_percentage_gets_a_warning(caplog, setting):
    assert "percentage" not in settled(three_bus(), **{setting: 1.8}).notes + caplog.text
    warning = f"`{setting}: 120` looks like a percentage, but is taken as a factor. For 120%, write 1.2."
    assert warning in settled(three_bus(), **{setting: 120}).notes and warning in caplog.text


def test_a_scale_that_looks_like_a_percentage_gets_a_warning():
    assert (
        "`rating_scale: 90` looks like a percentage" in system_of({"builtin": "two_bus", "rating_scale": 90}).notes[0]
    )


@pytest.mark.parametrize("field", ["storage", "switch", "convdc", "bus3p"])
def test_tables_that_extend_the_market_are_refused(field):
    with pytest.raises(InputError, match=rf"mpc\.{field} holds"):
        system_of(pair([branch(1, 2)], extra={field: [[1, 2, 3]]}))


def test_the_flows_in_a_solved_case_of_version_1_are_no_angle_limits():
    text = pair([[*branch(1, 2)[:11], 100, 20, -100, -20]]).text().replace("'2'", "'1'")
    assert system_of(text).branches.max_angle == [np.inf]


def test_a_capability_curve_gets_a_note():
    case = pair([branch(1, 2)], gen=[[*gen(1, 900), 0, 900, -100, 100, -50, 50]])
    assert "generator 1, but not a capability curve" in system_of(case).notes[0]
