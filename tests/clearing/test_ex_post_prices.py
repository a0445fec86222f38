"""The pricing run of `lookahead`, worked out by hand."""

import pytest

from tests.kit.cases import branch, gen, polynomial
from tests.kit.money import assert_holds, two_towns
from tests.kit.running import cleared, settled


def ahead_of_a_peak(rating):
    """The cheap unit runs out in the next interval, and the dear one rises by only 15 MW in each."""
    case = two_towns(branch(1, 2, rating=rating))
    case.gen[0] = gen(1, 130)
    window = {"policy": "deterministic", "intervals": 1, "load_profile": [1, 1.5], "ramp_rate": [100, 1]}
    return case, {"market": "lookahead", "samples": {"load_sigma": 0.01, "validation_count": 0}, **window}


@pytest.mark.parametrize("rating", [0, 90])
def test_the_pricing_run_forgets_the_ramp_that_the_window_prepares_for(rating):
    case, settings = ahead_of_a_peak(rating)
    ready = 60 - 15 if rating else 50 - 15
    # Within its band of 0.1 MW, the pricing run backs the dear unit off.
    assert_holds(
        cleared(case, **settings),
        dispatch=[[120 - ready, ready]],
        ex_post_dispatch=[[120.1 - ready, ready - 0.1]],
        planned_price=[[[10 if rating else 50, 50]]],
    )
    assert settled(case, **settings).audit == "passed"


def test_the_pricing_run_keeps_a_congested_limit():
    case, settings = ahead_of_a_peak(rating=40)
    point = settled(case, **settings | {"load_profile": [1, 1.05]}).isel(time=0)
    assert_holds(point, price=[[10, 30], [10, 30]], merchandising_surplus=[20 * 40, 20 * 40])


def test_the_pricing_run_drops_a_limit_that_has_any_room():
    case, settings = ahead_of_a_peak(rating=40)
    record = cleared(case, **settings | {"load_profile": [1, 1.1505]})
    assert_holds(record, flow=[[39.95]], ex_post_dispatch=[[60.05, 59.95]])


def test_the_band_also_limits_how_far_a_unit_rises():
    case, settings = ahead_of_a_peak(rating=0)
    case.gen[1:] = [gen(2, 30), gen(2, 100)]
    case.gencost.append(polynomial(35, 0))
    record = cleared(case, **settings | {"ramp_rate": [100, 1, 1]})
    assert_holds(record, dispatch=[[100, 15, 5]], ex_post_dispatch=[[100.1, 15, 4.9]])
