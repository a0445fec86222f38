"""What is reported beside the optimum: statuses, recourse, reserves, limits of size and time."""

import logging

import numpy as np
import pytest
from pytest import approx

from riskclear import InputError
from tests.kit.cases import Case, branch, bus, gen, polynomial, two_bus
from tests.kit.running import settled

METHODS = ["benders", "direct", "cre"]


def import_pocket(local_offer=50):
    """Bus 2 imports over two lines. Losing one leaves 48 MW after recourse."""
    return Case(
        [bus(1, kind=3), bus(2, 60)],
        [gen(1, 200), gen(2, 200)],
        [branch(1, 2, rating=40, emergency=50, drastic=55), branch(1, 2, rating=40, emergency=50, drastic=55)],
        [polynomial(10, 0), polynomial(local_offer, 0)],
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_relaxed_point_names_the_outage_the_branch_and_the_megawatts(method):
    case = import_pocket()
    case.gen[1] = gen(2, 15)
    point = settled(case, market="psced", method=method)
    assert point.status == "relaxed"
    assert list(zip(point.limit_outage.values, point.limit_branch.values, strict=True)) == [
        ("branch 1", "2"),
        ("branch 2", "1"),
    ]
    assert point.limit_violation.values == approx([5, 5])
    assert point.penalty_cost.item() == approx(1e6)
    assert settled(case, market="psced", method=method, violation_penalty=None).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_grid_says_how_much_it_lacks(method):
    point = settled(two_bus().with_more_demand([0, 107]), method=method)
    assert (point.status, point.audit) == ("infeasible", "passed")
    assert point.infeasibility.item() == approx(7)
    assert point.price.isnull().all()


@pytest.mark.parametrize("method", METHODS)
def test_outages_below_the_threshold_report_their_least_shed(method):
    case = import_pocket()
    case.branch = [branch(1, 2, rating=25), branch(1, 2, rating=45)]
    case.gen[1] = gen(2, 10, 10)
    # At this alpha only the worst outage counts, so the LP could shed up to its 20 MW in the other one too.
    point = settled(case, method=method, alpha=0.99, drastic_rating=3, emergency_rating=1.2, voll=100)
    assert point.load_shed.values == approx([0, 20])
    case.branch[1][5] = 40
    assert settled(case, method=method, alpha=0.99, drastic_rating=3, voll=100).load_shed.values == approx([2, 20])


@pytest.mark.parametrize("method", METHODS)
def test_reserve_offered_at_zero_is_only_what_the_recourse_uses(method):
    point = settled(import_pocket(), method=method, reserve_cost_factor=0)
    assert point.reserve_up.values == approx([0, 12])
    assert point.reserve_down.values == approx([12, 0])
    assert point.redispatch.values == approx(np.array([[-12, 12]] * 2))


def test_ratings_from_the_file():
    point = settled(import_pocket(), market="csced", drastic_rating="file", emergency_rating="file")
    assert point.dispatch.values == approx([55, 5])
    assert point.redispatch.values[0] == approx([-5, 5])


def test_lists_follow_the_files_order_with_units_out_of_service():
    case = import_pocket()
    case.gen.insert(1, gen(2, 200, status=0))
    case.gencost.insert(1, polynomial(1, 0))
    assert settled(case, market="csced", ramp_limit=[99, 0, 4]).dispatch.values == approx([52, 8])
    assert settled(case, market="csced", ramp_limit={3: 4}).dispatch.values == approx([52, 8])
    with pytest.raises(InputError, match="2 values are listed, but the case has 3 generators"):
        settled(case, market="csced", ramp_limit=[99, 4])


@pytest.mark.parametrize(("case", "method"), [("case73_ieee_rts__api", "benders"), ("case30_ieee__api", "cre")])
def test_a_time_limit_returns_a_schedule_whose_gap_covers_the_optimum(case, method):
    stopped, full = settled(case, alpha=0.9, method=method, time_limit=1e-6), settled(case, alpha=0.9)
    assert stopped.status == "time_limit"
    assert stopped.objective * (1 - stopped.gap) - 1e-6 <= full.objective < stopped.objective


def test_direct_under_a_time_limit_has_a_status_but_no_schedule():
    point = settled("case30_ieee__api", method="direct", time_limit=1e-6)
    assert (point.status, point.audit) == ("time_limit", "no solution")


@pytest.mark.parametrize("method", ["direct", "cre"])
def test_the_slow_methods_refuse_large_grids(method):
    with pytest.raises(InputError, match="its limit is"):
        settled("case1354_pegase", method=method)


def test_progress_is_logged(caplog):
    with caplog.at_level(logging.INFO, "riskclear"):
        point = settled("case14_ieee", alpha=0.9)
    rounds = [message for message in caplog.messages if message.startswith("Round")]
    assert len(rounds) == point.rounds > 1
    assert "gap" in rounds[0]
